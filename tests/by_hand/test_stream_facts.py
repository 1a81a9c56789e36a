"""A state's and the nation's figures, their estimates, and what is missing of them."""

from dataclasses import replace
from datetime import date, timedelta

import duckdb
import pytest

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS
from bsli.catalog.places import STATES
from console.report import fact_words
from console.report.facts import streams
from console.report.facts.animals import unchecked_sources
from console.report.facts.estimate import Estimate, load_area_estimates, load_estimates
from console.report.facts.fact import WEEK, Fact
from console.report.facts.gaps import Gap, gaps
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.streams import NOT_REPORTED, PRELIMINARY, SUSPECT, stream_facts
from console.report.query import Row

NOW = date(2025, 12, 20)
RESIDENTS = {state.code: state.population for state in STATES}
# The nine largest states hold just over half of the nation, and the eight largest just under.
LARGEST = sorted(RESIDENTS, key=RESIDENTS.get, reverse=True)
ESTIMATE = Estimate({0.05: 1, 0.5: 2, 0.95: 4}, 1)


def rows(value, ago=0, states=RESIDENTS, reporting=None, days=6):
    week = NOW - ago * WEEK
    return [
        Row(state=state, week_end=week, value=value, reporting_pct=reporting, released=week + timedelta(days))
        for state in states
    ]


def but(*states):
    return [state for state in RESIDENTS if state not in states]


def test_a_fact_is_reported_estimated_or_unknown():
    late = Fact(NOW, cause="late")
    facts = Fact(NOW, 0), Fact(NOW, 0, "partial"), late, late.estimated(ESTIMATE), late.estimated(None)
    assert [one.status for one in facts] == ["reported", "estimated", "unknown", "estimated", "unknown"]
    assert [one.is_known for one in facts] == [True, True, False, False, False]
    assert [one.figure for one in facts] == [0, 0, None, 2, None]
    assert Fact(NOW, 0).estimated(ESTIMATE).estimate is None
    assert (ESTIMATE.middle, ESTIMATE.interval) == (2, (1, 4))


@pytest.mark.parametrize(("ago", "has_lapsed"), [(1, True), (2, True), (13, True), (14, False)])
def test_an_unknown_fact_remembers_its_last_value_for_a_quarter_of_a_year(ago, has_lapsed):
    then = Fact(NOW - ago * WEEK, 3)
    now = replace(then, last=Fact(NOW - 20 * WEEK, 1)).unknown_in(NOW, "late")
    assert now == Fact(NOW, None, "late", then) and now.newest == then and now.has_lapsed == has_lapsed
    assert now.week_before == (then if ago == 1 else None) and not replace(now, value=1).has_lapsed


@pytest.mark.parametrize(
    ("reporting", "before", "days", "expected"),
    [
        (80, 89, 6, Fact(NOW, 7)),
        (80, 90, 6, Fact(NOW, 7, "from 80% of hospitals")),
        (79, 79, 6, Fact(NOW, 7, "from 79% of hospitals")),
        (60, None, 6, Fact(NOW, 7, "from 60% of hospitals")),
        (59, 59, 6, Fact(NOW, cause=streams.FEW_HOSPITALS)),
        (90, None, 5, Fact(NOW, 7, PRELIMINARY)),
    ],
)
def test_admissions_are_whole_from_four_fifths_of_hospitals_on_friday(reporting, before, days, expected):
    found = rows(5, 1, ["CO"], before) + rows(7, 0, ["CO"], reporting, days)
    assert replace(stream_facts("hosp", NOW, found).of("CO"), last=None) == expected
    assert stream_facts("ed", NOW, found).of("CO") == Fact(NOW, 7, last=Fact(NOW - WEEK, 5))


def test_a_suspect_run_of_weeks_is_left_out_of_its_own_state_and_stream():
    found = [row for ago in range(4) for row in rows(ago + 1, ago, ["CO", "OH"])]
    held = Row(stream="ed", state="CO", first_week=NOW - 2 * WEEK, week_end=NOW - WEEK)
    facts = stream_facts("ed", NOW, found, [held, Row(**vars(held) | {"stream": "hosp", "state": "OH"})])
    assert facts.of("CO") == Fact(NOW, 1, last=Fact(NOW - 3 * WEEK, 4)) and facts.of("OH").last.value == 2
    assert facts.by_state["CO"][NOW - WEEK] == Fact(NOW - WEEK, cause=SUSPECT)


