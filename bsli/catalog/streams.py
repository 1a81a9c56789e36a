"""Every stream, declared once. Its table, its asset, its cost and its place in the lattice all follow from here."""

from bsli.catalog.declarations import STATE, Column, Feature, QualityRule, Query, StreamDeclaration

_ANIMAL_REPORTS = Query("SRC", "animal-source reports", "animal reports", cost=0.4, is_clinical=False)

# Subsets are numbered in this order, so a new stream goes last. The plausible medians are well above anything that
# influenza has done, and well below what a wrong unit or a count in place of a rate gives.
_STREAMS = (
    StreamDeclaration(
        "wastewater",
        "Wastewater",
        "activity level",
        "One row per state and week of the virus in wastewater",
        (
            Column("wval", "DOUBLE", "Wastewater Viral Activity Level; 1 is the baseline."),
            Column("level", "VARCHAR", "CDC's category, Very Low to Very High."),
            Column("is_limited_coverage", "BOOLEAN NOT NULL", "True when the sites serve under 5% of the people."),
            Column("site_count", "INTEGER", "Sites behind the value; null when the source is the state table."),
            Column("population_coverage_pct", "DOUBLE", "Share of the people served, 0-100; null likewise."),
            Column("method_date", "DATE NOT NULL", "The WVAL method used; see wval_levels."),
            Column("missing_reason", "VARCHAR", "Why wval is null: not_reported."),
        ),
        value="wval",
        plausible_median=100,
    ),
    StreamDeclaration(
        "ed",
        "Emergency visits",
        "% of all visits",
        "One row per state and week of emergency visits for the disease (NSSP)",
        (
            Column("ed_pct", "DOUBLE", "Share of emergency visits, 0-100."),
            Column("missing_reason", "VARCHAR", "Why ed_pct is null: not_reported or reported_as_zero."),
        ),
        value="ed_pct",
        value_format="%.2f%%",
        plausible_median=30,
        query=Query(
            "ED",
            "emergency visits",
            "emergency visits",
            cost=1.0,
            summary_edges=(1.0, 3.0, 6.0, 9.0),
            first_print=(0.97, 0.91),
        ),
    ),
    StreamDeclaration(
        "hosp",
        "Hospital admissions",
        "per 100,000",
        "One row per state and week of new admissions (NHSN)",
        (
            Column("admissions", "INTEGER", "New admissions with a confirmed infection."),
            Column("admissions_per_100k", "DOUBLE", "Admissions per 100,000 residents."),
            Column("hospitals_reporting_pct", "DOUBLE", "Share of hospitals that reported, 0-100; null if unknown."),
            Column("missing_reason", "VARCHAR", "Why there is no rate: not_reported or voluntary_reporting."),
        ),
        value="admissions_per_100k",
        value_format="%.1f per 100,000",
        plausible_median=200,
        query=Query(
            "HOSP",
            "hospital admissions",
            "admissions",
            cost=1.5,
            quality=QualityRule(
                "hospitals_reporting_pct", 60.0, "only {:.0f}% of hospitals reported", "min_hospitals_reporting_pct"
            ),
            summary_edges=(1.0, 3.0, 7.0, 12.0),
            first_print=(0.95, 0.82),
        ),
    ),
    StreamDeclaration(
        "pos",
        "Test positivity",
        "% of tests",
        "One row per state and week of clinical laboratory tests (FluView)",
        (
            Column("specimens", "INTEGER", "Specimens tested. New York includes New York City where it reported."),
            Column("positive_a", "INTEGER", "Specimens positive for influenza A."),
            Column("positive_b", "INTEGER", "Specimens positive for influenza B."),
            Column("positivity_pct", "DOUBLE", "Positive specimens as a share of those tested, 0-100."),
            Column("missing_reason", "VARCHAR", "Why positivity_pct is null: suppressed or no_specimens."),
            Column("is_partial_state", "BOOLEAN", "True when only New York City, or only the rest of NY, reported."),
        ),
        value="positivity_pct",
        value_format="%.1f%%",
        plausible_median=90,
        query=Query(
            "POS",
            "test positivity",
            "positivity",
            cost=1.2,
            quality=QualityRule("specimens", 30, "only {:.0f} specimens were tested", "min_specimens"),
            log_offset=1.0,
            features=(Feature("specimens", is_logged=True), Feature("type_a_share", if_missing=0.5)),
            summary_edges=(3.0, 10.0, 20.0, 30.0),
            # No first prints of positivity are archived, so these are an assumption.
            first_print=(0.98, 0.85),
        ),
    ),
    StreamDeclaration(
        "h5",
        "H5 site tests",
        "% of tested sites with H5",
        "One row per state and week of H5 testing at wastewater sites (NWSS)",
        (
            Column("sites_tested", "INTEGER NOT NULL", "Sites with a result. 0 means not tested, not undetected."),
            Column("sites_detected", "INTEGER NOT NULL", "Sites at which H5 was detected."),
        ),
        add_up=True,
        query=_ANIMAL_REPORTS,
    ),
    StreamDeclaration(
        "dairy",
        "Infected herds",
        "newly confirmed",
        "One row per livestock herd with confirmed H5N1 (USDA APHIS)",
        (Column("species", "VARCHAR", "The animals kept; null where APHIS does not say."),),
        key=(
            STATE,
            Column("confirmed", "DATE NOT NULL", "Day of the laboratory confirmation."),
            Column("herd_id", "VARCHAR NOT NULL", "APHIS's identifier of the herd."),
        ),
        query=_ANIMAL_REPORTS,
    ),
    StreamDeclaration(
        "ili",
        "Influenza-like illness",
        "% of outpatient visits",
        "One row per state and week of outpatient visits for influenza-like illness (ILINet)",
        (
            Column("ili_pct", "DOUBLE", "Share of outpatient visits, 0-100. New York may leave out the city."),
            Column("missing_reason", "VARCHAR", "Why ili_pct is null: not_reported."),
        ),
        informs_calls=False,
    ),
)

DECLARED = {stream.name: stream for stream in _STREAMS}
CALL_STREAMS = tuple(stream.name for stream in _STREAMS if stream.informs_calls)
QUERIES = {stream.query.block: stream.query for stream in _STREAMS if stream.query}
VALUE_COLUMNS = {stream.name: stream.value for stream in _STREAMS if stream.value}
STREAMS_OF_BLOCK = {"WW": ("wastewater",)} | {
    block: tuple(stream.name for stream in _STREAMS if stream.query == query) for block, query in QUERIES.items()
}
CLINICAL_COLUMNS = {
    block: VALUE_COLUMNS[STREAMS_OF_BLOCK[block][0]] for block, query in QUERIES.items() if query.is_clinical
}
"""The column that each clinical query reads."""
LEAST_QUALITY = {block: query.quality.least for block, query in QUERIES.items() if query.quality}
SETTLED_AGE = 4
"""A first print has age 0. From this age on, a value is taken as settled."""
