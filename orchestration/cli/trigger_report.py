"""The triggers in the settings, and the past weeks in which each would have been on."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby

import duckdb

from bsli.ahead.switching import follow
from bsli.catalog.pathogens import PATHOGENS
from bsli.trigger_rules import Trigger
from console.report import decided_runs, words
from console.report.query import Row
from console.report.triggers import TriggerWeek
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.ahead.trigger_inputs import course_of, with_its_area
from orchestration.stages.trigger_weeks import judge
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store import published


@dataclass(frozen=True)
class _Reading(Run):
    """A run on the published copy, which waits for no other and can change nothing."""

    con: duckdb.DuckDBPyConnection | None = None

    def database(self) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        assert self.con
        return nullcontext(self.con)


def _described(run: Run, trigger: Trigger) -> Iterator[str]:
    now, course = TriggerWeek.of(Row(week_end=run.week_end, **judge(run, trigger))), course_of(run, trigger)
    yield f"{now.name} ({run.home.pathogen.title}, {now.place}): {now.rule}."
    yield f"  Week ending {words.day(run.week_end)}: {now.sentence}"
    if not (past := follow(trigger, course, run.week_end)):
        return
    first, weeks_on = past[0].week_end, sum(one.is_on for one in past)
    unknown = (run.week_end - first) // timedelta(weeks=1) + 1 - len(past)
    yield (
        f"  On today's values it would have been on in {weeks_on} of {words.counted(len(past), 'week')} since "
        f"{words.day(first)}" + f" ({unknown} more are unknown)" * bool(unknown) + (":" if weeks_on else ".")
    )
    for _, spell in groupby((one for one in past if one.is_on), key=lambda one: one.since):
        weeks = [one.week_end for one in spell]
        highest = now.amount(max(course.reported[week] for week in weeks))
        yield f"    {weeks[0]} to {weeks[-1]}  {words.counted(len(weeks), 'week'):>8}, up to {highest}"


def trigger_report(home: Home, triggers: list[Trigger]) -> tuple[list[str], list[str]]:
    """A paragraph for each trigger that can be judged, and why the others are refused."""
    paragraphs, refusals, memo = [], [], dict[object, object]()
    for trigger in triggers:
        own = home.of(trigger.pathogen)
        try:
            with published.connect(own) as con:
                last = decided_runs.require(con, "published", None)
                # A run that changes no call may still have brought in areas.
                [(newest,)] = con.execute(
                    "SELECT max(as_of) FROM checks WHERE as_of <= ? + 12", [last.week_end]
                ).fetchall()
                run = _Reading(own, load_settings(own), newest or last.as_of, memo=memo, con=con)
                paragraphs.append("\n".join(_described(run, with_its_area(run, trigger))))
        except UserError as error:
            named = f"The trigger {trigger.name!r} of {PATHOGENS[trigger.pathogen].title} cannot be judged. "
            refusals.append(str(error) if trigger.name in str(error) else f"{named}{error}")
    return paragraphs, refusals
