"""The one message for each published week. It says that the calls are there, and is no report."""

from contextlib import closing, suppress
from datetime import date

import duckdb

from bsli.catalog.outlook import NATION
from console.report import decided_runs, fact_words, words
from console.report.facts.pathogen_facts import PathogenFacts, without_a_run
from console.report.own_warnings import failed_checks, what_states_lack
from console.report.signoff import load_sign_off
from console.report.week import load_week
from orchestration.messages.events import WEEK_PUBLISHED, Event
from orchestration.settings import Settings
from warehouse.atomic import write_text
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.store import published, reviews

_STATES_NAMED = 3


def _last_told(home: Home) -> date:
    with suppress(OSError, ValueError):
        return date.fromisoformat(home.told_week.read_text(encoding="utf-8").strip())
    return date.min


def mark_told(home: Home, week_end: date) -> None:
    with suppress(UserError):
        write_text(home.told_week, f"{week_end}\n")


def _in_nation(facts: PathogenFacts) -> str:
    def counted(held: int, what: str, remarks: list[str]) -> str:
        return f"{held} {what}" + (f" ({'; '.join(remarks)})" if remarks else "")

    surges, alerts = facts.in_phase("surge"), facts.with_alert()
    of_surges = fact_words.count_remarks(surges, facts.week_end, "no phase", "in surge")
    of_alerts = fact_words.count_remarks(alerts, facts.week_end, "no alert call", "under an alert")
    return (
        f"{facts.pathogen.heading}, of {surges.total} jurisdictions: {counted(surges.held, 'in surge', of_surges)}, "
        f"and {counted(alerts.held, 'under an alert', of_alerts)}."
    )


def _in_states(facts: PathogenFacts, states: tuple[str, ...]) -> str:
    calls = (f"{fact_words.STATE_NAMES[one]} {fact_words.this_call(facts.standings[one])}" for one in states)
    return f"{facts.pathogen.heading}: {'; '.join(calls)}."


def _what_is_missing(everything: list[PathogenFacts], states: tuple[str, ...]) -> list[str]:
    if len(states) > 1:
        return what_states_lack(everything, states)
    return [fact_words.what_is_missing(everything, states[0] if states else NATION)]


def _decided(con: duckdb.DuckDBPyConnection, home: Home, settings: Settings, week_end: date) -> list[PathogenFacts]:
    found = []
    for pathogen, own in cursors(con):
        if settings.allows(pathogen) and (run := decided_runs.newest(own, "published", week_end)):
            with suppress(UserError):
                reviews.show_new(own, home.of(pathogen.name))
            found.append(PathogenFacts.of(load_sign_off(own, load_week(own, run, for_brief=False))))
    return found


def _failed_checks(con: duckdb.DuckDBPyConnection, settings: Settings) -> list[str]:
    found = (failed_checks(own, settings.states) for pathogen, own in cursors(con) if settings.allows(pathogen))
    return sorted({check.name for checks in found for check in checks})


def week_event(home: Home, settings: Settings, week_end: date) -> Event | None:
    """None unless this is the newest week that is published, and nobody has been told of it."""
    if week_end <= _last_told(home) or published.current(home) is None:
        return None
    with closing(published.connect(home)) as con:
        if decided_runs.weeks_of_any(con)[:1] != [week_end] or not (decided := _decided(con, home, settings, week_end)):
            return None
        lacking = without_a_run(con, home, week_end, [one.pathogen for one in decided])
        failed = _failed_checks(con, settings)
    states = settings.states if len(settings.states) <= _STATES_NAMED else ()
    place = states[0] if len(states) == 1 else NATION
    lines = [
        f"The calls for the week ending {words.day(week_end)} are published, and wait for review.",
        *(_in_states(one, states) if states else _in_nation(one) for one in decided),
        *(f"{words.opening(fact_words.no_run(one, place))}." for one in lacking),
        *_what_is_missing([*decided, *lacking], settings.states),
        f"{words.counted(len(failed), 'check')} failed. The console's Data page says why." if failed else "",
    ]
    details = {
        "week_end": str(week_end),
        "pathogens": [one.pathogen.name for one in decided],
        "pathogens_without_calls": [one.pathogen.name for one in lacking],
        "failed_checks": failed,
    }
    return Event(WEEK_PUBLISHED, " ".join(filter(None, lines)), details, tuple(filter(None, lines)))
