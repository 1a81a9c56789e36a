"""Reruns, late releases and replays, over consecutive days and weeks. The home has published up to 2025-12-12."""

import shutil
from datetime import date, datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from orchestration.defs.automation import late_run
from orchestration.defs.resources import HomeResource
from orchestration.launch import HeldOver, execute
from tests.orchestration.crashing import forked
from tests.support import FEW_STATES, new_home, query
from warehouse.source import SIMULATED_MARKER, Source, remember, remembered
from warehouse.store.database import writing

IDS = "SELECT decision_id FROM all_decisions ORDER BY 1"


@pytest.fixture
def folder(own_home, simulated_releases, tmp_path):
    copy = shutil.copytree(simulated_releases, tmp_path / "releases")
    remember(own_home, Source("folder", copy))
    return copy


def open_problems(home):
    with writing(home) as con:
        return con.execute("SELECT DISTINCT stream FROM notified_problems").fetchall()


def run(home, day):
    execute(home, "weekly", date.fromisoformat(day), "if_needed")


def test_a_rerun_on_the_next_day_makes_no_decision_and_still_ends_the_wait_for_a_late_release(own_home):
    before = query(new_home(own_home.root, outlook=True), IDS)
    with writing(own_home) as con:
        con.execute("UPDATE checks SET passed = false WHERE name = 'sources_answered'")
    run(own_home, "2025-12-13")
    assert query(own_home, IDS) == before
    sunday = datetime(2025, 12, 14, 9, tzinfo=ZoneInfo("America/New_York"))
    assert isinstance(late_run(HomeResource(path=str(own_home.root)), sunday), dg.SkipReason)


def test_a_late_stream_is_posted_once_and_its_arrival_makes_new_decisions(own_home, folder, webhook):
    new_home(own_home.root, webhook.setting)
    (folder / "hosp" / "2025-12-19.csv").rename(folder / "hosp" / "2025-12-21.csv")
    (folder / "pos" / "2025-12-19.csv").write_text("not,a\ntable,at all\n")
    for day in ("2025-12-19", "2025-12-20", "2025-12-21"):
        run(own_home, day)
    [told] = [body for body in webhook.bodies if body["event"] == "stream_problem"]
    assert {(one["stream"], one["kind"]) for one in told["problems"]} >= {("hosp", "stale"), ("pos", "refused")}
    assert query(own_home, "SELECT as_of::VARCHAR FROM runs WHERE week_end = '2025-12-13' ORDER BY 1") == [
        ("2025-12-19",),
        ("2025-12-21",),
    ]
    assert open_problems(own_home) == [("pos",)]
    assert [body["streams"] for body in webhook.of("stream_recovered")] == [["hosp"]]


def test_with_the_wastewater_feed_down_nearly_every_state_gets_a_clinical_call(own_home, folder):
    (folder / "wastewater" / "2025-12-19.csv").unlink()
    run(own_home, "2025-12-19")
    [(week, bases, called)] = query(
        own_home,
        "SELECT any_value(week_end)::VARCHAR, list(DISTINCT basis), count(alert_level) FROM latest_decisions "
        "WHERE list_contains(?, state)",
        FEW_STATES,
    )
    assert (week, bases) == ("2025-12-13", ["clinical"]) and called >= len(FEW_STATES) - 1
    forked("export", home=own_home)
    for name in ("brief-2025-12-13.html", "decisions-2025-12-13.csv"):
        assert "clinical" in (own_home.root / "exports" / f"SIMULATED-{name}").read_text()


def test_in_a_shutdown_the_last_calls_stay_and_no_alert_comes_back_as_new(own_home, folder, webhook, tmp_path):
    new_home(own_home.root, webhook.setting + "\n[retraining]\nevery_weeks = 9")
    with writing(own_home) as con:
        # Back to 2025-11-28, after which nothing is released for two Fridays.
        for table, day in {"all_runs": "as_of", "checks": "as_of", "snapshots": "released"}.items():
            con.execute(f"DELETE FROM {table} WHERE {day} > '2025-11-28'")
        con.execute("UPDATE all_decisions SET is_alert = state <> 'OH' WHERE as_of = '2025-11-28'")
        con.execute("DELETE FROM all_decisions WHERE as_of <> '2025-11-28'")
    for release in [*folder.glob("*/2025-12-05.csv"), *folder.glob("*/2025-12-12.csv")]:
        release.unlink()
    with pytest.raises(HeldOver, match="2025-11-22 stay in view, 1 week old"):
        run(own_home, "2025-12-05")
    assert query(own_home, "SELECT DISTINCT week_end::VARCHAR FROM latest_decisions") == [("2025-11-22",)]
    forked("export", home=own_home)
    assert "is late" in (own_home.root / "exports" / "SIMULATED-brief-2025-11-22.html").read_text()

    forked("replay", "--start", "2025-12-05", "--end", "2025-12-19", home=own_home)
    alerts = {state for (state,) in query(own_home, "SELECT state FROM latest_decisions WHERE is_alert")}
    assert "OH" in alerts and len(alerts) > 1
    [outage], [news], [_] = webhook.of("run_failed"), webhook.of("new_alert"), webhook.of("recovered")
    assert outage["event"] == "run_failed" and "is late" in outage["text"]
    assert [alert["state"] for alert in news["alerts"]] == ["OH"]
    assert open_problems(own_home) == []


def test_a_replay_leaves_a_live_home_on_cdc_and_its_published_weeks_as_they_were(own_home, folder):
    # Stands for a home that has fetched these releases itself.
    for marked in (own_home.raw, folder):
        (marked / SIMULATED_MARKER).unlink()
    for receipt in own_home.receipts.iterdir():
        receipt.write_text(receipt.read_text().replace('"route": "folder"', '"route": "live"'))
    own_home.source_file.unlink()
    (folder / "ed" / "2025-12-12.csv").write_bytes((folder / "ed" / "2025-12-05.csv").read_bytes())
    new_home(own_home.root, "[retraining]\nevery_weeks = 9")
    before = query(own_home, "SELECT run_id FROM runs ORDER BY as_of")
    with writing(own_home) as con:
        # As after an upgrade, deciding these weeks again would give other ids.
        con.execute("UPDATE snapshots SET rows_sha256 = 'other'")
    forked("replay", "--from", folder, "--start", "2025-12-05", "--end", "2025-12-19", home=own_home)
    after = query(own_home, "SELECT run_id FROM runs ORDER BY as_of")
    assert after[:-1] == before and after[-1][0].startswith("2025-12-19")
    assert query(own_home, "SELECT max(week_end)::VARCHAR FROM ed_as_of('2025-12-12')") == [("2025-12-06",)]
    assert remembered(own_home) is None
