"""The Dagster instance inside a home."""

import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from warehouse.atomic import write_text
from warehouse.home import Home


def prepare_instance(home: Home) -> Path:
    """The folder to use as DAGSTER_HOME. Its settings are written once, and are the operator's from then on."""
    settings = home.dagster / "dagster.yaml"
    if not settings.exists():
        write_text(settings, Path(__file__).with_name("dagster.yaml").read_text(encoding="utf-8"))
    return home.dagster


@contextmanager
def quick_event_log(storage: object) -> Iterator[None]:
    """Let the instance's SQLite event `storage` keep its connections for the length of a run.

    For every event Dagster makes a new engine, compiles its statement again and flushes to disk several times, which
    is a third of a week's run. A power cut may now lose the newest events, but cannot damage the file. Any other
    storage, and a Dagster that connects in another way, is left as it is.
    """
    import sqlalchemy

    module = sys.modules[type(storage).__module__]
    original = getattr(module, "create_engine", None)
    if original is None or "sqlite" not in module.__name__:
        yield
        return
    engines: dict[str, sqlalchemy.Engine] = {}

    def flush_less(connection: sqlite3.Connection, *_: object) -> None:
        if connection.execute("PRAGMA journal_mode").fetchall() == [("wal",)]:
            connection.execute("PRAGMA synchronous = NORMAL")

    def kept_engine(url: str, **options: Any) -> sqlalchemy.Engine:
        if url not in engines:
            engines[url] = original(url, **options | {"poolclass": sqlalchemy.QueuePool})
            sqlalchemy.event.listen(engines[url], "checkout", flush_less)
            engines[url].dispose = lambda close=True: None  # type: ignore[method-assign]
        return engines[url]

    module.create_engine = kept_engine  # type: ignore[attr-defined]
    try:
        yield
    finally:
        module.create_engine = original  # type: ignore[attr-defined]
        for engine in engines.values():
            engine.pool.dispose()
