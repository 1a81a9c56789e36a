"""Site WVAL, samples of influenza A and H5, and Delphi's table."""

import math
import statistics
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.warehouse.tables import cells, put, table
from warehouse.errors import UserError
from warehouse.ingest.reading import read_file
from warehouse.ingest.snapshots import store
from warehouse.store import series

SITES = "state_territory,site,population_served,week_end,pathogen_target,site_wval,site_wval_category"
SAMPLES = "state_territory,site,sample_collect_date,pcr_target_avg_conc,pcr_target_units,lod_sewage,major_lab_method"
DELPHI = "signal,report_time,geo_type,geo_value,fill_method,reference_time,value"
MONDAYS = [date(2025, 1, 6) + timedelta(weeks=step) for step in range(12)]
COPIES = [0, 0, 0, 2000, 8000, 30000, 90000, 40000, 9000, 3000, 0, 0]


def read(tmp_path, stream, header, lines, released=None, **options):
    return read_file(stream, table(tmp_path, stream, *lines, header=header), released, **options)


def samples(copies=COPIES, site=1, unit="copies/L wastewater", limit=1000, method=1, days=MONDAYS):
    return [f"co,{site},{day},{count},{unit},{limit},{method}" for day, count in zip(days, copies, strict=True)]


def wvals(tmp_path, lines, released=None):
    return read(tmp_path, "wastewater", SAMPLES, lines, released).rows["wval"].tolist()


def by_hand(copies, baseline=None):
    logs, base = ([math.log(count or 500) for count in counts] for counts in (copies, baseline or copies))
    floor = statistics.quantiles(base, n=10, method="inclusive")[0]
    return pytest.approx([math.exp((log - floor) / statistics.stdev(base)) for log in logs])


def test_a_state_is_the_unweighted_median_of_its_sites_with_their_count_and_coverage(tmp_path):
    lines = [
        "Vermont,ID:1,300000,2026-01-03,Influenza A virus,1.0,Very Low",
        "Vermont,ID:2,20000,2026-01-03,Influenza A virus,7.0,Moderate",
        "Vermont,ID:3,4246.5,2026-01-03,Influenza A virus,900,Very High",
        "Vermont,ID:3,4246.5,2026-01-03,RSV,2,Very Low",
        "Vermont,ID:4,90000,2026-01-03,Influenza A virus,,",
        "Vermont,ID:2,20000,2026-01-10,Influenza A virus,2.6,Very Low",
    ]
    reading = read(tmp_path, "wastewater", SITES, lines)
    assert cells(reading.rows.round({"population_coverage_pct": 1}), *reading.rows.columns[2:8]) == [
        (7, "Moderate", False, 3, 50, "2025-08-15"),
        (2.6, "Very Low", True, 1, 3.1, "2025-08-15"),
    ]
    assert reading.notes == []
    later = read(tmp_path, "wastewater", SITES, lines, date(2026, 8, 14))
    assert cells(later.rows, "level", "method_date")[1] == ("Low", "2026-08-14")
    assert "another category than the cut points of 2026-08-14" in later.notes[0]


def test_a_site_file_keeps_the_method_of_its_own_stamp(tmp_path):
    lines = ["Ohio,1,9000,2026-01-03,Influenza A virus,2.6,Very Low,2026-01-09 11:03"]
    reading = read(tmp_path, "wastewater", SITES + ",date_updated", lines, date(2026, 9, 4))
    assert cells(reading.rows, "level", "method_date") == [("Very Low", "2025-08-15")]


def test_a_misspelt_pathogen_is_reported(tmp_path):
    lines = [f"Ohio,{name},9000,2026-01-03,{name},2,Very Low" for name in ("Influenza A virus", "RSV", "Influnza A")]
    reading = read(tmp_path, "wastewater", SITES, lines)
    assert reading.notes == ["Left out 1 row(s) of an unknown pathogen_target, such as 'Influnza A'."]


def test_two_values_for_one_site_and_week_are_refused(tmp_path):
    lines = [f"Ohio,ID:7,9000,2026-01-03,Influenza A virus,{wval}," for wval in (2, 2, 3)]
    with pytest.raises(UserError, match="line 4: OH ID:7 2026-01-03 is also on line 2"):
        read(tmp_path, "wastewater", SITES, lines)


