"""The console's SQL files."""

from pathlib import Path

import duckdb

from console.report.query import Row, rows


def ask(con: duckdb.DuckDBPyConnection, name: str, names: dict[str, str] | None = None, **values: object) -> list[Row]:
    """`names` fills the file's braces with table and column names from the source code; `values` are parameters."""
    sql = (Path(__file__).parent / "sql" / f"{name}.sql").read_text(encoding="utf-8")
    return rows(con, sql.format(**names) if names else sql, **values)
