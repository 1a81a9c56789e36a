"""Storing releases: the raw bytes first, then their normalised rows, once."""

import hashlib
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal

import duckdb
import pandas as pd

from warehouse.atomic import discard_drafts, replacing
from warehouse.database import append, record_simulated, transaction
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.reading import Reading, read_file
from warehouse.reading.unpacking import check_file
from warehouse.release_folder import list_releases, newest_release
from warehouse.schema.series import SERIES
from warehouse.source import admit, is_simulated_folder
from warehouse.streams import find_stream

__all__ = ["Stored", "load_folder", "newest_release", "store"]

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


def store(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    stream: str,
    path: Path,
    released: date,
    origin: str,
    *,
    is_partial: bool = False,
) -> Stored:
    """Keep a file as a snapshot. The same bytes under the same release date change nothing.

    A file that cannot be read is kept too, as `refused` with the reason, and is tried again when next offered.
    A partial snapshot replaces only the states that it holds.
    """
    find_stream(stream)
    check_file(path)
    admit(home, is_simulated=is_simulated_folder(path.absolute().parent.parent))
    sha256 = _sha256(path)
    snapshot_id = f"{stream}-{released}-{sha256[:12]}"
    known = con.execute(
        "SELECT raw_path, row_count, status, reason, notes FROM snapshots WHERE snapshot_id = ?", [snapshot_id]
    ).fetchone()
    raw = home.raw / (known[0] if known else f"{stream}/{released}_{sha256[:12]}{_extension(path)}")
    _keep_raw(path, raw, sha256)
    if known and known[2] != "refused":
        return Stored(snapshot_id, stream, released, False, *known[1:])

    reading: Reading | None = None
    try:
        reading = read_file(stream, raw, released, shown_as=str(path))
        stored = Stored(snapshot_id, stream, released, True, len(reading.rows), "accepted", None, reading.notes)
    except UserError as error:
        stored = Stored(snapshot_id, stream, released, not known, 0, "refused", str(error), [])
        if known:
            return stored

    record = {
        "snapshot_id": snapshot_id,
        "stream": stream,
        "released": released,
        "arrival": con.execute("SELECT coalesce(max(arrival), 0) + 1 FROM snapshots").fetchall()[0][0],
        "sha256": sha256,
        "origin": origin,
        "raw_path": raw.relative_to(home.raw).as_posix(),
        "size_bytes": raw.stat().st_size,
        "stored_at": datetime.now(UTC).replace(tzinfo=None),
        "status": stored.status,
        "reason": stored.reason,
        "is_partial": is_partial,
        "row_count": stored.row_count,
        "states": sorted(reading.rows["state"].unique()) if reading else [],
        "newest_week": reading.newest_week if reading else None,
        "notes": stored.notes,
    }
    with transaction(con):
        record_simulated(con, home)
        if known:
            con.execute("DELETE FROM snapshots WHERE snapshot_id = ?", [snapshot_id])
        append(con, "snapshots", pd.DataFrame([record]))
        if reading:
            append(con, SERIES[stream].table, reading.rows.assign(snapshot_id=snapshot_id))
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
