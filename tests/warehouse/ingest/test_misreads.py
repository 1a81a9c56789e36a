"""A file must show that it is what it is offered as, and an ordinary file must be read."""

import os
import subprocess
import sys
from bisect import bisect_left
from datetime import date, timedelta

import openpyxl
import pytest

from bsli.catalog.levels import CUT_POINTS, LEVELS
from tests.support import ROOT
from tests.warehouse.tables import HEADERS, cells, table
from warehouse.errors import UserError
from warehouse.ingest.reading import read_file

WEEKS = [date(2024, 1, 6) + timedelta(weeks=step) for step in range(60)]
SITES = "state_territory,site,population_served,week_end,pathogen_target,site_wval"
HUB = "as_of,target,target_end_date,location,observation"
FLUSIGHT = "date,location,location_name,value"


def read(tmp_path, stream, header, *lines, released=None, **options):
    return read_file(stream, table(tmp_path, stream, *lines, header=header), released, **options)


def categorised(tmp_path, cuts, names=LEVELS):
    wvals = [round(1.06**step, 3) for step in range(60)]
    lines = (f"Iowa,{w},All Results,{v},,,{names[bisect_left(cuts, v)]}," for w, v in zip(WEEKS, wvals, strict=True))
    return read(tmp_path, "wastewater", None, *lines)


@pytest.mark.parametrize(
    ("pathogen", "cuts"),
    [
        *(("COVID", cuts) for cuts in [(1.5, 3, 4.5, 8), (2, 3.4, 5.3, 7.8), (2.6, 4.9, 7.9, 11.6)]),
        *(("RSV", cuts) for cuts in [(4, 8, 12, 20), (2.5, 5.2, 8, 11), (1.7, 3.4, 5.4, 8.1)]),
    ],
)
def test_a_state_table_with_another_pathogens_cut_points_is_refused(tmp_path, pathogen, cuts):
    with pytest.raises(UserError, match=f"cut points of {pathogen}"):
        categorised(tmp_path, cuts)


@pytest.mark.parametrize("factor", [0.85, 0.95, 1, 1.05, 1.15])
@pytest.mark.parametrize("cuts", CUT_POINTS.values())
def test_influenza_is_read_when_its_cut_points_move_or_its_categories_are_renamed(tmp_path, cuts, factor):
    moved = [cut * factor for cut in cuts]
    assert len(categorised(tmp_path, moved).rows) == 60
    assert len(categorised(tmp_path, moved, ("Baseline", "Low", "Medium", "High", "Extreme")).rows) == 60


def test_the_real_covid_and_rsv_releases_are_refused(real_cdc):
    for folder, pathogen in (("wastewater_covid", "COVID"), ("wastewater_rsv", "RSV")):
        paths = sorted((real_cdc / "releases" / folder).iterdir())
        assert len(paths) == 6
        for path in paths:
            with pytest.raises(UserError, match=f"cut points of {pathogen}"):
                read_file("wastewater", path, skip_bad_rows=True)


@pytest.mark.parametrize(
    ("stream", "header", "line", "influenza"),
    [
        ("wastewater", "State,Week_End,Coverage,Pathogen_Target,wval", "IA,2025-02-01,,{},{}", "Influenza A virus"),
        ("wastewater", "State,Week_End,Coverage,Agent,wval", "IA,2025-02-01,,{},{}", "Influenza A"),
        ("wastewater", SITES, "IA,1,900,2025-02-01,{},{}", "Influenza A virus"),
        ("ed", "week_end,state,pathogen,ed_pct", "2025-02-01,IA,{},{}", "Influenza"),
        ("hosp", "week_end,state,disease,admissions", "2025-02-01,IA,{},{}", "flu"),
        ("hosp", HUB, "2025-02-08,{},2025-02-01,19,{}", "wk inc flu hosp"),
    ],
)
def test_a_table_that_names_its_pathogens_gives_influenza_or_nothing(tmp_path, stream, header, line, influenza):
    rows = read(tmp_path, stream, header, line.format("RSV", 9), line.format(influenza, 4)).rows
    assert list(rows.iloc[:, 2]) == [4]
    with pytest.raises(UserError, match=r"no row has the .*RSV"):
        read(tmp_path, stream, header, line.format("RSV", 9))


