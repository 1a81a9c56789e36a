"""What the State page and a trace put first, and whose values they warn of."""

import re
from base64 import b64decode
from datetime import date

import pandas as pd

from tests.console.reading import chart_data, document, text
from tests.console.test_pages import change
from tests.support import new_home, query
from warehouse.store import local_rows
from warehouse.store.database import writing
from warehouse.store.publish import publish


def test_the_state_page_has_none_of_the_methods_words_and_draws_no_closed_section(visit, replayed_home):
    app = visit(replayed_home, "state", state="GA")
    assert [one.key for one in app.selectbox] == ["pick_state", "pick_week"]
    assert not re.findall("budget|basis|quer[yi]|posterior|abstain|than usual", text(app), re.IGNORECASE)
    assert chart_data(app) == []
    other = document(visit(replayed_home, "state", state="GA", budget="0.5"))
    assert "on more or less evidence than usual" in other.text
    assert any(tag.get("href", "").startswith("./trace?") and "budget=0.5" in tag["href"] for tag in other.tags)


def test_real_counties_get_a_map_beside_a_table_with_headers_and_simulated_ones_never(visit, own_home):
    counties = ["Fulton", "Cobb", "Bibb", "Clarke", "Hall", "Floyd", "Ware", "Lee"]
    areas = pd.DataFrame({"area": counties, "counties": counties, "ed_pct": [6, 5, 4, 3, 2, 1, None, None]})
    areas = areas.assign(state="GA", week_end=date(2025, 12, 6), cdc_level=None, cdc_trend=None)
    with writing(own_home) as con:
        [(snapshot,)] = con.execute("SELECT max(snapshot_id) FROM snapshots WHERE stream = 'ed'").fetchall()
        local_rows.save(con, "ed", snapshot, areas)
        publish(own_home, con)
    assert document(visit(own_home, "state", state="GA")).with_class("area-map") == []
    change(own_home, "UPDATE home_info SET is_simulated = false")
    page = document(visit(own_home, "state", state="GA"))
    [picture] = page.with_class("area-map")
    assert "Highest: Fulton, 6.00%; Cobb, 5.00%; Bibb, 4.00%. Not known for 2 areas." in picture["alt"]
    assert b64decode(picture["src"].split(",")[1]).startswith(b"<svg")
    assert sum(tag.get("scope") == "row" for tag in page.tags) == 6
    assert sum(tag["tag"] == "caption" for tag in page.tags) == len(page.with_class("areas")) == 2
    assert "1 more area" in page.text and "Not known: 2 areas without recent data Lee; Ware." in page.text


def test_a_states_team_is_warned_only_of_its_own_values(visit, own_home):
    change(
        own_home,
        "UPDATE checks SET passed = name <> 'no_value_is_suspect'",
        "DELETE FROM suspect_values",
        "INSERT INTO suspect_values VALUES ('2025-12-12', 'a', 'ed', 'OH', '2025-11-22', '2025-11-22', 0, '', NULL), "
        "('2025-12-12', 'b', 'ed', 'GA', '2025-11-15', '2025-11-15', 0, '', NULL)",
        "DELETE FROM ed_releases WHERE state = 'OH' AND week_end = '2025-12-06'",
    )

    def warnings(page, **url):
        said = text(visit(own_home, page, week="2025-12-06", **url))
        return "1 check of the pipeline failed" in said, "Missing this week" in said

    assert warnings("this_week") == warnings("state", state="OH") == (True, True)
    assert warnings("state", state="GA") == (False, False)
    new_home(own_home.root, 'states = ["GA"]')
    assert warnings("this_week") == warnings("overview") == (False, False)
    new_home(own_home.root, 'states = ["GA", "OH"]')
    assert warnings("this_week") == (True, True)


def test_a_trace_gives_the_call_the_queue_the_numbers_and_the_form_before_the_method(visit, replayed_home):
    app = visit(replayed_home, "trace")
    opening, method = document(app).text.split("← Queue")
    assert "Why it is in the queue:" in opening and not re.findall("budget|cost|total", opening, re.IGNORECASE)
    assert "Query or stop" in method
    assert [one.key for one in app.selectbox][-1] == "pick_budget"
    sql = "SELECT ed_pct FROM ed WHERE state = 'GA' AND week_end <= '2025-12-06' ORDER BY week_end DESC LIMIT 3"
    shares = " ".join(f"{share:.2f}%" for (share,) in query(replayed_home, sql))
    shown = text(visit(replayed_home, "trace", state="GA"))
    assert "Week ending 6 Dec 29 Nov 22 Nov" in shown and f"Emergency visits {shares}" in shown
