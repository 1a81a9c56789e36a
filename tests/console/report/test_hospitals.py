"""Ages, beds and type B, from a file to a fact."""

import csv
from datetime import date, timedelta

import pytest

from bsli.catalog.pathogens import RSV
from bsli.catalog.places import STATES
from console.report.facts.fact import Fact
from console.report.facts.hospitals import AgeGroup, Ages, Beds, load_ages, load_beds
from console.report.facts.laboratories import load_type_b
from console.report.facts.streams import PRELIMINARY, load_streams
from warehouse.home import Home
from warehouse.ingest import rereading, snapshots
from warehouse.schema import add_pathogen
from warehouse.schema.pathogen_schemas import select
from warehouse.store import local_rows, series
from warehouse.store.database import writing

FRIDAY, WEEK, BEFORE, EARLIER = date(2025, 12, 19), date(2025, 12, 13), date(2025, 12, 6), date(2025, 11, 29)
GROUPS = ("ped0to4", "ped5to17", "adult18to49", "adult50to64", "adult65to74", "adult75plus")
PLAIN = {"totalconfflunewadm": 100, "totalconfrsvnewadm": 10, "totalconfflunewadmperchosprep": 0.9}
DETAILS = {
    **{f"numconfflunewadm{group}": count for group, count in zip(GROUPS, (5, 10, 15, 20, 22, 25), strict=True)},
    **{"numconfflunewadmped0to4per100k": 1.5, "totalconfflunewadmped": 15, "totalconfflunewadmadult": 82},
    **{"totalconfrsvnewadmped": 7, "totalconfrsvnewadmadult": 3},
    **{"numinptbeds": 1000, "numinptbedsocc": 700, "numinptbedsperchosprep": 0.9, "totalconfrsvhosppatsperc": 0.9},
    **{"totalconffluhosppats": 60, "totalconfc19hosppats": 30, "totalconfrsvhosppats": 4},
    **{"numicubeds": 100, "numicubedsocc": 80, "numicubedsperchosprep": 0.5},
    **{"totalconffluicupats": 9, "totalconfc19icupats": 2, "totalconfrsvicupats": 0},
}
INPATIENT = Beds(1000, 700, {"influenza": 60, "covid": 30, "rsv": 4})


def row(state="OH", week=WEEK, details=DETAILS, **changes):
    return {"weekendingdate": week, "jurisdiction": state} | PLAIN | details | changes


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("hospitals"))
    with writing(home) as con:
        add_pathogen(con.cursor(), RSV)
        yield home, con


@pytest.fixture
def con(opened):
    home, con = opened
    for schema in ("main", "rsv"):
        for table in ("snapshots", "snapshot_readings", "hosp_releases", "pos_releases", *local_rows.TABLES):
            con.execute(f"DELETE FROM {schema}.{table}")
    for receipt in home.receipts.rglob("*.json"):
        receipt.unlink()
    return con


