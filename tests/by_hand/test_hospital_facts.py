"""Ages, beds and type B, from a query's rows to a state's fact and the nation's."""

from datetime import date, timedelta
from types import SimpleNamespace

import duckdb
import pytest

from bsli.catalog.hospitals import AGE_GROUPS
from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, RSV
from bsli.catalog.places import STATES
from console.report.facts import hospitals, laboratories
from console.report.facts.fact import WEEK, Fact
from console.report.facts.hospitals import TOO_FEW_HOSPITALS, AgeGroup, Ages, Beds
from console.report.facts.laboratories import FEW_POSITIVES, NO_TYPES, PART_OF_STATE
from console.report.facts.streams import NOT_REPORTED, PRELIMINARY, SUSPECT
from console.report.facts.tallies import FEW_STATES, Tallies, scope
from console.report.query import Row, report_sql
from warehouse.schema.hospital_tables import AGES, BEDS
from warehouse.schema.laboratory_tables import LEAST_POSITIVES

NOW, FRIDAY = date(2025, 12, 20), date(2025, 12, 26)
CODES = [state.code for state in sorted(STATES, key=lambda state: -state.population)]
CURSOR = SimpleNamespace(close=lambda: None)
CON = SimpleNamespace(cursor=lambda: CURSOR)


def tally(*parts, place="US", **options):
    """Each part gives its weeks ago, its states, their value and its cause."""
    facts = {
        (state, NOW - ago * WEEK): Fact(NOW - ago * WEEK, value, cause)
        for ago, states, value, cause in parts
        for state in states
    }
    return Tallies(facts, sum, **options).of(place, NOW)


def test_a_states_tally_is_set_against_its_last_known_week():
    parts = [
        (ago, ["CA"], value, cause)
        for ago, value, cause in ((0, 1, None), (1, None, "late"), (2, 3, None), (3, 4, None))
    ]
    assert tally(*parts, place="CA") == Fact(NOW, 1, last=Fact(NOW - 2 * WEEK, 3))
    assert tally(*parts, place="TX") == Fact(NOW, cause=NOT_REPORTED)


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([(0, CODES, 2, None)], Fact(NOW, 102)),
        ([(0, CODES, 2, None), (0, ["WY"], 2, "thin")], Fact(NOW, 102, "incomplete")),
        ([(0, CODES, 2, PRELIMINARY)], Fact(NOW, 102, PRELIMINARY)),
        ([(0, CODES[:9], 2, PRELIMINARY)], Fact(NOW, 18, f"from 9 of 51 states, and {PRELIMINARY}")),
        (
            [(0, CODES, 2, None), (1, CODES[:8], 5, None), (2, CODES[:50], 1, None), (3, CODES, 7, None)],
            Fact(NOW, 100, "from 50 of 51 states", Fact(NOW - 2 * WEEK, 50, "from 50 of 51 states")),
        ),
        ([(0, CODES[:8], 2, None), (0, CODES[8:], None, "late")], Fact(NOW, cause=FEW_STATES)),
        ([(1, CODES[:8], 2, None), (2, CODES, 1, None)], Fact(NOW, None, NOT_REPORTED, Fact(NOW - 2 * WEEK, 51))),
    ],
)
def test_the_nations_tally_needs_half_its_residents_and_compares_like_with_like(parts, expected):
    assert tally(*parts) == expected


def test_values_that_are_not_whole_are_left_out_while_the_rest_can_stand_for_the_nation():
    totals = [
        tally((0, CODES, 1, None), (0, CODES[:n], 10, None), is_whole=lambda value: value > 1).value for n in (9, 8)
    ]
    assert totals == [90, 80 + 43]


def test_a_state_is_sought_in_a_year_of_rows_and_the_nation_in_four_weeks():
    same = {"day": FRIDAY, "week": NOW}
    assert scope("CA", NOW, FRIDAY) == same | {"since": date.min, "state": "CA", "weeks": 53}
    assert scope("US", NOW, FRIDAY) == same | {"since": NOW - 13 * WEEK, "state": None, "weeks": 4}