def test_a_state_without_the_week_has_its_last_value_and_its_own_estimate():
    facts = replace(stream_facts("ed", NOW, rows(3, 2, ["CO"])), estimates={"CO": ESTIMATE})
    assert facts.of("CO") == Fact(NOW, None, NOT_REPORTED, Fact(NOW - 2 * WEEK, 3), ESTIMATE)
    assert facts.of("OH") == Fact(NOW, cause=NOT_REPORTED) == facts.of("US")


def test_the_nation_weights_visits_by_residents_pools_tests_and_counts_levels():
    found = rows(1, states=but("TX")) + rows(5, states=["TX"])
    assert stream_facts("ed", NOW, found).of("US").value == pytest.approx(
        1 + 4 * RESIDENTS["TX"] / sum(RESIDENTS.values())
    )
    tested = {(state, NOW): 500 if state == "TX" else 10 for state in RESIDENTS}
    assert replace(stream_facts("pos", NOW, found), specimens=tested).of("US") == Fact(NOW, 3)
    assert stream_facts("wastewater", NOW, found).of("US") == Fact(NOW, 51)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        (rows(2) + rows(1, 1), Fact(NOW, 102, last=Fact(NOW - WEEK, 51))),
        (rows(2) + rows(1, 1, but("WY")), Fact(NOW, 100, "incomplete", Fact(NOW - WEEK, 50))),
        (rows(2) + rows(1, 1, LARGEST[:8]), Fact(NOW, 102)),
        (rows(2, states=LARGEST[:9]), Fact(NOW, 18)),
        (rows(2, states=but("WY")) + rows(1, 3, ["WY"]), Fact(NOW, 100, "incomplete")),
        (
            rows(2, 0, LARGEST[:8]) + rows(2, 1, LARGEST[:8]) + rows(3, 2) + rows(4, 3),
            Fact(NOW, None, NOT_REPORTED, Fact(NOW - 2 * WEEK, 153)),
        ),
        (rows(2, states=but("WY")) + rows(2, states=["WY"], days=4), Fact(NOW, 102, PRELIMINARY)),
        (rows(2, states=but("TX")) + rows(2, 0, ["TX"], 70), Fact(NOW, 102)),
        (rows(2, states=but("TX", "AR")) + rows(2, 0, ["TX", "AR"], 70), Fact(NOW, 102, "with many hospitals missing")),
    ],
)
def test_the_nations_admissions(found, expected):
    assert stream_facts("hosp", NOW, found).of("US") == expected


@pytest.mark.parametrize(
    ("stream", "before", "now", "said"),
    [
        ("ed", 2.0, 3.0, "up from 2.00%"),
        ("ed", 3.0, 2.0, "down from 3.00%"),
        ("ed", 2.001, 2.002, "unchanged from 2.00%"),
        ("hosp", 2, 3, "up 50% from 102"),
        ("hosp", 3, 2, "down from 153"),
    ],
)
def test_the_nation_goes_up_when_its_states_do(stream, before, now, said):
    assert fact_words.moved(stream, stream_facts(stream, NOW, rows(before, 1) + rows(now)).of("US")) == said


def test_streams_are_loaded_from_their_own_snapshots(monkeypatch):
    asked = {}

    def stored(con, sql, *, snapshots, week, weeks):
        [name] = snapshots
        asked[name] = con, week, weeks, f"{name[:-2]}_releases" in sql, "NULL AS rep" in sql, "NULL AS spec" in sql
        assert "None" not in sql
        return [Row(**vars(row), specimens=40 if name == "pos-1" else None) for row in rows(2, 0, ["CO", "OH"])]

    monkeypatch.setattr(streams, "rows", stored)
    monkeypatch.setattr(streams, "selected", {"con": INFLUENZA}.get)
    held = [Row(stream="hosp", state="OH", first_week=NOW, week_end=NOW)]
    found = streams.load_streams(
        "con", NOW, ["ed-1", "hosp-1", "pos-1", "wastewater-1"], held, {"ed": {"TX": ESTIMATE}}
    )
    assert asked == {f"{name}-1": ("con", NOW, 8, True, name != "hosp", name != "pos") for name in found}
    assert [name for name, one in found.items() if one.of("OH") == Fact(NOW, 2)] == ["ed", "wastewater", "pos"]
    assert [name for name, one in found.items() if one.of("TX").estimate] == ["ed"]
    assert (found["pos"].specimens, found["ed"].specimens) == ({("CO", NOW): 40, ("OH", NOW): 40}, {})