def test_wval_follows_cdcs_formula_with_non_detects_at_half_the_limit(tmp_path):
    assert wvals(tmp_path, samples()) == by_hand(COPIES)


@pytest.mark.parametrize(
    "lines",
    [
        samples([count or "ND" for count in COPIES]),
        samples([count or "<1000" for count in COPIES]),
        samples([count or 400 for count in COPIES]),
        samples() + samples()[4:7],
        [*samples(), "co,1,2025-02-11,-999,copies/L wastewater,-1,1", "co,1,2025-02-12,,copies/L wastewater,1000,1"],
        samples()[:6] + samples([count / 1000 for count in COPIES], unit="copies/mL", limit=1)[6:],
        samples()[:6] + samples([c and math.log10(c) for c in COPIES], unit="log10 copies/L wastewater", limit=3)[6:],
        samples() + samples([count * 50 for count in COPIES], unit="copies/g dry sludge", limit=50_000),
        samples() + samples([count * 7 for count in COPIES], limit=7000, method=2),
        samples() + samples([9e5] * 7, site=2, days=MONDAYS[:7]),
    ],
    ids=["ND", "<", "under", "duplicates", "sentinels", "mL", "log10", "sludge", "two methods", "a young site"],
)
def test_untidy_samples_give_the_same_wval(tmp_path, lines):
    assert wvals(tmp_path, lines) == by_hand(COPIES)


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(
    copies=st.lists(st.integers(1000, 10**7), min_size=12, max_size=12, unique=True), order=st.permutations(range(12))
)
def test_any_samples_in_any_order_follow_the_formula(tmp_path_factory, copies, order):
    lines = samples(copies)
    assert wvals(tmp_path_factory.getbasetemp(), [lines[place] for place in order]) == by_hand(copies)


def test_the_baseline_is_the_24_months_to_1_august_and_holds_for_all_weeks(tmp_path):
    days = [date(2022, 1, 3) + timedelta(weeks=step) for step in range(204)]
    copies = [(1 + step % 9) * 1000 * (day.year - 2021) for step, day in enumerate(days)]
    window = [count for day, count in zip(days, copies, strict=True) if date(2023, 8, 1) <= day < date(2025, 8, 1)]
    late_site = samples([1000] * 7 + [9e6], site=2, days=days[-8:])
    assert wvals(tmp_path, samples(copies, days=days) + late_site) == by_hand(copies, window)


def test_an_outlier_is_dropped_by_the_2025_method_and_capped_by_the_2026_one(tmp_path):
    days = [date(2024, 9, 2) + timedelta(weeks=step) for step in range(41)]
    copies = [2000, 3000] * 20
    lines = samples([*copies, 10**12], days=days)
    *usual, dropped = wvals(tmp_path, lines, date(2026, 8, 13))
    assert usual == by_hand(copies) and math.isnan(dropped)
    assert wvals(tmp_path, lines, date(2026, 8, 14)) == by_hand([*copies, 3000**0.4 * 1e12**0.6])


def test_a_site_that_never_detects_is_at_1_and_the_running_week_is_left_out(tmp_path):
    assert wvals(tmp_path, samples([0] * 12), MONDAYS[-1] + timedelta(days=4)) == [1] * 11


@pytest.mark.parametrize(
    ("header", "lines", "cause"),
    [
        (SAMPLES, samples()[:7], "no site has the 8 weeks"),
        (SAMPLES, samples(unit="log10 copies/L"), "line 5: .*cannot be in log10"),
        (SAMPLES + ",pcr_target", [f"{line},fluav a h5" for line in samples()], "H5 to h5"),
        (SAMPLES + ",record_id", [f"{line},a{n % 11}" for n, line in enumerate(samples())], "line 13: a0 is also on"),
        (SAMPLES.partition(",")[2], [line.partition(",")[2] for line in samples()], "give --state"),
    ],
)
def test_unusable_samples_are_refused_with_the_cause(tmp_path, header, lines, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, "wastewater", header, lines)


def test_one_states_samples_leave_the_other_states_alone(con, home):
    full = [f"{name},2025-03-29,All Results,5,,,," for name in ("Colorado", "Ohio", "Utah")]
    put(con, home, "wastewater", "2025-04-04", *full)
    assert put(con, home, "wastewater", "2025-04-05", *samples(), header=SAMPLES).status == "accepted"
    last = "SELECT state, wval, is_limited_coverage FROM wastewater WHERE week_end = '2025-03-29' ORDER BY state"
    assert con.execute(last).fetchall() == [("CO", 1, True), ("OH", 5, False), ("UT", 5, False)]