def answering(monkeypatch, module, con, answers):
    """Its queries give these rows, if they are asked just so."""

    def rows(own, sql, **parameters):
        assert own is con and parameters == answers[sql][0]
        return answers[sql][1]

    monkeypatch.setattr(module, "rows", rows)


def row(values, state="CA", ago=0, **changes):
    week = NOW - ago * WEEK
    return Row(
        **{"state": state, "week_end": week, "released": week + timedelta(6), "reporting_pct": 85} | values | changes
    )


COUNTS = dict(zip(AGE_GROUPS.values(), (1, 2, 3, 4, 5, 6), strict=True))
BY_AGE = COUNTS | {"children": None, "adults": None, "admissions": 25, "unknown_age": None}
GROUPS = tuple(AgeGroup(name, count) for count, name in enumerate(AGE_GROUPS, 1))
NOBODY = dict.fromkeys(COUNTS) | {"children": 0, "adults": 0}


@pytest.fixture
def ages(monkeypatch):
    def load(found, place="CA", suspects=()):
        answers = {
            report_sql("recent_details").format(series=AGES.name): (scope(place, NOW, FRIDAY), found),
            report_sql("known_suspects"): ({"day": FRIDAY}, suspects),
        }
        answering(monkeypatch, hospitals, CON, answers)
        return hospitals.load_ages(CON, place, NOW, FRIDAY)

    return load


@pytest.mark.parametrize(
    ("changes", "value", "cause"),
    [
        ({}, Ages(GROUPS, 3, 21, 4), None),
        ({"admissions": 21}, Ages(GROUPS, 3, 21, 0), None),
        ({"admissions": None, "unknown_age": 2}, Ages(GROUPS, 3, 21, 2), None),
        ({"children": 5, "adults": 19}, Ages((), 5, 24, 1), None),
        (NOBODY | {"children": 2, "adults": 2}, Ages((), 2, 4, 21), None),
        (NOBODY | {"admissions": 0}, Ages((), 0, 0, 0), None),
        (NOBODY, None, NOT_REPORTED),
        ({"admissions": None}, None, NOT_REPORTED),
        ({"age_0_4": None}, None, NOT_REPORTED),
        ({"age_75_plus": None}, None, NOT_REPORTED),
        ({"admissions": 20}, None, SUSPECT),
    ],
)
def test_ages_add_up_to_the_admissions(ages, changes, value, cause):
    assert ages([row(BY_AGE, **changes)]) == Fact(NOW, value, cause)


def test_ages_are_as_partial_or_suspect_as_their_admissions(ages):
    found = [row(BY_AGE), row(BY_AGE, ago=1, reporting_pct=95)]
    held = {name: [Row(stream=name, state="CA", first_week=NOW, week_end=NOW)] for name in ("ed", "hosp")}
    assert [ages(found, suspects=one).cause for one in held.values()] == ["from 85% of hospitals", SUSPECT]


def test_the_nations_ages_have_groups_only_if_enough_states_do(ages):
    def nation(with_groups):
        found = [row(BY_AGE, state, children=None if state in CODES[:with_groups] else 4) for state in CODES]
        return ages(found, "US").value

    assert nation(10) == Ages(tuple(AgeGroup(one.name, 10 * one.admissions) for one in GROUPS), 30, 210, 40)
    assert nation(1) == Ages((), 3 + 50 * 4, 21 + 50 * 22, 4 + 50 * 3)


IN_BEDS = {"unit": "inpatient", "beds": 100, "occupied": 70, "influenza_patients": 5, "covid_patients": 3}
IN_BEDS |= {"rsv_patients": 0} | {f"{name}_reporting_pct": None for name in PATHOGENS}
PATIENTS = {"influenza": 5, "covid": 3, "rsv": 0}


