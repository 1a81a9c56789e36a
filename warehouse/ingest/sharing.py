"""A file is kept once, as influenza's, and serves every other pathogen that it names."""

from collections.abc import Collection

import duckdb

from bsli.catalog.pathogens import Pathogen
from warehouse.home import Home
from warehouse.ingest import reading_log, snapshots
from warehouse.ingest.naming import pathogens_named
from warehouse.ingest.raw_files import is_intact
from warehouse.ingest.receipts import Receipt


def named_by(con: duckdb.DuckDBPyConnection, home: Home, receipts: list[Receipt]) -> dict[str, list[str]]:
    """By raw path, the pathogens that each of these files names. Each is looked at once by each reader."""
    version = reading_log.reader_version()
    sql = "SELECT raw_path, pathogens FROM main.file_pathogens WHERE reader_version = ? OR len(pathogens) > 0"
    known = dict(con.execute(sql, [version]).fetchall())
    for one in receipts:
        if one.raw_path not in known:
            known[one.raw_path] = pathogens_named(one.stream, home.raw / one.raw_path, one.columns)
            con.execute("DELETE FROM main.file_pathogens WHERE raw_path = ?", [one.raw_path])
            con.execute(
                "INSERT INTO main.file_pathogens VALUES (?, ?, ?)", [one.raw_path, version, known[one.raw_path]]
            )
    return known


def files_naming(
    con: duckdb.DuckDBPyConnection, home: Home, pathogen: Pathogen, streams: Collection[str]
) -> list[Receipt]:
    """`con` is influenza's."""
    receipts = [one for one in reading_log.recorded_receipts(con) if one.stream in streams]
    named = named_by(con, home, receipts)
    return [one for one in receipts if pathogen.name in named[one.raw_path]]


def store_shared(con: duckdb.DuckDBPyConnection, home: Home, receipts: list[Receipt]) -> list[snapshots.Stored]:
    """Read for the home's pathogen, whose connection `con` is, those of these files that it has not read."""
    read = {(one.released, one.sha256, one.is_partial, one.given_state) for one in reading_log.recorded_receipts(con)}
    return [
        snapshots.store(
            *(con, home, one.stream, home.raw / one.raw_path, one.released, one.origin),
            route=one.route,
            is_partial=one.is_partial,
            state=one.given_state,
            skip_bad_rows=one.skip_bad_rows,
            columns=one.columns,
        )
        for one in receipts
        if (one.released, one.sha256, one.is_partial, one.given_state) not in read
        and is_intact(home.raw / one.raw_path, one.sha256)
    ]