def test_the_last_estimates_of_unreported_values_are_loaded_until_they_expire():
    with duckdb.connect(config={"threads": 1}) as con:
        con.execute("""
            CREATE TABLE estimates AS
            SELECT *, DATE '2025-12-20' AS week_end, week_end - 7 * late AS last_known_week, week_end + days AS as_of,
                0.5::DOUBLE AS quantile_level, NOT is_bridged AS is_from_wastewater, 'North' AS area
            FROM (VALUES
                ('CO', 'ed_pct', 4, false, 6, 1), ('OH', 'ed_pct', 5, false, 6, 2), ('TX', 'ed_pct', 0, false, 6, 3),
                ('OH', 'admissions', 9, true, 6, 4), ('TX', 'admissions', 10, true, 6, 5),
                ('WY', 'ed_pct', 1, false, 8, 6)
            ) made(state, target, late, is_bridged, days, value);
            CREATE VIEW area_estimates AS FROM estimates
        """)
        friday, in_ohio = NOW + timedelta(6), {"hosp": {"OH": Estimate({0.5: 4}, 9, True, False)}}
        assert load_estimates(con, NOW, friday) == {"ed": {"CO": Estimate({0.5: 1}, 4, False, True)}} | in_ohio
        assert load_estimates(con, NOW, friday, "OH") == in_ohio and list(load_estimates(con, NOW)["ed"]) == ["WY"]
        assert load_area_estimates(con, NOW, "WY") == {"North": Estimate({0.5: 6}, 1, is_from_state=True)}


def missing(place, by_pathogen):
    """Every stream that is not named has all states in this week."""
    everything = [
        PathogenFacts(
            PATHOGENS[pathogen],
            NOW,
            {},
            {name: stream_facts(name, NOW, own.get(name, rows(1))) for name in ("ed", "hosp", "wastewater", "pos")},
        )
        for pathogen, own in by_pathogen.items()
    ]
    return gaps(everything, place)


WITHOUT_OHIO = rows(1, states=but("OH"))


@pytest.mark.parametrize(
    ("place", "found", "expected"),
    [
        ("OH", {"ed": WITHOUT_OHIO + rows(1, 2)}, [Gap(("ed",), NOT_REPORTED, NOW - 2 * WEEK)]),
        ("OH", {"ed": WITHOUT_OHIO + rows(1, 20)}, []),
        ("OH", {"ed": rows(1, 20)}, [Gap(("ed",), NOT_REPORTED, NOW - 20 * WEEK)]),
        ("OH", {"ed": []}, []),
        ("OH", {"hosp": WITHOUT_OHIO + rows(1, 0, ["OH"], 10)}, [Gap(("hosp",), streams.FEW_HOSPITALS, None)]),
        ("CO", {"ed": WITHOUT_OHIO + rows(1, 2)}, []),
        ("US", {"ed": WITHOUT_OHIO + rows(1, 2)}, [Gap(("ed",), NOT_REPORTED, None, ("OH",))]),
        ("US", {"wastewater": WITHOUT_OHIO + rows(1, 2)}, []),
        ("OH", {"pos": rows(1, 1)}, []),
        ("OH", {"pos": rows(1, 1), "ed": rows(1, 1)}, [Gap(("ed", "pos"), NOT_REPORTED, NOW - WEEK)]),
        ("OH", {"pos": WITHOUT_OHIO + rows(1, 1), "ed": rows(1, 1)}, [Gap(("ed",), NOT_REPORTED, NOW - WEEK)]),
    ],
)
def test_what_is_late(place, found, expected):
    assert missing(place, {"influenza": found}) == expected


def test_a_gap_names_its_pathogens_unless_it_is_all_of_them():
    late = {"ed": rows(1, 1)}
    assert missing("OH", {"influenza": late, "covid": late | {"hosp": rows(1, 1)}, "rsv": late}) == [
        Gap(("ed",), NOT_REPORTED, NOW - WEEK),
        Gap(("hosp",), NOT_REPORTED, NOW - WEEK, pathogens=("COVID-19",)),
    ]


@pytest.mark.parametrize(
    ("gate", "inputs", "unchecked"),
    [
        ("source", '{"is_ambiguous": false, "is_h5_current": false}', ["H5"]),
        ("source", '{"is_ambiguous": false, "is_h5_current": true, "is_herd_list_current": false}', ["herds"]),
        ("source", '{"is_ambiguous": true, "is_h5_current": false}', []),
        ("coverage", '{"is_ambiguous": false, "is_h5_current": false}', []),
    ],
)
def test_a_source_gate_that_passed_for_want_of_a_look(gate, inputs, unchecked):
    assert unchecked_sources(gate, inputs) == unchecked
