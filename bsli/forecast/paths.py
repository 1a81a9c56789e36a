"""Whole paths that agree with an outlook's quantiles. Every chance about the future is a share of them."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from bsli.catalog.outlook import HORIZONS, PATH_WEEKS, TARGETS, Target

PATH_COUNT = 256
_SPREAD_TO_DEVIATION = 1.25
_MOST_CORRELATION = 0.9


@cache
def normal_scores(persistence: tuple[float, ...], count: int = PATH_COUNT, seed: int = 0) -> np.ndarray:
    """[paths, 1 + horizons]. The first column stands alone, and each horizon follows the one before.

    Every column holds the same evenly spaced scores, so the paths' quantiles are right however few there are.
    """
    scores = ndtri(qmc.Sobol(len(persistence) + 2, seed=seed).random_base2((count - 1).bit_length())[:count])
    for column, kept in enumerate(persistence, start=2):
        scores[:, column] = kept * scores[:, column - 1] + np.sqrt(1 - kept**2) * scores[:, column]
    return ndtri((scores.argsort(axis=0).argsort(axis=0) + 0.5) / count)


def chance_of_either(first: np.ndarray, second: np.ndarray, persistence: np.ndarray) -> np.ndarray:
    """The share of endlessly many paths that pass either of these normal scores, in two weeks in a row."""
    shared, weights = np.polynomial.hermite_e.hermegauss(48)
    stays = [ndtr((one - np.sqrt(persistence) * shared[:, None]) / np.sqrt(1 - persistence)) for one in (first, second)]
    return 1 - weights @ (stays[0] * stays[1]) / weights.sum()


def along(quantiles: np.ndarray, levels: Sequence[float], scores: np.ndarray) -> np.ndarray:
    """[places, paths, horizons], from quantiles [places, horizons, levels] and scores [paths, horizons].

    Values lie on straight lines between the quantiles, on the scale of normal scores, and go on so beyond them.
    """
    known = ndtri(levels)
    below = (np.searchsorted(known, scores) - 1).clip(0, len(known) - 2)
    share, horizon = (scores - known[below]) / np.diff(known)[below], np.arange(scores.shape[1])
    return (quantiles[:, horizon, below] * (1 - share) + quantiles[:, horizon, below + 1] * share).clip(min=0)


def as_array(forecasts: pd.DataFrame, place: list[str]) -> tuple[pd.DataFrame, np.ndarray, list[float]]:
    """One target's rows as a row for each place, its quantiles [places, horizons, levels], and the levels."""
    rows, levels = forecasts.sort_values([*place, "horizon", "quantile_level"]), forecasts["quantile_level"].unique()
    quantiles = rows["value"].to_numpy(float).reshape(-1, len(HORIZONS), len(levels))
    return rows.iloc[:: len(HORIZONS) * len(levels)], quantiles, sorted(levels)


def paths_of(forecasts: pd.DataFrame, target: Target, place: list[str], count: int = PATH_COUNT) -> pd.DataFrame:
    """One row for each place and path, with the columns PATH_WEEKS. Without `start_value`, the first is unknown."""
    places, quantiles, levels = as_array(forecasts, place)
    scores = normal_scores(target.persistence, count)
    ahead = along(quantiles, levels, scores[:, 1:])
    start, spread = (places.reindex(columns=[name]).to_numpy(float) for name in ("start_value", "start_spread"))
    # A newest week that settles higher lifts the next with it, and so is a part of that week's error.
    deviation = _SPREAD_TO_DEVIATION * spread
    whole = ahead[:, :, 0].std(axis=1, keepdims=True) / (ahead[:, :, 0].mean(axis=1, keepdims=True) + 1e-9)
    shared = (deviation / (whole + 1e-9)).clip(max=_MOST_CORRELATION)
    now = start * np.exp(deviation * (shared * scores[:, 1] + np.sqrt(1 - shared**2) * scores[:, 0]))
    values = np.concatenate([now[:, :, None], ahead], axis=2).reshape(-1, len(PATH_WEEKS))
    # As CDC prints them, so that a level is reached by a value that is printed as that level.
    printed = values.round() if target.is_count else values.clip(max=100).round(2)
    keys = {name: places[name].array.repeat(count) for name in ("week_end", *place)}
    return pd.DataFrame(
        keys | {"path": np.tile(np.arange(count) + 1, len(places))} | dict(zip(PATH_WEEKS, printed.T, strict=True))
    )


def draw_paths(forecasts: pd.DataFrame, count: int = PATH_COUNT) -> pd.DataFrame:
    """Of one week's outlook, by state and target. Paths of different places or targets are no joint forecast."""
    parts = [paths_of(own, TARGETS[str(name)], ["state", "target"], count) for name, own in forecasts.groupby("target")]
    return pd.concat(parts, ignore_index=True)
