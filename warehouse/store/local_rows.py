"""Sites and areas, each release of which is stored as what changed since the last."""

from datetime import date

import duckdb
import pandas as pd

from warehouse.schema.local_tables import LOCAL_SERIES, WHOLE_STATE
from warehouse.store.database import append

TABLES = ("local_holdings", *(series.table for series in LOCAL_SERIES.values()))


def save(con: duckdb.DuckDBPyConnection, stream: str, snapshot_id: str, rows: pd.DataFrame) -> None:
    """The chain goes by the order of storing, so a release may be of any date and status. Call it in a transaction."""
    series = LOCAL_SERIES[stream]
    table, scope, names = series.table, ", ".join(series.scope), [column.name for column in series.columns]
    [(sequence,)] = con.execute("SELECT coalesce(max(sequence), 0) + 1 FROM local_holdings").fetchall()
    con.execute(f"CREATE OR REPLACE TEMP TABLE arrived AS SELECT {', '.join(names)} FROM {table} LIMIT 0")
    append(con, "arrived", rows.filter(names))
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


def area_shares(con: duckdb.DuckDBPyConnection, day: date) -> pd.DataFrame:
    """The areas' known shares, oldest first."""
    sql = "SELECT state, area, area_id, week_end, ed_pct FROM ed_areas_as_of(?) WHERE area <> ? AND ed_pct IS NOT NULL"
    return (
        con.sql(f"{sql} ORDER BY week_end", params=[day, WHOLE_STATE]).to_arrow_table().to_pandas(date_as_object=False)
    )


def area_names(con: duckdb.DuckDBPyConnection, day: date, state: str) -> list[tuple[str, str | None, str | None]]:
    """Each area's name, id and counties, whether or not it has values."""
    sql = "SELECT area, arg_max(area_id, week_end), arg_max(counties, week_end) FROM ed_areas_as_of(?)"
    return con.execute(
        f"{sql} WHERE state = ? AND area <> ? GROUP BY 1 ORDER BY 1", [day, state, WHOLE_STATE]
    ).fetchall()
