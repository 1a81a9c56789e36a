"""How each snapshot was read, and the rows that reading left out."""

from bsli.catalog.streams import SETTLED_AGE
from warehouse.schema.table import Column, Relation, Table, View, read_sql

MAX_LEFT_OUT_ROWS = 1000
PRELIMINARY_TABLE = "mpgq-jmmr"
"""The id of NHSN's preliminary table at data.cdc.gov."""
# A week is first printed six days after its end.
EARLY_DAYS = 6 + 7 * SETTLED_AGE
"""A print is early, and may yet be revised, for this long after its week."""

SNAPSHOT_READINGS = Table(
    "snapshot_readings",
    "One row per snapshot, with how its file was last read. A snapshot that bsli 0.1.0 read has none.",
    (
        Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot."),
        Column("reader_version", "VARCHAR NOT NULL", "The version of bsli, and a hash of the code that reads files."),
        Column("is_skipping_bad_rows", "BOOLEAN NOT NULL", "True when an unusable row is left out, not refused."),
        Column("own_columns", "VARCHAR NOT NULL", "The column names given for fields, as a JSON object."),
        Column("left_out_count", "INTEGER NOT NULL", "Rows left out, also those that left_out_rows does not list."),
        Column("is_pathogen_given", "BOOLEAN", "True when a person said which pathogen the file is of."),
        Column("local_sha256", "VARCHAR", "Hash of its rows of sites or areas; null without any."),
        Column("given_site", "VARCHAR", "The site given on import for a file that names none."),
        Column("details_sha256", "VARCHAR", "Hash of its ages and beds, on which no run depends; null without any."),
    ),
)

LEFT_OUT_ROWS = Table(
    "left_out_rows",
    "One row per row of a file that could not be used, while the rest was stored. "
    f"A snapshot lists at most {MAX_LEFT_OUT_ROWS:,}, those of the newest weeks.",
    (
        Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot whose file holds the row."),
        Column("stream", "VARCHAR NOT NULL", "wastewater, ed, hosp, pos, h5 or dairy."),
        Column("position", "INTEGER NOT NULL", "Order in the snapshot's list, from 1."),
        Column("place", "VARCHAR NOT NULL", "Where the row is in the file, such as its line."),
        Column("cause", "VARCHAR NOT NULL", "Why it could not be used."),
        Column("state", "VARCHAR", "Postal code; null where the row does not show it."),
        Column("week_end", "DATE", "Saturday that ends the MMWR week; null likewise."),
    ),
)

FILE_PATHOGENS = Table(
    "file_pathogens",
    "One row per raw file that was looked at for the pathogens that it names. Only the schema main has rows.",
    (
        Column("raw_path", "VARCHAR NOT NULL", "The file, as in snapshots."),
        Column("reader_version", "VARCHAR NOT NULL", "The reader that looked."),
        Column("pathogens", "VARCHAR[] NOT NULL", "Those named by a column or in one."),
        Column("own_columns", "VARCHAR", "The column names with which it was looked at, as a JSON object."),
    ),
)

HUB_VERSIONS = Table(
    "hub_versions",
    "One row per state, week and early version in a hub's time series. The nowcast learns from them.",
    (
        Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot whose file holds the version."),
        Column("state", "VARCHAR NOT NULL", "Postal code."),
        Column("week_end", "DATE NOT NULL", "Saturday that ends the MMWR week."),
        Column("version", "DATE NOT NULL", "The day on which the hub had this value."),
        Column("value", "DOUBLE NOT NULL", "As ed_pct or admissions_per_100k, by the snapshot's stream."),
    ),
)

POSTING_DAYS = View(
    "posting_days",
    "One row per accepted snapshot, with the day on which its rows were first out. A print's age goes by that.",
    read_sql("posting_days").format(preliminary=PRELIMINARY_TABLE),
    (
        Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot."),
        Column("posted", "DATE NOT NULL", "Its release date; earlier for a repeat, or for NHSN's preliminary table."),
    ),
)

RELATIONS: tuple[Relation, ...] = (HUB_VERSIONS, FILE_PATHOGENS, SNAPSHOT_READINGS, LEFT_OUT_ROWS, POSTING_DAYS)
