"""The registry of every relation, and how a database is brought up to it."""

import hashlib
from collections.abc import Mapping, Sequence

import duckdb

from bsli.catalog.pathogens import Pathogen
from warehouse.errors import UserError
from warehouse.schema import (
    ahead_tables,
    benchmark_tables,
    decision_tables,
    forecast_tables,
    hospital_tables,
    intake_tables,
    laboratory_tables,
    local_tables,
    operation_tables,
    outcome_tables,
    record_tables,
    reference_tables,
    review_tables,
    series_tables,
    suspect_tables,
)
from warehouse.schema.pathogen_schemas import cursors, relations_of, schema_of, select, selected
from warehouse.schema.table import Relation, Table, read_sql
from warehouse.transactions import transaction

SCHEMA_VERSION = 2

# In order of dependence: a view follows what it reads.
MODULES = (
    reference_tables,
    series_tables,
    intake_tables,
    local_tables,
    hospital_tables,
    laboratory_tables,
    decision_tables,
    outcome_tables,
    operation_tables,
    suspect_tables,
    benchmark_tables,
    forecast_tables,
    ahead_tables,
    record_tables,
    review_tables,
)
RELATIONS: tuple[Relation, ...] = tuple(relation for module in MODULES for relation in module.RELATIONS)

# The SQL that takes a database from version N - 1 to version N. Only a change to stored rows needs a step: new
# tables, new columns that allow null, and all views, macros and comments follow from RELATIONS.
MIGRATIONS: Mapping[int, str] = {2: read_sql("migration_2")}


def stored_version(con: duckdb.DuckDBPyConnection) -> int | None:
    """The database's schema version, or None when it is empty."""
    try:
        return con.execute(f"SELECT schema_version FROM {schema_of(selected(con))}.home_info").fetchall()[0][0]
    except duckdb.CatalogException:
        return None


def refuse_newer(found: int | None, version: int = SCHEMA_VERSION) -> None:
    if found is not None and found > version:
        raise UserError(
            f"This home has schema version {found}, but this bsli knows only version {version}. "
            "Upgrade bsli or use another --home. Nothing was changed."
        )


def _statements(relations: Sequence[Relation]) -> list[str]:
    return [sql for relation in relations for sql in (relation.definition(), *relation.comments())]


def _digest(relations: Sequence[Relation]) -> str:
    return hashlib.sha256("\n".join(_statements(relations)).encode()).hexdigest()


def is_up_to_date(
    con: duckdb.DuckDBPyConnection, relations: Sequence[Relation] = RELATIONS, version: int = SCHEMA_VERSION
) -> bool:
    stored = con.execute("SELECT schema_version, schema_sha256 FROM home_info").fetchall()
    return stored == [(version, _digest(relations_of(relations, selected(con))))]


def _add_missing_columns(con: duckdb.DuckDBPyConnection, relations: Sequence[Relation]) -> None:
    found = con.execute(
        "SELECT table_name, list(column_name) FROM duckdb_columns() "
        "WHERE database_name = current_database() AND schema_name = current_schema() GROUP BY table_name"
    )
    stored = dict(found.fetchall())
    for table in relations:
        if isinstance(table, Table) and table.name in stored:
            for column in table.columns:
                if column.name not in stored[table.name]:
                    con.execute(f'ALTER TABLE {table.name} ADD COLUMN "{column.name}" {column.type}')


def ensure(
    con: duckdb.DuckDBPyConnection,
    relations: Sequence[Relation] = RELATIONS,
    version: int = SCHEMA_VERSION,
    migrations: Mapping[int, str] = MIGRATIONS,
) -> None:
    """Create or migrate the schema, wholly or not at all. An up-to-date database is only read."""
    found = stored_version(con)
    refuse_newer(found, version)
    if found is not None and is_up_to_date(con, relations, version):
        return
    with transaction(con):
        relations = relations_of(relations, selected(con))
        if found is not None:
            for step in range(found + 1, version + 1):
                con.execute(migrations.get(step, ""))
            _add_missing_columns(con, relations)
        for statement in _statements(relations):
            con.execute(statement)
        if found is None:
            con.execute("INSERT INTO home_info (schema_version, is_simulated) VALUES (0, false)")
        con.execute(f"UPDATE home_info SET schema_version = {version}, schema_sha256 = '{_digest(relations)}'")


def ensure_all(con: duckdb.DuckDBPyConnection) -> None:
    for _, own in cursors(con):
        ensure(own)


def add_pathogen(con: duckdb.DuckDBPyConnection, pathogen: Pathogen) -> None:
    """Give a pathogen its schema, and select it."""
    with transaction(con):
        con.execute(f"CREATE SCHEMA {schema_of(pathogen)}")
        select(con, pathogen)
        for statement in _statements(relations := relations_of(RELATIONS, pathogen)):
            con.execute(statement)
        con.execute("INSERT INTO home_info VALUES (?, false, ?)", [SCHEMA_VERSION, _digest(relations)])
