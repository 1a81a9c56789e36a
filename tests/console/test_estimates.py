"""A stored estimate on the pages. Georgia's visits are taken out of a published week, and its estimate is set."""

import shutil

import pytest

from bsli.catalog.outlook import AREA_LEVELS
from tests.console.reading import chart_data, text
from tests.console.report.test_brief import brief_of, read
from tests.console.test_pages import change
from tests.support import bsli, query
from warehouse.home import Home

OF_GEORGIA = "state = 'GA' AND target = 'ed_pct'"
SAID = "not reported; estimated 6.0% (4.2 to 7.8), from admissions and wastewater"


@pytest.fixture
def home(ahead_home, tmp_path):
    return Home(shutil.copytree(ahead_home.root, tmp_path / "home", symlinks=True))


def known_until(week):
    return (
        f"DELETE FROM ed_releases WHERE state = 'GA' AND week_end > '{week}'",
        f"UPDATE forecasts SET last_known_week = '{week}', is_bridged = true WHERE {OF_GEORGIA}",
        f"UPDATE estimates SET last_known_week = '{week}', is_bridged = true, is_from_wastewater = true, "
        f"value = 4 + 4 * quantile_level WHERE {OF_GEORGIA}",
    )


def test_a_week_bridged_for_nine_weeks_has_its_estimate_and_outlook_everywhere(visit, home):
    change(home, *known_until("2025-10-04"))
    [(last,)] = query(home, "SELECT ed_pct FROM ed WHERE state = 'GA' AND week_end = '2025-10-04'")
    whole = f"{SAID}; last reported {last:.2f}% in the week ending 4 Oct 2025"
    app = visit(home, "trace", state="GA", validate=True)
    assert f"{whole}. An estimate is context" in text(app) and "follows admissions and wastewater since" in text(app)
    drawn = {(row["estimate"], row["low"], row["high"]) for one in chart_data(app) for row in one if "estimate" in row}
    assert drawn == {(6.0, 4.2, 7.8)}
    assert f"{whole}. An estimate is context" in " ".join(bsli("explain", "GA", home=home).split())
    brief = read(brief_of(home, "GA"))
    assert "Influenza is estimated at 6.0% (4.2 to 7.8) of emergency visits" in brief
    assert f"it was {last:.2f}% in the week ending 4 Oct 2025" in brief


@pytest.mark.parametrize("rows", ["gone", "stored"])
def test_beyond_nine_weeks_there_is_neither_and_the_page_says_why(visit, home, rows):
    gone = [f"DELETE FROM {table} WHERE {OF_GEORGIA}" for table in ("estimates", "forecasts")]
    change(home, *known_until("2025-09-27"), *(gone if rows == "gone" else ()))
    said = text(visit(home, "state", state="GA", open="outlook"))
    assert "visits. There is no forecast: the data is too old (the last known week ended 27 Sep 2025)." in said
    assert "estimated 6.0%" not in said


def test_an_area_that_did_not_report_has_its_estimate(visit, home):
    [(area, area_id)] = query(home, "SELECT area, area_id FROM area_outlooks WHERE state = 'GA' ORDER BY ALL LIMIT 1")
    change(
        home,
        f"DELETE FROM ed_areas_versions WHERE area = '{area}' AND week_end = '2025-12-06'",
        f"UPDATE area_forecasts SET value = value + 50 WHERE area = '{area}'",
        "DELETE FROM area_estimates",
        "INSERT INTO area_estimates BY NAME SELECT DATE '2025-12-12' AS as_of, DATE '2025-12-06' AS week_end, "
        f"'GA' AS state, '{area}' AS area, '{area_id}' AS area_id, unnest({list(AREA_LEVELS)}) AS quantile_level, "
        "4 + 4 * quantile_level AS value, DATE '2025-11-29' AS last_known_week",
    )
    app = visit(home, "state", state="GA", area=area, validate=True)
    assert "not reported; estimated 6.0% (4.2 to 7.8), from the state's figure; last reported" in text(app)
    assert 6.0 in {row.get("estimate") for one in chart_data(app) for row in one}
    assert read(brief_of(home, "GA")).count("estimated 6.0% (4.2 to 7.8)") == 1
