"""The Dagster instance inside a home."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.atomic import write_text
from warehouse.home import Home


def prepare_instance(home: Home) -> Path:
    """The folder to use as DAGSTER_HOME. Its settings are written once, and are the operator's from then on."""
    settings = home.dagster / "dagster.yaml"
    if not settings.exists():
        write_text(settings, Path(__file__).with_name("dagster.yaml").read_text(encoding="utf-8"))
    return home.dagster


@contextmanager
def quick_event_log() -> Iterator[None]:
    """Spare Dagster's SQLite files several flushes to disk for each event.

    Dagster connects anew for every event, and SQLite folds its log into the file whenever the last connection closes.
    So an idle one is held on each file. A power cut may then lose the newest events, but cannot damage the file.
    """
    from sqlalchemy import event
    from sqlalchemy.pool import Pool

    idle: dict[str, sqlite3.Connection] = {}

    def on_connect(connection: object, record: object) -> None:
        if not isinstance(connection, sqlite3.Connection):
            return
        if connection.execute("PRAGMA journal_mode").fetchall() != [("wal",)]:
            return
        connection.execute("PRAGMA synchronous = NORMAL")
        path = connection.execute("PRAGMA database_list").fetchall()[0][2]
        if path not in idle:
            idle[path] = sqlite3.connect(path, check_same_thread=False)
            # A connection counts only once it has read.
            idle[path].execute("PRAGMA schema_version").fetchall()

    event.listen(Pool, "connect", on_connect)
    try:
        yield
    finally:
        event.remove(Pool, "connect", on_connect)
        for connection in idle.values():
            connection.close()
