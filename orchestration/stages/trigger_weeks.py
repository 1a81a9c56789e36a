"""How each of the department's triggers stands in the run's week, or its chances where the week has no value."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from bsli.ahead.area_names import Area, stored_as
from bsli.ahead.joint_chances import joint_chances
from bsli.ahead.switching import Chances, Course, Readings, Standing, chance_of_switching, chances_without_value, follow
from bsli.catalog.pathogens import INFLUENZA
from bsli.trigger_rules import Series, Trigger, read_triggers
from console.report import decided_runs, words
from orchestration.run import Result, Run
from orchestration.stages.ahead.failures import NeverStopping
from orchestration.stages.ahead.other_runs import monitored_runs, run_of
from orchestration.stages.ahead.trigger_notes import why_it_stands_so
from orchestration.stages.ahead.trigger_record import TriggerRecord, UnknownArea, area_of, level_columns, rule_columns
from orchestration.stages.ahead.trigger_sources import TriggerSources
from warehouse.store import checks, triggers
from warehouse.store.checks import Finding
from warehouse.store.triggers import KnownWeek

_STAGE = NeverStopping("triggers_were_judged", "Judging the triggers", needs_the_outlook=False)
_JOINT = NeverStopping("joint_triggers_were_judged", "Judging the triggers of several viruses", needs_the_outlook=False)

_Columns = dict[str, object]


def _last_stood(trigger: Trigger, last: Standing | KnownWeek, value: float | None) -> _Columns:
    # Of several thresholds, another may have led then, in another unit.
    shown = value if len(trigger.thresholds) == 1 else None
    return {"last_known_week": last.week_end, "last_is_on": last.is_on, "last_value": shown}


def _week_columns(readings: Readings, week: date, *, has_parts: bool) -> _Columns:
    if (leading := readings.leading(week)) is None:
        return {}
    threshold, course = leading
    parts = [
        one.model_dump() | {"reading": own.reported.get(week), "at_least": own.at_least.get(week)}
        for one, own in readings.pairs
    ]
    value = course.reported.get(week) if readings.is_known(week) else None
    return level_columns(threshold) | {"value": value, "parts": parts if has_parts else None}


def _chances(
    trigger: Trigger,
    courses: Mapping[Series, Course],
    paths: Mapping[Series, np.ndarray],
    last: Standing,
    last_value: float | None,
    week: date,
) -> Chances | None:
    if len(courses) == 1 and not trigger.season:
        [(series, course)] = courses.items()
        if series not in paths:
            return None
        if week in course.reported:
            return Chances(float(last.is_on), chance_of_switching(trigger, course, last, paths[series][:, 1:]))
        # This goes by the stored value, and so also serves where a release has dropped the weeks that it had.
        if last_value is not None:
            is_estimated = not np.isnan(paths[series]).any()
            return (
                chances_without_value(trigger, course, last, last_value, week, paths[series]) if is_estimated else None
            )
    return joint_chances(trigger, courses, paths, last, week)


def _judged(
    trigger: Trigger, area: Area | None, record: TriggerRecord, sources: TriggerSources, week: date
) -> _Columns:
    """It goes on from its last stored row, and without one from all the weeks known. No estimate switches it."""
    courses = sources.courses(trigger)
    readings = Readings.of(trigger, courses)
    row = rule_columns(trigger, area)
    row |= _week_columns(readings, week, has_parts=row["parts"] is not None)
    why_missing = sources.why_unknown(trigger, [one for one, course in courses.items() if week not in course.reported])
    stored = record.last_week(area)
    before = Standing(stored.week_end, stored.is_on, stored.since) if stored else None
    last = next(reversed(follow(trigger, readings, week, before)), before)
    if last is None:
        return row | {"note": why_missing}
    last_value = next((course.reported.get(last.week_end) for course in readings.courses), None)
    if stored and last == before:
        last_value = stored.value
    chances = _chances(trigger, courses, sources.paths(trigger), last, last_value, week)
    row["chance_of_switching"] = chances.of_switching if chances else None
    if not readings.is_known(week):
        return row | _last_stood(trigger, last, last_value) | {"note": why_missing, "chance_on": chances and chances.on}
    note = " ".join(filter(None, [why_it_stands_so(readings, last), why_missing]))
    is_first = readings.known_weeks(week) == [week]
    return row | {"is_on": last.is_on, "since": last.since, "note": note or None, "is_first_known": is_first}


def judge(run: Run, trigger: Trigger, sources: TriggerSources | None = None) -> dict[str, object]:
    """Its row of `trigger_weeks`. Its area must have today's name, as `with_its_area` gives it.

    `run` is that of the pathogen with which it is kept.
    """
    record = TriggerRecord.load(run, trigger)
    area = stored_as(record.areas, trigger.area, None) if trigger.area else None
    runs = {run.home.pathogen.name: run}
    sources = sources or TriggerSources(monitored_runs(run) if trigger.is_joint else runs)
    return _judged(trigger, area, record, sources, run.week_end)


def _row(run: Run, trigger: Trigger, sources: TriggerSources) -> tuple[_Columns, str | None]:
    """Its row whatever goes wrong, and what did."""
    record = TriggerRecord.load(run, trigger)
    area = None
    try:
        if area := area_of(trigger, record.areas):
            trigger = trigger.model_copy(update={"area": area.name})
        return _judged(trigger, area, record, sources, run.week_end), None
    except UnknownArea as error:
        area = error.dropped
        note = error.note
        refusal = str(error)
    except Exception as error:
        note = "Judging it failed."
        refusal = f"Judging the trigger {trigger.name!r} failed. {type(error).__name__}: {error}"
    row = rule_columns(trigger, area) | {"note": note}
    stored = record.last_week(area)
    return row | _last_stood(trigger, stored, stored.value) if stored else row, refusal


def _judge_and_save(run: Run, own: list[Trigger], sources: TriggerSources, *, are_joint: bool) -> list[str]:
    """Returns what went wrong."""
    judged = [_row(run, trigger, sources) for trigger in own]
    rows = [row for row, _ in judged]
    with run.database() as con:
        triggers.save(con, rows, run.as_of, run.week_end, are_joint=are_joint)
    if rows:
        counted = words.counted(len(rows), "joint trigger" if are_joint else "trigger")
        run.say(f"{sum(bool(row.get('is_on')) for row in rows)} of {counted} on")
    return [refusal for _, refusal in judged if refusal] + sources.faults


def judge_triggers(run: Run) -> Result:
    """Those of the run's pathogen alone."""

    def judge_all() -> Result:
        sound, refusals = read_triggers(run.settings.triggers)
        own = [one for one in sound if one.pathogens == [run.home.pathogen]]
        refusals += _judge_and_save(run, own, TriggerSources({run.home.pathogen.name: run}), are_joint=False)
        if refusals:
            _STAGE.fail(run, " ".join(refusals))
        return Result("trigger_weeks", len(own), run.week_end)

    return _STAGE.make(run, "trigger_weeks", judge_all)


def judge_joint_triggers(run: Run) -> None:
    """Those of several pathogens or of none, by what each pathogen has stored. `run` may be that of any."""
    sound, refusals = read_triggers(run.settings.triggers)
    joint = [one for one in sound if one.is_joint]
    with run.database() as con:
        # A run that only retrains must not begin a week.
        is_decided = run.week_end in decided_runs.weeks_of_any(con)
        is_needed = bool(joint) or triggers.has_joint_rows(con)
    if not (is_decided and is_needed):
        return
    main = run_of(run, INFLUENZA)

    def judge_all() -> Result:
        problems = refusals + _judge_and_save(main, joint, TriggerSources(monitored_runs(run)), are_joint=True)
        with main.database() as con:
            checks.record(
                con, _JOINT.check, run.as_of, Finding.of(problems, "No trigger is refused."), is_blocking=False
            )
        return Result("trigger_weeks", len(joint), run.week_end)

    _JOINT.make(main, "trigger_weeks", judge_all)


def triggers_were_judged(run: Run) -> Finding:
    return _STAGE.finding(run, lambda: Finding(True, "No trigger is refused."))
