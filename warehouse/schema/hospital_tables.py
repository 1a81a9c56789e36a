"""Admissions by age, and beds. No call reads them."""

from bsli.catalog.hospitals import AGE_GROUPS, AGE_RATES
from bsli.catalog.pathogens import PATHOGENS
from warehouse.schema.local_tables import HOLDING_COLUMNS, LocalSeries
from warehouse.schema.table import Column, Relation, Table

AGES = LocalSeries(
    "hosp_ages",
    "hosp",
    "One row per state and week of new admissions by age (NHSN)",
    None,
    (
        Column("admissions", "INTEGER", "New admissions of all ages, as the same file gave them."),
        Column("children", "INTEGER", "Of them, under 18. Like every count here, null if unknown."),
        Column("adults", "INTEGER", "Of them, 18 or older."),
        Column("unknown_age", "INTEGER", "Of them, those whose age was not given."),
        *(Column(field, "INTEGER", f"Of them, aged {group}.") for group, field in AGE_GROUPS.items()),
        *(
            Column(rate, "DOUBLE", f"CDC's rate per 100,000 residents aged {group}; null where the file has none.")
            for group, rate in zip(AGE_GROUPS, AGE_RATES, strict=True)
        ),
        Column("hospitals_reporting_pct", "DOUBLE", "Share of hospitals that reported, 0-100; null if unknown."),
    ),
    "hosp_ages_holdings",
)

BEDS = LocalSeries(
    "hosp_beds",
    "hosp",
    "One row per state, kind of bed and week, for all three viruses and in the schema main alone (NHSN)",
    Column("unit", "VARCHAR NOT NULL", "inpatient for all beds, or icu for those of them in intensive care."),
    (
        Column("beds", "INTEGER", "Beds of the hospitals that reported. Like every count here, null if unknown."),
        Column("occupied", "INTEGER", "Of them, those occupied by any patient on the week's Wednesday."),
        *(Column(f"{name}_patients", "INTEGER", f"Patients with {one.title}.") for name, one in PATHOGENS.items()),
        Column(
            "hospitals_reporting_pct",
            "DOUBLE",
            "Share of hospitals that reported their inpatient beds, or else their admissions, 0-100. "
            "The report takes a row under 80 as unknown.",
        ),
        *(
            Column(f"{name}_reporting_pct", "DOUBLE", f"Share that reported their patients with {one.title}, 0-100.")
            for name, one in PATHOGENS.items()
        ),
    ),
    "hosp_beds_holdings",
)

DETAILS = {series.name: series for series in (AGES, BEDS)}

RELATIONS: tuple[Relation, ...] = tuple(
    relation
    for series in DETAILS.values()
    for relation in (
        Table(series.holdings, f"One row per snapshot and state for which it had {series.name}.", HOLDING_COLUMNS),
        *series.relations(),
    )
)
