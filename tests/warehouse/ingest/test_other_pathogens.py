from datetime import date
from itertools import permutations

import pytest

from bsli.catalog.pathogens import COVID, RSV
from warehouse.errors import UserError
from warehouse.ingest.naming import pathogens_named
from warehouse.ingest.reading import read_file

DAY = date(2025, 12, 19)
VISITS = """week_end,geography,percent_visits_influenza,percent_visits_covid,percent_visits_rsv
2025-07-05,Ohio,0.1,0.4,0
2025-07-05,Utah,0,0,0
"""
ADMISSIONS = """weekendingdate,jurisdiction,totalconfflunewadm,totalconfrsvnewadm
2024-10-26,OH,50,3
2024-11-02,OH,60,30
"""


def table(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return tmp_path / "table.csv"


def test_a_share_of_zero_is_true_unless_every_pathogens_is_zero(tmp_path):
    rows = read_file("ed", table(tmp_path, VISITS), DAY, pathogen=RSV).rows
    assert rows.fillna({"ed_pct": -1}).set_index("state")["ed_pct"].to_dict() == {"OH": 0, "UT": -1}


def test_rsv_admissions_give_no_rate_while_reporting_was_voluntary(tmp_path):
    early, later = read_file("hosp", table(tmp_path, ADMISSIONS), DAY, pathogen=RSV).rows.itertuples()
    assert early.missing_reason == "voluntary_reporting" and not early.admissions_per_100k >= 0
    assert later.admissions == 30 and later.admissions_per_100k > 0


@pytest.mark.parametrize(
    ("stream", "text", "named"),
    [
        ("ed", VISITS, ["covid", "influenza", "rsv"]),
        ("hosp", ADMISSIONS, ["influenza", "rsv"]),
        ("ed", "state,week_end,ed_pct\nOH,2025-12-13,2\n", []),
        ("ed", "state,week_end,disease,ed_pct\nOH,2025-12-13,COVID-19,2\n", ["covid"]),
        ("ed", "<html>", []),
    ],
)
def test_a_file_serves_only_the_pathogens_that_it_names(tmp_path, stream, text, named):
    assert pathogens_named(stream, table(tmp_path, text), {}) == named


def test_a_column_that_names_no_pathogen_is_never_read_as_another(tmp_path):
    with pytest.raises(UserError, match="nothing says"):
        read_file("ed", table(tmp_path, "state,week_end,ed_pct\nOH,2025-12-13,2\n"), DAY, pathogen=COVID)


def test_the_real_tables_give_colorados_values_and_are_told_apart_by_their_cut_points(real_cdc):
    def colorado(stream, folder, day, **options):
        [file] = (real_cdc / "releases" / folder).glob(f"{day}.*")
        return read_file(stream, file, **options).rows.query("state == 'CO'").iloc[-1]

    covid, rsv = (colorado(name, name, "2025-12-12") for name in ("wastewater_covid", "wastewater_rsv"))
    assert (covid.wval, rsv.wval) == pytest.approx((0.935, 1.820), abs=1e-3)
    assert (covid.is_limited_coverage, rsv.is_limited_coverage) == (True, False)
    assert [colorado("hosp", "hosp", "2025-12-19", pathogen=one).admissions for one in (COVID, RSV)] == [66, 27]
    for offered, real in permutations(("wastewater", "wastewater_covid", "wastewater_rsv"), 2):
        with pytest.raises(UserError, match=f"Give it as {real},"):
            colorado(offered, real, "2025-12-12")
