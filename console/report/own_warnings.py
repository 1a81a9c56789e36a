"""The warnings that concern some states, without those about another state's values."""

from collections.abc import Collection, Sequence

import duckdb

from bsli.catalog.lists import listed
from console.report import fact_words, words
from console.report.facts.gaps import gaps
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.query import Row, rows
from warehouse.schema.suspect_tables import AREAS_NOT_JUDGED, RECENT
from warehouse.schema.table import read_sql
from warehouse.weeks import decision_week


def failed_checks(con: duckdb.DuckDBPyConnection, states: Collection[str]) -> list[Row]:
    """All of them where no states are given."""
    failed = rows(con, "FROM latest_checks WHERE NOT passed ORDER BY name")
    return [check for check in failed if not (states and _is_about_others(con, check, states))]


def _is_about_others(con: duckdb.DuckDBPyConnection, check: Row, states: Collection[str]) -> bool:
    if check.name != "no_value_is_suspect" or AREAS_NOT_JUDGED in check.message:
        return False
    since = decision_week(check.as_of) - RECENT
    suspects = rows(con, "SELECT state FROM latest_suspect_values WHERE week_end >= $since", since=since)
    return bool(suspects) and not any(one.state in states for one in suspects)


def suspect_values(con: duckdb.DuckDBPyConnection, states: Collection[str]) -> list[tuple[str, str, bool]]:
    """Each one's id, its reason, and whether it was accepted."""
    state_of = dict(con.execute("SELECT suspect_id, state FROM latest_suspect_values").fetchall())
    return [
        row for row in con.execute(read_sql("status_suspects")).fetchall() if not states or state_of[row[0]] in states
    ]


def missing_streams(everything: Sequence[PathogenFacts], state: str) -> str:
    """In a few words, those that any of the pathogens lacks this week."""
    streams = dict.fromkeys(stream for gap in gaps(everything, state) for stream in gap.streams)
    return listed([words.STREAM_NAMES[stream].lower() for stream in streams]) if streams else ""


def what_states_lack(everything: Sequence[PathogenFacts], states: Sequence[str]) -> list[str]:
    """A paragraph for each group of states that lack the same. A single state's has its estimates too."""
    say = fact_words.late_data if len(states) == 1 else fact_words.what_is_missing
    alike: dict[str, list[str]] = {}
    for state in states:
        if said := say(everything, state):
            alike.setdefault(said, []).append(fact_words.STATE_NAMES[state])
    return [f"{listed(names)}. {said}" for said, names in alike.items()]
