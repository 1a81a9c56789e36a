"""Storing a release's sites or areas as what changed since the last release that was stored."""

import duckdb
import pandas as pd

from warehouse.schema.local_tables import LOCAL_SERIES
from warehouse.store.database import append

TABLES = ("local_holdings", *(series.table for series in LOCAL_SERIES.values()))


def save(con: duckdb.DuckDBPyConnection, stream: str, snapshot_id: str, rows: pd.DataFrame) -> None:
    """The chain goes by the order of storing, so a release may be of any date and status. Call it in a transaction."""
    series = LOCAL_SERIES[stream]
    table, scope, names = series.table, ", ".join(series.scope), [column.name for column in series.columns]
    [(sequence,)] = con.execute("SELECT coalesce(max(sequence), 0) + 1 FROM local_holdings").fetchall()
    con.execute(f"CREATE OR REPLACE TEMP TABLE arrived AS SELECT {', '.join(names)} FROM {table} LIMIT 0")
    append(con, "arrived", rows[names])
    is_same = " AND ".join(f"arrived.{name} IS NOT DISTINCT FROM {table}.{name}" for name in names)
    con.execute(
        f"UPDATE {table} SET until_sequence = {sequence} WHERE until_sequence IS NULL "
        f"AND ({scope}) IN (SELECT DISTINCT ({scope}) FROM arrived) AND NOT EXISTS (FROM arrived WHERE {is_same})"
    )
    con.execute(
        f"INSERT INTO {table} BY NAME SELECT *, {sequence} AS from_sequence FROM arrived ANTI JOIN "
        f"(FROM {table} WHERE until_sequence IS NULL) USING ({', '.join(series.key)}) ORDER BY {', '.join(series.key)}"
    )
    con.execute(
        f"INSERT INTO local_holdings BY NAME "
        f"SELECT DISTINCT ? AS snapshot_id, {sequence} AS sequence, {scope} FROM arrived",
        [snapshot_id],
    )
    con.execute("DROP TABLE arrived")
