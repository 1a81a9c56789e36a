"""Whether a trigger is on, week after week, and the chance that it switches."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from bsli.trigger_rules import Series, Threshold, Trigger

_WEEK = timedelta(weeks=1)
# As a share of `off_below`. It gives 0 a logarithm, and is small enough to leave growth near the levels geometric.
LOG_OFFSET = 0.1
# Enough to hold the last switch by the calendar.
_WEEKS_OF_CALENDAR = 54


def _weeks_in_a_row(holds: Callable[[date], bool], week: date, after: date) -> int:
    count = 0
    while (then := week - count * _WEEK) > after and holds(then):
        count += 1
    return count


@dataclass(frozen=True)
class Course:
    """A measure's known values, by week. `expected` has where the newest of them are expected to settle.

    Of a sum, `at_least` has the weeks in which only some parts are known, and what those add up to.
    """

    reported: Mapping[date, float]
    expected: Mapping[date, float] = field(default_factory=dict)
    at_least: Mapping[date, float] = field(default_factory=dict)

    @staticmethod
    def added_up(parts: Sequence["Course"]) -> "Course":
        reported, expected, at_least = {}, {}, {}
        for week in {week for one in parts for week in one.reported}:
            known = [one for one in parts if week in one.reported]
            total = round(sum(one.reported[week] for one in known), 2)
            if len(known) < len(parts):
                at_least[week] = total
                continue
            reported[week] = total
            expected[week] = round(sum(one.expected.get(week, one.reported[week]) for one in parts), 2)
        return Course(reported, expected, at_least)

    def least(self, week: date) -> float | None:
        """The week's value, or as much of it as is known."""
        return self.reported.get(week, self.at_least.get(week))

    def is_under(self, level: float, week: date) -> bool:
        """A first print runs low, so it counts only if it is expected to stay under."""
        return week in self.reported and max(self.reported[week], self.expected.get(week, 0)) < level

    def weeks_under(self, level: float, week: date, since: date) -> int:
        """In a row, up to `week`."""
        return _weeks_in_a_row(lambda then: self.is_under(level, then), week, since)


