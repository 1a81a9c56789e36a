"""A synthetic warehouse of ten seasons, for timing only: one simulated week's traces, repeated for every week.

Its size is that of the real thing. Every week has a published run at six budgets, a release of each stream that
restates all history, an outlook and 40 reviews, for each of the three pathogens. Every state has 50 sites and 20 health
service areas.
"""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import duckdb

from warehouse.home import Home
from warehouse.schema import ahead_tables
from warehouse.schema.decision_tables import TRACE_TABLES
from warehouse.schema.forecast_tables import FORECASTS
from warehouse.schema.pathogen_schemas import cursors
from warehouse.schema.table import read_sql
from warehouse.simulator import simulate
from warehouse.store.database import writing
from warehouse.store.publish import publish

WEEKS = 520
_SMALL_MODEL = """
[encoder]
model = "none"
[posterior]
members = 1
folds = 2
width = 32
steps = 150
friday_copies = 2
learning_rate = 0.01
[routing]
steps = 100
"""
_SHIFTED = {
    "run_id": "copy.run_id",
    "decision_id": "replace(decision_id, (SELECT run_id FROM template), copy.run_id)",
    "mode": "copy.mode",
    "as_of": "as_of - copy.days",
    "data_as_of": "data_as_of - copy.days",
    "week_end": "week_end - copy.days",
    "snapshot_ids": "copy.snapshot_ids",
}


def build(home: Home) -> None:
    releases = home.root / "simulated"
    simulate(releases, seasons=2, releases=3, areas=20)
    home.settings_file.write_text(_SMALL_MODEL, encoding="utf-8")
    replay = ["replay", "--from", releases, "--start", "2025-12-05", "--end", "2025-12-19", "--home", home.root]
    subprocess.run([sys.executable, "-m", "orchestration.cli", *map(str, replay)], check=True)
    with writing(home) as con:
        for pathogen, own in cursors(con):
            own.execute(f"SET VARIABLE weeks = {WEEKS - 3}")
            own.execute(_sql("plan"))
            for stream in {"wastewater", "ed", "hosp", "pos", "h5"} & set(pathogen.streams):
                own.execute(_sql("releases").format(stream=stream))
            _repeat_traces(own)
            own.execute(_sql("rest"))
            own.execute(_sql("local"))
            _repeat_outlooks(own)
            _copy_reviews_to_sqlite(own, home.of(pathogen.name))
        publish(home, con, keep=1)


def _sql(name: str) -> str:
    return (Path(__file__).parent / "sql" / f"ten_seasons_{name}.sql").read_text(encoding="utf-8")


def _repeat_traces(con: duckdb.DuckDBPyConnection) -> None:
    for table in ("hindsight", "hindsight_values", *(table.name for table in TRACE_TABLES), "all_runs"):
        columns = con.table(table).columns
        changes = ", ".join(f"{sql} AS {name}" for name, sql in _SHIFTED.items() if name in columns)
        key = "run_id" if "run_id" in columns else "decision_id"
        con.execute(
            f"INSERT INTO {table} SELECT original.* REPLACE ({changes}) FROM copies AS copy, {table} AS original "
            f"WHERE starts_with(original.{key}, (SELECT run_id FROM template)) ORDER BY copy.run_id"
        )


def _repeat_outlooks(con: duckdb.DuckDBPyConnection) -> None:
    for table in (FORECASTS, *ahead_tables.RELATIONS):
        days = [column.name for column in table.columns if column.type.startswith("DATE ")]
        if "as_of" in days:
            shifted = ", ".join(f"one.{day} - days AS {day}" for day in days)
            last = f"FROM {table.name} WHERE as_of = (SELECT as_of FROM template)"
            con.execute(
                f"INSERT INTO {table.name} SELECT one.* REPLACE ({shifted}) "
                f"FROM earlier, ({last}) AS one ORDER BY days DESC"
            )


def _copy_reviews_to_sqlite(con: duckdb.DuckDBPyConnection, home: Home) -> None:
    rows = con.execute("SELECT COLUMNS(*)::VARCHAR FROM (SELECT * REPLACE (0 AS is_signed_in) FROM reviews)").fetchall()
    with closing(sqlite3.connect(home.reviews_db)) as store, store:
        store.executescript(read_sql("reviews_sqlite"))
        store.executemany(f"INSERT INTO reviews VALUES ({', '.join('?' * len(rows[0]))})", rows)
