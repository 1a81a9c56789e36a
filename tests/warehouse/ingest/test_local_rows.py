"""Sites and areas: stored as what changed, and given back as they were known on any day."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from console.report import local
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.ingest.reading import read_file
from warehouse.store.database import writing

FRIDAY, WEEK = date(2025, 12, 19), date(2025, 12, 13)
HEADER = "state_territory,site,week_end,site_wval,population_served,pathogen_target,counties_served\n"
AS_OF = "SELECT site, week_end, wval FROM wastewater_sites_as_of(?)"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("local"))
    with writing(home) as con:

        def stored(released, values, **options):
            lines = (
                f"Ohio,ID:{site},{week},{wval},900000,Influenza A virus,Lake\n" for (site, week), wval in values.items()
            )
            (file := home.root / "sites.csv").write_text(HEADER + "".join(lines))
            result = snapshots.store(con, home, "wastewater", file, released, "test", **options)
            if result.status == "set_aside":
                snapshots.accept(con, home, result.snapshot_id)

        def emptied():
            for table in ("snapshots", "wastewater_releases", "wastewater_sites_versions", "local_holdings"):
                con.execute(f"DELETE FROM {table}")
            return con, stored

        yield emptied


KEYS = st.tuples(st.sampled_from("123"), st.sampled_from([WEEK, WEEK - timedelta(weeks=1)]))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 5), st.dictionaries(KEYS, st.integers(1, 2), min_size=1), min_size=2, max_size=4))
def test_each_release_comes_back_whole_in_whatever_order_they_arrived(store, releases):
    con, stored = store()
    for later, values in releases.items():
        stored(FRIDAY + timedelta(days=later), values)
    for later, values in releases.items():
        found = con.execute(AS_OF, [FRIDAY + timedelta(days=later)]).fetchall()
        assert sorted(found) == sorted((*key, wval) for key, wval in values.items())


def test_only_what_changed_is_stored_and_the_sites_behind_a_move_are_named(store):
    con, stored = store()
    before = {(site, WEEK - timedelta(weeks=1)): wval for site, wval in zip("1234", (1, 2, 9, 2), strict=True)}
    stored(FRIDAY - timedelta(weeks=1), before)
    stored(FRIDAY, before | {("1", WEEK): 1, ("2", WEEK): 8, ("3", WEEK): 10, ("5", WEEK): 4})
    assert con.execute("SELECT count(*) FROM wastewater_sites_versions").fetchone() == (8,)
    changes = local.site_changes(local.site_values(con, "OH", FRIDAY, WEEK))
    assert (changes.median_before, changes.median) == (2, 6)
    assert [(move.site.site, move.effect) for move in changes.moves] == [("2", 3)]
    assert ([row.site for row in changes.joined], [row.site for row in changes.dropped]) == (["5"], ["4"])


def test_an_areas_bad_row_refuses_nothing_and_an_unavailable_share_is_not_zero(tmp_path):
    (tmp_path / "ed.csv").write_text(
        "week_end,geography,county,hsa,percent_visits_influenza,ed_trends_influenza\n"
        "2025-12-13,Ohio,All,All,2.5,Increasing\n"
        "2025-12-13,Ohio,Lake,North,3,No Change\n2025-12-13,Ohio,Erie,North,3,No Change\n"
        "2025-12-13,Ohio,Pike,South,0,Data Unavailable\n2025-12-13,Ohio,Ross,East,many,Sparse\nsoon,Ohio,Knox,West,1,\n"
    )
    reading = read_file("ed", tmp_path / "ed.csv", FRIDAY)
    assert reading.rows["ed_pct"].tolist() == [2.5] and not reading.left_out
    assert reading.local.set_index("area")["ed_pct"].fillna(-1).to_dict() == {
        "All": 2.5,
        "North": 3,
        "South": -1,
        "East": -1,
    }


def test_the_real_tables_keep_their_sites_and_areas(real_cdc):
    areas = read_file("ed", real_cdc / "formats" / "ed_with_county_rows_2025-12-17.parquet", FRIDAY).local
    newest = areas[(areas["week_end"] == str(WEEK)) & (areas["area"] != "All")].dropna(subset="ed_pct")
    assert "GA" in set(newest["state"]) and "CA" not in set(newest["state"])
    samples = read_file("wastewater", real_cdc / "formats" / "wastewater_samples_georgia.csv.gz", state="GA")
    assert samples.local.groupby("week_end")["wval"].median().tolist() == pytest.approx(
        samples.rows["wval"].tolist(), nan_ok=True
    )
    h5 = read_file("h5", real_cdc / "releases" / "h5" / "2024-11-22.csv.gz")
    assert (h5.local["result"] == "detected").sum() == h5.rows["sites_detected"].sum() > 0
