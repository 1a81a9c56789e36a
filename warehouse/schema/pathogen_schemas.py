"""Influenza's tables are in the schema `main`, and each other pathogen has the same in a schema of its name."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import duckdb

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from warehouse.schema.reference_tables import wval_levels
from warehouse.schema.table import Relation, Table


def schema_of(pathogen: Pathogen) -> str:
    return "main" if pathogen == INFLUENZA else pathogen.name


def selected(con: duckdb.DuckDBPyConnection) -> Pathogen:
    """The pathogen that unqualified names mean on this connection."""
    return PATHOGENS.get(con.execute("SELECT current_schema()").fetchall()[0][0], INFLUENZA)


def select(con: duckdb.DuckDBPyConnection, pathogen: Pathogen) -> None:
    con.execute(f"SET search_path = '{schema_of(pathogen)}'")


def present(con: duckdb.DuckDBPyConnection) -> list[Pathogen]:
    found = con.execute("SELECT schema_name FROM duckdb_schemas() WHERE database_name = current_database()").fetchall()
    return [pathogen for pathogen in PATHOGENS.values() if (schema_of(pathogen),) in found]


def cursors(con: duckdb.DuckDBPyConnection) -> Iterator[tuple[Pathogen, duckdb.DuckDBPyConnection]]:
    """A connection to each pathogen that the database has, which lasts until the next."""
    for pathogen in present(con):
        with closing(con.cursor()) as own:
            select(own, pathogen)
            yield pathogen, own


def relations_of(relations: Sequence[Relation], pathogen: Pathogen) -> Sequence[Relation]:
    """A macro reads its caller's schema unless told otherwise, so `rsv.ed_as_of` would give influenza's rows."""
    if pathogen == INFLUENZA:
        return relations
    names = re.compile(rf"\b(FROM|JOIN)(\s+)({'|'.join(one.name for one in relations)})\b")
    levels = wval_levels(pathogen)
    return [
        levels
        if one.name == levels.name
        else one
        if isinstance(one, Table)
        else replace(one, sql=names.sub(rf"\1\2{schema_of(pathogen)}.\3", one.sql))
        for one in relations
    ]
