"""Snapshots, the rows of every release, and the as-of macros over them."""

from dataclasses import dataclass

from warehouse.schema.table import Column, Macro, Relation, Table, View, read_sql

SNAPSHOTS = Table(
    "snapshots",
    "One row per file received: a release of one stream, kept unedited under the home's raw folder.",
    (
        Column("snapshot_id", "VARCHAR NOT NULL", "Stream, release date and the start of the file's hash."),
        Column("stream", "VARCHAR NOT NULL", "wastewater, ed, hosp, pos, h5 or dairy."),
        Column("released", "DATE NOT NULL", "The day on which the file's content was known."),
        Column("arrival", "INTEGER NOT NULL", "Order of storing. Of two files with one release date, the later wins."),
        Column("sha256", "VARCHAR NOT NULL", "Hash of the raw bytes."),
        Column("origin", "VARCHAR NOT NULL", "Where the file came from."),
        Column("route", "VARCHAR NOT NULL", "How it came: live, folder, import or inbox."),
        Column("raw_path", "VARCHAR NOT NULL", "The raw bytes, relative to the home's raw folder."),
        Column("stored_at", "TIMESTAMP NOT NULL", "When the file was stored, in UTC."),
        Column("status", "VARCHAR NOT NULL", "accepted, set_aside or refused. Only accepted snapshots count."),
        Column("reason", "VARCHAR", "Why the snapshot was set aside or refused."),
        Column("is_accepted_on_purpose", "BOOLEAN NOT NULL", "True when it was set aside and a person accepted it."),
        Column("given_state", "VARCHAR", "The state given on import for samples whose file names none."),
        Column("is_partial", "BOOLEAN NOT NULL", "True when it replaces only the states that it holds."),
        Column("row_count", "INTEGER NOT NULL", "Normalised rows."),
        Column("rows_sha256", "VARCHAR", "Hash of the normalised rows, by which a repeated download is known."),
        Column("states", "VARCHAR[] NOT NULL", "Postal codes of the states that have rows."),
        Column("newest_week", "DATE", "Saturday of the newest week that has a value or a confirmed herd."),
        Column("notes", "VARCHAR[] NOT NULL", "Warnings from reading the file, such as unknown places."),
    ),
)

FETCHES = Table(
    "fetches",
    "One row per attempt to fetch a stream from CDC or Delphi.",
    (
        Column("stream", "VARCHAR NOT NULL", "wastewater, ed, hosp, pos or h5."),
        Column("day", "DATE NOT NULL", "The as_of day of the run."),
        Column("fetched_at", "TIMESTAMP NOT NULL", "When the attempt ended, in UTC."),
        Column("outcome", "VARCHAR NOT NULL", "new, unchanged or failed."),
        Column("snapshot_id", "VARCHAR", "The snapshot that holds what came; null after a failure."),
        Column("failure", "VARCHAR", "Why nothing came."),
    ),
)

_STATE = Column("state", "VARCHAR NOT NULL", "Postal code.")
_WEEK_END = Column("week_end", "DATE NOT NULL", "Saturday that ends the MMWR week.")
_RELEASE = Column("release", "DATE", "Release date of the snapshot that gave the row.")
_SNAPSHOT_ID = Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot that gave the row.")


@dataclass(frozen=True)
class Series:
    """A stream's normalised rows: `NAME_releases` holds every release, `NAME_as_of(day)` picks among them."""

    name: str
    grain: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    as_of_sql: str = "whole_history_as_of"

    @property
    def table(self) -> str:
        return f"{self.name}_releases"

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.key]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in (*self.key, *self.values)]

    def relations(self) -> tuple[Relation, ...]:
        columns = (*self.key, *self.values)
        return (
            Table(self.table, f"{self.grain}, for every snapshot.", (*columns, _SNAPSHOT_ID)),
            Macro(
                f"{self.name}_as_of",
                f"{self.grain}, as known on a day.",
                read_sql(self.as_of_sql).format(stream=self.name),
                ("day",),
            ),
            View(
                self.name,
                f"{self.grain}, as last released. {self.name}_as_of(day) gives any earlier day.",
                f"SELECT * FROM {self.name}_as_of(DATE '9999-12-31')",
                (*columns, _SNAPSHOT_ID, _RELEASE),
            ),
        )


