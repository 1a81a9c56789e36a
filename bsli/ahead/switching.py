"""Whether a trigger is on, week after week, and the chance that it switches."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np

from bsli.trigger_rules import Trigger

_WEEK = timedelta(weeks=1)


@dataclass(frozen=True)
class Course:
    """A measure's known values, by week. `expected` has where the newest of them are expected to settle."""

    reported: Mapping[date, float]
    expected: Mapping[date, float] = field(default_factory=dict)

    def weeks_under(self, level: float, week: date, since: date) -> int:
        """In a row, up to `week`. A first print runs low, so it counts only if it is expected to stay under."""
        count = 0
        while (then := week - count * _WEEK) > since and then in self.reported:
            if max(self.reported[then], self.expected.get(then, 0)) >= level:
                break
            count += 1
        return count


@dataclass(frozen=True)
class Standing:
    """As of the week `week_end`, which had a value. One that was never on is off `since` its first such week."""

    week_end: date
    is_on: bool
    since: date


def follow(trigger: Trigger, course: Course, until: date, before: Standing | None = None) -> list[Standing]:
    """The standing in each week with a value, from that of `before` on, or else from the first.

    No revision reaches back behind `before`, and none undoes a switch of that very week.
    """
    found, now = [], before
    for week in sorted(week for week in course.reported if week <= until and (not before or week >= before.week_end)):
        has_reached = course.reported[week] >= trigger.on_from
        if now is None:
            now = Standing(week, has_reached, week)
        elif week == now.week_end and (week < until or week == now.since):
            pass
        elif now.is_on:
            is_over = course.weeks_under(trigger.off_below, week, now.since) >= trigger.off_after_weeks
            now = Standing(week, False, week) if is_over else replace(now, week_end=week)
        else:
            now = Standing(week, True, week) if has_reached else replace(now, week_end=week)
        found.append(now)
    return found


def chance_of_switching(trigger: Trigger, course: Course, now: Standing, paths: np.ndarray) -> float:
    """The share of `paths`, which are [paths, weeks ahead] in the trigger's unit, on which it switches."""
    if not now.is_on:
        return float((paths >= trigger.on_from).any(axis=1).mean())
    under = np.full(len(paths), course.weeks_under(trigger.off_below, now.week_end, now.since))
    has_switched = np.zeros(len(paths), bool)
    for values in paths.T:
        under = np.where(values < trigger.off_below, under + 1, 0)
        has_switched |= under >= trigger.off_after_weeks
    return float(has_switched.mean())
