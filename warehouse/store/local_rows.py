"""Sites, areas, ages and beds, each release of which is stored as what changed since the last."""

from datetime import date

import duckdb
import pandas as pd

from warehouse.schema.hospital_tables import DETAILS
from warehouse.schema.local_tables import LOCAL_SERIES, WHOLE_STATE, LocalSeries
from warehouse.schema.table import read_sql
from warehouse.store.database import append

_SERIES = (*LOCAL_SERIES.values(), *DETAILS.values())
TABLES = tuple(dict.fromkeys(table for series in _SERIES for table in (series.holdings, series.table)))


def save(con: duckdb.DuckDBPyConnection, stream: str, snapshot_id: str, rows: pd.DataFrame) -> None:
    """A stream's sites or areas."""
    save_series(con, LOCAL_SERIES[stream], snapshot_id, rows)


def save_series(con: duckdb.DuckDBPyConnection, series: LocalSeries, snapshot_id: str, rows: pd.DataFrame) -> None:
    """The chain goes by the order of storing, so a release may be of any date and status. Call it in a transaction."""
    table, scope, names = series.table, ", ".join(series.scope), [column.name for column in series.columns]
    [(sequence,)] = con.execute(f"SELECT coalesce(max(sequence), 0) + 1 FROM {series.holdings}").fetchall()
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
        f"INSERT INTO {series.holdings} BY NAME "
        f"SELECT DISTINCT ? AS snapshot_id, {sequence} AS sequence, {scope} FROM arrived",
        [snapshot_id],
    )
    con.execute("DROP TABLE arrived")


def _of(day: date, state: str | None) -> dict[str, object]:
    return {"day": day, "state": state, "whole_state": WHOLE_STATE}


def area_shares(con: duckdb.DuckDBPyConnection, day: date) -> pd.DataFrame:
    """The areas' known shares, oldest first."""
    sql = read_sql("area_shares").format(known=read_sql("areas_by_id"))
    return con.sql(sql, params=_of(day, None)).to_arrow_table().to_pandas(date_as_object=False)


def area_names(con: duckdb.DuckDBPyConnection, day: date, state: str) -> list[tuple[str, str | None, str | None]]:
    """Each area's name, id and counties, whether or not it has values."""
    sql = f"SELECT area, arg_max(area_id, week_end), arg_max(counties, week_end) FROM ({read_sql('areas_by_id')})"
    return con.execute(f"{sql} GROUP BY 1 ORDER BY 1", _of(day, state)).fetchall()


def past_area_names(con: duckdb.DuckDBPyConnection, day: date, state: str) -> list[tuple[str, str | None, str | None]]:
    """As `area_names`, from all the releases up to that day, newest first."""
    sql = f"SELECT area, area_id, counties FROM ({read_sql('area_prints')}) GROUP BY ALL"
    return con.execute(f"{sql} ORDER BY max(released) DESC, max(week_end) DESC, area", _of(day, state)).fetchall()


def area_prints(
    con: duckdb.DuckDBPyConnection, day: date, state: str, area: str, area_id: str | None, week_end: date
) -> list[tuple[date, float]]:
    """Each release's day and its value of that week, oldest first."""
    sql = (
        f"SELECT released, ed_pct FROM ({read_sql('area_prints')}) WHERE (area = $area OR area_id = $id) "
        "AND week_end = $week AND ed_pct IS NOT NULL ORDER BY released"
    )
    return con.execute(sql, _of(day, state) | {"area": area, "id": area_id, "week": week_end}).fetchall()
