"""The State page, a home for one state, and the shorter Friday."""

import re
from datetime import date

import dagster as dg
import pandas as pd

from orchestration.defs.history_sensor import past_seasons
from orchestration.defs.resources import HomeResource
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.published import publish_warehouse
from tests.console.reading import HOSTILE_NOTE, chart_data, document, text
from tests.orchestration.crashing import forked
from tests.support import new_home, query
from tests.warehouse.reviewing import review
from warehouse.store import local_rows, reviews
from warehouse.store.database import writing
from warehouse.store.publish import publish


def test_the_state_page_has_the_call_the_h5_sites_and_says_what_it_lacks(visit, replayed_home):
    app = visit(replayed_home, "state", state="CO", open="sites", validate=True)
    [(phase,)] = query(replayed_home, "SELECT phase FROM latest_decisions WHERE state = 'CO'")
    assert f"Influenza {phase or 'no call'}" in text(app)
    assert "a 5% chance of more than" in text(visit(replayed_home, "state", state="CO", open="outlook"))
    assert "No site's level is on record" in text(app) and "no local emergency visits for Colorado" in text(app)
    assert {"not tested", "not detected"} <= {row.get("H5") for chart in chart_data(app) for row in chart}
    links = [tag.get("href", "") for tag in document(visit(replayed_home, "trace", state="CO")).tags]
    assert any(link.startswith("./state?state=CO") and link.endswith("open=sites") for link in links)


def test_the_state_page_ranks_its_areas_and_shows_one_without_values_as_unknown(visit, own_home):
    shares = {"Coast": 0.0, "Hills": None, "Plains": 4.5}
    areas = pd.DataFrame({"area": list(shares), "ed_pct": list(shares.values()), "counties": HOSTILE_NOTE})
    areas = areas.assign(state="GA", week_end=date(2025, 12, 6), cdc_level=None, cdc_trend="Increasing")
    with writing(own_home) as con:
        [(snapshot,)] = con.execute("SELECT max(snapshot_id) FROM snapshots WHERE stream = 'ed'").fetchall()
        local_rows.save(con, "ed", snapshot, areas)
        publish(own_home, con)
    shown = text(visit(own_home, "state", state="GA"))
    assert "CDC says" in shown and "Increasing" in shown
    ranked, silent = shown.split("Not known: 1 area without recent data")
    assert re.findall(r"(Plains|Coast|Hills) .*? (\d.\d\d%)", ranked) == [("Plains", "4.50%"), ("Coast", "0.00%")]
    assert silent.strip() == "Hills."


def test_a_home_for_one_state_opens_on_it_and_queues_briefs_and_posts_only_it(visit, own_home, webhook):
    new_home(own_home.root, f'states = ["georgia"]\n{webhook.setting}')
    assert visit(own_home).title[0].value.startswith("Georgia")
    tags = document(visit(own_home, week="2025-12-06")).tags
    start = next(place for place, tag in enumerate(tags) if tag.get("class") == "queue")
    assert {tag["href"].split("state=")[1][:2] for tag in tags[start:] if tag["tag"] == "a"} == {"GA"}
    with writing(own_home) as con:
        con.execute("UPDATE all_decisions SET is_alert = week_end = '2025-12-06'")
    publish_warehouse(Run(own_home, load_settings(own_home), date(2025, 12, 12)))
    assert [alert["state"] for body in webhook.bodies for alert in body.get("alerts", ())] == ["GA"]
    assert "brief-GA-2025-12-06.html" in forked("export", home=own_home)


def test_a_states_brief_has_its_call_its_charts_and_its_review_and_no_other_state(own_home):
    review(own_home, "GA", "flag", note=HOSTILE_NOTE)
    forked("export", "--state", "GA", home=own_home)
    brief = (own_home.root / "exports" / "SIMULATED-brief-GA-2025-12-06.html").read_text()
    assert "Georgia" in brief and "Colorado" not in brief and "Flagged" in brief and HOSTILE_NOTE not in brief
    assert brief.count('class="picture"') == 2
    assert "not one of the 50 states" in forked("export", "--state", "XX", home=own_home, code=1)


def test_the_unqueued_calls_are_agreed_in_one_step_and_recorded_as_such(visit, own_home):
    app = visit(own_home)
    queued = int(text(app).split(" queued calls")[0].split()[-1])
    app.text_input(key="bulk_name").set_value("Test reviewer")
    next(button for button in app.button if button.label.startswith("Agree with")).click().run()
    saved = reviews.stored(own_home)
    assert len(saved) == 51 - queued > 0 and {(one.verdict, one.is_bulk) for one in saved} == {("agree", True)}
    assert "Agreed with all unqueued" in text(app) and f"0 of {queued}" in text(app)


def test_history_offers_past_seasons_and_the_request_starts_one_run(visit, own_home):
    def requested():
        context = dg.build_sensor_context(resources={"home": HomeResource(path=str(own_home.root))})
        return [(request.run_key, request.tags["bsli/quick"]) for request in past_seasons(context)]

    assert requested() == []
    visit(own_home, "history", mode="retrospective").button[0].click().run()
    assert len(requested()) == 1 and requested() == requested()