@pytest.mark.parametrize(
    ("stream", "header", "line", "cause"),
    [
        ("ed", FLUSIGHT + ",weekly_rate", "2025-07-05,19,Iowa,1,0.03", "Give it as hosp"),
        ("hosp", FLUSIGHT, "2025-02-01,19,Iowa,0.05", "Give it as ed"),
        ("ed", FLUSIGHT, "2025-02-01,19,Iowa,31", "proportion"),
        ("ed", FLUSIGHT + ",output_type", "2025-02-01,19,Iowa,0.05,quantile", "forecasts"),
        ("ed", HUB, "2025-02-08,wk inc covid prop ed visits,2025-02-01,19,0.02", "no row has the target"),
        ("dairy", "Confirmed,State,Special Id,Production", "2025-02-03,Iowa,Ash 01,Commercial Broiler", "poultry"),
        ("dairy", "Confirmed,State,Special Id,Birds Affected", "2025-02-03,Iowa,Ash 01,900", "poultry"),
        ("dairy", "State,Date Detected,HPAI Strain,Species", "Iowa,2025-02-03,EA H5N1,Red fox", "mammals"),
        ("dairy", HEADERS["dairy"], "2025-02-03,Iowa,77,Mallard", "wild birds"),
        ("wastewater", "plant,pcr_target,day,copies", "Ash,fluav,2025-02-03,7", r"sample_collect_date.*--column"),
        ("ed", ",geo_value,geo_type,value", "0,ia,state,2.5", "Columns found: geo_value, geo_type, value"),
        ("ed", '{"week_end": "2025-02-01", "geography": "Iowa"}', "", "no row has a value"),
    ],
)
def test_another_table_is_refused_as_what_it_is(tmp_path, stream, header, line, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, stream, header, line, skip_bad_rows=True)


def test_flusights_proportions_become_percentages(tmp_path):
    assert list(read(tmp_path, "ed", FLUSIGHT, "2025-02-01,19,Iowa,0.0731").rows.ed_pct) == [7.31]


def test_a_hubs_time_series_gives_the_newest_version_known_at_the_release(tmp_path):
    lines = [f"2025-02-{day},wk inc flu hosp,2025-02-01,19,{count}" for day, count in (("15", 85), ("08", 70))]
    assert list(read(tmp_path, "hosp", HUB, *lines).rows.admissions) == [85]
    assert list(read(tmp_path, "hosp", HUB, *lines, released=date(2025, 2, 14)).rows.admissions) == [70]


@pytest.mark.parametrize(("delimiter", "cell"), [(",", '"{},000"'), ("\t", "{},000"), (";", "{}.000")])
def test_round_thousands_are_thousands_in_every_count(tmp_path, delimiter, cell):
    def first(stream, header, line, *thousands):
        line = line.replace(",", delimiter).format(*map(cell.format, thousands))
        return read(tmp_path, stream, header.replace(",", delimiter), line).rows.iloc[0]

    assert first("hosp", HEADERS["hosp"], "2025-02-01,TX,{},", 4).admissions == 4000
    tests = first("pos", HEADERS["pos"], "States,Texas,2025,5,{},{},{}", 9, 2, 1)
    assert (tests.specimens, tests.positive_a, tests.positive_b) == (9000, 2000, 1000)
    coverage = first("wastewater", SITES, "VT,1,{},2025-02-01,fluav,2", 65).population_coverage_pct
    assert coverage == pytest.approx(10.02, abs=0.01)


def test_other_columns_tell_what_a_comma_means(tmp_path):
    header = "state,site,sample_collect_date,concentration,lod,population"
    plain = [f"IA,1,{week},{900 * step},1200,52000" for step, week in enumerate(WEEKS[:9])]
    grouped = [f'IA,1,{week},"{900 * step:,}","1,200","52,000"' for step, week in enumerate(WEEKS[:9])]
    expected = read(tmp_path, "wastewater", header, *plain).rows
    assert read(tmp_path, "wastewater", header, *grouped).rows.equals(expected)


def test_each_laboratory_has_its_own_baseline(tmp_path):
    lines = [
        f"IA,Ash Works,State,{lab},{WEEKS[start + step]},{scale * (step + 1)}"
        for lab, start, scale in (("A", 0, 10), ("B", 9, 7000))
        for step in range(9)
    ]
    header = "state,wwtp_name,source,lab_id,sample_collect_date,concentration"
    wvals = list(read(tmp_path, "wastewater", header, *lines).rows.wval)
    assert wvals[:9] == pytest.approx(wvals[9:])