@pytest.fixture
def store(opened, con):
    def stored(rows, released=FRIDAY, stream="hosp", con=con, home=opened[0], **options):
        with (path := home.root / "table.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        result = snapshots.store(con, home, stream, path, released, "test", **options)
        assert result.status == "accepted", result.reason
        return result

    return stored


def test_a_states_ages_and_beds_are_those_of_its_row(con, store):
    store([row()])
    groups = (
        *(AgeGroup("0-4", 5), AgeGroup("5-17", 10), AgeGroup("18-49", 15)),
        *(AgeGroup("50-64", 20), AgeGroup("65-74", 22), AgeGroup("75+", 25)),
    )
    assert load_ages(con, "OH", WEEK, FRIDAY) == Fact(WEEK, Ages(groups, 15, 97, 3))
    inpatient, icu = load_beds(con, "OH", WEEK, FRIDAY)
    assert inpatient == Fact(WEEK, INPATIENT) and inpatient.value.taken == 94
    assert icu == Fact(WEEK, Beds(100, 80, {"influenza": 9, "covid": 2, "rsv": 0}))
    assert load_ages(con, "UT", WEEK, FRIDAY) == Fact(WEEK, cause="not reported")


def test_another_pathogen_has_its_own_ages_the_same_beds_and_no_type_b(opened, con, store):
    store([row()])
    select(rsv := con.cursor(), RSV)
    store([row()], con=rsv, home=Home(opened[0].root, RSV))
    assert load_ages(rsv, "OH", WEEK, FRIDAY).value == Ages((), 7, 10, 0)
    assert load_beds(rsv, "OH", WEEK, FRIDAY)[0].value == INPATIENT
    assert load_type_b(rsv, "OH", WEEK, FRIDAY).status == "unknown"


@pytest.mark.parametrize("cell", ["many", -1, 1e12, ""])
def test_a_bad_cell_is_unknown_and_costs_nothing_else(con, store, cell):
    store([row(totalconfc19hosppats=cell, numconfflunewadmadult75plus=cell)])
    assert con.execute("SELECT admissions FROM hosp").fetchall() == [(100,)]
    assert load_ages(con, "OH", WEEK, FRIDAY).value == Ages((), 15, 97, 3)
    beds = load_beds(con, "OH", WEEK, FRIDAY)[0].value
    assert beds.patients == {"influenza": 60, "covid": None, "rsv": 4} and beds.taken is None


def test_counts_that_cannot_be_true_are_unknown(con, store):
    store([row(totalconfflunewadmped=50, totalconffluhosppats=1001)])
    assert not load_ages(con, "OH", WEEK, FRIDAY).is_known
    assert load_beds(con, "OH", WEEK, FRIDAY)[0].value.patients["influenza"] is None


def test_too_few_hospitals_make_a_week_unknown_beside_the_last_that_is_known(con, store):
    few = {"numinptbedsperchosprep": 0.79, "totalconfflunewadmperchosprep": 0.79}
    enough = {"numinptbedsperchosprep": 0.8, "totalconfrsvhosppatsperc": 0.3}
    store([row(week=EARLIER, **enough), row(week=BEFORE, **few), row(**few)])
    last = Fact(EARLIER, Beds(1000, 700, {"influenza": 60, "covid": 30, "rsv": None}))
    assert load_beds(con, "OH", WEEK, FRIDAY)[0] == Fact(WEEK, None, "too few hospitals reported", last)
    assert load_ages(con, "OH", WEEK, FRIDAY).cause == "from 79% of hospitals"


def test_only_releases_up_to_the_day_count_and_only_changes_are_stored(con, store):
    wednesday = FRIDAY - timedelta(days=2)
    store([row(week=BEFORE), row(totalconfflunewadm=99, numinptbedsocc=650)], wednesday)
    store([row(week=BEFORE), row()])
    first = load_beds(con, "OH", WEEK, wednesday)[0]
    assert (first.value.occupied, first.cause) == (650, PRELIMINARY)
    assert load_beds(con, "OH", WEEK, FRIDAY)[0] == Fact(WEEK, INPATIENT, last=Fact(BEFORE, INPATIENT))
    assert not load_beds(con, "OH", WEEK, wednesday - timedelta(days=1))[0].is_known
    assert con.execute("SELECT count(*) FROM hosp_beds_versions").fetchall() == [(5,)]


def test_the_nation_is_compared_over_the_states_known_in_both_weeks(con, store):
    rows = {(state.code, week): row(state.code, week) for state in STATES for week in (BEFORE, WEEK)}
    rows["OH", WEEK] |= {"numinptbedsperchosprep": 0.5}
    rows["UT", BEFORE] |= {"totalconfrsvhosppats": ""}
    store(list(rows.values()))
    beds, ages = load_beds(con, "US", WEEK, FRIDAY)[0], load_ages(con, "US", WEEK, FRIDAY)
    assert beds.value == beds.last.value == Beds(49_000, 34_300, {"influenza": 2940, "covid": 1470, "rsv": 196})
    assert beds.cause == "from 49 of 51 states"
    assert ages.is_reported and ages.value.children == 765 and ages.value.groups[0] == AgeGroup("0-4", 255)


def test_a_few_states_do_not_stand_for_the_nation(con, store):
    store([row("CA"), row("TX")])
    assert load_beds(con, "US", WEEK, FRIDAY)[0] == Fact(WEEK, cause="too few states reported")


def test_ages_and_beds_are_news_to_the_warehouse_and_none_to_a_run(con, store):
    plain = store([row(details={})])
    assert not load_ages(con, "OH", WEEK, FRIDAY).is_known
    later = {"released": FRIDAY + timedelta(days=3), "is_dated": False, "route": "import"}
    full = store([row()], **later)
    assert full.is_new and full.released == FRIDAY and load_ages(con, "OH", WEEK, FRIDAY).is_known
    assert series.rows_digest(con, [plain.snapshot_id]) == series.rows_digest(con, [full.snapshot_id])
    assert not store([row(remark="the same")], **later).is_new


def test_a_rebuild_adds_them_to_what_an_earlier_version_stored(opened, con, store):
    store([row()])
    for table in local_rows.TABLES:
        con.execute(f"DELETE FROM {table}")
    for _ in range(2):
        rereading.rebuild(con, opened[0])
    assert load_beds(con, "OH", WEEK, FRIDAY)[0].value == INPATIENT
    assert con.execute("SELECT count(*) FROM hosp_beds_holdings").fetchall() == [(1,)]


def test_a_copy_that_an_earlier_version_published_has_none(con, store):
    store([row()])
    con.execute("BEGIN; DROP MACRO TABLE hosp_ages_as_of")
    try:
        assert load_ages(con, "OH", WEEK, FRIDAY) == Fact(WEEK, cause="not reported")
    finally:
        con.execute("ROLLBACK")


def laboratory(state, week, specimens, a, b):
    return {"REGION": state, "YEAR": 2025, "WEEK": week, "TOTAL SPECIMENS": specimens, "TOTAL A": a, "TOTAL B": b}


def test_type_b_needs_twenty_positives(con, store):
    store([laboratory("OH", 49, 100, 15, 5), laboratory("OH", 50, 100, 14, 5)], stream="pos")
    assert load_type_b(con, "OH", WEEK, FRIDAY) == Fact(WEEK, None, "too few positive tests", Fact(BEFORE, 25))
    assert con.execute("SELECT positives, type_b_pct FROM pos_types ORDER BY 1").fetchall() == [(19, None), (20, 25)]


def test_the_nation_pools_its_specimens(con, store):
    others = [laboratory(state.code, 50, 100, 9, 1) for state in STATES if state.code != "CA"]
    stored = store([laboratory("CA", 50, 10, 0, 10), *others], stream="pos")
    assert load_type_b(con, "US", WEEK, FRIDAY).value == pytest.approx(100 * 60 / 510)
    assert load_streams(con, WEEK, [stored.snapshot_id], [], {})["pos"].of("US").value == pytest.approx(
        100 * 510 / 5010
    )


def test_colorado_in_the_real_files(opened, con, real_cdc):
    january = date(2026, 1, 9)
    for name, day in (("formats/hosp_with_beds_export", FRIDAY), ("holidays/hosp/2026-01-09", january)):
        snapshots.store(con, opened[0], "hosp", real_cdc / f"{name}.csv.gz", day, "test")
    beds = load_beds(con, "CO", WEEK, january)[0].value
    assert (beds.occupied, beds.beds, beds.patients["influenza"]) == (7544, 12098, 112)
    assert load_ages(con, "CO", WEEK, FRIDAY).value.of_known_age == 279
    ages = load_ages(con, "CO", date(2025, 12, 27), january).value
    assert (ages.children, ages.of_known_age, len(ages.groups)) == (102, 817, 6)
