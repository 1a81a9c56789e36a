"""Departments' own files: what they hold is known by their cells, and no two pathogens are pooled."""

from datetime import date, timedelta

import pytest

from bsli.catalog.pathogens import COVID, INFLUENZA, RSV
from tests.warehouse.tables import cells, table
from warehouse.errors import UserError
from warehouse.ingest.naming import pathogens_named
from warehouse.ingest.reading import read_file

SAMPLES = "state,site,sample_collect_date,concentration,population"
RISING = [50, 60, 45, 55, 70, 200, 800, 2400, 5000, 9000]
DAYS = [date(2025, 9, 2) + timedelta(weeks=week) for week in range(len(RISING))]


def read(folder, stream, header, lines, **options):
    return read_file(stream, table(folder, stream, *lines, header=header), **options)


def samples(more="", values=RISING, site="Mill"):
    return [f"ME,{site},{day},{value},300000{more}" for day, value in zip(DAYS, values, strict=True)]


@pytest.fixture
def plain(tmp_path):
    """The levels of RISING alone."""
    return read(tmp_path, "wastewater", SAMPLES, samples()).rows["wval"].tolist()


@pytest.mark.parametrize("header", ["Assay", "What", "Organism,target"])
@pytest.mark.parametrize(("pathogen", "name"), [(INFLUENZA, "InfA"), (COVID, "SARS-CoV-2"), (RSV, "PanRSV")])
def test_a_column_of_pathogens_is_known_by_its_cells(tmp_path, plain, header, pathogen, name):
    gene = ",gene 1" * header.count(",")
    others = [line for other in ("Norovirus GII", "PMMoV") for line in samples(f",{other}{gene}", [9e6] * 10)]
    lines = [*others, *samples(f",{name}{gene}")]
    assert read(tmp_path, "wastewater", f"{SAMPLES},{header}", lines, pathogen=pathogen).rows["wval"].tolist() == plain
    assert pathogens_named("wastewater", tmp_path / "table.csv", {}) == [pathogen.name]


def test_samples_of_another_pathogen_alone_are_not_influenzas_but_a_remark_names_none(tmp_path, plain):
    with pytest.raises(UserError, match="it holds Norovirus"):
        read(tmp_path, "wastewater", f"{SAMPLES},What", samples(",Norovirus"))
    lines = samples(",COVID grant,")
    lines[:2] = lines[0] + "RSV", lines[1] + "flu"
    assert read(tmp_path, "wastewater", f"{SAMPLES},Funding,Remark", lines).rows["wval"].tolist() == plain


@pytest.mark.parametrize(("stream", "value"), [("hosp", "admissions"), ("ed", "ed_pct")])
def test_so_is_one_in_a_clinical_table(tmp_path, stream, value):
    lines = ["ME,2025-12-06,4,Influenza", "ME,2025-12-13,9,RSV"]
    for pathogen, expected in ((INFLUENZA, 4), (RSV, 9)):
        reading = read(tmp_path, stream, f"state,week_end,{value},Condition", lines, pathogen=pathogen)
        assert reading.rows[value].tolist() == [expected]


def test_a_column_that_is_labelled_for_one_pathogen_is_not_mapped_to_another(tmp_path):
    with pytest.raises(UserError, match="COVID beds is of COVID-19"):
        read(tmp_path, "hosp", "state,week_end,COVID beds", ["ME,2025-12-06,4"], columns={"admissions": "COVID beds"})


@pytest.mark.parametrize("spellings", [("2", "2.0"), ("02", "2"), ("Lab B", "lab  b"), ("LabB", "Lab B")])
@pytest.mark.parametrize("column", ["site", "lab_id", "major_lab_method"])
def test_two_spellings_of_an_identifier_are_one(tmp_path, plain, column, spellings):
    header = SAMPLES + f",{column}" * (column != "site")
    halves = [samples(site=one) if column == "site" else samples(f",{one}") for one in spellings]
    reading = read(tmp_path, "wastewater", header, [*halves[0][:5], *halves[1][5:]])
    assert reading.rows["wval"].tolist() == plain and reading.local["site"].nunique() == 1


def test_so_are_those_of_a_herd_and_of_an_h5_site(tmp_path):
    assert len(read(tmp_path, "dairy", None, ["2025-03-04,Idaho,ID 7,Cattle", "2025-03-04,Idaho,id7,Cattle"]).rows) == 1
    sites = read(tmp_path, "h5", None, ["7,Idaho,No Detection", "7.0,Idaho,No Detection"], released=date(2025, 3, 7))
    assert sites.rows["sites_tested"].tolist() == [1]


def with_fillers(ids):
    days = [
        (day + timedelta(days=n), value * (n == 0)) for day, value in zip(DAYS, RISING, strict=True) for n in range(5)
    ]
    return [f"ME,Mill,{day},{value},300000" + f",{f'S{day}' * bool(value)}" * ids for day, value in days]


def test_days_without_a_sample_are_left_out_or_else_the_doubt_is_named(tmp_path, plain):
    reading = read(tmp_path, "wastewater", f"{SAMPLES},Sample ID", with_fillers(ids=True))
    assert reading.rows["wval"].tolist() == plain and "Left out 40 row(s)" in " ".join(reading.notes)
    assert "days without a sample" in " ".join(read(tmp_path, "wastewater", SAMPLES, with_fillers(ids=False)).notes)


