"""The season's peak. Each path goes on as a past season did that stood about where the path ends."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bsli.ahead.seasons import PastSeasons, at_weeks, season_weeks, without_gaps
from bsli.catalog.outlook import PATH_WEEKS, QUANTILE_LEVELS, TARGETS, Target
from bsli.forecast.features import SOURCES, from_logs, to_logs
from bsli.forecast.panel import PLACES, POPULATION, Panel

DRAWS_PER_PATH = 4
_MOST_UNKNOWN_WEEKS = 6
_REVISION_NOISE, _GAP_NOISE = 0.02, 0.2
# Every past season also stands in for those that might have been: earlier or later, milder or worse.
_SHIFTS, _SHIFT_DISTANCE, _GAIN_SPREAD = np.arange(-3, 4), 0.25, 0.25
_NEIGHBOURS, _ROWS_PER_NEIGHBOUR = (12, 40), 100
# A path keeps its distance from its past season for about so many weeks, and strays from it for so many.
_MEMORY_WEEKS, _STRAYING_WEEKS, _WEEKLY_STRAYING = 3, 8, 0.14
# It strays upwards a little more often. Without that, "the peak is behind us" was too sure before second waves.
_LEAN = 0.25
# No week is ruled out: one to come may bring a late wave, and a past one may be restated.
_LEAST_CHANCE_TO_COME, _LEAST_CHANCE = 3e-4, 1e-5
_ONE = np.ones(1)


@dataclass(frozen=True)
class SeasonSoFar:
    """`shares` of the usual peak are [paths, weeks], up to where the paths end. `place` is each path's row in `panel`.

    Only the `weeks` that are `counted` can be the peak.
    """

    panel: Panel
    target: Target
    weeks: np.ndarray
    counted: np.ndarray
    place: np.ndarray
    shares: np.ndarray


Rest = Callable[[SeasonSoFar, np.random.Generator], tuple[np.ndarray, np.ndarray] | None]
"""The highest share in the rest of the season and the number of its week, each [paths, DRAWS_PER_PATH]."""


def _standing(shares: np.ndarray) -> np.ndarray:
    """The level, its growth, the season's total and the fall from its highest week, weighted for a distance."""
    now, before, highest = (to_logs(one, _ONE) for one in (shares[:, -1], shares[:, -3], shares.max(axis=1)))
    return np.column_stack([0.7 * now, now - before, 4.5 * np.tanh(shares.sum(axis=1) / 10), now - highest])


