from datetime import date

import pytest

from tests.warehouse.tables import HEADERS, cells, table
from warehouse.errors import UserError
from warehouse.ingest.reading import read_file


@pytest.mark.parametrize(
    "lines",
    [
        [
            "Ohio,2024-01-06,All Results,1.5,7,8,Minimal,Limited Coverage",
            "Ohio,2024-01-06,1 Year,9,7,8,Low,",
            "Ohio,2024-01-13,All Results,,7,8,No Data,",
        ],
        [
            "2024-01-06,All Results,Ohio,1.5,Minimal,Limited Coverage,7,8",
            "2024-01-06,1 Year,Ohio,9,Low,,7,8",
            "2024-01-13,All Results,Ohio,,No Data,,7,8",
        ],
    ],
    ids=["header matches", "header is stale"],
)
def test_wastewater_takes_all_results_in_either_order_of_cells(tmp_path, lines):
    reading = read_file("wastewater", table(tmp_path, "wastewater", *lines))
    assert cells(reading.rows, "week_end", "wval", "level", "is_limited_coverage", "missing_reason") == [
        ("2024-01-06", 1.5, "Very Low", True, None),
        ("2024-01-13", None, None, False, "not_reported"),
    ]
    assert reading.newest_week == date(2024, 1, 6)


@pytest.mark.parametrize(
    ("released", "level", "method"), [("2025-08-08", "Low", "2020-01-01"), ("2025-08-15", "Very Low", "2025-08-15")]
)
def test_a_missing_level_follows_the_cut_points_of_the_release(tmp_path, released, level, method):
    path = table(tmp_path, "wastewater", "Ohio,2024-01-06,All Results,2.7,1,1,,")
    assert cells(read_file("wastewater", path, date.fromisoformat(released)).rows, "level", "method_date") == [
        (level, method)
    ]


def test_ed_leaves_out_counties_and_takes_zero_as_not_reported(tmp_path):
    lines = ["2024-01-06,Ohio,All,3.5", "2024-01-06,Ohio,Stark,9", "2024-01-06,Utah,All,0", "2024-01-06,Iowa,All,"]
    assert cells(read_file("ed", table(tmp_path, "ed", *lines)).rows, "state", "ed_pct", "missing_reason") == [
        ("IA", None, "not_reported"),
        ("OH", 3.5, None),
        ("UT", None, "reported_as_zero"),
    ]


def test_ed_given_as_a_fraction_is_refused_but_a_quiet_summer_is_not(tmp_path):
    with pytest.raises(UserError, match=r"line 2: .*fraction"):
        read_file("ed", table(tmp_path, "ed", "2024-01-06,Ohio,All,0.061"))
    assert list(read_file("ed", table(tmp_path, "ed", "2024-07-06,Ohio,All,0.061")).rows.ed_pct) == [0.061]


def test_new_york_and_the_city_pool_by_counts(tmp_path):
    lines = [
        "States,New York,2024,1,100,40,10",
        "States,New York City,2024,1,900,45,5",
        "States,New York,2024,2,100,20,0",
        "States,New York City,2024,2,X,X,X",
        "States,Ohio,2024,1,X,X,X",
        "States,Utah,2024,1,0,0,0",
    ]
    rows = read_file("pos", table(tmp_path, "pos", *lines)).rows
    assert cells(rows, "state", "specimens", "positivity_pct", "missing_reason") == [
        ("NY", 1000, 10, None),
        ("NY", 100, 20, None),
        ("OH", None, None, "suppressed"),
        ("UT", 0, None, "no_specimens"),
    ]


def test_week_53_exists_only_in_years_that_have_one(tmp_path):
    path = table(tmp_path, "pos", "States,Ohio,2020,53,9,1,0", "States,Ohio,2021,1,9,1,0")
    assert cells(read_file("pos", path).rows, "week_end") == [("2021-01-02",), ("2021-01-09",)]
    with pytest.raises(UserError, match="'53' is not an MMWR week of 2023"):
        read_file("pos", table(tmp_path, "pos", "States,Ohio,2023,53,9,1,0"))


def test_more_positives_than_specimens_are_refused(tmp_path):
    with pytest.raises(UserError, match="less than the positive"):
        read_file("pos", table(tmp_path, "pos", "States,Ohio,2024,1,9,8,2"))


def test_an_h5_site_without_samples_is_not_tested(tmp_path):
    lines = ["ID:1,Ohio,H5 Detection", ",Ohio,No Detection", ",Ohio,No Detection", "ID:4,Utah,No Samples in Last Week"]
    rows = read_file("h5", table(tmp_path, "h5", *lines, name="2024-11-15.csv")).rows
    assert cells(rows, "state", "week_end", "sites_tested", "sites_detected") == [
        ("OH", "2024-11-09", 3, 1),
        ("UT", "2024-11-09", 0, 0),
    ]


def test_an_h5_map_needs_a_release_date_or_its_own_stamp(tmp_path):
    with pytest.raises(UserError, match="which week"):
        read_file("h5", table(tmp_path, "h5", "ID:1,Ohio,No Detection"))
    path = table(tmp_path, "h5", "ID:1,Ohio,No Detection,2024-11-14T07:00:00Z", header=HEADERS["h5"] + ",date_updated")
    assert cells(read_file("h5", path).rows, "week_end") == [("2024-11-09",)]


def test_herd_dates_that_could_be_day_first_are_read_month_first_with_a_note(tmp_path):
    reading = read_file("dairy", table(tmp_path, "dairy", "05/06/2024,Ohio,OH 900,"))
    assert cells(reading.rows, "confirmed", "herd_id", "species") == [("2024-05-06", "OH 900", None)]
    assert "month first" in reading.notes[0]
