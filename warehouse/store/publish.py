"""Publishing: closed copies of the private database, switched in by atomic renames."""

import filecmp
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb

from warehouse import schema
from warehouse.atomic import discard_drafts, remove_unless_held, replacing, retry_while_held, write_text
from warehouse.errors import StorageFault, UserError
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.schema.table import literal
from warehouse.store import damage, published, reviews
from warehouse.store.database import BLOCK_BYTES, STORAGE_VERSION, writing

_COPY = "import shutil, sys; shutil.copyfile(*sys.argv[1:])"
_WORK_KEPT = timedelta(weeks=4)
# DuckDB has one exception for a held file and a damaged one, so only its words tell them apart.
_SIGNS_OF_A_HOLDER = ("Could not set lock", "already open in", "used by another process", "file handle conflict")
# The homes whose warehouse this process has checked.
_READ_WHOLE: set[Path] = set()


def publish(home: Home, con: duckdb.DuckDBPyConnection, keep: int = 3) -> Path:
    """Publish what `con`, a connection from `writing(home)`, has committed. Keeps the newest `keep` copies."""
    for pathogen, own in cursors(con):
        try:
            reviews.copy_into(own, home.of(pathogen.name))
        except UserError as error:
            # The week's decisions must not wait for a repair of the reviews.
            print(f"Warning: publishing without the newest reviews. {error}", file=sys.stderr)
    with closing(con.cursor()) as whole:
        # The published copy is the way back from damage, which must therefore never be copied into it.
        if home.root not in _READ_WHOLE:
            damage.read_whole(whole)
            _READ_WHOLE.add(home.root)
        return _switch_in(home, lambda draft: _copy_database(whole, draft), keep)


def _copy_reviews(con: duckdb.DuckDBPyConnection, home: Home) -> None:
    for pathogen, own in cursors(con):
        reviews.copy_into(own, home.of(pathogen.name))


def unpublished_reviews(home: Home) -> list[reviews.Review]:
    """Of every pathogen."""
    with published.connect(home) as con:
        return [one for pathogen, own in cursors(con) for one in reviews.missing_from(own, home.of(pathogen.name))]


def publish_reviews(home: Home, keep: int = 3) -> int:
    """Publish the last copy again with the reviews saved since, and return how many those are.

    It starts from that copy and not from the private database, which may hold half of a run.
    """
    with writing(home) as con:
        if (last := published.current(home)) is None:
            return 0
        _copy_reviews(con, home)
        count = len(unpublished_reviews(home))

        def write(draft: Path) -> None:
            shutil.copyfile(last, draft)
            with duckdb.connect(draft, config={"storage_compatibility_version": STORAGE_VERSION}) as copy:
                schema.ensure_all(copy)
                _copy_reviews(copy, home)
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
    except duckdb.Error as error:
        if damage.is_damage(error):
            raise damage.unreadable_copy(error) from error
        if not isinstance(error, damage.FAILED_WRITES):
            raise
        raise StorageFault(f"Could not write {copy}: {error}\nCheck the free space, then run again.") from error
    write_text(home.pointer_file, copy.name + "\n")
    _replace_analyst_copy(home, copy)
    _prune(home, copy, keep)
    return copy


def _copy_database(con: duckdb.DuckDBPyConnection, target: Path) -> None:
    sql = "SELECT database_name, path FROM duckdb_databases() WHERE database_name = current_database()"
    [(private, path)] = con.execute(sql).fetchall()
    if sys.platform != "win32":
        con.execute("CHECKPOINT")
        # By another process: this one would lose its lock on the database by closing any handle on the file.
        copied = subprocess.run([sys.executable, "-IS", "-c", _COPY, path, target], capture_output=True, text=True)
        if copied.returncode:
            raise OSError(copied.stderr.strip().rpartition("\n")[2] or "the copy was interrupted")
        return
    # Windows lets nobody read a file that DuckDB writes to.
    options = f"STORAGE_VERSION '{STORAGE_VERSION}', BLOCK_SIZE {BLOCK_BYTES}"
    con.execute(f"ATTACH {literal(str(target))} AS publication ({options})")
    try:
        con.execute(f'COPY FROM DATABASE "{private}" TO publication')
        # Detaching would checkpoint too, but would swallow a failed write.
        con.execute("CHECKPOINT publication")
    finally:
        con.execute("DETACH publication")


