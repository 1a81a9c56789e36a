"""Runs are partitioned by release week, not by data week, because every release rewrites history."""

from datetime import date, timedelta

import dagster as dg

from warehouse.clock import RELEASE_TIMEZONE
from warehouse.weeks import decision_week

FIRST_FRIDAY = date(2022, 1, 7)

# end_offset=1 makes a week's partition exist from its Friday on, not only once the week is over.
RELEASE_WEEKS = dg.WeeklyPartitionsDefinition(
    start_date=FIRST_FRIDAY.isoformat(), day_offset=5, timezone=RELEASE_TIMEZONE, end_offset=1
)


def release_friday(day: date) -> date:
    """The Friday on or before `day`, which names its partition."""
    return decision_week(day) + timedelta(days=6)
