"""Reading what was last published. Readers never touch the pipeline's database, so they block no run."""

from pathlib import Path

import duckdb

from bsli.catalog.pathogens import Pathogen
from warehouse import schema
from warehouse.atomic import retry_while_held
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema import pathogen_schemas
from warehouse.schema.table import literal
from warehouse.store import damage


def current(home: Home) -> Path | None:
    """The newest published copy. Each has a name of its own, so the path can key a cache."""
    try:
        path = home.published / retry_while_held(lambda: home.pointer_file.read_text("utf-8", "replace")).strip()
    except FileNotFoundError:
        return None
    return path if path.is_file() else None


def analyst_file(home: Home) -> Path:
    """Where an analyst finds the newest week: `bsli.duckdb`, unless someone held that file during the publication."""
    if home.outdated_note.exists() and (copy := current(home)):
        return home.analyst_copies / copy.name
    return home.analyst_db


def connect(home: Home) -> duckdb.DuckDBPyConnection:
    """A read-only connection to the home's pathogen in the newest published copy."""
    path = current(home)
    if path is None:
        raise UserError(f"Nothing is published in {home.root} yet. Run `bsli run` first, or name another --home.")
    con = open_copy(path)
    try:
        select(con, home.pathogen)
    except UserError:
        con.close()
        raise
    return con


def select(con: duckdb.DuckDBPyConnection, pathogen: Pathogen) -> None:
    """Make unqualified names mean this pathogen's tables."""
    if pathogen not in pathogen_schemas.present(con):
        raise UserError(
            f"Nothing is published for {pathogen.title}. It is monitored once the home has its wastewater, unless the "
            "setting `pathogens` leaves it out; then run `bsli run`."
        )
    pathogen_schemas.select(con, pathogen)


def open_copy(path: Path) -> duckdb.DuckDBPyConnection:
    try:
        con = duckdb.connect(path, read_only=True)
    except duckdb.Error as error:
        raise damage.unreadable_copy(error) from error
    try:
        schema.refuse_newer(schema.stored_version(con))
    except UserError:
        con.close()
        raise
    if schema.is_up_to_date(con):
        return con
    con.close()
    return _upgraded(path)


def _upgraded(path: Path) -> duckdb.DuckDBPyConnection:
    """A copy that an earlier version published, migrated in memory. It serves until the next run publishes anew."""
    con = duckdb.connect()
    con.execute(f"ATTACH {literal(str(path))} AS older (READ_ONLY); COPY FROM DATABASE older TO memory; DETACH older")
    schema.ensure_all(con)
    return con
