"""Reading raw files again: those that were refused, or all."""

from collections.abc import Callable, Collection

import duckdb

from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import reading_log, receipts
from warehouse.ingest.raw_files import is_intact
from warehouse.ingest.snapshot_rows import ABOUT_SNAPSHOTS, OwnColumns, Stored, insert_snapshot
from warehouse.ingest.snapshots import may_read_otherwise, read_again, read_raw
from warehouse.schema.series_tables import SERIES
from warehouse.store import local_rows
from warehouse.transactions import transaction


def retry_refused(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    columns: OwnColumns,
    warn: Callable[[str], None],
    streams: Collection[str] = SERIES,
) -> list[Stored]:
    """Read from their raw copies the files that another reader refused, or that other column names may now open."""
    stored = []
    for receipt in reading_log.recorded_receipts(con, status="refused"):
        # The names that came with an import were given for that very file.
        own = {**columns.get(receipt.stream, {}), **(receipt.columns if receipt.route == "import" else {})}
        if receipt.stream not in streams or not may_read_otherwise(con, receipt, own):
            continue
        if is_intact(raw := home.raw / receipt.raw_path, receipt.sha256):
            stored.append(read_again(con, home, receipt, own))
        else:
            warn(f"{raw} is missing or was changed, so it cannot be read again. Restore it from a backup.")
    return stored


def rebuild(con: duckdb.DuckDBPyConnection, home: Home, on_file: Callable[[str], None] | None = None) -> list[Stored]:
    """Read every raw file again, in the order of storing, and replace all series: wholly or not at all."""
    known = {
        receipt.snapshot_id: receipt for receipt in [*receipts.read_all(home), *reading_log.recorded_receipts(con)]
    }
    ordered = sorted(known.values(), key=lambda receipt: receipt.stored_at)
    hashes = {home.raw / receipt.raw_path: receipt.sha256 for receipt in ordered}
    if damaged := [str(path) for path, sha256 in hashes.items() if not is_intact(path, sha256)]:
        raise UserError(
            f"These raw files are missing or were changed: {', '.join(damaged)}. "
            "Restore them from a backup. Nothing was changed."
        )
    stored = []
    with transaction(con):
        for table in (
            *ABOUT_SNAPSHOTS,
            "hub_versions",
            *local_rows.TABLES,
            *(series.table for series in SERIES.values()),
        ):
            con.execute(f"DELETE FROM {table}")
        for receipt in ordered:
            if on_file:
                on_file(receipt.raw_path)
            stored.append(insert_snapshot(con, receipt, read_raw(home, receipt, shown_as=receipt.origin)))
    for receipt, result in zip(ordered, stored, strict=True):
        receipts.write(home, receipt, result.status)
    return stored
