"""Storing releases: the raw bytes first, then their normalised rows, once."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

import duckdb
import pandas as pd

from bsli.catalog.pathogens import FILE_STREAMS
from warehouse import clock
from warehouse.atomic import discard_drafts
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import reading_log, receipts
from warehouse.ingest.plausibility import drop_implausible_weeks
from warehouse.ingest.raw_files import hash_file, is_intact, keep_copy, safe_extension
from warehouse.ingest.readers.unpacking import check_file
from warehouse.ingest.reading import Reading, read_file
from warehouse.ingest.receipts import BY_HAND, Receipt, Route
from warehouse.ingest.shrinkage import shrinkage, with_earlier_weeks
from warehouse.ingest.streams import find_stream
from warehouse.release_folder import Release, list_releases, newest_release
from warehouse.schema.local_tables import LOCAL_SERIES
from warehouse.schema.series_tables import SERIES
from warehouse.source import admit, is_simulated_folder
from warehouse.store import local_rows
from warehouse.store.database import append, record_simulated, transaction

__all__ = ["Stored", "accept", "load_folder", "newest_release", "rebuild", "retry_refused", "store"]

Status = Literal["accepted", "set_aside", "refused"]
OwnColumns = Mapping[str, Mapping[str, str]]
"""By stream, a department's own column name for each field."""

_ABOUT_SNAPSHOTS = ("snapshots", "snapshot_readings", "left_out_rows")
_STORED = (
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
) -> Stored:
    """Keep a file as a snapshot. The same bytes under the same release date change nothing.

    A file that cannot be read is kept too, as `refused` with the reason, and is tried again when it is imported, or
    when the reader or `columns` have changed. Bad rows are left out, but of an import only with `skip_bad_rows`.
    A partial snapshot replaces only the states that it holds. Unless `is_dated`, `released` is only the day on
    which the file turned up, and content that was seen before keeps its earlier date.
    """
    if (declared := find_stream(stream).name) != stream and FILE_STREAMS[stream][0] != home.pathogen.name:
        raise ValueError(f"{stream} is not a stream of {home.pathogen.title}")
    stream = declared
    check_file(path)
    admit(home, is_simulated=is_simulated_folder(path.absolute().parent.parent))
    sha256, columns = hash_file(path), dict(columns or {})
    # The options change the rows, so they are part of what a snapshot is.
    name = sha256[:12] + "-partial" * is_partial + (f"-{state}" if state else "")
    earlier = pd.DataFrame() if is_dated else _comparable(con, stream, route)
    if not is_dated and (same := earlier[earlier["snapshot_id"].str.endswith(name)]).size:
        released = same["released"].iloc[-1].date()
    snapshot_id = f"{stream}-{released}-{name}"
    known = _find(con, snapshot_id)
    # A person may ask for another reading of a stored file. A change of the settings alone must not store all anew.
    if route == "import" and known and known.status != "refused" and _receipt_of(con, snapshot_id).columns != columns:
        snapshot_id += "-" + hashlib.sha256(json.dumps(columns, sort_keys=True).encode()).hexdigest()[:6]
        known = _find(con, snapshot_id)

    copy = con.execute("SELECT raw_path FROM snapshots WHERE stream = ? AND sha256 = ?", [stream, sha256]).fetchone()
    raw_path = copy[0] if copy else f"{stream}/{released}_{sha256[:12]}{safe_extension(path)}"
    # Another pathogen may rest on a file that is there already.
    was_kept = (home.raw / raw_path).exists()
    keep_copy(path, home.raw / raw_path, sha256)
    if known and known.status != "refused":
        return known
    before = known and _receipt_of(con, snapshot_id)
    if known and before and "import" not in (route, before.route):
        return _read_again(con, home, before, columns) if _may_read_otherwise(con, before, columns) else known

    receipt = Receipt(snapshot_id, stream, released, sha256, origin, route, raw_path, clock.now(), is_partial, state)
    receipt = replace(receipt, skip_bad_rows=skip_bad_rows, columns=columns, is_pathogen_given=is_pathogen_given)
    reading = _read(home, receipt, shown_as=origin if route == "live" else str(path))
    if isinstance(reading, UserError):
        if known and before and before.route != "import":
            return replace(known, reason=str(reading))
    elif not (is_dated or is_partial) and len(repeats := _repeats(earlier, reading)):
        if (local := _local_digest(reading)) is None or (repeats["local_sha256"] == local).any():
            if not (copy or was_kept):
                (home.raw / raw_path).unlink()
            return _stored(con, repeats["snapshot_id"].iloc[-1])
        if route != "live":
            # Only its sites or areas are news, so it is no fresher than the release that it repeats.
            day = repeats["released"].iloc[-1].date()
            receipt = replace(receipt, released=day, snapshot_id=snapshot_id.replace(str(released), str(day), 1))
    stored = _save(con, home, receipt, reading)
    return replace(stored, is_new=not known or stored.status != "refused")


