"""How far an area will be from its state, given what the state does. It is fitted anew each week, on all areas."""

from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import GammaRegressor, Ridge

from bsli.ahead.area_panel import AreaPanel, trailing
from bsli.catalog.outlook import AREA_LEVELS
from bsli.forecast.features import lagged

LEAST_SHARE = 0.01
_BEND = 0.25
# Weeks, and the patients that pull a window's gap towards none.
_WINDOWS = ((1, 3), (1, 20), (2, 10), (3, 10), (5, 10), (10, 10), (999, 5))
# The errors' shape differs between these numbers of expected patients: among few, most weeks have none.
_COUNT_CLASSES = (0.15, 0.5, 1.5, 5, 20)
_LEAST_ROWS, _ENOUGH_ROWS, _LEAST_ROWS_FOR_A_SHAPE = 50, 30_000, 200

Cells = tuple[np.ndarray, np.ndarray]


def steady(count: np.ndarray) -> np.ndarray:
    """Like a root for few patients and like a logarithm for many, so that errors are of about one size."""
    return 2 * np.arcsinh(_BEND * np.sqrt(count + 0.375))


def count_of(steadied: np.ndarray) -> np.ndarray:
    return ((np.sinh(steadied.clip(min=0) / 2) / _BEND) ** 2 - 0.375).clip(min=0)


@dataclass(frozen=True)
class GapInputs:
    """`usual` is the steadied count at the area's usual ratio to its state. The others are [rows, columns]."""

    usual: np.ndarray
    linear: np.ndarray
    width: np.ndarray


class GapHistory:
    """Each area's patients, and the log of their ratio to those that its state's share would give. [areas, weeks]."""

    def __init__(self, areas: AreaPanel) -> None:
        self.areas, self.is_known = areas, np.isfinite(areas.shares + areas.of_state)
        self.count = np.where(self.is_known, areas.shares * areas.patients, np.nan)
        self._alike = np.where(self.is_known, (areas.of_state + LEAST_SHARE) * areas.patients, np.nan)
        self.ratio = np.exp(self.gap(52, 5, 1.0))
        self.gaps = [self.gap(*window, self.ratio) for window in _WINDOWS]
        self.high = np.quantile(areas.of_state[self.is_known], 0.9)
        level = self._level(areas.of_state)
        self.growth = np.nan_to_num(level - lagged(level, 2)) / 2
        apart = steady(self.count) - steady(self._alike * self.ratio)
        moves = np.abs(apart - lagged(apart, 1))
        self.jitter = [(trailing(moves, weeks) + 0.3) / (trailing(np.isfinite(moves), weeks) + 1) for weeks in (6, 52)]

    def gap(self, weeks: int, prior: float, ratio: np.ndarray | float) -> np.ndarray:
        """Over so many weeks, beyond `ratio`."""
        return np.log((trailing(self.count, weeks) + prior) / (trailing(self._alike, weeks) * ratio + prior))

    def _level(self, of_state: np.ndarray) -> np.ndarray:
        return np.log((of_state + 5 * LEAST_SHARE) / (self.high + 5 * LEAST_SHARE))

    def inputs(self, cells: Cells, state_then: np.ndarray) -> GapInputs:
        """At these areas and weeks, for a later week in which the state's share is `state_then`."""
        gaps, lasting, growth = [one[cells] for one in self.gaps], np.log(self.ratio[cells]), self.growth[cells]
        patients, level = self.areas.patients[cells[0], 0], self._level(self.areas.of_state[cells])
        change, level, size, gap = self._level(state_then) - level, level.clip(-3, 2), np.log(patients / 10), gaps[2]
        usual = (state_then + LEAST_SHARE) * patients * self.ratio[cells]
        # How much of a gap in the logarithm shows in the steadied count.
        slope = 10 * (steady(usual * np.exp(gap / 2 + 0.05)) - steady(usual * np.exp(gap / 2 - 0.05)))
        terms = [
            *(*gaps, lasting, change, growth, level, size, np.ones(len(gap)), 1 - slope),
            *(gap * one for one in (change, np.abs(change), growth, level, size, np.abs(gap))),
            *(lasting * change, lasting * level, gaps[5] * level, size * change, size * growth, size * level),
        ]
        width = [
            *(slope, slope**2, np.log(slope + 0.02), level, level**2, size, growth),
            *np.abs([gap, change, growth]),
            *(np.log(one[cells]) for one in self.jitter),
        ]
        linear = np.column_stack([*(term * slope for term in terms), 1 - slope])
        return GapInputs(steady(usual), linear, np.column_stack(width))


@dataclass(frozen=True)
class GapRule:
    """For one lead. `shapes` are the errors' quantiles in units of the width, [count classes, levels]."""

    middle: Ridge
    width: GammaRegressor
    shapes: np.ndarray

    def quantiles(self, inputs: GapInputs) -> np.ndarray:
        """Of the steadied count, [rows, levels], if the state does as `inputs` say."""
        middle = inputs.usual + self.middle.predict(inputs.linear)
        shape = self.shapes[np.digitize(count_of(middle), _COUNT_CLASSES)]
        return middle[:, None] + shape * self.width.predict(inputs.width)[:, None]


def fit_gap_rule(history: GapHistory, lead: int) -> GapRule | None:
    """None if the history is too short."""
    later = lagged(history.count, -lead)
    area, week = np.nonzero(history.is_known & np.isfinite(later) & (history.is_known.cumsum(axis=1) > 2))
    if len(area) < _LEAST_ROWS:
        return None
    # An area's neighbouring weeks say much the same.
    is_kept = (area + week) % -(-len(area) // _ENOUGH_ROWS) == 0
    cells = area[is_kept], week[is_kept]
    state_then = lagged(history.areas.of_state, -lead)[cells]
    inputs, came, weight = history.inputs(cells, state_then), steady(later[cells]), np.sqrt(state_then + 0.02)
    middle = Ridge(3.0, fit_intercept=False).fit(inputs.linear, came - inputs.usual, weight / weight.mean())
    expected = inputs.usual + middle.predict(inputs.linear)
    width = GammaRegressor(alpha=1e-3 + 10 / len(came), solver="newton-cholesky", tol=1e-2)
    width.fit(inputs.width, np.abs(came - expected) + 0.01, weight)
    errors, classes = (came - expected) / width.predict(inputs.width), np.digitize(count_of(expected), _COUNT_CLASSES)
    by_class = (errors[classes == one] for one in range(len(_COUNT_CLASSES) + 1))
    shapes = [np.quantile(own if len(own) > _LEAST_ROWS_FOR_A_SHAPE else errors, AREA_LEVELS) for own in by_class]
    return GapRule(middle, width, np.array(shapes))
