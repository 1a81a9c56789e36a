"""The small files kept beside the real releases, read in place. Expected results are those of their README."""

import re

import pandas as pd
import pytest

from warehouse.errors import UserError
from warehouse.ingest.reading import read_file

HERDS = {"herd_id": ["ID 900", "ID 901", "ID 902", "UT 901"], "state": ["ID", "ID", "ID", "UT"]}
# A pattern for a refusal. Else a pattern for the notes, and for columns all their values or those of some rows.
CASES = {
    "dairy_accent_ascii_locale.csv": {"state": ["ID"]},
    "dairy_merged_cells.xlsx": HERDS,
    "dairy_merged_cells_saved_as_csv.csv": HERDS,
    "dairy_poultry_table.csv": "poultry table",
    "ed_covidcast_row_shown_as_header.csv": {"ed_pct": [4.1], "week_end": [pd.Timestamp("2025-01-04")]},
    "ed_flusight.csv": {"ed_pct": [4.12, 3.77]},
    "ed_no_value_in_any_record.jsonl": "no row has a value",
    "h5_dated_table.csv": {"week_end": [pd.Timestamp("2025-01-11")], "sites_tested": [2], "sites_detected": [1]},
    "h5_one_sample_without_site.json": {"sites_tested": {0: 2}, "notes": "without a site"},
    "hosp_flusight.csv": {"admissions": [640, None], "state": ["OH", "OH"]},
    "hosp_hubverse_time_series.csv": {"admissions": [640]},
    "hosp_percent_with_one_low_week.csv": {"hospitals_reporting_pct": [33.5, 41.2, 0.95]},
    "hosp_r_write_table.csv": {"admissions": [12, 14]},
    "hosp_round_thousands.csv": {"admissions": [2000, 3000]},
    "pos_half_of_new_york.csv": {"is_partial_state": [False, True], "notes": "partial"},
    "wastewater_dcipher_wwtp_name.csv": {"wval": {0: 0.61}, "population_coverage_pct": [7.57] * 10},
    "wastewater_lab_change_under_one_source.csv": {"wval": {5: 14.30, 10: 0.61, 19: 1.57}},
    "wastewater_new_category_label.csv": {"wval": [1.4, 3.1, None]},
    "wastewater_own_names_wrong_advice.csv": "sample_collect_date.*--column",
    "wastewater_population_jump.csv": {"is_limited_coverage": [True] * 11, "notes": "population"},
    "wastewater_portal_thousands.csv": {"wval": {0: 0.61}, "population_coverage_pct": [0.35] * 10},
    "wastewater_round_populations.csv": {"population_coverage_pct": [31.37], "is_limited_coverage": [False]},
    "wastewater_state_feed_covid_only.json": "no row has .*Influenza",
    "wastewater_state_feed_three_pathogens.json": {"wval": [1], "level": ["Very Low"]},
    "wastewater_state_table_of_covid.csv": "cut points of COVID",
}


@pytest.mark.parametrize("name", CASES)
def test_each_case_gives_its_stated_result(real_cdc, name):
    folder, stream, expected = real_cdc.parent / "cases", name.partition("_")[0], CASES[name]
    if not folder.is_dir():
        pytest.skip(f"the shared cases are not at {folder}")
    if isinstance(expected, str):
        with pytest.raises(UserError, match=expected):
            read_file(stream, folder / name)
        return
    reading = read_file(stream, folder / name)
    for column, values in expected.items():
        if column == "notes":
            assert re.search(values, " ".join(reading.notes))
        else:
            found = [None if pd.isna(v) else round(v, 2) if isinstance(v, float) else v for v in reading.rows[column]]
            assert ({row: found[row] for row in values} if isinstance(values, dict) else found) == values
