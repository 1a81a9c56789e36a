"""Settled history made to look like a Friday: first prints that run low, late streams, seasons that shift."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bsli.catalog.streams import CLINICAL_COLUMNS, QUERIES
from bsli.data.episodes import WINDOW_WEEKS, Episodes

_FIRST_PRINT = {column: QUERIES[block].first_print for block, column in CLINICAL_COLUMNS.items()}
# The share of a value's error that is left a week later.
_SETTLING = 0.25
_CORRECTION_SPREAD = 0.008
_WVAL_PRINT_SPREAD = 0.2
# The chance that a stream is current, one or two weeks late, or out.
_DELAYS, _DELAY_CHANCES = (0, 1, 2, WINDOW_WEEKS), (0.76, 0.12, 0.06, 0.06)
_SEASON_SHIFT_WEEKS = 4.0
_WVAL_GAIN_SPREAD = 0.15


def _unsettled(error: np.ndarray) -> np.ndarray:
    return np.exp(error[:, None] * _SETTLING ** np.arange(WINDOW_WEEKS))


def as_first_printed(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    """The newest values with errors of the size seen in CDC's revisions. Labels stay settled."""
    printed: dict = {}
    for name, (median, tenth) in _FIRST_PRINT.items():
        # Late reports only add, so the shortfall is one-sided: a Weibull through the two quantiles.
        shape = np.log(np.log(10) / np.log(2)) / np.log(np.log(tenth) / np.log(median))
        shortfall = -np.log(median) / np.log(2) ** (1 / shape) * rng.weibull(shape, len(episodes))
        error = rng.laplace(0, _CORRECTION_SPREAD, len(episodes)) - shortfall
        printed[name] = episodes.window(name) * _unsettled(error)
    printed["ed_pct"] = printed["ed_pct"].round(2).clip(min=0.01)
    # WVAL has a floor of 1, where it mostly stays, so its error acts on the logarithm.
    wval = episodes.wval.clip(min=1.0) ** _unsettled(rng.laplace(0, _WVAL_PRINT_SPREAD, len(episodes)).clip(-1, 1))
    return episodes.changed(wval=wval, is_first_print=np.ones(len(episodes), bool), **printed)


def with_late_streams(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    late: dict = {}
    for name in _FIRST_PRINT:
        delay = rng.choice(_DELAYS, len(episodes), p=_DELAY_CHANCES)
        late[name] = np.where(np.arange(WINDOW_WEEKS) < delay[:, None], np.nan, episodes.window(name))
    return episodes.changed(**late)


def in_another_season(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    """The same epidemic some weeks earlier or later, seen through a stronger or weaker wastewater signal."""
    gain = np.exp(rng.normal(0, _WVAL_GAIN_SPREAD, (len(episodes), 1)))
    return replace(
        episodes,
        year_fraction=episodes.year_fraction + rng.normal(0, _SEASON_SHIFT_WEEKS / 52, len(episodes)),
        wval=episodes.wval**gain,
        regional_wval=episodes.regional_wval**gain,
        national_wval=episodes.national_wval**gain,
    )


def join(parts: Sequence[Episodes]) -> Episodes:
    """Copies of the same episodes, one after another."""
    arrays = [part.arrays() for part in parts]
    joined: dict = {name: np.concatenate([part[name] for part in arrays]) for name in arrays[0]}
    return parts[0].changed(labels=parts[0].labels.take(np.tile(np.arange(len(parts[0])), len(parts))), **joined)


def training_copies(episodes: Episodes, copies: int, seed: int) -> Episodes:
    """The episodes as they are, then `copies` varied ones, of which every other is a first print."""
    rng = np.random.default_rng(seed)
    parts = [episodes]
    for copy in range(copies):
        varied = with_late_streams(in_another_season(episodes, rng), rng)
        parts.append(varied if copy % 2 else as_first_printed(varied, rng))
    return join(parts)