def test_a_non_detect_stays_where_no_sample_has_an_id(tmp_path):
    assert len(read(tmp_path, "wastewater", f"{SAMPLES},sample_id", samples(",", [0, 0, *RISING[2:]])).rows) == 10


def test_flagged_samples_count_with_a_warning(tmp_path, plain):
    reading = read(tmp_path, "wastewater", f"{SAMPLES},QC flag", [*samples(",no")[:3], *samples(",yes")[3:]])
    assert reading.rows["wval"].tolist() == plain and "7 of 10 sample(s) are flagged" in " ".join(reading.notes)


def test_rsvs_subtypes_are_summed_unless_the_sample_has_a_result_for_both(tmp_path, plain):
    a = [0 if week % 2 else value / 5 for week, value in enumerate(RISING)]
    lines = [*samples(",RSV-A", a), *samples(",rsv b", [value - part for value, part in zip(RISING, a, strict=True)])]
    for more in ([], samples(",RSV")[::3]):
        reading = read(tmp_path, "wastewater_rsv", f"{SAMPLES},target", [*lines, *more], pathogen=RSV)
        assert reading.rows["wval"].tolist() == pytest.approx(plain)


@pytest.mark.parametrize(("pathogen", "name", "sites"), [(COVID, "COVID-19", 2), (INFLUENZA, "Flu A", 1)])
def test_a_site_that_began_in_november_counts_for_covid_only(tmp_path, pathogen, name, sites):
    weeks = [date(2025, 7, 1) + timedelta(weeks=week) for week in range(30)]
    lines = [
        f"ME,{site},{day},{100 + day.day},9000,{name}"
        for site, days in (("A", weeks), ("B", weeks[19:]))
        for day in days
    ]
    assert (
        read(tmp_path, "wastewater", f"{SAMPLES},target", lines, pathogen=pathogen).rows["site_count"].iloc[-1] == sites
    )


def test_a_hubs_true_zeros_stay_zero(tmp_path):
    lines = ["2025-07-05,23,wk inc rsv prop ed visits,0.0002", "2025-07-12,23,wk inc rsv prop ed visits,0"]
    reading = read(tmp_path, "ed", "target_end_date,location,target,observation", lines, pathogen=RSV)
    assert cells(reading.rows, "ed_pct", "missing_reason") == [(0.02, None), (0, None)]


@pytest.mark.parametrize("times", [("2025-02-06", "2025-02-13"), ("2/6/2025 11:00 AM", "2/6/2025 1:00 PM")])
def test_the_newest_update_of_an_h5_result_wins(tmp_path, times):
    lines = [f"5,Maine,{times[1]},2025-02-01,+", f"5,Maine,{times[0]},2025-02-01,-", f"6,Maine,{times[0]},2025-02-01,-"]
    reading = read(tmp_path, "h5", "Sewershed,State/Territory,UpdateDTS,DateDT,StatusDT", lines)
    assert cells(reading.rows, "sites_tested", "sites_detected") == [(2, 1)]


@pytest.mark.parametrize("week", ["2025-11-30", "2025-12-06", "202549"])
@pytest.mark.parametrize(
    ("stream", "signal", "column"),
    [("ed", "pct_ed_visits_rsv", "ed_pct"), ("hosp", "confirmed_admissions_rsv_ew", "admissions")],
)
def test_delphis_export_gives_each_week_from_its_newest_issue(tmp_path, week, stream, signal, column):
    lines = [f"me,{signal},{week},202550,2", f"me,{signal},{week},202551,3", f"me,smoothed_{signal},{week},202551,7"]
    reading = read(tmp_path, stream, "geo_value,signal,time_value,issue,value", lines, pathogen=RSV)
    assert cells(reading.rows, "week_end", column) == [("2025-12-06", 3)]
    assert pathogens_named(stream, tmp_path / "table.csv", {}) == ["rsv"]


@pytest.mark.parametrize("state", ["ME", None])
def test_a_table_with_no_known_column_is_asked_for_those_of_samples(tmp_path, state):
    with pytest.raises(UserError, match="column site and sample_collect_date and pcr_target_avg_conc"):
        read(tmp_path, "wastewater", "day,works,gc_per_l", ["2025-09-02,Mill,50"], state=state)


@pytest.mark.parametrize("header", ["Animal", "Common name"])
@pytest.mark.parametrize(
    "animals", [("Mallard", "Canada goose"), ("American wigeon", "Gadwall"), ("Red fox", "Bobcat")]
)
def test_wild_animals_are_no_herds_whatever_their_column_is_called(tmp_path, header, animals):
    lines = [f"2025-03-04,Idaho,W{number},{animal}" for number, animal in enumerate(animals)]
    with pytest.raises(UserError, match="not a list of herds"):
        read(tmp_path, "dairy", f"Date,State,Special Id,{header}", lines)


def test_one_wild_bird_among_herds_is_left_out_and_a_county_is_no_bird(tmp_path):
    lines = [f"2025-03-04,Colorado,CO {n},Eagle,{animal}" for n, animal in enumerate(("Cattle", "Cattle", "Mallard"))]
    assert len(read(tmp_path, "dairy", "Date,State,Special Id,County,Animal", lines).rows) == 2
