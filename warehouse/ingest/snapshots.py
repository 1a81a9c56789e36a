"""Storing releases: the raw bytes first, then their normalised rows, once."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd

from bsli.catalog.pathogens import FILE_STREAMS
from warehouse import clock
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import reading_log, receipts
from warehouse.ingest.plausibility import drop_implausible_weeks
from warehouse.ingest.raw_files import hash_file, keep_copy, safe_extension
from warehouse.ingest.readers.unpacking import check_file
from warehouse.ingest.reading import Reading, read_file
from warehouse.ingest.receipts import Receipt, Route
from warehouse.ingest.snapshot_rows import (
    Stored,
    details_digest,
    find_snapshot,
    local_digest,
    receipt_of,
    rows_digest,
    save_snapshot,
    stored_snapshot,
)
from warehouse.ingest.streams import find_stream
from warehouse.source import admit, is_simulated_folder
from warehouse.transactions import transaction


def store(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    stream: str,
    path: Path,
    released: date,
    origin: str,
    *,
    route: Route = "folder",
    is_partial: bool = False,
    state: str | None = None,
    is_dated: bool = True,
    skip_bad_rows: bool = False,
    columns: Mapping[str, str] | None = None,
    is_pathogen_given: bool = False,
    read: Callable[[], tuple[str, Reading | UserError | None]] | None = None,
    site: str | None = None,
) -> Stored:
    """Keep a file as a snapshot. The same bytes under the same release date change nothing.

    A file that cannot be read is kept too, as `refused` with the reason, and is tried again when it is imported, or
    when the reader or `columns` have changed. Bad rows are left out, but of an import only with `skip_bad_rows`.
    A partial snapshot replaces only the states that it holds. Unless `is_dated`, `released` is only the day on
    which the file turned up, and content that was seen before keeps its earlier date. `read` gives the hash
    and the reading of a file that was read ahead with these options.
    """
    if (declared := find_stream(stream).name) != stream and FILE_STREAMS[stream][0] != home.pathogen.name:
        raise ValueError(f"{stream} is not a stream of {home.pathogen.title}")
    stream = declared
    check_file(path)
    admit(home, is_simulated=is_simulated_folder(path.absolute().parent.parent))
    sha256, columns = hash_file(path), dict(columns or {})
    # The options change the rows, so they are part of what a snapshot is.
    name = sha256[:12] + "-partial" * is_partial + (f"-{state}" if state else "")
    if site:
        name += f"-site{hashlib.sha256(site.encode()).hexdigest()[:6]}"
    earlier = pd.DataFrame() if is_dated else _comparable(con, stream, route)
    if not is_dated and (same := earlier[earlier["snapshot_id"].str.endswith(name)]).size:
        released = same["released"].iloc[-1].date()
    snapshot_id = f"{stream}-{released}-{name}"
    known = find_snapshot(con, snapshot_id)
    # A person may ask for another reading of a stored file. A change of the settings alone must not store all anew.
    if route == "import" and known and known.status != "refused" and receipt_of(con, snapshot_id).columns != columns:
        snapshot_id += "-" + hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()[:6]
        known = find_snapshot(con, snapshot_id)

    copy = con.execute("SELECT raw_path FROM snapshots WHERE stream = ? AND sha256 = ?", [stream, sha256]).fetchone()
    raw_path = copy[0] if copy else f"{stream}/{released}_{sha256[:12]}{safe_extension(path)}"
    # Another pathogen may rest on a file that is there already.
    was_kept = (home.raw / raw_path).exists()
    keep_copy(path, home.raw / raw_path, sha256)
    if known and known.status != "refused":
        return known
    before = known and receipt_of(con, snapshot_id)
    if known and before and "import" not in (route, before.route):
        return read_again(con, home, before, columns) if may_read_otherwise(con, before, columns) else known

    receipt = Receipt(snapshot_id, stream, released, sha256, origin, route, raw_path, clock.now(), is_partial, state)
    receipt = replace(
        receipt, skip_bad_rows=skip_bad_rows, columns=columns, is_pathogen_given=is_pathogen_given, given_site=site
    )
    hashed, reading = read() if read else (None, None)
    if reading is None or hashed != sha256:
        reading = read_raw(home, receipt, shown_as=origin if route == "live" else str(path))
    if isinstance(reading, UserError):
        if known and before and before.route != "import":
            return replace(known, reason=str(reading))
    elif not is_dated and reading.versions is not None:
        # A hub's file says itself when its newest version was known.
        receipt = _dated(receipt, reading.versions["version"].max().date())
        if (twin := find_snapshot(con, receipt.snapshot_id)) and twin.status != "refused":
            return twin
    elif not (is_dated or is_partial) and len(repeats := _repeats(earlier, reading)):
        digests = {"local_sha256": local_digest(reading), "details_sha256": details_digest(reading)}
        if all(digest is None or (repeats[column] == digest).any() for column, digest in digests.items()):
            if not (copy or was_kept):
                (home.raw / raw_path).unlink()
            return stored_snapshot(con, repeats["snapshot_id"].iloc[-1])
        if route != "live":
            # Only its sites, areas, ages or beds are news, so it is no fresher than the release that it repeats.
            receipt = _dated(receipt, repeats["released"].iloc[-1].date())
    stored = save_snapshot(con, home, receipt, reading)
    return replace(stored, is_new=not known or stored.status != "refused")


def _dated(receipt: Receipt, day: date) -> Receipt:
    return replace(receipt, released=day, snapshot_id=receipt.snapshot_id.replace(str(receipt.released), str(day), 1))


def accept(con: duckdb.DuckDBPyConnection, home: Home, snapshot_id: str) -> Stored:
    """Let a snapshot that was set aside count after all."""
    found = find_snapshot(con, snapshot_id)
    if found is None or found.status != "set_aside":
        waiting = con.execute(
            "SELECT snapshot_id FROM snapshots WHERE status = 'set_aside' ORDER BY arrival"
        ).fetchall()
        cause = f"{snapshot_id} is {found.status}, not set aside" if found else f"There is no snapshot {snapshot_id!r}"
        raise UserError(f"{cause}. Set aside now: {', '.join(name for (name,) in waiting) or 'none'}.")
    with transaction(con):
        con.execute(
            "UPDATE snapshots SET status = 'accepted', is_accepted_on_purpose = true WHERE snapshot_id = ?",
            [snapshot_id],
        )
        receipts.write(home, receipt_of(con, snapshot_id), "accepted")
    return stored_snapshot(con, snapshot_id)


def may_read_otherwise(con: duckdb.DuckDBPyConnection, receipt: Receipt, columns: dict[str, str]) -> bool:
    return columns != receipt.columns or not reading_log.is_by_this_reader(con, receipt.snapshot_id)


def read_again(con: duckdb.DuckDBPyConnection, home: Home, refused: Receipt, columns: dict[str, str]) -> Stored:
    """It keeps its place in the order of arrival, so a correction that came after it still wins."""
    receipt = replace(refused, columns=columns)
    [(arrival,)] = con.execute("SELECT arrival FROM snapshots WHERE snapshot_id = ?", [receipt.snapshot_id]).fetchall()
    stored = save_snapshot(con, home, receipt, read_raw(home, receipt, shown_as=receipt.origin), arrival)
    return replace(stored, is_new=stored.status != "refused")


def read_raw(home: Home, receipt: Receipt, shown_as: str) -> Reading | UserError:
    raw = home.raw / receipt.raw_path
    try:
        reading = read_file(
            receipt.stream,
            raw,
            receipt.released,
            state=receipt.given_state,
            site=receipt.given_site,
            shown_as=shown_as,
            skip_bad_rows=receipt.skips_bad_rows,
            columns=receipt.columns,
            pathogen=home.pathogen,
            is_pathogen_given=receipt.is_pathogen_given,
        )
        return drop_implausible_weeks(receipt.stream, reading, shown_as, skip_bad_rows=receipt.skips_bad_rows)
    except UserError as error:
        return error


def _comparable(con: duckdb.DuckDBPyConnection, stream: str, route: Route) -> pd.DataFrame:
    """The snapshots that an undated file may be a repeat of.

    A live source may go back to earlier content, and that is news. A person who offers an old file again brings none.
    """
    found = con.execute(
        "SELECT snapshot_id, released, route, status, rows_sha256, local_sha256, details_sha256, "
        "coalesce(left_out_count, 0) AS left_out_count "
        "FROM snapshots LEFT JOIN snapshot_readings USING (snapshot_id) WHERE stream = ? ORDER BY released, arrival",
        [stream],
    ).df()
    found = found.astype({"snapshot_id": str})
    return found[found["route"] == "live"].tail(1) if route == "live" else found[found["status"] != "refused"]


def _repeats(earlier: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    # A new week whose rows are all unusable leaves the same rows as before, and must not pass for no news.
    return earlier[
        (earlier["rows_sha256"] == rows_digest(reading)) & (earlier["left_out_count"] == len(reading.left_out))
    ]
