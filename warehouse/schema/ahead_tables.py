"""What follows from the outlook: its paths, rate changes, the peak, areas, and a department's triggers."""

from bsli.catalog.outlook import CHANGE_CATEGORIES, PATH_WEEKS
from warehouse.schema.forecast_tables import FORECASTS
from warehouse.schema.table import Column, Relation, Table

_OF_FORECASTS = {column.name: column for column in FORECASTS.columns}
_WEEK_END, _TARGET, _HORIZON = _OF_FORECASTS["week_end"], _OF_FORECASTS["target"], _OF_FORECASTS["horizon"]
_MADE = _OF_FORECASTS["as_of"], _WEEK_END, _OF_FORECASTS["state"]
_AREA = (
    Column("area", "VARCHAR NOT NULL", "The health service area, as in ed_areas."),
    Column("area_id", "VARCHAR", "NSSP's hsa_nci_id; null where the release had none."),
)

# Paths have two decimals. Stored so they take a quarter of the room, for DuckDB packs no DOUBLE in small blocks.
_PRINTED = "DECIMAL(18,2) NOT NULL"

FORECAST_PATHS = Table(
    "forecast_paths",
    "One row per as_of, week, state, target and path. All are equally likely, so a chance is a share of them.",
    (
        *_MADE,
        _TARGET,
        Column("path", "INTEGER NOT NULL", "From 1 to 256. It does not link one place or target with another."),
        Column(PATH_WEEKS[0], _PRINTED, "The week ending week_end, as it will settle."),
        *(Column(name, _PRINTED, f"Horizon {horizon}.") for horizon, name in enumerate(PATH_WEEKS[1:])),
    ),
)
CHANGE_CHANCES = Table(
    "change_chances",
    "One row per as_of, week, state, horizon and FluSight category of change in admissions since week_end.",
    (
        *_MADE,
        _HORIZON,
        Column("category", "VARCHAR NOT NULL", f"One of {', '.join(CHANGE_CATEGORIES)}."),
        Column("chance", "DOUBLE NOT NULL", "The five add up to 1."),
    ),
)
PEAK_FORECASTS = Table(
    "peak_forecasts",
    "One row per as_of, week, state, target and quantile level of the highest week from October to May.",
    (
        *_MADE,
        _TARGET,
        _OF_FORECASTS["quantile_level"],
        Column("value", "DOUBLE NOT NULL", "The peak stays under this with that chance."),
    ),
)
PEAK_WEEK_CHANCES = Table(
    "peak_week_chances",
    "One row per as_of, week, state, target and week from October to May. Those up to week_end are behind us.",
    (
        *_MADE,
        _TARGET,
        Column("peak_week", "DATE NOT NULL", "Saturday that ends the week."),
        Column("chance", "DOUBLE NOT NULL", "That it is the season's highest. A season's add up to 1."),
    ),
)
AREA_FORECASTS = Table(
    "area_forecasts",
    "One row per as_of, week, health service area, horizon and quantile level of its share of emergency visits.",
    (
        *_MADE,
        *_AREA,
        _HORIZON,
        _OF_FORECASTS["target_end_date"],
        Column("quantile_level", "DOUBLE NOT NULL", "Flu MetroCast's nine levels, and 0.01 and 0.99."),
        Column("value", "DOUBLE NOT NULL", "The share, 0-100, stays under this with the chance quantile_level."),
    ),
)
AREA_ESTIMATES = Table(
    "area_estimates",
    "One row per as_of, week, health service area whose week was not reported by then, and quantile level.",
    (
        *_MADE,
        *_AREA,
        Column("quantile_level", "DOUBLE NOT NULL", "As in area_forecasts."),
        Column("value", "DOUBLE NOT NULL", "The week ending week_end settles under this, 0-100, with that chance."),
        Column("last_known_week", "DATE NOT NULL", "The area's newest value, one to four weeks before week_end."),
    ),
)
AREA_OUTLOOKS = Table(
    "area_outlooks",
    "One row per as_of, week and health service area that has forecasts.",
    (
        *_MADE,
        *_AREA,
        _OF_FORECASTS["last_known_week"],
        Column("weekly_visits", "DOUBLE NOT NULL", "All its emergency visits in a week, guessed from their noise."),
        Column("chance_of_rise", "DOUBLE", "That it is higher in two weeks than week_end settles, reported or not."),
        Column("chance_of_fall", "DOUBLE", "That it is lower. Among few patients it may well be the same."),
        Column("false_zeros", "DATE[] NOT NULL", "Weeks whose share of 0 cannot be true, and counts as unknown."),
    ),
)
_TRIGGER = (
    Column("name", "VARCHAR NOT NULL", "The trigger's name in the settings."),
    Column("area", "VARCHAR", "The health service area; null for a whole state."),
)
_TRIGGERS_AREA_ID = Column("area_id", "VARCHAR", "The area's hsa_nci_id, if known. It outlasts a change of its name.")
TRIGGER_WEEKS = Table(
    "trigger_weeks",
    "One row per as_of, week and trigger: how it stood then. A later revision changes no row.",
    (
        Column("as_of", "DATE NOT NULL", "The day whose releases it was judged by."),
        _WEEK_END,
        Column("state", "VARCHAR NOT NULL", "Postal code."),
        *_TRIGGER,
        Column(
            "value", "DOUBLE", "The week's value as reported; null if it, or a part of a sum, is missing or suspect."
        ),
        Column("is_on", "BOOLEAN", "Null where a missing value could change it: unknown is never off."),
        Column("since", "DATE", "The week in which it last switched, or else the first on record; null likewise."),
        Column(
            "chance_of_switching",
            "DOUBLE",
            "Within four weeks. Where is_on is null: from last_is_on, in this week or those. Null without paths.",
        ),
        Column(
            "measure",
            "VARCHAR NOT NULL",
            "ed_pct, admissions_per_100k, wval or positivity_pct; calendar for always_on alone.",
        ),
        Column("on_from", "DOUBLE NOT NULL", "As in the settings; 0 for calendar. Of any_of, see parts."),
        Column("off_below", "DOUBLE NOT NULL", "Likewise."),
        Column("off_after_weeks", "INTEGER NOT NULL", "As in the settings."),
        Column("note", "VARCHAR", "Why it is unknown, or why it is on although the value is under on_from."),
        Column("is_current", "BOOLEAN NOT NULL", "True for the rows of the week's last run."),
        Column("last_known_week", "DATE", "Where is_on is null: the last week in which it was known, if any."),
        Column("last_is_on", "BOOLEAN", "Whether it was on in last_known_week."),
        Column("last_value", "DOUBLE", "The value by which it was judged in last_known_week. Null with any_of."),
        _TRIGGERS_AREA_ID,
        Column("chance_on", "DOUBLE", "Where is_on is null: the chance that it would be on. Null without an estimate."),
        Column("on_after_weeks", "INTEGER", "As in the settings. Null, in older rows, means 1."),
        Column("always_on", "VARCHAR[]", "The first and the last day of its fixed season, as month-day, if any."),
        Column(
            "parts",
            "STRUCT(pathogen VARCHAR, measure VARCHAR, on_from DOUBLE, off_below DOUBLE, reading DOUBLE, "
            "at_least DOUBLE)[]",
            "The thresholds of a sum or of any_of. at_least is what is known of a sum that has no reading. "
            "value, measure, on_from and off_below are those of the part that is highest against its on_from.",
        ),
        Column("is_joint", "BOOLEAN", "True for a rule of several pathogens or of none. Those are in the schema main."),
        Column("rule_key", "VARCHAR", "Tells rules apart that have parts, always_on or on_after_weeks; else null."),
        Column("is_first_known", "BOOLEAN", "True where no earlier week is known, so that since is no switch."),
    ),
)

RELATIONS: tuple[Relation, ...] = (
    FORECAST_PATHS,
    CHANGE_CHANCES,
    PEAK_FORECASTS,
    PEAK_WEEK_CHANCES,
    AREA_FORECASTS,
    AREA_ESTIMATES,
    AREA_OUTLOOKS,
    TRIGGER_WEEKS,
    Table(
        "notified_triggers",
        "One row per message about a trigger that was given to the outbox, so that it is told only once.",
        (
            Column("number", "INTEGER NOT NULL", "The order of posting."),
            _WEEK_END,
            Column("state", "VARCHAR NOT NULL", "Postal code."),
            *_TRIGGER,
            Column("news", "VARCHAR NOT NULL", "on, off, likely_on or likely_off."),
            _TRIGGERS_AREA_ID,
        ),
    ),
)
