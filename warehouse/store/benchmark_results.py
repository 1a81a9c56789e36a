"""Storing and reading the benchmark's results."""

from dataclasses import asdict, dataclass, fields
from datetime import date, datetime

import duckdb
import pandas as pd

from warehouse.store.database import append
from warehouse.transactions import transaction


@dataclass(frozen=True)
class BenchmarkRun:
    """A row of `benchmark_runs`, which describes each field."""

    finished_at: datetime
    is_quick: bool
    data_as_of: date
    default_budget: float
    seeds: int
    encoder: str | None
    settings: str
    code_version: str
    hardware: str
    duration_seconds: float
    fit_count: int
    reused_count: int


def save(con: duckdb.DuckDBPyConnection, run: BenchmarkRun, scores: pd.DataFrame, curves: pd.DataFrame) -> None:
    """A full run replaces every row. A quick one replaces its own systems', and the gaps measured against those."""
    own = {"all": not run.is_quick, "systems": scores["system"].unique().tolist()}
    with transaction(con):
        con.execute("DELETE FROM benchmark_scores WHERE metric = 'edu_gap'")
        for table, frame in (("benchmark_scores", scores), ("benchmark_curves", curves)):
            con.execute(f"DELETE FROM {table} WHERE $all OR list_contains($systems, system)", own)
            append(con, table, frame)
        values = asdict(run)
        con.execute(f"INSERT INTO benchmark_runs ({', '.join(values)}) VALUES (${', $'.join(values)})", values)


def last_run(con: duckdb.DuckDBPyConnection) -> BenchmarkRun | None:
    columns = ", ".join(field.name for field in fields(BenchmarkRun))
    try:
        row = con.execute(f"SELECT {columns} FROM benchmark_runs ORDER BY finished_at DESC LIMIT 1").fetchone()
    except duckdb.CatalogException:
        # A copy published before the table existed.
        return None
    return BenchmarkRun(*row) if row else None


def scores(con: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    return con.execute("FROM benchmark_scores").df()
