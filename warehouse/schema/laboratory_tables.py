"""What follows from the laboratories' counts."""

from bsli.catalog.declarations import STATE, WEEK_END
from warehouse.schema.table import Column, Macro, Relation, View, read_sql

# Of fewer, one specimen moves the share by more than five points.
LEAST_POSITIVES = 20

_GRAIN = "One row per state and week of influenza's positive tests by type (FluView)"

RELATIONS: tuple[Relation, ...] = (
    Macro(
        "pos_types_as_of",
        f"{_GRAIN}, as known on a day.",
        read_sql("pos_types_as_of").format(least=LEAST_POSITIVES),
        ("day",),
    ),
    View(
        "pos_types",
        f"{_GRAIN}, as last released. pos_types_as_of(day) gives any earlier day.",
        "SELECT * FROM pos_types_as_of(DATE '9999-12-31')",
        (
            STATE,
            WEEK_END,
            Column("positivity_pct", "DOUBLE", "Positive specimens as a share of those tested, 0-100."),
            Column("positives", "INTEGER", "Specimens positive for influenza A or B."),
            Column("type_b_pct", "DOUBLE", f"Type B's share of them, 0-100; null under {LEAST_POSITIVES} positives."),
            Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot that gave the row."),
            Column("release", "DATE", "Release date of that snapshot."),
        ),
    ),
)
