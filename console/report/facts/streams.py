"""The week's emergency visits, admissions, wastewater and positivity as facts, for a state or for the nation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import duckdb

from bsli.catalog.outlook import NATION
from bsli.catalog.places import STATES
from bsli.catalog.streams import QUERIES
from console.report.facts.estimate import Estimate
from console.report.facts.fact import WEEK, Fact
from console.report.query import Row, report_sql, rows
from warehouse.schema.pathogen_schemas import selected

VISITS, ADMISSIONS, WASTEWATER, POSITIVITY = "ed", "hosp", "wastewater", "pos"
_VALUES = {VISITS: "ed_pct", ADMISSIONS: "admissions", WASTEWATER: "level", POSITIVITY: "positivity_pct"}

NOT_REPORTED = "not reported"
SUSPECT = "left out, as the value looks wrong"
FEW_HOSPITALS = "left out, as too few hospitals reported"
PRELIMINARY = "preliminary, so likely too low"

_RESIDENTS = {state.code: state.population for state in STATES}
# Enough to find a state's last sound value behind a few suspect ones.
_WEEKS_LOADED = 8
# CDC's final tables come six days after the week's end.
_FINAL_AFTER = timedelta(days=6)
# Under this share of hospitals CDC withholds its own level. A drop of ten points alone would pass for a fall.
WHOLE_FROM_PCT, _MOST_DROP_PCT = 80, 10


@dataclass(frozen=True)
class StreamFacts:
    """One stream of one pathogen. `by_state` has every week that was loaded and is not simply unreported."""

    stream: str
    week_end: date
    by_state: Mapping[str, Mapping[date, Fact[Any]]] = field(default_factory=dict)
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    # By state and week, the tests behind positivity.
    specimens: Mapping[tuple[str, date], int] = field(default_factory=dict)

    def of(self, place: str) -> Fact[Any]:
        fact = self._of_nation if place == NATION else self._of_states.get(place)
        return (fact or Fact(self.week_end, cause=NOT_REPORTED)).estimated(self.estimates.get(place))

    @cached_property
    def _of_states(self) -> dict[str, Fact[Any]]:
        facts = {}
        for state, weeks in self.by_state.items():
            last = max((week for week, one in weeks.items() if week < self.week_end and one.is_known), default=None)
            now = weeks.get(self.week_end, Fact(self.week_end, cause=NOT_REPORTED))
            facts[state] = replace(now, last=weeks[last] if last else None)
        return facts

    @cached_property
    def lapsed(self) -> list[str]:
        """The states that lack this week, and did report this season."""
        return sorted(state for state, fact in self._of_states.items() if fact.has_lapsed)

    @cached_property
    def places(self) -> list[str]:
        """The states behind the nation's figure. Where it is compared, only those that have both weeks."""
        now = self._reporting(self.week_end)
        both = [state for state in now if self._of_states[state].week_before]
        return both if can_stand_for_the_nation(both) else now

    def _reporting(self, week_end: date) -> list[str]:
        return [state for state, weeks in self.by_state.items() if week_end in weeks and weeks[week_end].is_known]

    def _total(self, states: Sequence[str], week_end: date) -> Fact[Any] | None:
        """Admissions are added up, visits weighted by population, and levels of wastewater only counted.

        Tests are pooled, as FluView does, so that a large state's handful of specimens cannot move the nation.
        """
        if not (can_stand_for_the_nation(states) and set(states) <= set(self._reporting(week_end))):
            return None
        facts = {state: self.by_state[state][week_end] for state in states}
        values: dict[str, Any] = {state: one.value for state, one in facts.items()}
        if self.stream == WASTEWATER:
            return Fact(week_end, len(values))
        if self.stream == ADMISSIONS:
            is_preliminary = any(one.cause == PRELIMINARY for one in facts.values())
            short = [state for state, one in facts.items() if one.cause]
            cause = PRELIMINARY if is_preliminary else "with many hospitals missing" if _is_telling(short) else None
            return Fact(week_end, sum(values.values()), cause)
        weights = {state: self.specimens[state, week_end] if self.specimens else _RESIDENTS[state] for state in states}
        return Fact(week_end, sum(value * weights[state] for state, value in values.items()) / sum(weights.values()))

    @cached_property
    def _of_nation(self) -> Fact[Any]:
        places = self.places
        if now := self._total(places, self.week_end):
            cause = now.cause or ("incomplete" if self.lapsed or places != self._reporting(self.week_end) else None)
            return replace(now, cause=cause, last=self._total(places, self.week_end - WEEK))
        weeks = sorted({week for own in self.by_state.values() for week in own if week < self.week_end}, reverse=True)
        last = next(filter(None, (self._total(self._reporting(week), week) for week in weeks)), None)
        return Fact(self.week_end, cause=NOT_REPORTED, last=last)