def test_h5_samples_give_each_site_one_status_a_week(tmp_path):
    header = "state_territory,site,sample_collect_date,pcr_target,pcr_target_detect,pcr_target_avg_conc"
    lines = [
        "ca,1,2024-11-10,fluav a h5,no,0",
        "ca,1,2024-11-16,fluav a h5,yes,900",
        "ca,2,2024-11-12,fluav a h5,no,30",
        "ca,2,2024-11-12,fluav,yes,9000",
        "ca,3,2024-11-13,fluav a h5,,",
        "ca,4,2024-11-13,FLUAV A H5,,700",
        "ca,1,2024-11-17,fluav a h5,yes,900",
        "id,9,2024-11-11,fluav a h5,,",
    ]
    rows = read(tmp_path, "h5", header, lines, date(2024, 11, 22)).rows
    assert cells(rows, *rows.columns) == [("CA", "2024-11-16", 3, 2), ("ID", "2024-11-16", 0, 0)]
    with pytest.raises(UserError, match="belongs to the wastewater stream"):
        read(tmp_path, "h5", header, lines[3:4])


def test_delphis_new_york_is_counted_once_whichever_parts_it_has(tmp_path):
    counts = {
        ("nyc", "2021-01-02"): (100, 50, 0),
        ("ny_minus_nyc", "2021-01-02"): (900, 40, 10),
        ("ny", "2021-01-02"): (1000, 90, 10),
        ("ny_minus_nyc", "2021-01-09"): (800, 150, 10),
        ("nyc", "2021-01-16"): (100, 50, 0),
        ("ny_minus_nyc", "2021-01-16"): (400, 0, 0),
    }
    lines = [
        f"{signal},2021-01-22T17:00:00Z,state,{place},source,{week},{value}.0,"
        for (place, week), values in counts.items()
        for signal, value in zip(("total_specimens", "positive_a", "positive_b"), values, strict=True)
    ]
    lines += ["pct_positive,2021-01-22,state,ny,source,2021-01-02,10.5,"]
    rows = read(tmp_path, "pos", DELPHI + ",age_group", lines).rows
    assert cells(rows, "state", "specimens", "positivity_pct") == [("NY", 1000, 10), ("NY", 800, 20), ("NY", 500, 10)]
    with pytest.raises(UserError, match="no row has the signal positive_b"):
        read(tmp_path, "pos", DELPHI + ",age_group", lines[:2])


def test_georgias_samples_follow_cdcs_series_and_replace_georgia_alone(con, home, real_cdc):
    day = date(2025, 12, 19)
    store(con, home, "wastewater", real_cdc / "releases/wastewater/2025-12-19.csv.xz", day, "test")
    before = series.as_of(con, day)["wastewater"].set_index(["state", "week_end"])
    store(con, home, "wastewater", real_cdc / "formats/wastewater_samples_georgia.csv.gz", day, "test", state="GA")
    after = series.as_of(con, day)["wastewater"].set_index(["state", "week_end"])
    pd.testing.assert_frame_equal(after.drop("GA"), before.drop("GA"))
    logs = np.log(pd.concat([frame.loc["GA", "wval"] for frame in (before, after)], axis=1, sort=True).dropna())
    assert after.loc["GA", "site_count"].min() > 0 and len(logs) > 170
    assert logs.corr().iloc[0, 1] >= 0.95


def test_the_real_shapes_of_sites_and_of_old_column_names_are_read(real_cdc):
    sites = read_file("wastewater", real_cdc / "formats/wastewater_sites_api.json").rows
    assert cells(sites, "state", "wval", "site_count") == [("GA", 7.92, 3)]
    old = read_file("wastewater", real_cdc / "formats/wastewater_samples_old_column_names.csv.gz").rows
    assert {"CA", "FL", "IA", "ID", "IL", "MA", "MO"} == set(old["state"])
    assert old.loc[old.groupby("state")["wval"].idxmax(), "week_end"].dt.month.isin([12, 1, 2, 3]).sum() >= 5
