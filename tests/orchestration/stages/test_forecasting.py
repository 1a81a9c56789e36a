"""The outlook over consecutive weeks, and its submission to a hub. The home has published up to 2025-12-12."""

import json
import shutil
from datetime import date

import pandas as pd
import pytest
import yaml

from bsli.forecast import outlook
from orchestration.launch import execute
from orchestration.settings import OutlookSettings
from orchestration.stages.evaluating.outlook_benchmark import read_hub
from orchestration.stages.forecasting.submitting import write_submission
from tests.orchestration.crashing import forked
from tests.support import bsli, new_home, query
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store import published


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


def test_a_rerun_adds_nothing_and_the_fourth_week_brings_a_new_model(own_home):
    new_home(own_home.root, outlook=True)
    before = query(own_home, "SELECT count(*) FROM forecasts")
    assert "the same as before" in bsli("forecast", "--as-of", "2025-12-13", home=own_home)
    assert query(own_home, "SELECT count(*) FROM forecasts") == before
    bsli("run", home=own_home)
    assert query(own_home, "SELECT DISTINCT model_id[:18] FROM forecasts WHERE as_of = '2025-12-19'") == [
        ("outlook-2025-12-19",)
    ]


def test_a_failed_outlook_stops_no_call_and_fails_its_check(own_home, monkeypatch):
    new_home(own_home.root, outlook=True)
    monkeypatch.setattr(outlook, "forecast", lambda *_: 1 / 0)
    execute(own_home, "weekly", date(2025, 12, 19), "if_needed")
    assert query(own_home, "SELECT DISTINCT week_end::VARCHAR FROM latest_decisions") == [("2025-12-13",)]
    [(passed, message)] = query(own_home, "SELECT passed, message FROM latest_checks WHERE name = 'outlook_was_made'")
    assert not passed and "ZeroDivisionError" in message


def test_simulated_forecasts_never_reach_a_hub(own_home, tmp_path):
    assert "must not reach a hub" in forked("forecast", "--hub", tmp_path / "hub", home=own_home, code=1)
    assert not (tmp_path / "hub").exists()


@pytest.fixture
def made(replayed_home):
    with published.connect(replayed_home) as con:
        return con.execute("FROM forecasts WHERE as_of = '2025-12-12'").df()


def test_a_submission_has_the_hubs_units_and_reads_back_as_a_rival(made, tmp_path):
    output, metadata = write_submission(tmp_path, made, OutlookSettings(team="Dept"))
    assert output == tmp_path / "model-output" / "Dept-outlook" / "2025-12-13-Dept-outlook.csv"
    rows = pd.read_csv(output, dtype=str)
    assert "06" in set(rows["location"]) and rows.query("target == 'wk inc flu hosp'")["value"].str.isdigit().all()
    assert yaml.safe_load(metadata.read_text())["team_abbr"] == "Dept"
    both = made.merge(read_hub(tmp_path), on=["state", "target", "horizon", "quantile_level"])
    assert len(both) == len(made)
    assert ((both["value_x"] - both["value_y"]).abs() <= both["target"].map({"ed_pct": 1e-3, "admissions": 0.5})).all()


def test_a_forecast_that_the_hub_would_refuse_is_not_written(made, tmp_path):
    quantile = {"output_type_id": {"required": [0.5]}, "value": {"minimum": 0}}
    ids = {"target": {"optional": ["wk inc flu hosp"]}, "reference_date": {"optional": ["2020-01-04"]}}
    rule = {"task_ids": ids, "output_type": {"quantile": quantile}}
    (tmp_path / "tasks.json").write_text(json.dumps({"rounds": [{"model_tasks": [rule]}]}))
    with pytest.raises(UserError, match=r"no reference_date 2025-12-13.*no quantile target"):
        write_submission(tmp_path, made, OutlookSettings())
    assert not (tmp_path / "model-output").exists()


def test_the_real_week_gives_a_submission_that_flusight_takes_and_hubdata_reads(real_home, real_cdc, tmp_path):
    hubdata = pytest.importorskip("hubdata")
    home, hub = Home(shutil.copytree(real_home.root, tmp_path / "home", symlinks=True)), tmp_path / "hub"
    (hub / "hub-config").mkdir(parents=True)
    (hub / "hub-config" / "tasks.json").symlink_to(real_cdc / "flusight" / "tasks.json")
    (hub / "hub-config" / "admin.json").write_text('{"file_format": ["csv"]}')
    assert "probably still rising" in bsli("forecast", "--hub", hub, home=home)
    rows = hubdata.connect_hub(hub).to_table().to_pandas()
    assert set(rows["model_id"]) == {"BSLI-outlook"} and set(rows["reference_date"]) == {date(2025, 12, 20)}
    assert rows.groupby("target")["location"].nunique()["wk inc flu hosp"] == 52
