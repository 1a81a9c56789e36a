"""The pipeline's private database: one writer at a time, behind a file lock."""

import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
from filelock import FileLock

from bsli.catalog.pathogens import INFLUENZA
from warehouse import schema
from warehouse.atomic import replacing, set_aside
from warehouse.errors import StorageFault
from warehouse.home import Home
from warehouse.locking import holding
from warehouse.schema import pathogen_schemas
from warehouse.source import is_simulated_home
from warehouse.store import damage, published

if TYPE_CHECKING:
    import pandas as pd

# Older R and desktop clients can open this format.
STORAGE_VERSION = "v1.2.0"
# Most tables are small, and would leave DuckDB's usual blocks of 256 KiB largely empty.
BLOCK_BYTES = 65536


@dataclass
class _Kept:
    held: ExitStack = field(default_factory=ExitStack)
    con: duckdb.DuckDBPyConnection | None = None

    def release(self) -> None:
        self.con = None
        self.held.close()


_KEPT: dict[tuple[int, Path], _Kept] = {}


@contextmanager
def kept_open(home: Home) -> Iterator[None]:
    """Let this thread's `writing` blocks share one opening of the database. Other writers wait until the end.

    Each opening reads the catalog and the tables anew, and each closing writes a checkpoint.
    """
    key = threading.get_ident(), home.root
    if key in _KEPT:
        yield
        return
    _KEPT[key] = _Kept()
    try:
        yield
    finally:
        _KEPT.pop(key).release()


@contextmanager
def let_go(home: Home) -> Iterator[None]:
    """Suspend `kept_open`, for work whose child processes write too and would otherwise wait for ever."""
    key = threading.get_ident(), home.root
    if kept := _KEPT.pop(key, None):
        kept.release()
    try:
        yield
    finally:
        if kept:
            _KEPT[key] = kept


@contextmanager
def writing(home: Home, on_wait: Callable[[str], None] | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """The only connection that writes to this home. Waits for another writer, and says so through `on_wait`."""
    kept = _KEPT.get((threading.get_ident(), home.root))
    if kept is None:
        with _opened(home, on_wait) as con:
            _select(con, home)
            yield con
        return
    if kept.con is None:
        kept.con = kept.held.enter_context(_opened(home, on_wait))
    try:
        # A cursor of its own, so that no block inherits another's transaction or temporary tables.
        with _explaining_failures(home), closing(kept.con.cursor()) as con:
            _select(con, home)
            yield con
    except BaseException:
        # After a failed write DuckDB refuses all work until it is opened again.
        kept.release()
        raise


def _select(con: duckdb.DuckDBPyConnection, home: Home) -> None:
    """A pathogen gets its schema when it is first written to."""
    record_simulated(con, home)
    if home.pathogen != INFLUENZA:
        is_there = home.pathogen in pathogen_schemas.present(con)
        (pathogen_schemas.select if is_there else schema.add_pathogen)(con, home.pathogen)
        record_simulated(con, home)


@contextmanager
def _opened(home: Home, on_wait: Callable[[str], None] | None) -> Iterator[duckdb.DuckDBPyConnection]:
    with _locked(home, on_wait or (lambda message: print(message, file=sys.stderr))):
        if not home.private_db.exists():
            # DuckDB cannot open a file whose creator died before writing the header.
            with replacing(home.private_db) as draft:
                _start(home, draft)
        with _explaining_failures(home), closing(_open(home, home.private_db)) as con:
            schema.ensure_all(con)
            yield con


@contextmanager
def _explaining_failures(home: Home) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        if explained := damage.explain_failure(home, error):
            raise explained from error
        raise


def append(con: duckdb.DuckDBPyConnection, table: str, frame: "pd.DataFrame") -> None:
    """Insert a frame by column name. NaN becomes null, as do the columns that the frame lacks."""
    if frame.empty:
        return
    con.register("appended_frame", frame)
    try:
        con.execute(f"INSERT INTO {table} BY NAME SELECT * FROM appended_frame")
    finally:
        # In a failed transaction this fails too, and must not hide the first error.
        with suppress(duckdb.Error):
            con.unregister("appended_frame")


def insert_row(con: duckdb.DuckDBPyConnection, table: str, values: dict[str, Any]) -> None:
    con.execute(f"INSERT INTO {table} ({', '.join(values)}) VALUES (${', $'.join(values)})", values)


def record_simulated(con: duckdb.DuckDBPyConnection, home: Home) -> None:
    """Carry the home's mark into the database, so that every published copy shows it."""
    if is_simulated_home(home):
        con.execute("UPDATE home_info SET is_simulated = true WHERE NOT is_simulated")


def _start(home: Home, path: Path) -> None:
    """A home that lost its private database goes on from what it last published, not from nothing."""
    Path(f"{home.private_db}.wal").unlink(missing_ok=True)
    copies = _copies(home)
    if last := next((copy for copy in copies if not damage.damage_in(copy)), None):
        published.open_copy(last).close()
        shutil.copyfile(last, path)
    elif copies:
        raise StorageFault(f"The warehouse is gone, and every copy in {home.published} is damaged. Run `bsli rebuild`.")
    else:
        _open(home, path, default_block_size=str(BLOCK_BYTES)).close()


def _copies(home: Home) -> list[Path]:
    """Newest first. An analyst may have written to theirs, so of two that are as new it comes second."""
    found = [*home.published.glob("bsli_*.duckdb"), *home.analyst_copies.glob("bsli_*.duckdb")]
    return sorted(found, key=lambda copy: copy.name, reverse=True)


def set_damaged_files_aside(home: Home) -> list[str]:
    """Make way for the warehouse to start again from its newest whole copy. Says what was done."""
    with _locked(home, lambda message: print(message, file=sys.stderr)):
        said = []
        if home.private_db.exists():
            if not damage.damage_in(home.private_db):
                return []
            if (log := Path(f"{home.private_db}.wal")).exists():
                set_aside(log, home.damaged)
            said.append(f"The warehouse was damaged, and is now {set_aside(home.private_db, home.damaged)}.")
        for copy in _copies(home):
            if not damage.damage_in(copy):
                return [*said, f"Calls and models come back from {copy}."]
            said.append(f"A published copy was damaged, and is now {set_aside(copy, home.damaged)}.")
        return [*said, "No whole copy is left, so past calls can come only from a backup."] if said else []


@contextmanager
def _locked(home: Home, on_wait: Callable[[str], None]) -> Iterator[None]:
    lock = FileLock(home.lock_file)
    message = f"Another bsli process is writing to {home.root}. Waiting for it to finish."
    with holding(lock, home.root, lambda: on_wait(message)):
        yield


def _open(home: Home, path: Path, **config: str) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(path, config={"storage_compatibility_version": STORAGE_VERSION, **config})
    except duckdb.Error as error:
        if damage.is_damage(error):
            raise damage.damaged_warehouse(home, error) from error
        raise StorageFault(
            f"Cannot open the pipeline's database {path}: {error}\n"
            "If another program has it open, close it there and query the home's bsli.duckdb instead. "
            "Otherwise check the free space. If it is damaged, move it away and run `bsli rebuild`."
        ) from error
