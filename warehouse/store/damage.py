"""Finding damage in a DuckDB file, and the way back from it."""

import re
from contextlib import closing
from pathlib import Path

import duckdb

from warehouse.errors import StorageFault
from warehouse.home import Home

# DuckDB has no exception of its own for damage, so its words must tell.
_SIGNS = re.compile(
    r"Corrupt database file|not a valid DuckDB database|Could not read enough bytes|replaying WAL|Corrupt WAL"
    r"|Failed to deserialize",
    re.IGNORECASE,
)
FAILED_WRITES = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)


def is_damage(error: BaseException) -> bool:
    return isinstance(error, duckdb.Error) and bool(_SIGNS.search(str(error)))


def _gist(error: BaseException) -> str:
    sign = _SIGNS.search(str(error))
    return sign[0].lower() if sign else str(error).partition("\n")[0]


def damaged_warehouse(home: Home, error: BaseException) -> StorageFault:
    return StorageFault(
        f"The warehouse {home.private_db} is damaged ({_gist(error)}). "
        "Run `bsli rebuild`, which sets it aside and goes on from what was last published."
    )


def unreadable_copy(error: BaseException) -> StorageFault:
    what = "is damaged" if is_damage(error) else "cannot be read"
    return StorageFault(f"The published copy {what} ({_gist(error)}). Run `bsli run` to publish anew.")


def explain_failure(home: Home, error: duckdb.Error) -> StorageFault | None:
    """Of work on the pipeline's database. None for an error that is neither damage nor a failed write."""
    if is_damage(error):
        return damaged_warehouse(home, error)
    if isinstance(error, FAILED_WRITES):
        cause = " ".join(str(error).split())
        return StorageFault(
            f"Could not write to the warehouse: {cause}. Check the free space in {home.root}, then run again."
        )
    return None


def read_whole(con: duckdb.DuckDBPyConnection) -> None:
    """DuckDB checks a block against its checksum only when it reads it, so this reads them all."""
    tables = con.execute(
        "SELECT schema_name, table_name FROM duckdb_tables() "
        "WHERE database_name = current_database() AND estimated_size > 0"
    ).fetchall()
    for names in tables:
        table = ".".join('"{}"'.format(name.replace('"', '""')) for name in names)
        con.execute(f"SELECT bit_xor(hash(COLUMNS(*))) FROM {table}").fetchall()


def damage_in(path: Path) -> duckdb.Error | None:
    """What shows that a file is damaged. One that is absent, or that another program holds, shows nothing."""
    try:
        with closing(duckdb.connect(path, read_only=True)) as con:
            read_whole(con)
    except duckdb.Error as error:
        return error if is_damage(error) else None
    return None
