"""Sites and health service areas. No call reads them."""

from dataclasses import dataclass

from bsli.catalog.declarations import STATE, WEEK_END
from bsli.catalog.streams import DECLARED
from warehouse.schema.table import Column, Macro, Relation, Table, View, read_sql

WHOLE_STATE = "All"
_SITE = Column("site", "VARCHAR NOT NULL", "The site's id, without CDC's prefix ID:.")
_COUNTIES = Column("counties", "VARCHAR", "The counties served, as the source writes them.")
_POPULATION = Column("population", "DOUBLE", "People served.")
_SNAPSHOT_ID = Column("snapshot_id", "VARCHAR NOT NULL", "The snapshot that gave the row.")
HOLDING_COLUMNS = (_SNAPSHOT_ID, Column("sequence", "INTEGER NOT NULL", "The order in which rows were stored."), STATE)


@dataclass(frozen=True)
class LocalSeries:
    """A row is stored once for as long as it stays the same, and not again with every release."""

    name: str
    stream: str
    grain: str
    place: Column | None
    values: tuple[Column, ...]
    # The table that says which snapshot had rows for which state.
    holdings: str = "local_holdings"

    @property
    def table(self) -> str:
        return f"{self.name}_versions"

    @property
    def key(self) -> list[str]:
        return [column.name for column in self.columns if column not in self.values]

    @property
    def columns(self) -> tuple[Column, ...]:
        return STATE, *([self.place] if self.place else []), WEEK_END, *self.values

    @property
    def scope(self) -> list[str]:
        """What a release speaks for at a time: a state's whole history or, where releases add up, one week of it."""
        return [STATE.name, *[WEEK_END.name] * DECLARED[self.stream].add_up]

    def relations(self) -> tuple[Relation, ...]:
        span = (
            Column("from_sequence", "INTEGER NOT NULL", f"The first snapshot that had it; see {self.holdings}."),
            Column(
                "until_sequence", "INTEGER", "The first that spoke for its state and did not; null while it stands."
            ),
        )
        sql = read_sql("local_as_of").format(
            stream=self.stream, table=self.table, holdings=self.holdings, scope=", ".join(self.scope)
        )
        return (
            Table(self.table, f"{self.grain}, for each version of its values.", (*self.columns, *span)),
            Macro(f"{self.name}_as_of", f"{self.grain}, as known on a day.", sql, ("day",)),
            View(
                self.name,
                f"{self.grain}, as last released. {self.name}_as_of(day) gives any earlier day.",
                f"SELECT * FROM {self.name}_as_of(DATE '9999-12-31')",
                (*self.columns, _SNAPSHOT_ID, Column("release", "DATE", "Release date of that snapshot.")),
            ),
        )


LOCAL_SERIES = {
    one.stream: one
    for one in (
        LocalSeries(
            "wastewater_sites",
            "wastewater",
            "One row per wastewater site and week",
            _SITE,
            (
                Column("wval", "DOUBLE", "The site's activity level; null where it gave none."),
                _POPULATION,
                _COUNTIES,
                Column("source", "VARCHAR", "Who sampled, such as the state or WastewaterSCAN."),
            ),
        ),
        LocalSeries(
            "h5_sites",
            "h5",
            "One row per wastewater site and week of H5 testing",
            _SITE,
            (Column("result", "VARCHAR NOT NULL", "detected, not_detected or not_tested."), _POPULATION, _COUNTIES),
        ),
        LocalSeries(
            "ed_areas",
            "ed",
            "One row per state, health service area and week of emergency visits",
            Column("area", "VARCHAR NOT NULL", f"The area's name; {WHOLE_STATE} for the whole state."),
            (
                Column("ed_pct", "DOUBLE", "Share of emergency visits, 0-100; null where CDC gives none."),
                _COUNTIES,
                Column("cdc_level", "VARCHAR", "CDC's own level, such as Moderate."),
                Column("cdc_trend", "VARCHAR", "CDC's own trend, such as Increasing."),
                Column("area_id", "VARCHAR", "NSSP's hsa_nci_id; null where the file had none."),
            ),
        ),
    )
}

RELATIONS: tuple[Relation, ...] = (
    Table(
        "local_holdings",
        "One row per snapshot and state, or for H5 per state and week, for which it had local rows.",
        (
            *HOLDING_COLUMNS,
            Column("week_end", "DATE", "The week, for H5; else null."),
        ),
    ),
    *(relation for series in LOCAL_SERIES.values() for relation in series.relations()),
)
