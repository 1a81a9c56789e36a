"""The Dagster instance inside a home."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import yaml

from warehouse.atomic import remove_unless_held, write_text
from warehouse.home import Home

_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
# An operator may share the instance with jobs of their own.
_JOBS = ("weekly", "retrain", "republish", "benchmark", "benchmark_outlook")
_PRUNED_AT_ONCE = 20


def prepare_instance(home: Home) -> Path:
    """The folder to use as DAGSTER_HOME. Its settings are written once, and are the operator's from then on."""
    settings = home.dagster / "dagster.yaml"
    if not settings.exists():
        write_text(settings, Path(__file__).with_name("dagster.yaml").read_text(encoding="utf-8"))
    return home.dagster


def open_instance(home: Home) -> dg.DagsterInstance:
    """With the quicker event log, unless the operator has chosen a storage."""
    folder = prepare_instance(home)
    chosen = yaml.safe_load((folder / "dagster.yaml").read_text(encoding="utf-8")) or {}
    log = {"module": "orchestration.event_log", "class": "ConnectedEventLog"}
    own = {"event_log_storage": log | {"config": {"base_dir": str(folder / "history" / "runs")}}}
    is_chosen = "storage" in chosen or "event_log_storage" in chosen
    return dg.DagsterInstance.local_temp(str(folder), overrides=None if is_chosen else own)


def prune_runs(instance: dg.DagsterInstance, days: int) -> None:
    """Forget our runs that are older than this. Dagster would leave each one's files behind."""
    before = datetime.now(UTC) - timedelta(days=days)
    ours = (
        run
        for job in _JOBS
        for run in instance.get_runs(
            dg.RunsFilter(job_name=job, statuses=_ENDED, created_before=before), limit=_PRUNED_AT_ONCE
        )
    )
    for run in ours:
        instance.delete_run(run.run_id)
        root = Path(instance.root_directory)
        for path in root.glob(f"history/runs/{run.run_id}.db*"):
            remove_unless_held(path)
        shutil.rmtree(root / "storage" / run.run_id, ignore_errors=True)
