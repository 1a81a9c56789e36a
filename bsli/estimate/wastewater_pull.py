"""What wastewater says of the weeks since the last clinical one.

The state's, the region's and the nation's wastewater each give an innovation: how much further it has moved since the
start than the forecaster expected the target to. The estimate moves by a learned gain times each, as in a Kalman
update. WVAL cannot fall under 1, so a level near that floor is censored: a fall to the floor shows only that the true
fall was at least as large, and a rise from it likewise.
"""

from dataclasses import dataclass

import numpy as np

from bsli.catalog.outlook import MOST_WEEKS_LATE
from bsli.estimate.start import GAP_WEEKS, Start, newest_week, recent_gap

WEEKS = MOST_WEEKS_LATE + GAP_WEEKS
"""How many weeks of wastewater an estimate reads."""
SIGNALS = ("state", "region", "nation")
WITH_BOTH, STATE_ALONE, OTHERS_ALONE = PATTERNS = range(3)
"""Which signals a row has. Each pattern has gains of its own, since a signal that stands alone counts for more."""
# A median of sites that are all but one at the floor is a little above it. From 1.15 to 1.5 scores hardly differ.
_FLOOR = np.log(1.15)
# A factor of 4.5. One site or one dairy can move a state's level by more than any epidemic does.
LARGEST_MOVE = 1.5


@dataclass(frozen=True)
class WastewaterCourse:
    """The log of WVAL, [rows, WEEKS]. A step is the mean change from the week before, among the states with both."""

    state: np.ndarray
    region: np.ndarray
    nation: np.ndarray
    region_step: np.ndarray
    nation_step: np.ndarray

    def stacked(self) -> np.ndarray:
        """[rows, fields, WEEKS]."""
        return np.stack(list(vars(self).values()), axis=1)

    @staticmethod
    def of_stacked(values: np.ndarray) -> "WastewaterCourse":
        return WastewaterCourse(*values.swapaxes(0, 1))


@dataclass(frozen=True)
class Innovations:
    """`values` [rows, SIGNALS] are 0 where a signal is missing. Wastewater reaches `span` weeks beyond the start."""

    values: np.ndarray
    span: np.ndarray
    pattern: np.ndarray

    def own(self, learned: np.ndarray) -> np.ndarray:
        """Each row's part of what was learned by [PATTERNS, spans, ...]."""
        return learned[self.pattern, self.span.clip(1, MOST_WEEKS_LATE) - 1]

    def pull(self, gains: np.ndarray) -> np.ndarray:
        """[rows, leads]: what to add to each lead's change. `gains` are [PATTERNS, spans, leads, SIGNALS]."""
        return np.einsum("rls,rs->rl", self.own(gains), self.values)


def _at(values: np.ndarray, week: np.ndarray) -> np.ndarray:
    return values[np.arange(len(values)), week]


def _censored(innovation: np.ndarray, before: np.ndarray, now: np.ndarray) -> np.ndarray:
    innovation = np.where(now < _FLOOR, np.minimum(innovation, 0), innovation)
    return np.where(before < _FLOOR, np.maximum(innovation, 0), innovation)


def innovations(course: WastewaterCourse, start: Start, changes: np.ndarray) -> Innovations:
    """`changes` [rows, leads] are what the forecaster expects from the start on, without wastewater."""
    weeks, first = np.arange(WEEKS), (WEEKS - 1 - start.age).clip(min=0)
    last = np.maximum(newest_week(course.state), newest_week(course.nation_step))
    span = np.where(start.age <= MOST_WEEKS_LATE, last - first, 0).clip(min=0)
    expected = _at(changes, (span - 1).clip(min=0))

    # One week of a state's wastewater is noisy, so its level at the start is taken from its recent gap to the target.
    level_then = start.level + recent_gap(course.state, start.logs[:, -WEEKS:])
    moves = [(_at(course.state, last) - level_then).clip(-LARGEST_MOVE, LARGEST_MOVE)]
    is_since = (weeks > first[:, None]) & (weeks <= last[:, None])
    moves += [np.where(is_since, step, 0).sum(axis=1) for step in (course.region_step, course.nation_step)]
    levels = course.state, course.region, course.nation
    values = np.column_stack(
        [_censored(move - expected, _at(one, first), _at(one, last)) for move, one in zip(moves, levels, strict=True)]
    )
    values[span == 0] = np.nan
    has_state, has_others = np.isfinite(values[:, 0]), np.isfinite(values[:, 1:]).any(axis=1)
    pattern = np.select([has_state & has_others, has_state], [WITH_BOTH, STATE_ALONE], OTHERS_ALONE)
    return Innovations(np.nan_to_num(values), span, pattern)