def _replace_analyst_copy(home: Home, copy: Path) -> None:
    """Give `bsli.duckdb` a copy of its own, which an analyst may open read-write, or leave a note of where that is."""
    own = home.analyst_copies / copy.name
    discard_drafts(own.parent)
    with replacing(own) as draft:
        shutil.copyfile(copy, draft)
    try:
        _hand_to_analysts(home, own)
    except PermissionError:
        note = (
            f"{home.analyst_db} is out of date: another program had it open, or it is write-protected.\n"
            f"The newest copy is {own}\n"
            "Close the old file, and the next publication will replace it."
        )
        print(f"Warning: {note}", file=sys.stderr)
        write_text(home.outdated_note, note + "\n")
    else:
        remove_unless_held(home.outdated_note)


def _hand_to_analysts(home: Home, own: Path) -> None:
    """Link `bsli.duckdb` to `own`, or move `own` there. Raises PermissionError if the old file has to stay.

    DuckDB replays whatever log lies beside a database, and an analyst who still holds the old copy can start one at
    any time. Through a link, it keeps the log beside the linked file, whose name is never used again. A plain file
    shares its log's name with its successor, so it is replaced only while nobody can write to it.
    """
    link = own.with_name(".draft-link")
    link.unlink(missing_ok=True)
    try:
        link.symlink_to(own.relative_to(home.root))
        successor = link
    except (OSError, NotImplementedError):
        # No links here, as on Windows without developer mode.
        successor = own

    def switch() -> None:
        # The log goes first, so that a process that dies in between never leaves it beside the new copy.
        _log_of(home.analyst_db).unlink(missing_ok=True)
        successor.replace(home.analyst_db)

    try:
        if home.analyst_db.is_symlink():
            retry_while_held(switch)
        else:
            with _without_writers(home.analyst_db):
                retry_while_held(switch)
    finally:
        remove_unless_held(link)


@contextmanager
def _without_writers(database: Path) -> Iterator[None]:
    """Keep writers out of a database by reading it. Raises PermissionError if one has it open already."""
    with duckdb.connect() as reader:
        try:
            reader.execute(f"ATTACH {literal(str(database))} AS held (READ_ONLY)")
        except duckdb.Error as error:
            if any(sign in str(error) for sign in _SIGNS_OF_A_HOLDER):
                raise PermissionError(str(error)) from error
        if sys.platform == "win32":
            # There the system itself refuses to replace an open file, and this reader would count.
            reader.close()
        yield


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def _prune(home: Home, newest: Path, keep: int) -> None:
    """What Windows cannot delete, because a reader still holds it, is tried again at the next publication."""
    # Until the link has moved on, the copy that it leads to has to stay.
    in_use = (newest.name, home.analyst_db.resolve().name)
    for path in home.analyst_copies.glob("bsli_*.duckdb"):
        if path.name not in in_use:
            with suppress(PermissionError), _without_writers(path):
                if not _holds_recent_work(path, home.published / path.name):
                    path.unlink()
    older = sorted((path for path in home.published.glob("bsli_*.duckdb") if path != newest), reverse=True)
    for path in older[max(keep - 1, 0) :]:
        remove_unless_held(path)
    for log in home.published.rglob("bsli_*.duckdb.wal"):
        if not log.with_suffix("").exists():
            remove_unless_held(log)


def _holds_recent_work(own: Path, original: Path) -> bool:
    """Whether an analyst may have written to this copy in the last weeks. An unchanged one is only a double."""
    if original.exists() and not _log_of(own).exists() and filecmp.cmp(own, original, shallow=False):
        return False
    written = max(path.stat().st_mtime for path in (own, _log_of(own)) if path.exists())
    return datetime.fromtimestamp(written, UTC) > datetime.now(UTC) - _WORK_KEPT