def load_folder(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    folder: Path,
    until: date | None = None,
    on_file: Callable[[str], None] | None = None,
    *,
    columns: OwnColumns | None = None,
    streams: Collection[str] = SERIES,
    on_error: Callable[[str, UserError], None] | None = None,
) -> list[Stored]:
    """Store every `STREAM/DATE.ext` of a folder that was released by `until`. A refused file stops no other.

    Nor does one that cannot even be kept, if `on_error` is there to take its stream and the cause.
    """
    releases = [
        release
        for release in list_releases(folder)
        if release.stream in streams and (until is None or release.released <= until)
    ]
    stored, settled = [], _settled(con)
    for release in releases:
        if on_file:
            on_file(f"{release.stream}/{release.path.name}")
        origin, own = str(release.path.absolute()), (columns or {}).get(release.stream)
        try:
            known = _recognise(home, release, settled)
            stored.append(
                known or store(con, home, release.stream, release.path, release.released, origin, columns=own)
            )
        except UserError as error:
            if on_error is None:
                raise
            on_error(release.stream, error)
    return stored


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
        if receipt.stream not in streams or not _may_read_otherwise(con, receipt, own):
            continue
        if is_intact(raw := home.raw / receipt.raw_path, receipt.sha256):
            stored.append(_read_again(con, home, receipt, own))
        else:
            warn(f"{raw} is missing or was changed, so it cannot be read again. Restore it from a backup.")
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
        receipts.write(home, _receipt_of(con, snapshot_id), "accepted")
    return _stored(con, snapshot_id)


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
        for table in (*_ABOUT_SNAPSHOTS, *local_rows.TABLES, *(series.table for series in SERIES.values())):
            con.execute(f"DELETE FROM {table}")
        for receipt in ordered:
            if on_file:
                on_file(receipt.raw_path)
            stored.append(_insert(con, receipt, _read(home, receipt, shown_as=receipt.origin)))
    for receipt, result in zip(ordered, stored, strict=True):
        receipts.write(home, receipt, result.status)
    return stored


def _settled(con: duckdb.DuckDBPyConnection) -> dict[str, tuple[Stored, str]]:
    """By id, each snapshot that needs no second reading, and its raw copy."""
    found = con.execute(f"SELECT raw_path, {_STORED} WHERE status <> 'refused'").fetchall()
    return {row[0]: (Stored(*row), raw_path) for raw_path, *row in found}


def _recognise(home: Home, release: Release, settled: Mapping[str, tuple[Stored, str]]) -> Stored | None:
    """What `store` would answer for a file that it has, without its queries: nearly all of a folder is such files."""
    check_file(release.path)
    admit(home, is_simulated=is_simulated_folder(release.path.absolute().parent.parent))
    found = settled.get(f"{FILE_STREAMS[release.stream][1]}-{release.released}-{hash_file(release.path)[:12]}")
    return found[0] if found and (home.raw / found[1]).exists() else None


def _may_read_otherwise(con: duckdb.DuckDBPyConnection, receipt: Receipt, columns: dict[str, str]) -> bool:
    return columns != receipt.columns or not reading_log.is_by_this_reader(con, receipt.snapshot_id)


