"""An event log for commands, given to Dagster as a storage class. It writes the files that Dagster's own does."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage


class ConnectedEventLog(SqliteEventLogStorage):
    """Dagster's opens a database and flushes it to disk for every event, which would be a third of a week's run.

    With this one a power cut may lose the newest events, but cannot damage the file.
    """

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._tables: set[str] = set()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Mapping[str, Any]) -> "ConnectedEventLog":
        return cls(config_value["base_dir"], inst_data)

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._kept(str(run_id))

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self._kept("index")

    @contextmanager
    def _kept(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in self._engines:
            # Dagster's own connection makes the tables.
            with super().run_connection(shard):
                engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": 30})
            sqlalchemy.event.listen(engine, "connect", _flush_less)
            self._engines[shard] = engine
        with self._engines[shard].begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables and super().has_table(table_name):
            self._tables.add(table_name)
        return table_name in self._tables

    def dispose(self) -> None:
        while self._engines:
            self._engines.popitem()[1].dispose()
        super().dispose()


def _flush_less(connection: sqlite3.Connection, *_: object) -> None:
    if connection.execute("PRAGMA journal_mode").fetchall() == [("wal",)]:
        connection.execute("PRAGMA synchronous = NORMAL")