_ALL = (
    Series(
        "wastewater",
        "One row per state and week of influenza A in wastewater",
        (_STATE, _WEEK_END),
        (
            Column("wval", "DOUBLE", "Wastewater Viral Activity Level; 1 is the baseline."),
            Column("level", "VARCHAR", "CDC's category, Very Low to Very High."),
            Column("is_limited_coverage", "BOOLEAN NOT NULL", "True when the sites serve under 5% of the people."),
            Column("site_count", "INTEGER", "Sites behind the value; null when the source is the state table."),
            Column("population_coverage_pct", "DOUBLE", "Share of the people served, 0-100; null likewise."),
            Column("method_date", "DATE NOT NULL", "The WVAL method used; see wval_levels."),
            Column("missing_reason", "VARCHAR", "Why wval is null: not_reported."),
        ),
    ),
    Series(
        "ed",
        "One row per state and week of emergency visits for influenza (NSSP)",
        (_STATE, _WEEK_END),
        (
            Column("ed_pct", "DOUBLE", "Share of emergency visits, 0-100."),
            Column("missing_reason", "VARCHAR", "Why ed_pct is null: not_reported or reported_as_zero."),
        ),
    ),
    Series(
        "hosp",
        "One row per state and week of new influenza admissions (NHSN)",
        (_STATE, _WEEK_END),
        (
            Column("admissions", "INTEGER", "New admissions with confirmed influenza."),
            Column("admissions_per_100k", "DOUBLE", "Admissions per 100,000 residents."),
            Column("hospitals_reporting_pct", "DOUBLE", "Share of hospitals that reported, 0-100; null if unknown."),
            Column("missing_reason", "VARCHAR", "Why admissions is null: not_reported."),
        ),
    ),
    Series(
        "pos",
        "One row per state and week of clinical laboratory tests (FluView)",
        (_STATE, _WEEK_END),
        (
            Column("specimens", "INTEGER", "Specimens tested. New York includes New York City where it reported."),
            Column("positive_a", "INTEGER", "Specimens positive for influenza A."),
            Column("positive_b", "INTEGER", "Specimens positive for influenza B."),
            Column("positivity_pct", "DOUBLE", "Positive specimens as a share of those tested, 0-100."),
            Column("missing_reason", "VARCHAR", "Why positivity_pct is null: suppressed or no_specimens."),
            Column("is_partial_state", "BOOLEAN", "True when only New York City, or only the rest of NY, reported."),
        ),
    ),
    Series(
        "h5",
        "One row per state and week of H5 testing at wastewater sites (NWSS)",
        (_STATE, _WEEK_END),
        (
            Column("sites_tested", "INTEGER NOT NULL", "Sites with a result. 0 means not tested, not undetected."),
            Column("sites_detected", "INTEGER NOT NULL", "Sites at which H5 was detected."),
        ),
        as_of_sql="week_by_week_as_of",
    ),
    Series(
        "dairy",
        "One row per livestock herd with confirmed H5N1 (USDA APHIS)",
        (
            _STATE,
            Column("confirmed", "DATE NOT NULL", "Day of the laboratory confirmation."),
            Column("herd_id", "VARCHAR NOT NULL", "APHIS's identifier of the herd."),
        ),
        (Column("species", "VARCHAR", "The animals kept; null where APHIS does not say."),),
    ),
)
SERIES = {series.name: series for series in _ALL}

RELATIONS: tuple[Relation, ...] = (
    SNAPSHOTS,
    FETCHES,
    Macro(
        "standing_snapshots",
        "A stream's accepted snapshots released by a day, less those that a corrected file superseded.",
        read_sql("standing_snapshots"),
        ("stream_name", "day"),
    ),
    *(relation for series in _ALL for relation in series.relations()),
)
