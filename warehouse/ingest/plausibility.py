"""Weeks in which a whole release is beyond what influenza can do, though each row by itself could be true."""

from dataclasses import replace

from bsli.catalog.streams import DECLARED, VALUE_COLUMNS
from warehouse.errors import UserError
from warehouse.ingest.reading import LeftOut, Reading

PLAUSIBLE_MEDIANS = {name: one.plausible_median for name, one in DECLARED.items() if one.plausible_median}
VALUES = {name: VALUE_COLUMNS[name] for name in PLAUSIBLE_MEDIANS}
LEAST_STATES = 5
# A wrong unit lifts a whole winter over the limit, and the other weeks are then wrong too.
_MOST_WEEKS = 3


def drop_implausible_weeks(stream: str, reading: Reading, shown_as: str, *, skip_bad_rows: bool) -> Reading:
    """The reading less a few such weeks, which join its rows that were left out. More are a UserError."""
    if (column := VALUES.get(stream)) is None:
        return reading
    rows = reading.rows
    weeks = rows.groupby("week_end")[column].agg(["median", "count"])
    medians = weeks["median"][(weeks["count"] >= LEAST_STATES) & (weeks["median"] > PLAUSIBLE_MEDIANS[stream])]
    if medians.empty:
        return reading
    causes = {
        week: f"the median {column} of the week ending {week.date()} is {median:.0f}, which is not plausible."
        for week, median in medians.items()
    }
    is_bad = rows["week_end"].isin(medians.index)
    kept = rows[~is_bad].reset_index(drop=True)
    if len(medians) > _MOST_WEEKS or kept[column].isna().all():
        raise UserError(f"{shown_as}: {causes[medians.index[-1]]} Check the unit: {len(medians)} week(s) are like it.")
    if not skip_bad_rows:
        raise UserError(f"{shown_as}: {causes[medians.index[-1]]} Correct it, or give --skip-bad-rows.")
    dropped = [
        LeftOut(f"the week ending {week.date()}", causes[week], state, week.date())
        for state, week in rows.loc[is_bad, ["state", "week_end"]].itertuples(index=False)
    ]
    newest = kept["week_end"][kept[column].notna()].max().date()
    details = {name: found[~found["week_end"].isin(medians.index)] for name, found in reading.details.items()}
    return replace(reading, rows=kept, newest_week=newest, left_out=[*reading.left_out, *dropped], details=details)
