"""The chances of a trigger that reads several series or the calendar, any of which may be late or have no outlook."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from bsli.ahead.joint_paths import join_paths
from bsli.ahead.switching import LOG_OFFSET, Chances, Course, Readings, Standing, chances_along, weeks_between
from bsli.catalog.outlook import PATH_WEEKS
from bsli.trigger_rules import Series, Trigger

_WEEK = timedelta(weeks=1)


def _over_weeks(
    course: Course, paths: np.ndarray | None, weeks: list[date], week_end: date, offset: float
) -> np.ndarray:
    """[paths, weeks]: what is reported, the paths from `week_end` on, and a bridge to them. NaN where none is."""
    values: dict[date, np.ndarray | float] = {}
    if paths is not None:
        values = {week_end + lead * _WEEK: column for lead, column in enumerate(paths.T)}
        newest = max((week for week in course.reported if week <= week_end), default=week_end)
        if (missing := (week_end - newest) // _WEEK - 1) > 0 and np.isfinite(paths).all():
            between = weeks_between(course.expected.get(newest, course.reported[newest]), paths, missing, offset)
            values |= {newest + step * _WEEK: column for step, column in enumerate(between.T, start=1)}
    values |= {week: value for week, value in course.reported.items() if week <= week_end}
    return np.column_stack(np.broadcast_arrays(*(np.atleast_1d(values.get(week, np.nan)) for week in weeks)))


def joint_chances(
    trigger: Trigger,
    courses: Mapping[Series, Course],
    paths: Mapping[Series, np.ndarray],
    last: Standing,
    week_end: date,
) -> Chances | None:
    """From the `paths` [paths, PATH_WEEKS] of those series that have any. `last` is its newest standing.

    What is neither reported nor forecast is tried as nothing and as endless. If that matters, there are no chances.
    """
    readings = Readings.of(trigger, courses)
    is_settled = last.week_end == week_end and (readings.is_known(week_end) or last.since == week_end)
    first = week_end + _WEEK if is_settled else min(last.week_end + _WEEK, week_end)
    weeks = [first + step * _WEEK for step in range((week_end - first) // _WEEK + len(PATH_WEEKS))]
    joined = join_paths(paths)
    count = max(map(len, joined.values()), default=1)
    values = {}
    for series in trigger.series:
        offset = LOG_OFFSET * min(one.off_below / len(one.series) for one in trigger.thresholds if series in one.series)
        own = _over_weeks(courses[series], joined.get(series), weeks, week_end, offset)
        values[series] = np.broadcast_to(own, (count, len(weeks)))

    def chances_with(unknown: float) -> Chances:
        filled = {series: np.where(np.isnan(own), unknown, own) for series, own in values.items()}
        sums = [np.sum([filled[series] for series in one.series], axis=0).round(2) for one in trigger.thresholds]
        return chances_along(readings, last, week_end, first, np.reshape(sums, (len(sums), count, len(weeks))))

    least, most = chances_with(0), chances_with(np.inf)
    return least if least == most else None
