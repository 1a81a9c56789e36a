"""Values that are kept and shown, but treated as missing."""

from datetime import timedelta

from warehouse.schema.decision_tables import RUN_ID, STATE
from warehouse.schema.table import Column, Relation, Table, View

RECENT = timedelta(weeks=2)
"""Older values take no part in this week's phase, so only those since are warned of."""
AREAS_NOT_JUDGED = "Judging the areas' values failed"

_SUSPECT_ID = Column("suspect_id", "VARCHAR NOT NULL", "Stream, state, any area and week, as `bsli accept` takes it.")
_VALUE = Column("value", "DOUBLE NOT NULL", "The value as released, or the peak of a season; admissions per 100,000.")
_SUSPECT = (
    _SUSPECT_ID,
    Column("stream", "VARCHAR NOT NULL", "The stream; ed_areas for an area's share of emergency visits."),
    STATE,
    Column("first_week", "DATE NOT NULL", "The first week held back; before week_end for a falsely low season."),
    Column("week_end", "DATE NOT NULL", "The last week held back."),
    _VALUE,
    Column("reason", "VARCHAR NOT NULL", "Why it is suspect, in plain words."),
)
SUSPECT_VALUES = Table(
    "suspect_values",
    "One row per day on which the streams were judged, and value or season that was then treated as missing.",
    (
        Column("as_of", "DATE NOT NULL", "The day whose releases were judged."),
        *_SUSPECT,
        Column("area", "VARCHAR", "The health service area, as in ed_areas; null for a state's value."),
    ),
)

RELATIONS: tuple[Relation, ...] = (
    SUSPECT_VALUES,
    View(
        "latest_suspect_values",
        "The suspect values of the newest day that was judged.",
        "FROM suspect_values WHERE as_of = (SELECT as_of FROM latest_checks WHERE name = 'no_value_is_suspect')",
        SUSPECT_VALUES.columns,
    ),
    Table("run_suspects", "One row per run and state's suspect value of the half year before it.", (RUN_ID, *_SUSPECT)),
    Table(
        "accepted_values",
        "One row per suspect value that a person accepted. That holds until it is revised by a fifth.",
        (_SUSPECT_ID, _VALUE, Column("accepted_at", "TIMESTAMP NOT NULL", "When, in UTC.")),
    ),
)