def test_a_jump_in_population_is_reported_and_in_samples_does_not_end_limited_coverage(tmp_path):
    lines = [f"VT,1,{people},{week},fluav,2" for week, people in zip(WEEKS, (7000, 7100, 71000), strict=False)]
    reading = read(tmp_path, "wastewater", SITES, *lines)
    assert list(reading.rows.is_limited_coverage) == [True, True, False] and "71,000" in reading.notes[0]
    days = [date(2025, 1, 6) + timedelta(weeks=n) for n in range(9)]
    samples = [f"VT,1,{day},{100 + n},{71000 if n == 8 else 7000}" for n, day in enumerate(days)]
    reading = read(tmp_path, "wastewater", "state,site,sample_collect_date,concentration,population", *samples)
    assert reading.rows.is_limited_coverage.all() and "71,000" in reading.notes[0]


def test_half_of_new_york_is_marked(tmp_path):
    lines = ["States,New York,2025,5,50,5,0", "States,New York City,2025,5,70,7,0", "States,New York,2025,6,60,6,0"]
    reading = read(tmp_path, "pos", None, *lines, "States,Ohio,2025,6,60,6,0")
    assert list(reading.rows.is_partial_state) == [False, True, False] and "partial in 1 of 2" in reading.notes[0]


def test_merged_cells_of_a_workbook_hold_for_all_their_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["week_end", "state", "admissions"], ["2025-02-01", "IA", 3], [None, "ME", 4]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "merged.xlsx")
    rows = read_file("hosp", tmp_path / "merged.xlsx").rows
    assert cells(rows, "state", "week_end") == [("IA", "2025-02-01"), ("ME", "2025-02-01")]


def test_empty_herd_dates_are_merged_cells_only_in_a_list_that_repeats_no_day(tmp_path):
    lines = ["2025-02-20,Iowa,IA 7,Goat", ",,IA 8,Cattle", ",Maine,ME 1,Cattle"]
    assert cells(read(tmp_path, "dairy", None, *lines).rows, "state", "confirmed") == [
        (state, "2025-02-20") for state in ("IA", "IA", "ME")
    ]
    with pytest.raises(UserError, match="line 5: Confirmed is empty"):
        read(tmp_path, "dairy", None, "2025-02-20,Iowa,IA 6,Cattle", *lines)


def test_a_sample_without_a_site_is_reported_in_either_mode(tmp_path):
    table_ = ("state,site,sample_collect_date,pcr_target,detected", "ia,1,2025-02-03,H5,no", "ia,,2025-02-03,H5,no")
    assert read(tmp_path, "h5", *table_).notes == ["Left out 1 sample(s) without a site."]
    assert [row.where for row in read(tmp_path, "h5", *table_, skip_bad_rows=True).left_out] == ["line 3"]


@pytest.mark.parametrize("gap", [",", " "])
def test_rs_row_names_have_no_header(tmp_path, gap):
    lines = [line.replace(",", gap) for line in ('"week_end","state","admissions"', '"1",2025-02-01,"IA",8')]
    assert cells(read(tmp_path, "hosp", *lines).rows, "state", "admissions") == [("IA", 8)]


def test_one_low_week_does_not_turn_percentages_into_fractions(tmp_path):
    lines = [f"{week},IA,1,{share}" for week, share in zip(WEEKS, (28, 0.5, 61), strict=False)]
    assert list(read(tmp_path, "hosp", None, *lines).rows.hospitals_reporting_pct) == [28, 0.5, 61]


def test_own_column_names_are_mapped_by_field_or_alias_and_ignored_where_absent(tmp_path):
    columns = {"jurisdiction": "Where", "week_end": "When", "admissions": "Flu"}
    for header in ("When,Where,Flu", "weekendingdate,jurisdiction,totalconfflunewadm"):
        assert list(read(tmp_path, "hosp", header, "2025-02-01,IA,8", columns=columns).rows.admissions) == [8]
    with pytest.raises(UserError, match=r"no field 'beds'.*use: admissions, state, week_end, .*pathogen, reporting"):
        read(tmp_path, "hosp", None, "2025-02-01,IA,8,", columns={"beds": "Flu"})


def test_a_name_with_an_accent_is_printed_in_an_ascii_locale(tmp_path):
    path = table(tmp_path, "dairy", "2025-02-20,Iowa,IA Peña 7,Cattle")
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "orchestration.cli", "inspect", "dairy", path, "--home", tmp_path / "home"]
    printed = subprocess.run(command, env=os.environ | locale, cwd=ROOT, capture_output=True, check=True).stdout
    assert "IA Peña 7" in printed.decode()
