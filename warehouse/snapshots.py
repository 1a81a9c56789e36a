"""Storing releases: the raw bytes first, then their normalised rows, once."""

import hashlib
import re
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from pathlib import Path
from typing import Literal

import duckdb
import pandas as pd

from warehouse import clock, receipts
from warehouse.atomic import discard_drafts, replacing
from warehouse.database import append, record_simulated, transaction
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.reading import Reading, read_file
from warehouse.reading.unpacking import check_file
from warehouse.receipts import BY_HAND, Receipt, Route
from warehouse.release_folder import list_releases, newest_release
from warehouse.schema.series import SERIES
from warehouse.shrinkage import shrinkage
from warehouse.source import admit, is_simulated_folder
from warehouse.streams import find_stream

__all__ = ["Stored", "accept", "load_folder", "newest_release", "rebuild", "store"]

Status = Literal["accepted", "set_aside", "refused"]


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
) -> Stored:
    """Keep a file as a snapshot. The same bytes under the same release date change nothing.

    A file that cannot be read is kept too, as `refused` with the reason, and is tried again when next offered.
    A partial snapshot replaces only the states that it holds. Unless `is_dated`, `released` is only the day on
    which the file turned up, and content that was seen before keeps its earlier date.
    """
    find_stream(stream)
    check_file(path)
    admit(home, is_simulated=is_simulated_folder(path.absolute().parent.parent))
    sha256 = _sha256(path)
    # The options change the rows, so they are part of what a snapshot is.
    name = sha256[:12] + "-partial" * is_partial + (f"-{state}" if state else "")
    earlier = pd.DataFrame() if is_dated else _comparable(con, stream, route)
    if not is_dated and (same := earlier[earlier["snapshot_id"].str.endswith(name)]).size:
        released = same["released"].iloc[-1].date()
    snapshot_id = f"{stream}-{released}-{name}"

    copy = con.execute("SELECT raw_path FROM snapshots WHERE stream = ? AND sha256 = ?", [stream, sha256]).fetchone()
    raw_path = copy[0] if copy else f"{stream}/{released}_{sha256[:12]}{_extension(path)}"
    _keep_raw(path, home.raw / raw_path, sha256)
    known = _find(con, snapshot_id)
    if known and known.status != "refused":
        return known

    now = clock.now()
    receipt = Receipt(snapshot_id, stream, released, sha256, origin, route, raw_path, now, is_partial, state)
    reading = _read(home, receipt, shown_as=origin if route == "live" else str(path))
    if isinstance(reading, UserError):
        if known:
            return replace(known, reason=str(reading))
    elif not (is_dated or is_partial) and (same := earlier[earlier["rows_sha256"] == _digest(reading)]).size:
        if not copy:
            (home.raw / raw_path).unlink()
        return _stored(con, same["snapshot_id"].iloc[-1])
    discard_drafts(home.receipts)
    with transaction(con):
        record_simulated(con, home)
        con.execute("DELETE FROM snapshots WHERE snapshot_id = ?", [snapshot_id])
        stored = _insert(con, receipt, reading)
        receipts.write(home, receipt, stored.status)
    return stored


def load_folder(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    folder: Path,
    until: date | None = None,
    on_file: Callable[[str], None] | None = None,
) -> list[Stored]:
    """Store every `STREAM/DATE.ext` of a folder that was released by `until`. A refused file stops no other."""
    stored = []
    for release in list_releases(folder):
        if until is None or release.released <= until:
            if on_file:
                on_file(f"{release.stream}/{release.path.name}")
            origin = str(release.path.absolute())
            stored.append(store(con, home, release.stream, release.path, release.released, origin))
    return stored


def accept(con: duckdb.DuckDBPyConnection, home: Home, snapshot_id: str) -> Stored:
    """Let a snapshot that was set aside count after all."""
    found = _find(con, snapshot_id)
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
        receipts.write(home, _recorded(con)[snapshot_id], "accepted")
    return _stored(con, snapshot_id)


def rebuild(con: duckdb.DuckDBPyConnection, home: Home, on_file: Callable[[str], None] | None = None) -> list[Stored]:
    """Read every raw file again, in the order of storing, and replace all series: wholly or not at all."""
    known = {receipt.snapshot_id: receipt for receipt in receipts.read_all(home)} | _recorded(con)
    ordered = sorted(known.values(), key=lambda receipt: receipt.stored_at)
    hashes = {home.raw / receipt.raw_path: receipt.sha256 for receipt in ordered}
    if damaged := [str(path) for path, sha256 in hashes.items() if not path.is_file() or _sha256(path) != sha256]:
        raise UserError(
            f"These raw files are missing or were changed: {', '.join(damaged)}. "
            "Restore them from a backup. Nothing was changed."
        )
    stored = []
    with transaction(con):
        for table in ("snapshots", *(series.table for series in SERIES.values())):
            con.execute(f"DELETE FROM {table}")
        for receipt in ordered:
            if on_file:
                on_file(receipt.raw_path)
            stored.append(_insert(con, receipt, _read(home, receipt, shown_as=receipt.origin)))
    for receipt, result in zip(ordered, stored, strict=True):
        receipts.write(home, receipt, result.status)
    return stored


