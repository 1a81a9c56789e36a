"""Expected values come from the notes that describe the real releases."""

from datetime import date

import pandas as pd
import pytest

from bsli.catalog.places import STATES
from tests.shared_work import share_readings
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.reading import read_file
from warehouse.ingest.snapshots import load_folder
from warehouse.store import series
from warehouse.store.database import writing

CODES = {state.code for state in STATES}


@pytest.fixture(scope="module")
def loaded(real_cdc, tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("real"))
    with writing(home) as con:
        with pytest.MonkeyPatch.context() as patch:
            share_readings(patch.setattr)
            stored = load_folder(con, home, real_cdc / "releases", date(2025, 12, 19), None)
        yield con, home, stored


@pytest.fixture(scope="module")
def newest(loaded):
    return series.as_of(loaded[0], date(2025, 12, 19))


def week(frame, day="2025-12-13"):
    return frame[frame.week_end == pd.Timestamp(day)].set_index("state")


def test_every_release_is_accepted_without_a_warning_and_only_once(loaded, real_cdc):
    con, home, stored = loaded
    assert [(item.status, item.reason, item.notes) for item in stored] == [("accepted", None, [])] * 143
    assert not any(item.is_new for item in load_folder(con, home, real_cdc / "releases", date(2025, 12, 19), None))


@pytest.mark.parametrize(
    ("stream", "column", "colorado", "new_york"),
    [
        ("wastewater", "wval", 4.588, 8.242),
        ("ed", "ed_pct", 4.23, 5.65),
        ("hosp", "admissions_per_100k", 4.68, 7.36),
        ("pos", "positivity_pct", 30.02, 24.8),
    ],
)
def test_the_check_values(newest, stream, column, colorado, new_york):
    assert list(week(newest[stream]).loc[["CO", "NY"], column]) == pytest.approx([colorado, new_york], abs=0.005)


def test_the_states_without_usable_values(newest):
    wastewater = week(newest["wastewater"]).dropna(subset="wval")
    assert CODES - set(wastewater.index) == {"ND"}
    assert set(wastewater.index[wastewater.is_limited_coverage]) == {"AZ", "IN", "MI", "MO", "MS", "NY", "OK"}
    assert CODES - set(week(newest["ed"]).ed_pct.dropna().index) == {"MO", "WY"}
    assert 35 <= week(newest["pos"]).positivity_pct.count() <= 45


def test_wastewater_has_one_row_a_week_with_half_at_the_floor(newest):
    wastewater = newest["wastewater"]
    assert not wastewater.duplicated(["state", "week_end"]).any()
    assert (wastewater.wval == 1).mean() == pytest.approx(0.5, abs=0.05)


def test_extreme_wastewater_values_are_kept(loaded):
    assert loaded[0].execute("SELECT max(wval) FROM wastewater_releases").fetchone()[0] > 800


def test_cdcs_categories_follow_the_cut_points_of_each_method(loaded):
    agreement = (
        loaded[0]
        .execute(
            """SELECT avg((wval > coalesce(above_wval, 0) AND wval <= coalesce(up_to_wval, 'inf'))::INT)
        FROM wastewater_releases LEFT JOIN wval_levels USING (method_date, level)
        WHERE wval IS NOT NULL GROUP BY snapshot_id"""
        )
        .fetchall()
    )
    assert len(agreement) == 28
    assert min(agreement)[0] > 0.98


def test_the_change_of_method_restated_history(loaded):
    before, after = (
        series.as_of(loaded[0], date(2025, 8, day))["wastewater"].set_index(["state", "week_end"]) for day in (14, 15)
    )
    assert (set(before.method_date.dt.year), set(after.method_date.dt.year)) == ({2020}, {2025})
    assert ((after.wval / before.wval - 1).dropna().abs() > 0.1).mean() == pytest.approx(0.65, abs=0.05)


def test_wyomings_false_zeros_are_missing(newest):
    assert newest["ed"].query("state == 'WY' and missing_reason == 'reported_as_zero'").ed_pct.isna().sum() == 80


def test_states_filled_in_later_are_absent_from_an_early_day(loaded, newest):
    early = series.as_of(loaded[0], date(2025, 2, 7))["ed"]
    assert set(early.release) == {pd.Timestamp("2024-11-01")}
    assert set(early.state) < set(newest["ed"].state)


def test_regions_and_territories_are_left_out(newest):
    assert set(newest["hosp"].state) == set(newest["pos"].state) == CODES


def test_each_h5_map_adds_its_week(newest):
    assert newest["h5"].week_end.nunique() == 40
    california = week(newest["h5"], "2024-11-16").loc["CA"]
    assert california.sites_detected > california.sites_tested / 2


def test_the_herd_files_agree_whatever_their_encoding(loaded, newest):
    early = series.as_of(loaded[0], date(2025, 1, 22))["dairy"]
    same = early.merge(newest["dairy"], on=["state", "herd_id", "confirmed"])
    assert len(same) > 0.95 * len(early) > 800


def test_the_whole_ed_table_gives_the_rows_of_its_state_extract(real_cdc):
    whole = read_file("ed", real_cdc / "formats" / "ed_with_county_rows_2025-12-17.parquet").rows
    pd.testing.assert_frame_equal(whole, read_file("ed", real_cdc / "releases" / "ed" / "2025-12-17.csv.gz").rows)


def test_about_a_third_of_hospitals_reported_while_it_was_voluntary(real_cdc):
    rows = read_file("hosp", real_cdc / "formats" / "hosp_with_share_reporting.csv.gz").rows
    assert 20 < week(rows, "2024-07-06").hospitals_reporting_pct.mean() < 50


def test_fluview_without_states_is_refused(real_cdc):
    with pytest.raises(UserError, match="by state"):
        read_file("pos", real_cdc / "formats" / "pos_national_only.csv")


def test_populations_are_those_of_the_reference_table(real_cdc):
    table = pd.read_csv(real_cdc / "states.csv", dtype={"fips": str}).query("state != 'PR'")
    assert {tuple(vars(state).values()) for state in STATES} == set(table.itertuples(index=False, name=None))
