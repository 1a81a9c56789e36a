"""The outlook over consecutive weeks, and its submission to a hub. The home has published up to 2025-12-12."""

from datetime import date

from bsli.forecast import outlook
from orchestration.launch import execute
from tests.orchestration.crashing import forked
from tests.support import bsli, new_home, query

_MODELS_OF_THE_WEEK = """
SELECT model_id FROM forecasts WHERE as_of = '2025-12-19'
UNION SELECT model_id FROM runs WHERE as_of = '2025-12-19'
"""


def test_each_friday_has_an_outlook_and_the_earlier_ones_are_scored(replayed_home):
    weeks = query(
        replayed_home,
        "SELECT as_of::VARCHAR, count(DISTINCT quantile_level), list_sort(list(DISTINCT target_end_date - week_end)) "
        "FROM forecasts GROUP BY 1 ORDER BY 1",
    )
    assert weeks == [(day, 23, [7, 14, 21, 28]) for day in ("2025-11-21", "2025-11-28", "2025-12-05", "2025-12-12")]
    scored = "SELECT week_end::VARCHAR, max(horizon) FROM forecast_scores WHERE flat_wis > 0 GROUP BY 1 ORDER BY 1"
    assert query(replayed_home, scored) == [("2025-11-15", 2), ("2025-11-22", 1), ("2025-11-29", 0)]
    assert query(replayed_home, "SELECT count(*) FROM forecasters") == [(1,)]


def test_a_rerun_adds_nothing_the_fourth_week_brings_a_new_model_and_a_rollback_takes_the_outlook_back(own_home):
    new_home(own_home.root, outlook=True)
    first = query(own_home, "SELECT model_id FROM models WHERE status = 'accepted'")
    before = query(own_home, "SELECT count(*) FROM forecasts")
    assert "the same as before" in bsli("forecast", "--as-of", "2025-12-13", home=own_home)
    assert query(own_home, "SELECT count(*) FROM forecasts") == before
    bsli("run", home=own_home)
    [(model_id,)] = query(own_home, _MODELS_OF_THE_WEEK)
    assert model_id.startswith("2025-12-19") and [(model_id,)] != first
    bsli("model", "rollback", home=own_home)
    bsli("run", home=own_home)
    assert query(own_home, _MODELS_OF_THE_WEEK) == first


def test_a_failed_outlook_stops_no_call_and_fails_its_check(own_home, monkeypatch):
    new_home(own_home.root, outlook=True)
    monkeypatch.setattr(outlook, "project", lambda *_: 1 / 0)
    execute(own_home, "weekly", date(2025, 12, 19), "if_needed")
    assert query(own_home, "SELECT DISTINCT week_end::VARCHAR FROM latest_decisions") == [("2025-12-13",)]
    [(passed, message)] = query(own_home, "SELECT passed, message FROM latest_checks WHERE name = 'outlook_was_made'")
    assert not passed and "ZeroDivisionError" in message


def test_simulated_forecasts_never_reach_a_hub(own_home, tmp_path):
    assert "must not reach a hub" in forked("forecast", "--hub", tmp_path / "hub", home=own_home, code=1)
    assert not (tmp_path / "hub").exists()