def like_past_seasons(season: SeasonSoFar, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray] | None:
    past, end = PastSeasons.of(season.panel, SOURCES, season.weeks), season.shares.shape[1]
    if len(past.place) * len(_SHIFTS) < _NEIGHBOURS[0]:
        return None
    curves = np.vstack([past.shifted(weeks) for weeks in _SHIFTS.tolist()])
    curves *= rng.lognormal(0, _GAIN_SPREAD, (len(curves), 1))
    tree = KDTree(np.column_stack([_standing(curves[:, :end]), _SHIFT_DISTANCE * _SHIFTS.repeat(len(past.place))]))
    count = int(np.clip(len(curves) // _ROWS_PER_NEIGHBOUR, *_NEIGHBOURS))
    _, nearest = tree.query(np.pad(_standing(season.shares), ((0, 0), (0, 1))), count, eps=0.5, workers=2)
    chosen = np.take_along_axis(nearest, rng.integers(count, size=(len(nearest), DRAWS_PER_PATH)), axis=1)

    rest = (curves * season.counted)[:, end:]
    wait, apart = (
        rest.argmax(axis=1)[chosen],
        to_logs(season.shares[:, -1:], _ONE) - to_logs(curves[chosen, end - 1], _ONE),
    )
    straying = rng.normal(_LEAN, 1, wait.shape) * _WEEKLY_STRAYING * np.sqrt((wait + 1).clip(max=_STRAYING_WEEKS))
    highest = to_logs(rest.max(axis=1), _ONE)[chosen] + apart * np.exp(-wait / _MEMORY_WEEKS) + straying
    return from_logs(highest, _ONE), end + wait


def _of_target(
    panel: Panel, paths: pd.DataFrame, target: Target, weeks: np.ndarray, counted: np.ndarray, rest: Rest
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    rng, peaks = np.random.default_rng(0), panel.peaks()
    seen = at_weeks(panel.with_nation(peaks), target.stream, weeks[weeks <= panel.weeks[-1]])
    # With much of its season unknown, a place may have peaked unseen.
    paths = paths[paths["state"].isin(np.array(PLACES)[np.isnan(seen).sum(axis=1) <= _MOST_UNKNOWN_WEEKS])]
    if paths.empty:
        return None
    row, states = pd.factorize(paths["state"])
    place = pd.Index(PLACES).get_indexer(states)
    usual = np.array(peaks[target.stream])[place, None]
    unit = usual * (POPULATION[place, None] / 1e5 if target.is_count else 1.0)
    ahead, seen = paths.filter(PATH_WEEKS).to_numpy(float) / unit[row], seen[place] / usual
    doubt = np.where(np.isnan(seen), _GAP_NOISE, _REVISION_NOISE)[row, :-1]
    seen[:, -1] = np.bincount(row, ahead[:, 0]) / np.bincount(row)
    shares = np.hstack([without_gaps(seen)[row, :-1] * rng.lognormal(0, doubt), ahead])[:, : len(weeks)]

    end = shares.shape[1]
    so_far = np.where(counted[:end], shares, -1)
    height, week = (np.tile(one[:, None], DRAWS_PER_PATH) for one in (so_far.max(axis=1), so_far.argmax(axis=1)))
    if counted[end:].any():
        if (later := rest(SeasonSoFar(panel, target, weeks, counted, place[row], shares), rng)) is None:
            return None
        height, week = np.maximum(height, later[0]), np.where(later[0] > height, later[1], week)

    heights = np.array([np.quantile(height[row == one], QUANTILE_LEVELS) for one in range(len(states))]) * unit
    chances = np.zeros((len(states), len(weeks)))
    np.add.at(chances, (row[:, None], week), 1 / (DRAWS_PER_PATH * np.bincount(row))[row, None])
    chances = (chances + np.where(weeks > panel.weeks[-1], _LEAST_CHANCE_TO_COME, _LEAST_CHANCE))[:, counted]

    def table(name: str, labels: Collection[object], **values: np.ndarray) -> pd.DataFrame:
        keys = pd.MultiIndex.from_product([states, labels], names=["state", name]).to_frame(index=False)
        return keys.assign(week_end=panel.weeks[-1], target=target.name, **values)

    heights = heights.round() if target.is_count else heights.clip(max=100).round(3)
    return (
        table("quantile_level", QUANTILE_LEVELS, value=heights.ravel()),
        table("peak_week", weeks[counted], chance=(chances / chances.sum(axis=1, keepdims=True)).ravel()),
    )


def forecast_peak(
    panel: Panel, paths: pd.DataFrame, among: np.ndarray | None = None, rest: Rest = like_past_seasons
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The quantiles of its height and the chance of each week, by state and target. `among` limits it to these weeks.

    Both are empty in summer, and without an earlier season.
    """
    weeks = season_weeks(panel.weeks[-1])
    counted = np.isin(weeks, weeks if among is None else among)
    found = [
        tables
        for name, own in paths.groupby("target")
        if counted.any() and (tables := _of_target(panel, own, TARGETS[str(name)], weeks, counted, rest))
    ]
    heights, chances = zip(*found, strict=True) if found else ([pd.DataFrame()], [pd.DataFrame()])
    return pd.concat(heights, ignore_index=True), pd.concat(chances, ignore_index=True)
