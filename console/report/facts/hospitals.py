"""Who was admitted, and how many beds the three viruses take."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date

import duckdb

from bsli.catalog.hospitals import AGE_GROUPS, CHILD_GROUPS, ICU, INPATIENT
from bsli.catalog.pathogens import INFLUENZA, PATHOGENS
from console.report.facts.fact import WEEK, Fact
from console.report.facts.streams import ADMISSIONS, NOT_REPORTED, SUSPECT, WHOLE_FROM_PCT, row_fact
from console.report.facts.tallies import Tallies, scope
from console.report.query import Row, report_sql, rows
from warehouse.schema.hospital_tables import AGES, BEDS
from warehouse.schema.pathogen_schemas import select

TOO_FEW_HOSPITALS = "too few hospitals reported"


@dataclass(frozen=True)
class AgeGroup:
    name: str
    admissions: int


@dataclass(frozen=True)
class Ages:
    """`groups` is empty where only adults and children are given."""

    groups: tuple[AgeGroup, ...]
    children: int
    of_known_age: int
    of_unknown_age: int


@dataclass(frozen=True)
class Beds:
    """Of the hospitals that reported. `patients` has all three pathogens, by name."""

    beds: int
    occupied: int | None
    patients: Mapping[str, int | None]

    @property
    def taken(self) -> int | None:
        """By the three viruses together."""
        return _sum(self.patients.get(name) for name in PATHOGENS)


def load_ages(con: duckdb.DuckDBPyConnection, place: str, week_end: date, day: date) -> Fact[Ages]:
    """Of the connection's pathogen. They are partial, preliminary or left out by the rules for its admissions."""
    found = {(row.state, row.week_end): row for row in _recent(con, AGES.name, place, week_end, day)}
    suspects = rows(con, report_sql("known_suspects"), day=day) if found else []
    held = [one for one in suspects if one.stream == ADMISSIONS]
    facts = {key: _ages_fact(row, found.get((row.state, row.week_end - WEEK)), held) for key, row in found.items()}
    return Tallies(facts, _add_ages, lambda ages: bool(ages.groups)).of(place, week_end)


def load_beds(con: duckdb.DuckDBPyConnection, place: str, week_end: date, day: date) -> tuple[Fact[Beds], Fact[Beds]]:
    """Inpatient beds, and those in intensive care. They are the same whichever pathogen is selected."""
    with closing(con.cursor()) as own:
        select(own, INFLUENZA)
        both = _recent(own, BEDS.name, place, week_end, day)

    def of(unit: str) -> Fact[Beds]:
        found = {(row.state, row.week_end): row for row in both if row.unit == unit}
        facts = {key: _beds_fact(row, found.get((row.state, row.week_end - WEEK))) for key, row in found.items()}
        return Tallies(facts, _add_beds, lambda beds: None not in (beds.taken, beds.occupied)).of(place, week_end)

    return of(INPATIENT), of(ICU)


def _recent(con: duckdb.DuckDBPyConnection, series: str, place: str, week_end: date, day: date) -> list[Row]:
    try:
        return rows(con, report_sql("recent_details").format(series=series), **scope(place, week_end, day))
    except duckdb.CatalogException:
        # An earlier version published this copy.
        return []


def _sum(counts: Iterable[int | None]) -> int | None:
    total = 0
    for count in counts:
        if count is None:
            return None
        total += count
    return total


def _ages_fact(row: Row, before: Row | None, suspects: Sequence[Row]) -> Fact[Ages]:
    counts = {name: getattr(row, field) for name, field in AGE_GROUPS.items()}
    young = _sum(count for name, count in counts.items() if name in CHILD_GROUPS)
    old = _sum(count for name, count in counts.items() if name not in CHILD_GROUPS)
    children = young if row.children is None else row.children
    adults = old if row.adults is None else row.adults
    if children is None or adults is None or (row.admissions is None and row.unknown_age is None):
        return Fact(row.week_end, cause=NOT_REPORTED)
    unknown = row.unknown_age if row.admissions is None else row.admissions - children - adults
    if unknown < 0:
        return Fact(row.week_end, cause=SUSPECT)
    if unknown and not children + adults:
        return Fact(row.week_end, cause=NOT_REPORTED)
    groups: tuple[AgeGroup, ...] = ()
    if (young, old) == (children, adults):
        groups = tuple(AgeGroup(name, count) for name, count in counts.items())
    return row_fact(ADMISSIONS, row, Ages(groups, children, children + adults, unknown), before, suspects)


def _add_ages(states: Sequence[Ages]) -> Ages:
    # Without the groups of one state, there are none.
    by_group = zip(*(one.groups for one in states), strict=False)
    return Ages(
        tuple(AgeGroup(group[0].name, sum(one.admissions for one in group)) for group in by_group),
        sum(one.children for one in states),
        sum(one.of_known_age for one in states),
        sum(one.of_unknown_age for one in states),
    )


def _are_too_few(reporting_pct: float | None) -> bool:
    return reporting_pct is not None and reporting_pct < WHOLE_FROM_PCT


def _beds_fact(row: Row, before: Row | None) -> Fact[Beds]:
    if _are_too_few(row.reporting_pct):
        return Fact(row.week_end, cause=TOO_FEW_HOSPITALS)
    if not row.beds:
        return Fact(row.week_end, cause=NOT_REPORTED)

    def possible(count: int | None) -> int | None:
        return count if count is not None and count <= row.beds else None

    patients = {
        name: None
        if _are_too_few(getattr(row, f"{name}_reporting_pct"))
        else possible(getattr(row, f"{name}_patients"))
        for name in PATHOGENS
    }
    return row_fact(ADMISSIONS, row, Beds(row.beds, possible(row.occupied), patients), before)


def _add_beds(states: Sequence[Beds]) -> Beds:
    return Beds(
        sum(one.beds for one in states),
        _sum(one.occupied for one in states),
        {name: _sum(one.patients[name] for one in states) for name in PATHOGENS},
    )