@dataclass(frozen=True)
class Readings:
    """What a trigger is judged by: a course for each of its thresholds, and the calendar."""

    trigger: Trigger
    courses: Sequence[Course]

    @staticmethod
    def of(trigger: Trigger, courses: Mapping[Series, Course]) -> "Readings":
        return Readings(
            trigger, [Course.added_up([courses[part] for part in one.series]) for one in trigger.thresholds]
        )

    @cached_property
    def pairs(self) -> list[tuple[Threshold, Course]]:
        return list(zip(self.trigger.thresholds, self.courses, strict=True))

    def is_in_season(self, week: date) -> bool:
        return (season := self.trigger.season) is not None and season.holds(week)

    def has_reached(self, week: date) -> bool:
        return any((course.least(week) or 0) >= one.on_from for one, course in self.pairs)

    def is_known(self, week: date) -> bool:
        """Whether nothing that is missing could change what the week counts as."""
        return self.is_in_season(week) or self.has_reached(week) or all(week in one.reported for one in self.courses)

    def known_weeks(self, until: date, start: date | None = None) -> list[date]:
        weeks = {week for one in self.courses for week in (*one.reported, *one.at_least)}
        if self.trigger.season:
            first = min([*weeks, start or until, until - _WEEKS_OF_CALENDAR * _WEEK])
            weeks |= {until - back * _WEEK for back in range((until - first) // _WEEK + 1)}
        return sorted(week for week in weeks if (start or week) <= week <= until and self.is_known(week))

    def weeks_under(self, week: date, since: date) -> int:
        """In a row up to `week`, with every threshold known to be under its `off_below`."""
        return _weeks_in_a_row(
            lambda then: all(own.is_under(one.off_below, then) for one, own in self.pairs), week, since
        )

    def weeks_reached(self, week: date, since: date) -> int:
        """In a row up to `week`. The week `since` counts, for a first week on record may be the first of them."""
        return _weeks_in_a_row(self.has_reached, week, since - _WEEK)

    def leading(self, week: date) -> tuple[Threshold, Course] | None:
        """The threshold that is furthest over its level, or else the nearest to it."""
        return max(self.pairs, key=lambda pair: (pair[1].least(week) or 0) / pair[0].on_from, default=None)


@dataclass(frozen=True)
class Standing:
    """As of the week `week_end`, which was known. One that was never on is off `since` its first such week."""

    week_end: date
    is_on: bool
    since: date


@dataclass(frozen=True)
class Chances:
    """That a trigger would be `on` this week, and that it stands otherwise than it last did, now or in a week ahead."""

    on: float
    of_switching: float


def _readings(trigger: Trigger, course: Course | Readings) -> Readings:
    return course if isinstance(course, Readings) else Readings(trigger, [course])


def follow(trigger: Trigger, course: Course | Readings, until: date, before: Standing | None = None) -> list[Standing]:
    """The standing in each known week, from that of `before` on, or else from the first.

    No revision reaches back behind `before`, and none undoes a switch of that very week.
    """
    readings = _readings(trigger, course)

    def is_on(week: date, was_on: bool, since: date) -> bool:
        if readings.is_in_season(week):
            return True
        if was_on:
            return readings.weeks_under(week, since) < trigger.off_after_weeks
        return readings.weeks_reached(week, since) >= trigger.on_after_weeks

    found, now = [], before
    for week in readings.known_weeks(until, before.week_end if before else None):
        if now is None:
            now = Standing(week, is_on(week, False, week), week)
        elif week == now.week_end and (week < until or week == now.since):
            pass
        elif is_on(week, now.is_on, now.since) == now.is_on:
            now = replace(now, week_end=week)
        else:
            now = Standing(week, not now.is_on, week)
        found.append(now)
    return found


def _is_on_along(readings: Readings, last: Standing, first: date, values: np.ndarray) -> np.ndarray:
    """[paths, weeks]: the rule of `follow` on `values` [thresholds, paths, weeks], from the week `first` on."""
    trigger = readings.trigger
    on_from = np.array([one.on_from for one, _ in readings.pairs]).reshape(-1, 1)
    off_below = np.array([one.off_below for one, _ in readings.pairs]).reshape(-1, 1)
    standing = np.full(values.shape[1], last.is_on)
    under = np.full(values.shape[1], readings.weeks_under(first - _WEEK, last.since))
    reached = np.full(values.shape[1], readings.weeks_reached(first - _WEEK, last.since))
    standings = []
    for step in range(values.shape[2]):
        under = np.where((values[:, :, step] < off_below).all(axis=0), under + 1, 0)
        reached = np.where((values[:, :, step] >= on_from).any(axis=0), reached + 1, 0)
        standing = np.where(standing, under < trigger.off_after_weeks, reached >= trigger.on_after_weeks)
        standing |= readings.is_in_season(first + step * _WEEK)
        standings.append(standing)
    return np.column_stack(standings)


def chances_along(readings: Readings, last: Standing, week_end: date, first: date, values: np.ndarray) -> Chances:
    """From `values` [thresholds, paths, weeks], which begin with the week `first`: at the latest, the next one."""
    before = np.full((values.shape[1], 1), last.is_on)
    is_on = np.hstack([before, _is_on_along(readings, last, first, values)])[:, (week_end - first) // _WEEK + 1 :]
    return Chances(on=float(is_on[:, 0].mean()), of_switching=float((is_on != last.is_on).any(axis=1).mean()))


def chance_of_switching(trigger: Trigger, course: Course, now: Standing, paths: np.ndarray) -> float:
    """The share of `paths`, which are [paths, weeks ahead] in the trigger's unit, on which it switches."""
    return chances_along(Readings(trigger, [course]), now, now.week_end, now.week_end + _WEEK, paths[None]).of_switching


def weeks_between(last_value: float, paths: np.ndarray, count: int, offset: float) -> np.ndarray:
    """[paths, count]: a Brownian bridge in log(value + offset), from the last known week to each path's first.

    Its weekly step varies as much as the paths' own first step does.
    """
    start = np.log(last_value + offset)
    this_week, next_week = np.log(paths[:, :2].T + offset)
    steps = np.random.default_rng(0).normal(scale=np.std(next_week - this_week), size=(len(paths), count + 1))
    walk = steps.cumsum(axis=1)
    elapsed = np.arange(1, count + 1) / (count + 1)
    logs = start + walk[:, :-1] + elapsed * (this_week - start - walk[:, -1])[:, None]
    # As CDC prints them, so that a value that stays at a level has reached it.
    return (np.exp(logs) - offset).round(2)


def chances_without_value(
    trigger: Trigger, course: Course, last: Standing, last_value: float, week_end: date, paths: np.ndarray
) -> Chances:
    """In a week that is not reported, from `paths` [paths, that week and those ahead] in the trigger's unit.

    The rule runs through the weeks missing since `last` too, as it will once they are reported.
    """
    if weeks_late := (week_end - last.week_end) // _WEEK:
        start = course.expected.get(last.week_end, last_value)
        between = weeks_between(start, paths, weeks_late - 1, LOG_OFFSET * trigger.thresholds[0].off_below)
        first, values = last.week_end + _WEEK, np.hstack([between, paths])
    elif last.since == week_end:
        # The week's own value switched it and was then withdrawn. No revision undoes a switch.
        first, values = week_end + _WEEK, paths[:, 1:]
    else:
        first, values = week_end, paths
    return chances_along(Readings(trigger, [course]), last, week_end, first, values[None])
