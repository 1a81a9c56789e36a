"""Publishing: closed copies of the private database, switched in by atomic renames."""

import shutil
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from warehouse import schema
from warehouse.atomic import discard_drafts, replacing, write_text
from warehouse.database import STORAGE_VERSION
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.table import literal


def publish(home: Home, con: duckdb.DuckDBPyConnection, keep: int = 3) -> Path:
    """Publish what `con`, a connection from `writing(home)`, has committed. Keeps the newest `keep` copies."""
    discard_drafts(home.published)
    # A process that has a path open keeps seeing the old file there, so every copy gets a new name.
    copy = home.published / f"bsli_{datetime.now(UTC):%Y%m%dT%H%M%S_%f}.duckdb"
    try:
        with replacing(copy) as draft:
            _copy_database(con, draft)
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise UserError(f"Could not write {copy}: {error}\nCheck the free space, then run again.") from error
    write_text(home.pointer_file, copy.name + "\n")
    _replace_analyst_copy(home, copy)
    older = sorted((path for path in home.published.glob("bsli_*.duckdb") if path != copy), reverse=True)
    for path in older[max(keep - 1, 0) :]:
        # Windows cannot delete a copy that a reader still holds; the next publication tries again.
        with suppress(PermissionError):
            path.unlink()
    return copy


def _copy_database(con: duckdb.DuckDBPyConnection, target: Path) -> None:
    private = con.execute("SELECT current_database()").fetchall()[0][0]
    con.execute(f"ATTACH {literal(str(target))} AS publication (STORAGE_VERSION '{STORAGE_VERSION}')")
    try:
        con.execute(f'COPY FROM DATABASE "{private}" TO publication')
        with closing(con.cursor()) as cursor:
            cursor.execute("USE publication")
            # DuckDB's copy leaves out some comments.
            schema.apply_comments(cursor)
        # Detaching would checkpoint too, but would swallow a failed write.
        con.execute("CHECKPOINT publication")
    finally:
        con.execute("DETACH publication")


def _replace_analyst_copy(home: Home, copy: Path) -> None:
    with replacing(home.analyst_db) as draft:
        shutil.copyfile(copy, draft)
        Path(f"{home.analyst_db}.wal").unlink(missing_ok=True)
