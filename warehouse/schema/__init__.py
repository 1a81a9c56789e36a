"""The registry of every relation, and how a database is brought up to it."""

import hashlib
from collections.abc import Mapping, Sequence

import duckdb

from warehouse.errors import UserError
from warehouse.schema import benchmark, decisions, operations, outcomes, reference, reviews, series
from warehouse.schema.table import Relation
from warehouse.transactions import transaction

SCHEMA_VERSION = 1

# In order of dependence: a view follows what it reads.
MODULES = (reference, series, decisions, outcomes, operations, benchmark, reviews)
RELATIONS: tuple[Relation, ...] = tuple(relation for module in MODULES for relation in module.RELATIONS)

# The SQL that takes a database from version N - 1 to version N. Only changes to existing tables need a step:
# new tables, and all views, macros and comments, follow from RELATIONS.
MIGRATIONS: Mapping[int, str] = {}


def stored_version(con: duckdb.DuckDBPyConnection) -> int | None:
    """The database's schema version, or None when it is empty."""
    try:
        return con.execute("SELECT schema_version FROM home_info").fetchall()[0][0]
    except duckdb.CatalogException:
        return None


def refuse_newer(found: int | None, version: int = SCHEMA_VERSION) -> None:
    if found is not None and found > version:
        raise UserError(
            f"This home has schema version {found}, but this bsli knows only version {version}. "
            "Upgrade bsli or use another --home. Nothing was changed."
        )


def ensure(
    con: duckdb.DuckDBPyConnection,
    relations: Sequence[Relation] = RELATIONS,
    version: int = SCHEMA_VERSION,
    migrations: Mapping[int, str] = MIGRATIONS,
) -> None:
    """Create or migrate the schema, wholly or not at all. An up-to-date database is only read."""
    found = stored_version(con)
    refuse_newer(found, version)
    statements = [sql for relation in relations for sql in (relation.definition(), *relation.comments())]
    digest = hashlib.sha256("\n".join(statements).encode()).hexdigest()
    if found == version and con.execute("SELECT schema_sha256 FROM home_info").fetchall() == [(digest,)]:
        return
    with transaction(con):
        if found is not None:
            for step in range(found + 1, version + 1):
                con.execute(migrations[step])
        for statement in statements:
            con.execute(statement)
        if found is None:
            con.execute("INSERT INTO home_info (schema_version, is_simulated) VALUES (0, false)")
        con.execute(f"UPDATE home_info SET schema_version = {version}, schema_sha256 = '{digest}'")
