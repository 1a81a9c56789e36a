"""Type B's share of influenza's positive tests, which wastewater cannot see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import duckdb

from bsli.catalog.outlook import NATION
from console.report.facts.fact import Fact
from console.report.facts.streams import POSITIVITY
from console.report.facts.tallies import Tallies, scope
from console.report.query import report_sql, rows
from warehouse.schema.laboratory_tables import LEAST_POSITIVES
from warehouse.schema.pathogen_schemas import selected

FEW_POSITIVES = "too few positive tests"
PART_OF_STATE = "from part of the state"
NO_TYPES = "reported for influenza only"


@dataclass(frozen=True)
class _Positives:
    of_type_b: int
    total: int


def load_type_b(con: duckdb.DuckDBPyConnection, place: str, week_end: date, day: date) -> Fact[float]:
    """In percent. The nation pools its states' specimens, also those of states with too few for a share."""
    if POSITIVITY not in selected(con).streams:
        return Fact(week_end, cause=NO_TYPES)
    facts: dict[tuple[str, date], Fact[_Positives]] = {}
    for row in rows(con, report_sql("recent_types"), **scope(place, week_end, day)):
        positives = _Positives(row.positive_b, row.positive_a + row.positive_b)
        if place != NATION and positives.total < LEAST_POSITIVES:
            facts[row.state, row.week_end] = Fact(row.week_end, cause=FEW_POSITIVES)
        else:
            facts[row.state, row.week_end] = Fact(
                row.week_end, positives, PART_OF_STATE if row.is_partial_state else None
            )
    fact = Tallies(facts, _pool).of(place, week_end)
    return replace(_share(fact), last=_share(fact.last).newest if fact.last else None)


def _pool(states: Sequence[_Positives]) -> _Positives:
    return _Positives(sum(one.of_type_b for one in states), sum(one.total for one in states))


def _share(fact: Fact[_Positives]) -> Fact[float]:
    if fact.value is None:
        return Fact(fact.week_end, cause=fact.cause)
    if fact.value.total < LEAST_POSITIVES:
        return Fact(fact.week_end, cause=FEW_POSITIVES)
    return Fact(fact.week_end, 100 * fact.value.of_type_b / fact.value.total, fact.cause)
