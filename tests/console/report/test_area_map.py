from datetime import date
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from console.report.area_map import area_map
from console.report.county_outlines import load_outlines
from console.report.facts.estimate import Estimate
from console.report.local import Area
from console.report.query import Row

SVG = "{http://www.w3.org/2000/svg}"


def area(name, counties, share=None, estimate=None):
    outlook = estimate and SimpleNamespace(estimate=Estimate({0.5: estimate}, 1))
    return Area(Row(area=name, counties=counties, week_end=date(2025, 12, 20)), [share], outlook)


def texts(svg):
    return [one.text for one in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def test_the_map_classes_shares_and_names_the_highest_the_estimated_and_the_unknown():
    areas = [
        area("East", "New London, Windham", 0.0),
        area("Middle", "Hartford", 4.0),
        area("West", "Fairfield", estimate=9.31),
        area("Coast", "New Haven", 2.5),
        area("Hills", "Litchfield"),
    ]
    svg = area_map("CT", areas, "Influenza")
    said = texts(svg)
    assert said[4:12] == [
        *("Share of visits", "8 to 10%", "6 to 8%", "4 to 6%", "2 to 4%", "0 to 2%", "Estimated", "Not known")
    ]
    assert said[13::2] == ["West: about 9.3%", "Middle: 4.00%", "Coast: 2.50%"]
    root = ElementTree.fromstring(svg)
    fills = [one.get("fill") for one in root.find(f"{SVG}g").iter(f"{SVG}path")]
    assert fills == ["#fff", "none", "#810f7c", "#8c96c6", "#b3cde3", "#edf8fb"]
    assert root.get("aria-label").endswith("Not known for 1 area.")


def test_a_map_of_estimates_says_so_and_names_stay_text():
    said = texts(area_map("DC", [area("<b>&\x01", "District of Columbia", estimate=2.0)], '"<i>'))
    assert {"Estimated share", '"<i>', "<b>& : about 2.0%"} <= set(said)
    assert "Not known" not in said


@pytest.mark.parametrize(
    ("state", "areas"),
    [
        ("GA", [area("A", "Fulton")]),
        ("GA", [area("A", None, 1.0)]),
        ("GA", [area("A", "Fulton", 1.0), area("B", "Madeup, Nowhere", 2.0)]),
        ("US", [area("A", "Fulton", 1.0)]),
    ],
)
def test_there_is_no_map_without_values_or_real_counties(state, areas):
    assert area_map(state, areas, "Influenza") is None


def test_cities_are_told_from_counties_and_old_names_are_found():
    virginia, alaska = load_outlines("VA", 300, 300), load_outlines("AK", 300, 300)
    [city], [county] = virginia.find(["Fairfax City"]), virginia.find(["Fairfax"])
    # 16 and 1,052 square kilometres.
    assert virginia.counties[county].area / virginia.counties[city].area == pytest.approx(65, rel=0.1)
    assert len(virginia.find(["Charles City", "Radford City", "Halifax with South Boston City"])) == 3
    assert len(alaska.find(["Wrangell-Petersburg Census Area", "Juneau City and Borough"])) == 3


def test_a_state_keeps_its_proportions_with_north_up():
    colorado = load_outlines("CO", 300, 300)
    # 620 km along its southern border, and 445 km from south to north.
    assert colorado.width / colorado.height == pytest.approx(620 / 445, rel=0.03)
    north_west, south_east = colorado.counties["moffat"].centroid, colorado.counties["baca"].centroid
    assert north_west.x < 60 < 240 < south_east.x
    assert north_west.y < south_east.y
    assert load_outlines("AK", 300, 300).height > 150
