"""Whole paths that agree with an outlook's quantiles. Every chance about the future is a share of them.

The weeks of a path are joined by a Gaussian AR(1) copula. Each horizon has a standard normal score
z[h] = r[h] * z[h - 1] + sqrt(1 - r[h]^2) * e[h], with r the target's `persistence`, and its value is that week's
quantile at the score.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from bsli.catalog.outlook import HORIZONS, PATH_WEEKS, TARGETS, Target
from bsli.estimate.normal_scores import chance_of_both_under

PATH_COUNT = 256
"""A power of two, as Sobol points need. A chance then moves in steps of 0.4 points."""
SPREAD_TO_DEVIATION = 1.25
"""A spread is a mean absolute error. A normal error's standard deviation is sqrt(pi / 2) times that."""
# Between the errors of this week and the next. No two horizons were found to be correlated more than this.
_MOST_CORRELATION = 0.9
_TINY = 1e-9
_THIS_WEEK, _AHEAD = 0, slice(1, None)


@cache
def normal_scores(persistence: tuple[float, ...], count: int = PATH_COUNT, seed: int = 0) -> np.ndarray:
    """[paths, 1 + horizons]. The first column stands alone, and each horizon follows the one before.

    Every column holds the same evenly spaced scores, so the paths' quantiles are right however few there are.
    """
    points = qmc.Sobol(len(persistence) + 2, seed=seed).random_base2((count - 1).bit_length())
    scores = ndtri(points[:count])
    for column, kept in enumerate(persistence, start=2):
        scores[:, column] = kept * scores[:, column - 1] + np.sqrt(1 - kept**2) * scores[:, column]
    ranks = scores.argsort(axis=0).argsort(axis=0)
    return ndtri((ranks + 0.5) / count)


def chance_of_either(first: np.ndarray, second: np.ndarray, persistence: np.ndarray) -> np.ndarray:
    """The share of endlessly many paths that pass either of these normal scores, in two weeks in a row."""
    return 1 - chance_of_both_under(first, second, persistence)


def _segments(levels: Sequence[float], scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each score, the level below it, and how far it lies towards the next one."""
    known = ndtri(levels)
    below = (np.searchsorted(known, scores) - 1).clip(0, len(known) - 2)
    return below, (scores - known[below]) / np.diff(known)[below]


def along(quantiles: np.ndarray, levels: Sequence[float], scores: np.ndarray) -> np.ndarray:
    """[places, paths, horizons], from quantiles [places, horizons, levels] and scores [paths, horizons].

    Values lie on straight lines between the quantiles, on the scale of normal scores, and go on so beyond them.
    """
    below, share = _segments(levels, scores)
    horizon = np.arange(scores.shape[1])
    return (quantiles[:, horizon, below] * (1 - share) + quantiles[:, horizon, below + 1] * share).clip(min=0)


def as_array(forecasts: pd.DataFrame, place: list[str]) -> tuple[pd.DataFrame, np.ndarray, list[float]]:
    """One target's rows as a row for each place, its quantiles [places, horizons, levels], and the levels."""
    rows = forecasts.sort_values([*place, "horizon", "quantile_level"])
    levels = sorted(forecasts["quantile_level"].unique())
    quantiles = rows["value"].to_numpy(float).reshape(-1, len(HORIZONS), len(levels))
    return rows.iloc[:: len(HORIZONS) * len(levels)], quantiles, levels


def _relative_deviation(values: np.ndarray) -> np.ndarray:
    return values.std(axis=1, keepdims=True) / (values.mean(axis=1, keepdims=True) + _TINY)


def _scores_of_this_week(deviation: np.ndarray, next_week: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """[places, paths]. A week that turns out higher lifts the next with it, and so is a part of that week's error."""
    correlation = (deviation / (_relative_deviation(next_week) + _TINY)).clip(max=_MOST_CORRELATION)
    return correlation * scores[:, 1] + np.sqrt(1 - correlation**2) * scores[:, _THIS_WEEK]


def _by_estimates(
    estimates: pd.DataFrame, places: pd.DataFrame, next_week: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """This week's values [places, paths], with exactly the estimates' quantiles. NaN for a place without any."""
    table = estimates.pivot(index=list(places), columns="quantile_level", values="value")
    quantiles = places.merge(table.reset_index(), how="left")[table.columns].to_numpy(float)
    evenly_spaced = np.sort(scores[:, _THIS_WEEK])
    ascending = along(quantiles[:, None], list(table.columns), evenly_spaced[:, None])[..., 0]
    order = _scores_of_this_week(_relative_deviation(ascending), next_week, scores)
    return np.take_along_axis(ascending, order.argsort(axis=1).argsort(axis=1), axis=1)


def paths_of(
    forecasts: pd.DataFrame,
    target: Target,
    place: list[str],
    count: int = PATH_COUNT,
    estimates: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """One row for each place and path, with the columns PATH_WEEKS.

    The first has the quantiles of the place's `estimates`. Without those it is lognormal, by `start_value` and
    `start_spread`, and without these too it is unknown.
    """
    places, quantiles, levels = as_array(forecasts, place)
    scores = normal_scores(target.persistence, count)
    ahead = along(quantiles, levels, scores[:, _AHEAD])
    next_week = ahead[:, :, 0]
    start, spread = (places.reindex(columns=[name]).to_numpy(float) for name in ("start_value", "start_spread"))
    deviation = SPREAD_TO_DEVIATION * spread
    now = start * np.exp(deviation * _scores_of_this_week(deviation, next_week, scores))
    if estimates is not None and len(estimates):
        estimated = _by_estimates(estimates, places[place], next_week, scores)
        now = np.where(np.isfinite(estimated), estimated, now)
    values = np.concatenate([now[:, :, None], ahead], axis=2).reshape(-1, len(PATH_WEEKS))
    # As CDC prints them, so that a level is reached by a value that is printed as that level.
    printed = values.round() if target.is_count else values.clip(max=100).round(2)
    keys = {name: places[name].array.repeat(count) for name in ("week_end", *place)}
    numbers = {"path": np.tile(np.arange(count) + 1, len(places))}
    return pd.DataFrame(keys | numbers | dict(zip(PATH_WEEKS, printed.T, strict=True)))


def draw_paths(forecasts: pd.DataFrame, count: int = PATH_COUNT, estimates: pd.DataFrame | None = None) -> pd.DataFrame:
    """Of one week's outlook, by state and target. Paths of different places or targets are no joint forecast."""
    parts = [
        paths_of(own, TARGETS[str(name)], ["state", "target"], count, estimates)
        for name, own in forecasts.groupby("target")
    ]
    return pd.concat(parts, ignore_index=True)
