"""How each of the department's triggers stands in the run's week."""

from datetime import date

from bsli.ahead.switching import Course, Standing, chance_of_switching, follow
from bsli.catalog.measures import MEASURES
from bsli.trigger_rules import Trigger, read_triggers
from console.report import words
from orchestration.run import Result, Run
from orchestration.stages.ahead.failures import NeverStopping
from orchestration.stages.ahead.trigger_inputs import course_of, paths_ahead, with_its_area
from warehouse.errors import UserError
from warehouse.store import triggers
from warehouse.store.checks import Finding

_STAGE = NeverStopping("triggers_were_judged", "Judging the triggers", needs_the_outlook=False)


def _rule(trigger: Trigger) -> dict[str, object]:
    return trigger.model_dump(exclude={"pathogen", "place"}) | {"state": trigger.place}


def _why_still_on(trigger: Trigger, course: Course, now: Standing) -> str | None:
    value, under = course.reported[now.week_end], course.weeks_under(trigger.off_below, now.week_end, now.since)
    if not now.is_on or value >= trigger.on_from:
        return None
    if now.since == now.week_end:
        return "It switched on before this week's value was revised, and a revision does not undo that."
    if under:
        return (
            f"It has been under {trigger.off_below:g} for {under} of the {trigger.off_after_weeks} weeks that end it."
        )
    if value < trigger.off_below:
        return f"First reports run low, and this one is expected to settle at {course.expected[now.week_end]:g}."
    return None


def _why_unknown(trigger: Trigger, last: Standing | None, week_end: date) -> str:
    missing = f"There is no usable value of {MEASURES[trigger.measure].title} for this week."
    if last is None or last.week_end == week_end:
        return missing
    return f"{missing} It was {'on' if last.is_on else 'off'} when last known, on {words.day(last.week_end)}."


def judge(run: Run, trigger: Trigger) -> dict[str, object]:
    """Its row of `trigger_weeks`. It goes on from its last stored row, and without one from all the weeks known."""
    course, rule = course_of(run, trigger), _rule(trigger)
    with run.database() as con:
        stored = triggers.last_standing(con, rule, run.as_of, run.week_end)
    before = Standing(*stored) if stored else None
    now = next(reversed(follow(trigger, course, run.week_end, before)), before)
    if now is None or run.week_end not in course.reported:
        return rule | {"note": _why_unknown(trigger, now, run.week_end)}
    paths = paths_ahead(run, trigger) if run.settings.outlook.enabled else None
    note = _why_still_on(trigger, course, now)
    if not now.is_on and course.reported[run.week_end] >= trigger.on_from:
        note = "It switched off before this week's value was revised. Next week's value can switch it on again."
    return rule | {
        "value": course.reported[run.week_end],
        "is_on": now.is_on,
        "since": now.since,
        "chance_of_switching": None if paths is None else chance_of_switching(trigger, course, now, paths),
        "note": note,
    }


def judge_triggers(run: Run) -> Result:
    def judge_all() -> Result:
        (sound, refusals), rows = read_triggers(run.settings.triggers), []
        for trigger in (one for one in sound if one.pathogen == run.home.pathogen.name):
            try:
                rows.append(judge(run, with_its_area(run, trigger)))
            except UserError as error:
                refusals.append(str(error))
                rows.append(_rule(trigger) | {"note": f"{trigger.place} has no such area."})
            except Exception as error:
                refusals.append(f"Judging the trigger {trigger.name!r} failed. {type(error).__name__}: {error}")
                rows.append(_rule(trigger) | {"note": "Judging it failed."})
        with run.database() as con:
            triggers.save(con, rows, run.as_of, run.week_end)
        if refusals:
            _STAGE.fail(run, " ".join(refusals))
        if rows:
            run.say(f"{sum(bool(row.get('is_on')) for row in rows)} of {words.counted(len(rows), 'trigger')} on")
        return Result("trigger_weeks", len(rows), run.week_end)

    return _STAGE.make(run, "trigger_weeks", judge_all)


def triggers_were_judged(run: Run) -> Finding:
    return _STAGE.finding(run, lambda: Finding(True, "No trigger is refused."))