def _read(home: Home, receipt: Receipt, shown_as: str) -> Reading | UserError:
    raw = home.raw / receipt.raw_path
    try:
        return read_file(receipt.stream, raw, receipt.released, state=receipt.given_state, shown_as=shown_as)
    except UserError as error:
        return error


def _insert(con: duckdb.DuckDBPyConnection, receipt: Receipt, reading: Reading | UserError) -> Stored:
    arrival = con.execute("SELECT coalesce(max(arrival), 0) + 1 FROM snapshots").fetchall()[0][0]
    record = {**asdict(receipt), "arrival": arrival}
    if isinstance(reading, UserError):
        record |= {"status": "refused", "reason": str(reading), "row_count": 0, "states": [], "notes": []}
    else:
        states = sorted(reading.rows["state"].unique())
        # A department's own file. Not so a herd list, whose date vouches for the states without a herd too.
        is_one_states = receipt.route in BY_HAND and len(states) == 1 and receipt.stream != "dairy"
        is_partial = receipt.is_partial or reading.is_derived or is_one_states
        loss = shrinkage(con, receipt.stream, reading.rows, receipt.released, is_partial=is_partial)
        notes = reading.notes
        if loss and reading.is_derived:
            # Samples are expected to reach less far back than CDC's series.
            loss, notes = None, [*notes, f"It replaces all history of its states. {loss}"]
        record |= {
            "status": "set_aside" if loss and not receipt.is_accepted_on_purpose else "accepted",
            "reason": loss,
            "is_partial": is_partial,
            "row_count": len(reading.rows),
            "rows_sha256": _digest(reading),
            "states": states,
            "newest_week": reading.newest_week,
            "notes": notes,
        }
        append(con, SERIES[receipt.stream].table, reading.rows.assign(snapshot_id=receipt.snapshot_id))
    append(con, "snapshots", pd.DataFrame([record]))
    return replace(_stored(con, receipt.snapshot_id), is_new=True)


def _comparable(con: duckdb.DuckDBPyConnection, stream: str, route: Route) -> pd.DataFrame:
    """The snapshots that an undated file may be a repeat of.

    A live source may go back to earlier content, and that is news. A person who offers an old file again brings none.
    """
    found = con.execute(
        "SELECT snapshot_id, released, route, status, rows_sha256 "
        "FROM snapshots WHERE stream = ? ORDER BY released, arrival",
        [stream],
    ).df()
    found = found.astype({"snapshot_id": str})
    return found[found["route"] == "live"].tail(1) if route == "live" else found[found["status"] != "refused"]


def _digest(reading: Reading) -> str:
    """Without what follows from the release date alone, so that old values do not pass for restated ones."""
    rows = reading.rows.drop(columns=["method_date", "level"], errors="ignore")
    return hashlib.sha256(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes()).hexdigest()


def _find(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Stored | None:
    row = con.execute(
        "SELECT snapshot_id, stream, released, false, row_count, status, reason, notes, is_partial "
        "FROM snapshots WHERE snapshot_id = ?",
        [snapshot_id],
    ).fetchone()
    return Stored(*row) if row else None


def _stored(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Stored:
    found = _find(con, snapshot_id)
    assert found is not None
    return found


def _recorded(con: duckdb.DuckDBPyConnection) -> dict[str, Receipt]:
    columns = ", ".join(field.name for field in fields(Receipt))
    return {row[0]: Receipt(*row) for row in con.execute(f"SELECT {columns} FROM snapshots").fetchall()}


def _keep_raw(path: Path, raw: Path, sha256: str) -> None:
    if raw.exists():
        return
    discard_drafts(raw.parent)
    with replacing(raw) as draft:
        shutil.copyfile(path, draft)
        if _sha256(draft) != sha256:
            raise UserError(f"{path} changed while it was being stored. Wait until it is complete, then retry.")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _extension(path: Path) -> str:
    found = re.search(r"(\.[a-z]\w{0,7}){1,2}$", path.name.lower(), re.ASCII)
    return found[0] if found else ""
