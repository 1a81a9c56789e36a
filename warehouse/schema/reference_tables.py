"""Facts about the home, the states and CDC's levels."""

from bsli.catalog.levels import LEVELS
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.places import STATES
from warehouse.schema.table import Column, Relation, Table, View, literal

HOME_INFO = Table(
    "home_info",
    "One row that describes this warehouse.",
    (
        Column("schema_version", "INTEGER NOT NULL", "Version of the tables' layout."),
        Column("is_simulated", "BOOLEAN NOT NULL", "True when all data comes from the simulator."),
        Column("schema_sha256", "VARCHAR", "Hash of the definitions last applied; a change refreshes the views."),
    ),
)


def _constant(name: str, comment: str, columns: tuple[Column, ...], rows: list[tuple[object, ...]]) -> View:
    """Rows that live in the code, as a view, so that they cannot fall behind it."""
    values = ", ".join(
        "(" + ", ".join("NULL" if cell is None else literal(str(cell)) for cell in row) + ")" for row in rows
    )
    casts = ", ".join(f"col{place}::{column.type} AS {column.name}" for place, column in enumerate(columns))
    return View(name, comment, f"SELECT {casts} FROM (VALUES {values})", columns)


STATES_VIEW = _constant(
    "states",
    "One row per jurisdiction that gets decisions: the 50 states and DC.",
    (
        Column("state", "VARCHAR", "Postal code."),
        Column("fips", "VARCHAR", "Two-digit FIPS code."),
        Column("name", "VARCHAR", "Full name."),
        Column("population", "INTEGER", "Residents; the denominator of admission rates."),
        Column("hhs_region", "INTEGER", "HHS region, 1 to 10."),
    ),
    [(state.code, state.fips, state.name, state.population, state.hhs_region) for state in STATES],
)


def wval_levels(pathogen: Pathogen) -> View:
    return _constant(
        "wval_levels",
        "One row per WVAL method and CDC activity level.",
        (
            Column("method_date", "DATE", "First release under the method; 2020-01-01 stands for the original one."),
            Column("level", "VARCHAR", "CDC's name for the level."),
            Column("level_rank", "INTEGER", "0 for Very Low to 4 for Very High."),
            Column("above_wval", "DOUBLE", "Exclusive lower bound; null for the lowest level."),
            Column("up_to_wval", "DOUBLE", "Inclusive upper bound; null for the highest level."),
        ),
        [
            (since, level, rank, (None, *cuts)[rank], (*cuts, None)[rank])
            for since, cuts in pathogen.cut_points.items()
            for rank, level in enumerate(LEVELS)
        ],
    )


WVAL_LEVELS = wval_levels(INFLUENZA)
RELATIONS: tuple[Relation, ...] = (HOME_INFO, STATES_VIEW, WVAL_LEVELS)
