from console.report import words
from tests.console.reading import chart_data, document, text
from tests.support import bsli, query
from warehouse.home import Home

NEWEST = "state = 'GA' AND as_of = '2025-12-12'"


def test_areas_are_ranked_by_where_they_are_heading_and_a_county_opens_its_areas_fan(visit, ahead_home):
    sql = f"SELECT area, value FROM area_forecasts WHERE {NEWEST} AND horizon = 1 AND quantile_level = ?"
    app = visit(ahead_home, "state", state="GA")
    shown = text(app).split("Health service areas")[-1].split("Area, and its counties")[-1]
    places = [shown.index(area) for area, _ in query(ahead_home, f"{sql} ORDER BY value DESC", 0.5)]
    assert len(places) == 4 and places == sorted(places)
    app.selectbox("county").select("Lower 2").run()
    assert "Simulated area 2, GA, week ending" in text(app) and "Counties: Upper 2, Lower 2" in text(app)
    assert dict(query(ahead_home, sql, 0.75))["Simulated area 2, GA"] in {row.get("high") for row in chart_data(app)[0]}
    assert "has no area “Atlantis”" in text(visit(ahead_home, "state", state="GA", area="Atlantis"))


def test_the_peak_and_the_chance_of_any_level_are_those_in_the_tables(visit, ahead_home):
    app = visit(ahead_home, "state", state="GA", open="outlook", validate=True)
    of_visits = f"WHERE {NEWEST} AND target = 'ed_pct'"
    [(week,)] = query(ahead_home, f"SELECT arg_max(peak_week, chance) FROM peak_week_chances {of_visits}")
    assert f"Its likeliest week ends {words.day(week)}" in text(app)
    [(level,)] = query(
        ahead_home,
        f"SELECT quantile_disc(greatest(week_1, week_2, week_3, week_4), 0.75) FROM forecast_paths {of_visits}",
    )
    app.number_input[0].set_value(float(level) + 0.001).run()
    assert "or more in one of the next four weeks is 25%" in text(app)


def test_a_states_triggers_are_on_its_page_and_in_its_brief_as_text(visit, ahead_home, tmp_path):
    page = document(visit(ahead_home, "state", state="GA"))
    bsli("export", "--out", tmp_path, home=Home(ahead_home.root))
    [brief] = tmp_path.glob("*.html")
    assert "Masks <b id=injected>now</b>" in page.text and "Beds" not in page.text
    assert len(page.with_class("trigger-on")) == len(page.with_class("trigger-off")) == 1
    assert "Masks &lt;b id=injected&gt;" in brief.read_text() and not any(
        tag.get("id") == "injected" for tag in page.tags
    )
