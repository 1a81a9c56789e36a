"""A snapshot in the warehouse: its row, its status, and the rows that were read from it."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Literal

import duckdb
import pandas as pd

from warehouse.atomic import discard_drafts
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import reading_log, receipts
from warehouse.ingest.reading import Reading
from warehouse.ingest.receipts import BY_HAND, Receipt
from warehouse.ingest.shrinkage import shrinkage, with_earlier_weeks
from warehouse.schema.hospital_tables import DETAILS
from warehouse.schema.local_tables import LOCAL_SERIES
from warehouse.schema.series_tables import SERIES
from warehouse.store import local_rows
from warehouse.store.database import append, record_simulated
from warehouse.transactions import transaction

Status = Literal["accepted", "set_aside", "refused"]
OwnColumns = Mapping[str, Mapping[str, str]]
"""By stream, a department's own column name for each field."""

ABOUT_SNAPSHOTS = ("snapshots", "snapshot_readings", "left_out_rows")
STORED = (
    "snapshot_id, stream, released, false, row_count, status, reason, notes, is_partial, "
    "coalesce(left_out_count, 0) FROM snapshots LEFT JOIN snapshot_readings USING (snapshot_id)"
)


@dataclass(frozen=True)
class Stored:
    snapshot_id: str
    stream: str
    released: date
    is_new: bool
    row_count: int
    status: Status
    reason: str | None
    notes: list[str]
    is_partial: bool
    left_out_count: int = 0


def save_snapshot(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    receipt: Receipt,
    reading: Reading | UserError,
    arrival: int | None = None,
) -> Stored:
    """Record a snapshot, in place of an earlier refusal of it."""
    discard_drafts(home.receipts)
    with transaction(con):
        record_simulated(con, home)
        for table in ABOUT_SNAPSHOTS:
            if con.execute(f"DELETE FROM {table} WHERE snapshot_id = ?", [receipt.snapshot_id]).fetchone() == (0,):
                break
        stored = insert_snapshot(con, receipt, reading, arrival)
        receipts.write(home, receipt, stored.status)
    return stored


def insert_snapshot(
    con: duckdb.DuckDBPyConnection, receipt: Receipt, reading: Reading | UserError, arrival: int | None = None
) -> Stored:
    arrival = arrival or con.execute("SELECT coalesce(max(arrival), 0) + 1 FROM snapshots").fetchall()[0][0]
    record = {name: value for name, value in asdict(receipt).items() if name not in reading_log.READING_OPTIONS}
    record["arrival"] = arrival
    if isinstance(reading, UserError):
        record |= {"status": "refused", "reason": str(reading), "row_count": 0, "states": [], "notes": []}
    else:
        states = sorted(reading.rows["state"].unique())
        # A department's own file. Not so a herd list, whose date vouches for the states without a herd too.
        is_one_states = receipt.route in BY_HAND and len(states) == 1 and receipt.stream != "dairy"
        is_partial = receipt.is_partial or reading.is_derived or is_one_states or receipt.given_state is not None
        loss = shrinkage(con, receipt.stream, reading.rows, receipt.released, is_partial=is_partial)
        if loss and receipt.is_given_as_partial and not receipt.is_accepted_on_purpose:
            reading = with_earlier_weeks(con, receipt.stream, reading, receipt.released)
            loss = shrinkage(con, receipt.stream, reading.rows, receipt.released, is_partial=True)
        notes = reading.notes
        if loss and reading.is_derived:
            # Samples are expected to reach less far back than CDC's series.
            loss, notes = None, [*notes, f"It replaces all history of its states. {loss}"]
        record |= {
            "status": "set_aside" if loss and not receipt.is_accepted_on_purpose else "accepted",
            "reason": loss,
            "is_partial": is_partial,
            "row_count": len(reading.rows),
            "rows_sha256": rows_digest(reading),
            "states": states,
            "newest_week": reading.newest_week,
            "notes": notes,
        }
        append(con, SERIES[receipt.stream].table, reading.rows.assign(snapshot_id=receipt.snapshot_id))
        if reading.local is not None and len(reading.local):
            local_rows.save(con, receipt.stream, receipt.snapshot_id, reading.local)
        for name, rows in reading.details.items():
            local_rows.save_series(con, DETAILS[name], receipt.snapshot_id, rows)
        if reading.versions is not None:
            append(con, "hub_versions", reading.versions.assign(snapshot_id=receipt.snapshot_id))
    append(con, "snapshots", pd.DataFrame([record]))
    if isinstance(reading, UserError):
        reading_log.record(con, receipt, [])
    else:
        reading_log.record(con, receipt, reading.left_out, local_digest(reading), details_digest(reading))
    return replace(stored_snapshot(con, receipt.snapshot_id), is_new=True)


def local_digest(reading: Reading) -> str | None:
    """The same for the same rows in any order."""
    if reading.local is None or reading.local.empty:
        return None
    kept = {column.name for series in LOCAL_SERIES.values() for column in series.columns}
    hashes = pd.util.hash_pandas_object(reading.local[sorted(kept & set(reading.local))], index=False)
    return hashlib.sha256(hashes.sort_values().to_numpy().tobytes()).hexdigest()


def details_digest(reading: Reading) -> str | None:
    """Apart from `local_digest`, which is part of what names a run."""
    if not reading.details:
        return None
    hashes = (pd.util.hash_pandas_object(rows, index=False).sort_values() for rows in reading.details.values())
    return hashlib.sha256(b"".join(one.to_numpy().tobytes() for one in hashes)).hexdigest()


def rows_digest(reading: Reading) -> str:
    """Without what follows from the release date alone, so that old values do not pass for restated ones."""
    rows = reading.rows.drop(columns=["method_date", "level"], errors="ignore")
    return hashlib.sha256(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes()).hexdigest()


def find_snapshot(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Stored | None:
    row = con.execute(f"SELECT {STORED} WHERE snapshot_id = ?", [snapshot_id]).fetchone()
    return Stored(*row) if row else None


def stored_snapshot(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Stored:
    found = find_snapshot(con, snapshot_id)
    assert found is not None
    return found


def receipt_of(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Receipt:
    return reading_log.recorded_receipts(con, snapshot_id=snapshot_id)[0]