def _residents(states: Iterable[str]) -> int:
    return sum(_RESIDENTS[state] for state in states)


def can_stand_for_the_nation(states: Iterable[str]) -> bool:
    return 2 * _residents(states) >= _residents(_RESIDENTS)


def _is_telling(states: Iterable[str]) -> bool:
    """Whether hospitals that are missing in these states could move the nation's count by a few percent."""
    return 10 * _residents(states) >= _residents(_RESIDENTS)


def row_fact(stream: str, row: Row, value: Any, before: Row | None, suspects: Sequence[Row] = ()) -> Fact[Any]:
    """`value`, with what the row and that of the week before say of how far it can be trusted."""
    if any(one.state == row.state and one.first_week <= row.week_end <= one.week_end for one in suspects):
        return Fact(row.week_end, cause=SUSPECT)
    if stream != ADMISSIONS:
        return Fact(row.week_end, value)
    if (share := row.reporting_pct) is not None:
        rule = QUERIES["HOSP"].quality
        if rule and share < rule.least:
            return Fact(row.week_end, cause=FEW_HOSPITALS)
        if share < WHOLE_FROM_PCT or (before and (before.reporting_pct or 0) - share >= _MOST_DROP_PCT):
            return Fact(row.week_end, value, f"from {share:.0f}% of hospitals")
    return Fact(row.week_end, value, PRELIMINARY if row.released - row.week_end < _FINAL_AFTER else None)


def stream_facts(stream: str, week_end: date, found: Sequence[Row], suspects: Sequence[Row] = ()) -> StreamFacts:
    """From rows of `recent_values.sql`, and the suspect values of any stream."""
    held = [one for one in suspects if one.stream == stream]
    known = {(row.state, row.week_end): row for row in found}
    by_state: dict[str, dict[date, Fact[Any]]] = {}
    for (state, week), row in sorted(known.items()):
        by_state.setdefault(state, {})[week] = row_fact(stream, row, row.value, known.get((state, week - WEEK)), held)
    return StreamFacts(stream, week_end, by_state)


def load_streams(
    con: duckdb.DuckDBPyConnection,
    week_end: date,
    snapshot_ids: Sequence[str],
    suspects: Sequence[Row],
    estimates: Mapping[str, Mapping[str, Estimate]],
) -> dict[str, StreamFacts]:
    """Each weekly stream of the connection's pathogen, as these snapshots have it."""
    loaded = {}
    for stream in (name for name in _VALUES if name in selected(con).streams):
        reporting = "hospitals_reporting_pct" if stream == ADMISSIONS else "NULL"
        tested = "specimens" if stream == POSITIVITY else "NULL"
        sql = report_sql("recent_values").format(
            stream=stream, value=_VALUES[stream], reporting_pct=reporting, specimens=tested
        )
        own = [name for name in snapshot_ids if name.startswith(f"{stream}-")]
        found = rows(con, sql, snapshots=own, week=week_end, weeks=_WEEKS_LOADED)
        specimens = {(row.state, row.week_end): row.specimens for row in found if row.specimens}
        facts = stream_facts(stream, week_end, found, suspects)
        loaded[stream] = replace(facts, estimates=estimates.get(stream, {}), specimens=specimens)
    return loaded
