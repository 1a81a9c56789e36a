"""A stream's course over its window of weeks, as a few numbers."""

import numpy as np

from bsli.data.episodes import WINDOW_WEEKS, WVAL_CEILING
from bsli.data.stream_status import age_of

TWO_WEEKS_BEFORE = slice(1, 3)
_NEWEST_WEEKS, _THREE_WEEKS_BEFORE_THOSE, _OLDER_WEEKS = slice(3), slice(3, 6), slice(3, None)


def recent(window: np.ndarray) -> np.ndarray:
    """The window from its newest value on, each gap filled from the week after it; zeros if it is empty."""
    filled = window.T.copy()
    age = np.nan_to_num(age_of(window)).astype(int)
    for weeks in np.flatnonzero(np.bincount(age, minlength=1)[1:]) + 1:
        rows = np.flatnonzero(age == weeks)
        filled[:, rows] = filled[np.minimum(np.arange(WINDOW_WEEKS) + weeks, WINDOW_WEEKS - 1)[:, None], rows]
    filled[0, np.isnan(filled[0])] = 0
    for lag in range(1, WINDOW_WEEKS):
        np.copyto(filled[lag], filled[lag - 1], where=np.isnan(filled[lag]))
    return filled.T


def trend(logs: np.ndarray) -> np.ndarray:
    """The newest value against the mean of the two before, as the labels compare them."""
    return logs[:, 0] - logs[:, TWO_WEEKS_BEFORE].mean(axis=1)


def course(logs: np.ndarray) -> list[np.ndarray]:
    smooth = logs[:, _NEWEST_WEEKS].mean(axis=1)
    return [
        logs[:, 0],
        smooth,
        trend(logs),
        logs[:, 0] - logs[:, 1],
        logs[:, 1] - logs[:, 2],
        smooth - logs[:, _THREE_WEEKS_BEFORE_THOSE].mean(axis=1),
        logs.max(axis=1) - logs[:, 0],
        logs[:, _OLDER_WEEKS].mean(axis=1),
    ]


def short_course(logs: np.ndarray) -> list[np.ndarray]:
    """The level, and its change over one week, two weeks and a month."""
    return [logs[:, 0], logs[:, 0] - logs[:, 1], logs[:, 0] - logs[:, 2], logs[:, 0] - logs[:, 4]]


def log_wval(window: np.ndarray) -> np.ndarray:
    return np.log(recent(window).clip(1.0, WVAL_CEILING))
