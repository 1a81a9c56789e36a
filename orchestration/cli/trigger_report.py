"""The triggers in the settings, and the past weeks in which each would have been on."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import groupby

import duckdb

from bsli.ahead.switching import Readings, follow
from bsli.catalog.lists import listed
from bsli.catalog.pathogens import INFLUENZA
from bsli.trigger_rules import Trigger
from console.report import decided_runs, trigger_parts, words
from console.report.query import Row
from console.report.triggers import TriggerWeek
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.ahead.trigger_inputs import with_its_area
from orchestration.stages.ahead.trigger_sources import TriggerSources
from orchestration.stages.trigger_weeks import judge
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors, present, select
from warehouse.store import published


@dataclass(frozen=True)
class _Reading(Run):
    """A run on the published copy, which waits for no other and can change nothing."""

    con: duckdb.DuckDBPyConnection | None = None

    def database(self) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        assert self.con
        # All pathogens share the connection.
        select(self.con, self.home.pathogen)
        return nullcontext(self.con)


def _highest(readings: Readings, weeks: list[date]) -> str:
    """The value, or the pathogens that reached their levels."""
    if len(readings.pairs) > 1:
        reached = [one for one, own in readings.pairs if any((own.least(week) or 0) >= one.on_from for week in weeks)]
        titles = list(dict.fromkeys(trigger_parts.TriggerPart(**one.model_dump()).title for one in reached))
        return f", reached by {listed(titles)}" if titles else ""
    for one, course in readings.pairs:
        if values := [value for week in weeks if (value := course.least(week)) is not None]:
            more = " or more" if any(week in course.at_least for week in weeks) else ""
            return f", up to {trigger_parts.amount(one.measure, max(values))}{more}"
    return ""


def _described(run: Run, trigger: Trigger, sources: TriggerSources) -> Iterator[str]:
    now = TriggerWeek.of(Row(week_end=run.week_end, **judge(run, trigger, sources)))
    readings = Readings.of(trigger, sources.courses(trigger))
    yield f"{now.name} ({now.subject(run.home.pathogen)}, {now.place}): {now.rule}."
    yield f"  Week ending {words.day(run.week_end)}: {now.sentence}"
    if not trigger.thresholds or not (past := follow(trigger, readings, run.week_end)):
        return
    first, weeks_on = past[0].week_end, sum(one.is_on for one in past)
    unknown = (run.week_end - first) // timedelta(weeks=1) + 1 - len(past)
    yield (
        f"  On today's values it would have been on in {weeks_on} of {words.counted(len(past), 'week')} since "
        f"{words.day(first)}" + f" ({unknown} more are unknown)" * bool(unknown) + (":" if weeks_on else ".")
    )
    for _, spell in groupby((one for one in past if one.is_on), key=lambda one: one.since):
        weeks = [one.week_end for one in spell]
        gaps = (weeks[-1] - weeks[0]) // timedelta(weeks=1) + 1 - len(weeks)
        between = f" ({gaps} more between them are unknown)" if gaps else ""
        length = words.counted(len(weeks), "week")
        yield f"    {weeks[0]} to {weeks[-1]}  {length:>8}{_highest(readings, weeks)}{between}"


def _newest_day(con: duckdb.DuckDBPyConnection) -> date:
    last = decided_runs.require(con, "published", None)
    # A run that changes no call may still have brought in areas.
    [(newest,)] = con.execute("SELECT max(as_of) FROM checks WHERE as_of <= ? + 12", [last.week_end]).fetchall()
    return newest or last.as_of


def _paragraph(home: Home, con: duckdb.DuckDBPyConnection, trigger: Trigger, memo: dict[object, object]) -> str:
    own = home.of(trigger.kept_with.name)
    published.select(con, own.pathogen)
    if trigger.is_joint:
        read = list(filter(load_settings(own).allows, present(con)))
        days = [_newest_day(each) for _, each in cursors(con) if decided_runs.weeks(each, "published")]
    else:
        read, days = [own.pathogen], []
    day = max(days) if days else _newest_day(con)
    homes = {one.name: home.of(one.name) for one in (own.pathogen, *read)}
    runs = {name: _Reading(one, load_settings(one), day, memo=memo, con=con) for name, one in homes.items()}
    run, sources = runs[own.pathogen.name], TriggerSources({one.name: runs[one.name] for one in read})
    return "\n".join(_described(run, with_its_area(run, trigger), sources))


def trigger_report(home: Home, triggers: list[Trigger]) -> tuple[list[str], list[str]]:
    """A paragraph for each trigger that can be judged, and why the others are refused."""
    paragraphs, refusals, memo = [], [], dict[object, object]()
    with ExitStack() as opened:
        connection = cache(lambda: opened.enter_context(published.connect(home.of(INFLUENZA.name))))
        for trigger in triggers:
            try:
                paragraphs.append(_paragraph(home, connection(), trigger, memo))
            except UserError as error:
                whose = "" if trigger.is_joint else f" of {trigger.kept_with.title}"
                named = f"The trigger {trigger.name!r}{whose} cannot be judged. "
                refusals.append(str(error) if trigger.name in str(error) else f"{named}{error}")
    return paragraphs, refusals
