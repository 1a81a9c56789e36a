"""The Dagster instance inside a home."""

import hashlib
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import yaml

from warehouse.atomic import remove_unless_held, set_aside, write_text
from warehouse.errors import StorageFault
from warehouse.home import Home

_ENDED = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
# An operator may share the instance with jobs of their own.
JOB_NAMES = ("weekly", "retrain", "republish", "benchmark", "benchmark_outlook")
_PRUNED_AT_ONCE = 20
# The hashes of dagster.yaml as earlier versions wrote it.
_EARLIER_SETTINGS = ("f4cb4fcb1996c75e", "be6ffe0d27192dd2")


def prepare_instance(home: Home) -> Path:
    """The folder to use as DAGSTER_HOME. Its settings are the operator's, once they have been changed."""
    settings = home.dagster / "dagster.yaml"
    if not settings.exists() or hashlib.sha256(settings.read_bytes()).hexdigest().startswith(_EARLIER_SETTINGS):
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


@contextmanager
def explaining_its_failures(home: Home) -> Iterator[None]:
    """On a full disk Dagster's own log fails first, outside any step and in a wrapper of its own."""
    try:
        yield
    except yaml.YAMLError as error:
        raise StorageFault(f"Cannot read {home.dagster / 'dagster.yaml'}. Correct it, or delete it.") from error
    except Exception as error:
        origin: BaseException | None = error
        while origin and not isinstance(origin, sqlite3.DatabaseError):
            origin = origin.__cause__ or origin.__context__
        if _is_damage(origin):
            remedy = "Start `bsli up` anew, which sets it aside. It holds no data and no calls."
            raise StorageFault(f"Dagster's history in {home.dagster} is damaged ({origin}). {remedy}") from error
        if isinstance(origin, sqlite3.OperationalError):
            remedy = "Check the free space and permissions, then retry."
            raise StorageFault(f"Could not write to Dagster's history in {home.dagster}: {origin}. {remedy}") from error
        raise


def _is_damage(error: BaseException | None) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _is_damaged(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(database)) as con:
            return con.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]
    except sqlite3.DatabaseError as error:
        return _is_damage(error)


def set_damaged_history_aside(home: Home) -> list[Path]:
    """Where each damaged part went. Call it only while nothing has the instance open."""
    parts = {"history": ("runs.db", "runs/index.db"), "schedules": ("schedules.db",)}
    return [
        set_aside(home.dagster / part, home.damaged)
        for part, names in parts.items()
        if any(path.exists() and _is_damaged(path) for path in (home.dagster / part / name for name in names))
    ]


def prune_runs(instance: dg.DagsterInstance, days: int) -> None:
    """Forget our runs that are older than this. Dagster would leave each one's files behind."""
    before = datetime.now(UTC) - timedelta(days=days)
    ours = (
        run
        for job in JOB_NAMES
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
