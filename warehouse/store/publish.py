"""Publishing: closed copies of the private database, switched in by atomic renames."""

import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from warehouse.atomic import discard_drafts, replacing, write_text
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.table import literal
from warehouse.store import published, reviews
from warehouse.store.database import STORAGE_VERSION, writing


def publish(home: Home, con: duckdb.DuckDBPyConnection, keep: int = 3) -> Path:
    """Publish what `con`, a connection from `writing(home)`, has committed. Keeps the newest `keep` copies."""
    try:
        reviews.copy_into(con, home)
    except UserError as error:
        # The week's decisions must not wait for a repair of the reviews.
        print(f"Warning: publishing without the newest reviews. {error}", file=sys.stderr)
    return _switch_in(home, lambda draft: _copy_database(con, draft), keep)


def publish_reviews(home: Home, keep: int = 3) -> int:
    """Publish the last copy again with the reviews saved since, and return how many those are.

    It starts from that copy and not from the private database, which may hold half of a run.
    """
    with writing(home) as con:
        if (last := published.current(home)) is None:
            return 0
        reviews.copy_into(con, home)
        with published.connect(home) as reader:
            count = len(reviews.missing_from(reader, home))

        def write(draft: Path) -> None:
            shutil.copyfile(last, draft)
            with duckdb.connect(draft, config={"storage_compatibility_version": STORAGE_VERSION}) as copy:
                reviews.copy_into(copy, home)
                copy.execute("CHECKPOINT")

        if count:
            _switch_in(home, write, keep)
    return count


def _switch_in(home: Home, write: Callable[[Path], None], keep: int) -> Path:
    discard_drafts(home.published)
    # A process that has a path open keeps seeing the old file there, so every copy gets a new name.
    copy = home.published / f"bsli_{datetime.now(UTC):%Y%m%dT%H%M%S_%f}.duckdb"
    try:
        with replacing(copy) as draft:
            write(draft)
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise UserError(f"Could not write {copy}: {error}\nCheck the free space, then run again.") from error
    write_text(home.pointer_file, copy.name + "\n")
    _replace_analyst_copy(home, copy)
    _prune(home.published, copy.name, keep)
    _prune(home.published / "analyst", copy.name, keep)
    return copy


def _copy_database(con: duckdb.DuckDBPyConnection, target: Path) -> None:
    private = con.execute("SELECT current_database()").fetchall()[0][0]
    con.execute(f"ATTACH {literal(str(target))} AS publication (STORAGE_VERSION '{STORAGE_VERSION}')")
    try:
        con.execute(f'COPY FROM DATABASE "{private}" TO publication')
        # Detaching would checkpoint too, but would swallow a failed write.
        con.execute("CHECKPOINT publication")
    finally:
        con.execute("DETACH publication")


def _replace_analyst_copy(home: Home, copy: Path) -> None:
    """Point `bsli.duckdb` at a copy of its own, which an analyst may open read-write.

    DuckDB replays whatever log lies beside a database, and an analyst who still holds the old copy can start one at
    any time. So `bsli.duckdb` is a link to a file with a new name: DuckDB keeps the log beside that file.
    """
    own = home.published / "analyst" / copy.name
    discard_drafts(own.parent)
    with replacing(own) as draft:
        shutil.copyfile(copy, draft)
    with replacing(home.analyst_db) as draft:
        try:
            draft.symlink_to(own.relative_to(home.root))
        except OSError:
            # No links here, as on Windows without developer mode.
            shutil.copyfile(own, draft)
        # Clients that do not follow the link for their log leave it here.
        Path(f"{home.analyst_db}.wal").unlink(missing_ok=True)


def _prune(folder: Path, newest: str, keep: int) -> None:
    older = sorted((path.name for path in folder.glob("bsli_*.duckdb") if path.name != newest), reverse=True)
    kept = (newest, *older[: max(keep - 1, 0)])
    for path in folder.glob("bsli_*"):
        if path.is_file() and not path.name.startswith(kept):
            # Windows cannot delete a copy that a reader still holds; the next publication tries again.
            with suppress(PermissionError):
                path.unlink()
