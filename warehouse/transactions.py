"""All of a block's writes, or none."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb


@contextmanager
def transaction(con: duckdb.DuckDBPyConnection) -> Iterator[duckdb.DuckDBPyConnection]:
    con.begin()
    try:
        yield con
    except BaseException:
        # A database that a failed write has invalidated cannot roll back; the first error is the one to report.
        with suppress(duckdb.Error):
            con.rollback()
        raise
    con.commit()