def _read_again(con: duckdb.DuckDBPyConnection, home: Home, refused: Receipt, columns: dict[str, str]) -> Stored:
    """It keeps its place in the order of arrival, so a correction that came after it still wins."""
    receipt = replace(refused, columns=columns)
    [(arrival,)] = con.execute("SELECT arrival FROM snapshots WHERE snapshot_id = ?", [receipt.snapshot_id]).fetchall()
    stored = _save(con, home, receipt, _read(home, receipt, shown_as=receipt.origin), arrival)
    return replace(stored, is_new=stored.status != "refused")


def _save(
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
        for table in _ABOUT_SNAPSHOTS:
            con.execute(f"DELETE FROM {table} WHERE snapshot_id = ?", [receipt.snapshot_id])
        stored = _insert(con, receipt, reading, arrival)
        receipts.write(home, receipt, stored.status)
    return stored


def _read(home: Home, receipt: Receipt, shown_as: str) -> Reading | UserError:
    raw = home.raw / receipt.raw_path
    try:
        reading = read_file(
            receipt.stream,
            raw,
            receipt.released,
            state=receipt.given_state,
            shown_as=shown_as,
            skip_bad_rows=receipt.skips_bad_rows,
            columns=receipt.columns,
            pathogen=home.pathogen,
            is_pathogen_given=receipt.is_pathogen_given,
        )
        return drop_implausible_weeks(receipt.stream, reading, shown_as, skip_bad_rows=receipt.skips_bad_rows)
    except UserError as error:
        return error


def _insert(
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
        is_partial = receipt.is_partial or reading.is_derived or is_one_states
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
            "rows_sha256": _digest(reading),
            "states": states,
            "newest_week": reading.newest_week,
            "notes": notes,
        }
        append(con, SERIES[receipt.stream].table, reading.rows.assign(snapshot_id=receipt.snapshot_id))
        if reading.local is not None and len(reading.local):
            local_rows.save(con, receipt.stream, receipt.snapshot_id, reading.local)
    append(con, "snapshots", pd.DataFrame([record]))
    if isinstance(reading, UserError):
        reading_log.record(con, receipt, [])
    else:
        reading_log.record(con, receipt, reading.left_out, _local_digest(reading))
    return replace(_stored(con, receipt.snapshot_id), is_new=True)


def _comparable(con: duckdb.DuckDBPyConnection, stream: str, route: Route) -> pd.DataFrame:
    """The snapshots that an undated file may be a repeat of.

    A live source may go back to earlier content, and that is news. A person who offers an old file again brings none.
    """
    found = con.execute(
        "SELECT snapshot_id, released, route, status, rows_sha256, local_sha256, "
        "coalesce(left_out_count, 0) AS left_out_count "
        "FROM snapshots LEFT JOIN snapshot_readings USING (snapshot_id) WHERE stream = ? ORDER BY released, arrival",
        [stream],
    ).df()
    found = found.astype({"snapshot_id": str})
    return found[found["route"] == "live"].tail(1) if route == "live" else found[found["status"] != "refused"]


def _repeats(earlier: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    # A new week whose rows are all unusable leaves the same rows as before, and must not pass for no news.
    return earlier[(earlier["rows_sha256"] == _digest(reading)) & (earlier["left_out_count"] == len(reading.left_out))]


def _local_digest(reading: Reading) -> str | None:
    """The same for the same rows in any order."""
    if reading.local is None or reading.local.empty:
        return None
    kept = {column.name for series in LOCAL_SERIES.values() for column in series.columns}
    hashes = pd.util.hash_pandas_object(reading.local[sorted(kept & set(reading.local))], index=False)
    return hashlib.sha256(hashes.sort_values().to_numpy().tobytes()).hexdigest()


def _digest(reading: Reading) -> str:
    """Without what follows from the release date alone, so that old values do not pass for restated ones."""
    rows = reading.rows.drop(columns=["method_date", "level"], errors="ignore")
    return hashlib.sha256(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes()).hexdigest()


def _find(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Stored | None:
    row = con.execute(f"SELECT {_STORED} WHERE snapshot_id = ?", [snapshot_id]).fetchone()
    return Stored(*row) if row else None


def _stored(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Stored:
    found = _find(con, snapshot_id)
    assert found is not None
    return found


def _receipt_of(con: duckdb.DuckDBPyConnection, snapshot_id: str) -> Receipt:
    return reading_log.recorded_receipts(con, snapshot_id=snapshot_id)[0]
