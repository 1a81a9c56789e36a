"""Settled history made to look like a Friday: first prints that run low, late streams, seasons that shift."""

from collections.abc import Sequence

import numpy as np

from bsli.catalog.streams import CLINICAL_COLUMNS, STREAMS_OF_BLOCK
from bsli.data.episodes import BACKGROUND_WEEKS, WINDOW_WEEKS, Episodes
from bsli.data.nowcast import SETTLING

_STREAM_OF = {column: STREAMS_OF_BLOCK[block][0] for block, column in CLINICAL_COLUMNS.items()}
# The share of a value's error that is left a week later.
_SETTLING = 0.3
_CORRECTION_SPREAD = 0.008
# Of the shortfall at the tenth percentile, the share that is a state's habit, which the nowcast learns.
_HABIT_SHARE = 0.85
# How states' spreads are assumed to vary; and the misses' tails and scale in units of the spread, as in real versions.
_UNRULINESS, _MISS_DEGREES, _MISS_SCALE, _LARGEST_MISS = (-0.2, 0.35), 3, 0.9, 0.7
_WVAL_PRINT_SPREAD = 0.2
# The chance that a stream is current, so many weeks late, or out.
_DELAYS, _DELAY_CHANCES = (0, 1, 2, 4, 7, WINDOW_WEEKS), (0.76, 0.1, 0.05, 0.02, 0.02, 0.05)
_WHOLE_RELEASE_CHANCE = 0.7
_OUTAGES, _OUTAGE_CHANCES = (0, 1, 2, WINDOW_WEEKS), (0.92, 0.03, 0.02, 0.03)
_THIN_CHANCE = 0.05
_SEASON_SHIFT_WEEKS = 4.0
_WVAL_GAIN_SPREAD = 0.15


def _unsettled(error: np.ndarray, weeks: int = WINDOW_WEEKS) -> np.ndarray:
    return np.exp(error[:, None] * _SETTLING ** np.arange(weeks))


def _shortfalls(median: float, tenth: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Late reports only add, so a shortfall is one-sided: a Weibull through two quantiles of the logarithm."""
    shape = np.log(np.log(10) / np.log(2)) / np.log(tenth / median)
    return median / np.log(2) ** (1 / shape) * rng.weibull(shape, count)


def as_first_printed(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    """The newest values with errors of the size seen in CDC's revisions, and a nowcast that knows their usual part.

    Labels stay settled.
    """
    printed: dict = {}
    count, known = len(episodes), dict[str, np.ndarray]()
    for name, stream in _STREAM_OF.items():
        median, tenth = -np.log(episodes.pathogen.first_print(stream))
        if stream not in SETTLING:
            error = rng.laplace(0, _CORRECTION_SPREAD, count) - _shortfalls(median, tenth, count, rng)
        else:
            known[name] = _shortfalls(median, tenth * _HABIT_SHARE, count, rng)
            spread = SETTLING[stream].spread(
                known[name], 1.0, np.nan_to_num(episodes.window(name)[:, 0]), episodes.state
            )
            spread *= rng.lognormal(*_UNRULINESS, count)
            miss = _MISS_SCALE * spread * rng.standard_t(_MISS_DEGREES, count)
            error = miss.clip(-_LARGEST_MISS, _LARGEST_MISS) - known[name]
            printed |= {"ed_spread": spread} if stream == "ed" else {}
        printed[name] = episodes.window(name) * _unsettled(error)
    # States run low together, so their pooled values do too.
    usual = np.full(count, -np.log(episodes.pathogen.first_print("ed")[0]))
    shortfall = _unsettled(-usual * rng.uniform(0, 2, count))
    for name in _pooled_windows(episodes, "ed_pct"):
        printed[name], known[name] = episodes.window(name) * shortfall, usual
    printed |= {factors: _unsettled(known[name], BACKGROUND_WEEKS) for name, factors in episodes.revisions.items()}
    printed["ed_pct"] = printed["ed_pct"].round(2).clip(min=0.01)
    # WVAL has a floor of 1, where it mostly stays, so its error acts on the logarithm.
    wval = episodes.wval.clip(min=1.0) ** _unsettled(rng.laplace(0, _WVAL_PRINT_SPREAD, len(episodes)).clip(-1, 1))
    return episodes.changed(wval=wval, is_first_print=np.ones(len(episodes), bool), **printed)


def _pooled_windows(episodes: Episodes, ending: str) -> list[str]:
    return [name for name in episodes.arrays() if name.startswith(("regional_", "national_")) and name.endswith(ending)]


def _delayed(window: np.ndarray, delay: np.ndarray) -> np.ndarray:
    return np.where(np.arange(WINDOW_WEEKS) < delay[:, None], np.nan, window)


def with_late_streams(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    """Mostly it is the whole release that is late, and sometimes one state's part of it."""
    late: dict = {}
    for name in _STREAM_OF:
        delay = rng.choice(_DELAYS, len(episodes), p=_DELAY_CHANCES)
        late[name] = _delayed(episodes.window(name), delay)
        everywhere = delay * (rng.random(len(episodes)) < _WHOLE_RELEASE_CHANCE)
        pooled = _pooled_windows(episodes, name) + _pooled_windows(episodes, "type_b_pct") * (name == "positivity_pct")
        late |= {one: _delayed(episodes.window(one), everywhere) for one in pooled}
    return episodes.changed(**late)


def without_wastewater(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    """Some states with too few sites, and some weeks in which the whole wastewater feed is late or down."""
    delay = rng.choice(_OUTAGES, len(episodes), p=_OUTAGE_CHANCES)
    late = {name: _delayed(episodes.window(name), delay) for name in ("wval", *_pooled_windows(episodes, "wval"))}
    is_thin = episodes.is_limited_coverage | (rng.random(len(episodes)) < _THIN_CHANCE)
    return episodes.changed(is_limited_coverage=is_thin, **late)


def in_another_season(episodes: Episodes, rng: np.random.Generator) -> Episodes:
    """The same epidemic some weeks earlier or later, seen through a stronger or weaker wastewater signal."""
    gain = np.exp(rng.normal(0, _WVAL_GAIN_SPREAD, (len(episodes), 1)))
    return episodes.changed(
        year_fraction=episodes.year_fraction + rng.normal(0, _SEASON_SHIFT_WEEKS / 52, len(episodes)),
        **{name: episodes.window(name) ** gain for name in ("wval", *_pooled_windows(episodes, "wval"))},
    )


def join(parts: Sequence[Episodes]) -> Episodes:
    """Copies of the same episodes, one after another."""
    arrays = [part.arrays() for part in parts]
    joined: dict = {name: np.concatenate([part[name] for part in arrays]) for name in arrays[0]}
    return parts[0].changed(labels=parts[0].labels.take(np.tile(np.arange(len(parts[0])), len(parts))), **joined)


def training_copies(episodes: Episodes, copies: int, seed: int, *, with_outages: bool = False) -> Episodes:
    """The episodes as they are, then `copies` varied ones, of which every other is a first print."""
    rng = np.random.default_rng(seed)
    parts = [episodes]
    for copy in range(copies):
        varied = with_late_streams(in_another_season(episodes, rng), rng)
        varied = without_wastewater(varied, rng) if with_outages else varied
        parts.append(varied if copy % 2 else as_first_printed(varied, rng))
    return join(parts)
