"""Definitions, schedules, sensors, drift checks and the webhook."""

import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from orchestration.cli.services import free_port
from orchestration.definitions import build_definitions
from orchestration.defs import automation
from orchestration.defs.resources import HomeResource
from orchestration.launch import execute
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages import decisions, episodes, series
from tests.support import new_home, query
from warehouse import troubles
from warehouse.errors import UserError
from warehouse.store.database import writing

FLOW = [
    "snapshots",
    "series",
    "episodes",
    "embeddings",
    "posterior",
    "calibration",
    "decisions",
    "hindsight",
    "published",
]


def eastern(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("America/New_York"))


def tick(home, name, moment):
    definitions = build_definitions(home)
    context = dg.build_schedule_context(
        dg.DagsterInstance.ephemeral(),
        eastern(moment),
        resources={"home": HomeResource(path=str(home.root))},
        repository_def=definitions.get_repository_def(),
    )
    return [
        request.partition_key for request in definitions.resolve_schedule_def(name).evaluate_tick(context).run_requests
    ]


def test_the_graph_is_the_flow_and_every_asset_is_described(replayed_home):
    definitions = build_definitions(replayed_home)
    dg.Definitions.validate_loadable(definitions)
    specs = {spec.key.to_user_string(): spec for spec in definitions.resolve_all_asset_specs()}
    for before, name in pairwise(FLOW):
        assert dg.AssetKey(before) in [dep.asset_key for dep in specs[name].deps]
    assert all(spec.description and spec.group_name != "default" and spec.kinds for spec in specs.values())
    on_gpu = {name for name in FLOW if definitions.resolve_assets_def(name).op.pool == "gpu"}
    assert on_gpu == {"embeddings", "posterior", "calibration"}


def test_the_definitions_load_without_torch(tmp_path):
    script = "import sys; from orchestration.definitions import defs; defs(); sys.exit('torch' in sys.modules)"
    bare = dict.fromkeys(("HOME", "BSLI_HOME"), str(tmp_path))
    assert subprocess.run([sys.executable, "-c", script], env=bare).returncode == 0


def test_every_materialisation_has_rows_schema_and_newest_week(own_home):
    with dg.DagsterInstance.from_config(str(own_home.dagster)) as instance:
        for name in FLOW:
            made = instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization
            assert made.partition == "2025-12-12"
            assert made.metadata["dagster/column_schema"].schema.columns
            assert made.metadata["newest_week"].text.startswith("2025-1")
            assert (made.metadata["dagster/row_count"].value > 0) == (name != "embeddings")


def test_the_friday_schedule_is_on_and_requests_that_fridays_partition(replayed_home):
    schedule = build_definitions(replayed_home).resolve_schedule_def("friday_evening")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("0 18 * * 5", "America/New_York")
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
    # In UTC this evening is already Saturday.
    assert tick(replayed_home, "friday_evening", "2025-12-19 21:00") == ["2025-12-19"]


def test_the_retraining_schedule_waits_four_weeks(replayed_home):
    assert tick(replayed_home, "retraining", "2025-12-13 06:00") == []
    assert tick(replayed_home, "retraining", "2025-12-20 06:00") == ["2025-12-19"]


def test_a_partition_is_decided_as_of_its_friday_or_today_or_the_folders_last_release(replayed_home, monkeypatch):
    home = HomeResource(path=str(replayed_home.root))
    assert home.day_of(date(2026, 3, 6)) == date(2025, 12, 19)
    monkeypatch.setattr("orchestration.defs.resources.today", lambda: date(2025, 12, 8))
    assert [home.day_of(date(2025, month, day)) for month, day in ((11, 28), (12, 5))] == [
        date(2025, 11, 28),
        date(2025, 12, 8),
    ]


@pytest.mark.parametrize(
    ("check", "change", "words"),
    [
        (series.data_is_fresh, "DELETE FROM ed_releases WHERE week_end > '2025-11-22'", "ed ends on 2025-11-22"),
        (series.values_are_plausible, "UPDATE ed_releases SET ed_pct = 60 WHERE week_end = '2025-12-06'", "is 60"),
        (
            episodes.inputs_are_familiar,
            "UPDATE ed_releases SET ed_pct = 29 WHERE week_end = '2025-12-06'",
            "ed_pct",
        ),
        (
            decisions.abstentions_are_usual,
            "UPDATE all_decisions SET outcome = 'abstain' WHERE as_of = '2025-12-12'",
            "100%",
        ),
        (decisions.cost_is_usual, "UPDATE all_decisions SET cost = 4.1 WHERE as_of = '2025-12-12'", "4.10"),
    ],
)
def test_checks_notice_old_data_and_drift(own_home, check, change, words):
    run = Run(own_home, load_settings(own_home), date(2025, 12, 12))
    with writing(own_home) as con:
        # Most states are not simulated here, and so always abstain.
        con.execute("UPDATE all_decisions SET outcome = 'answer' WHERE reason_code = 'coverage'")
    assert check(run).passed
    with writing(own_home) as con:
        con.execute(change)
    finding = check(replace(run))
    assert not finding.passed and words in finding.message


def test_new_alerts_are_posted_once_and_a_webhook_that_is_down_fails_nothing(own_home, webhook, capsys):
    with writing(own_home) as con:
        con.execute("UPDATE all_decisions SET is_alert = state = 'OH' WHERE as_of = '2025-12-12'")
    new_home(own_home.root, f"[notify]\nwebhook_url = 'http://127.0.0.1:{free_port()}/secret'")
    execute(own_home, "weekly", date(2025, 12, 19), "if_needed")
    printed = capsys.readouterr().err
    assert "webhook did not take" in printed and "/secret" not in printed
    new_home(own_home.root, webhook.setting)
    for _ in range(2):
        execute(own_home, "weekly", date(2025, 12, 19), "if_needed")
    [body], [_] = webhook.of("new_alert"), webhook.of("week_published")
    alerts = {state for (state,) in query(own_home, "SELECT state FROM latest_decisions WHERE is_alert")}
    assert {alert["state"] for alert in body["alerts"]} == alerts - {"OH"} != set()
    assert body["event"] == "new_alert" and body["text"].startswith("SIMULATED DATA")


def test_a_failed_run_is_posted_in_the_same_words_by_the_command_and_by_the_sensor(own_home, webhook):
    new_home(own_home.root, "seed = 1\n[retraining]\nholdout_weeks = 100\n" + webhook.setting)
    with pytest.raises(UserError):
        execute(own_home, "weekly", date(2025, 12, 12))
    troubles.close(own_home, "job-weekly")
    with dg.DagsterInstance.from_config(str(own_home.dagster)) as instance:
        run = instance.get_runs(limit=1)[0]
        [failure] = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.RUN_FAILURE)
        resources = {"home": HomeResource(path=str(own_home.root))}
        context = dg.build_run_status_sensor_context(
            "failed_run", failure.dagster_event, instance, run, resources=resources
        )
        for _ in range(2):
            automation.failed_run(context.for_run_failure())
    by_command, by_sensor = webhook.of("run_failed")
    assert by_command == by_sensor and "needs 26 weeks" in by_sensor["text"] and "Dagster" not in by_sensor["text"]
