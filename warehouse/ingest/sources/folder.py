"""A folder of releases as a source."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb

from bsli.catalog.pathogens import FILE_STREAMS
from warehouse.clock import now
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.raw_files import hash_file
from warehouse.ingest.read_ahead import reading_ahead
from warehouse.ingest.readers.unpacking import check_file
from warehouse.ingest.reading import Reading
from warehouse.ingest.receipts import Receipt
from warehouse.ingest.snapshot_rows import STORED, OwnColumns, Stored
from warehouse.ingest.snapshots import read_raw, store
from warehouse.release_folder import Release, list_releases
from warehouse.schema.series_tables import SERIES
from warehouse.source import admit, is_simulated_folder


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
    settled, own = _settled(con), columns or {}
    refused = con.execute("SELECT stream, released FROM snapshots WHERE status = 'refused'").fetchall()
    stored, new = list[Stored](), list[Release]()

    @contextmanager
    def telling_of(release: Release) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            if on_error is None:
                raise
            on_error(release.stream, error)

    def read(one: Release) -> tuple[str, Reading | UserError | None]:
        stream, path = FILE_STREAMS[one.stream][1], str(one.path.absolute())
        if (stream, one.released) in refused:
            return "", None
        receipt = Receipt("", stream, one.released, "", path, "folder", path, now(), False, None)
        reading = read_raw(home, replace(receipt, columns=dict(own.get(one.stream, {}))), shown_as=str(one.path))
        return hash_file(one.path), reading

    for release in releases:
        with telling_of(release):
            if known := _recognise(home, release, settled):
                stored.append(known)
            else:
                new.append(release)
    for release, reading in reading_ahead(new, read):
        if on_file:
            on_file(f"{release.stream}/{release.path.name}")
        with telling_of(release):
            where = release.stream, release.path, release.released, str(release.path.absolute())
            stored.append(store(con, home, *where, columns=own.get(release.stream), read=reading.result))
    return stored


def _settled(con: duckdb.DuckDBPyConnection) -> dict[str, tuple[Stored, str]]:
    """By id, each snapshot that needs no second reading, and its raw copy."""
    found = con.execute(f"SELECT raw_path, {STORED} WHERE status <> 'refused'").fetchall()
    return {row[0]: (Stored(*row), raw_path) for raw_path, *row in found}


def _recognise(home: Home, release: Release, settled: Mapping[str, tuple[Stored, str]]) -> Stored | None:
    """What `store` would answer for a file that it has, without its queries: nearly all of a folder is such files."""
    check_file(release.path)
    admit(home, is_simulated=is_simulated_folder(release.path.absolute().parent.parent))
    found = settled.get(f"{FILE_STREAMS[release.stream][1]}-{release.released}-{hash_file(release.path)[:12]}")
    return found[0] if found and (home.raw / found[1]).exists() else None
