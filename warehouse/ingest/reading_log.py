"""The record of how each snapshot was read: by which reader, with which options, and without which rows."""

import hashlib
import json
from dataclasses import fields, replace
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

import duckdb
import pandas as pd

from warehouse.ingest.reading import LeftOut
from warehouse.ingest.receipts import Receipt
from warehouse.schema.intake_tables import MAX_LEFT_OUT_ROWS
from warehouse.store.database import append, insert_row

_READER_SOURCES = (
    *(f"warehouse/ingest/{name}.py" for name in ("readers/**/*", "streams/**/*", "reading", "naming", "plausibility")),
    "warehouse/weeks.py",
    "bsli/catalog/**/*.py",
)
_LONGEST_CAUSE = 500
READING_OPTIONS = ("skip_bad_rows", "columns", "is_pathogen_given", "given_site")
"""The fields of a receipt that `snapshot_readings` keeps. The others are columns of `snapshots`."""


@cache
def reader_version() -> str:
    """It follows from the code, so that nobody has to remember to raise it."""
    paths = sorted(path for pattern in _READER_SOURCES for path in Path(__file__).parents[2].glob(pattern))
    return f"{version('bsli')}+{hashlib.sha256(b''.join(path.read_bytes() for path in paths)).hexdigest()[:8]}"


def record(
    con: duckdb.DuckDBPyConnection,
    receipt: Receipt,
    left_out: list[LeftOut],
    local_sha256: str | None = None,
    details_sha256: str | None = None,
) -> None:
    values = {
        "snapshot_id": receipt.snapshot_id,
        "reader_version": reader_version(),
        "is_skipping_bad_rows": receipt.skips_bad_rows,
        "own_columns": json.dumps(receipt.columns),
        "left_out_count": len(left_out),
        "is_pathogen_given": receipt.is_pathogen_given,
        "local_sha256": local_sha256,
        "given_site": receipt.given_site,
        "details_sha256": details_sha256,
    }
    insert_row(con, "snapshot_readings", values)
    # The newest weeks are those that calls rest on, and a row without a week may be one of them.
    listed = sorted(left_out, key=lambda row: row.week_end or date.max, reverse=True)[:MAX_LEFT_OUT_ROWS]
    frame = pd.DataFrame(
        [
            (place, row.where, row.cause[:_LONGEST_CAUSE], row.state, row.week_end)
            for place, row in enumerate(listed, 1)
        ],
        columns=["position", "place", "cause", "state", "week_end"],
    )
    append(con, "left_out_rows", frame.assign(snapshot_id=receipt.snapshot_id, stream=receipt.stream))


def left_out_of(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> list[LeftOut]:
    found = con.execute(
        "SELECT place, cause, state, week_end FROM left_out_rows WHERE snapshot_id = ? ORDER BY position", [snapshot_id]
    )
    return [LeftOut(*row) for row in found.fetchall()]


def is_by_this_reader(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> bool:
    found = con.execute("SELECT reader_version FROM snapshot_readings WHERE snapshot_id = ?", [snapshot_id])
    return found.fetchone() == (reader_version(),)


def recorded_receipts(
    con: duckdb.DuckDBPyConnection, *, snapshot_id: str | None = None, status: str | None = None
) -> list[Receipt]:
    """The receipts as the database has them, in the order of storing."""
    names = ", ".join(field.name for field in fields(Receipt) if field.name not in READING_OPTIONS)
    found = con.execute(
        f"SELECT {names}, is_skipping_bad_rows, own_columns, is_pathogen_given, given_site "
        "FROM snapshots LEFT JOIN snapshot_readings USING (snapshot_id) "
        "WHERE snapshot_id = coalesce(?, snapshot_id) AND status = coalesce(?, status) ORDER BY arrival",
        [snapshot_id, status],
    )
    return [
        replace(
            Receipt(*row),
            skip_bad_rows=bool(is_skipping),
            columns=json.loads(columns or "{}"),
            is_pathogen_given=bool(is_given),
            given_site=site,
        )
        for *row, is_skipping, columns, is_given, site in found.fetchall()
    ]