@pytest.fixture
def beds(monkeypatch):
    def load(found, place="CA"):
        sql, selections = report_sql("recent_details").format(series=BEDS.name), []
        answering(monkeypatch, hospitals, CURSOR, {sql: (scope(place, NOW, FRIDAY), found)})
        monkeypatch.setattr(hospitals, "select", lambda *given: selections.append(given))
        facts = hospitals.load_beds(CON, place, NOW, FRIDAY)
        assert selections == [(CURSOR, INFLUENZA)]
        return facts

    return load


@pytest.mark.parametrize(
    ("changes", "value", "cause"),
    [
        ({"reporting_pct": 80, "occupied": 100}, Beds(100, 100, PATIENTS), None),
        ({"occupied": 101, "covid_patients": None}, Beds(100, None, PATIENTS | {"covid": None}), None),
        ({"rsv_reporting_pct": 79}, Beds(100, 70, PATIENTS | {"rsv": None}), None),
        ({"reporting_pct": 79}, None, TOO_FEW_HOSPITALS),
        ({"beds": 0}, None, NOT_REPORTED),
    ],
)
def test_beds_count_only_from_enough_hospitals_and_within_their_number(beds, changes, value, cause):
    assert beds([row(IN_BEDS, **changes)]) == (Fact(NOW, value, cause), Fact(NOW, cause=NOT_REPORTED))


def test_the_nations_beds_are_of_the_states_that_know_all_of_them(beds):
    found = [row(IN_BEDS, state, unit="icu") for state in CODES[:10]]
    found += [row(IN_BEDS, "WY", unit="icu", occupied=None), row(IN_BEDS, "VT", unit="icu", rsv_patients=None)]
    total = beds(found, "US")[1].value
    assert total == Beds(1000, 700, {"influenza": 50, "covid": 30, "rsv": 0}) and total.taken == 80
    assert beds([row(IN_BEDS), row(IN_BEDS, ago=1, reporting_pct=95)])[0].cause == "from 85% of hospitals"


def test_a_copy_from_before_these_tables_has_no_ages():
    with duckdb.connect(config={"threads": 1}) as con:
        assert hospitals.load_ages(con, "CA", NOW, FRIDAY) == Fact(NOW, cause=NOT_REPORTED)


@pytest.fixture
def type_b(monkeypatch):
    def load(*found, place="CA", pathogen=INFLUENZA):
        answering(monkeypatch, laboratories, CON, {report_sql("recent_types"): (scope(place, NOW, FRIDAY), found)})
        monkeypatch.setattr(laboratories, "selected", lambda con: con and pathogen)
        return laboratories.load_type_b(CON, place, NOW, FRIDAY)

    return load


def positives(a, b, **changes):
    return row({"positive_a": a, "positive_b": b, "is_partial_state": False}, **changes)


def test_type_bs_share_needs_enough_positive_tests(type_b):
    then = Fact(NOW - 2 * WEEK, 25, PART_OF_STATE)
    earlier = positives(1, 1, ago=1), positives(30, 10, ago=2, is_partial_state=True)
    assert type_b(positives(LEAST_POSITIVES - 1, 1), *earlier) == Fact(NOW, 100 / LEAST_POSITIVES, last=then)
    assert type_b(positives(LEAST_POSITIVES - 2, 1), *earlier) == Fact(NOW, None, FEW_POSITIVES, then)
    assert type_b(positives(30, 10), pathogen=RSV) == Fact(NOW, cause=NO_TYPES)


def test_the_nation_pools_even_the_few_tests_of_its_states(type_b):
    assert type_b(*(positives(3, 1, state=state) for state in CODES), place="US") == Fact(NOW, 25)
    assert type_b(*(positives(0, 0, state=state) for state in CODES), place="US") == Fact(NOW, cause=FEW_POSITIVES)
