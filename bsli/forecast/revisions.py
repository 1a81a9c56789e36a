"""How far the newest weeks will still be revised, from how earlier first prints were."""

import numpy as np
import pandas as pd

from bsli.catalog.outlook import TARGETS
from bsli.catalog.streams import DECLARED
from bsli.forecast.panel import PLACES, WEEK, Panel

PRINT_COLUMNS = ("stream", "state", "week_end", "age_weeks", "value")
"""A week's value as it stood on the Friday after it (age 0), and one Friday later (age 1)."""

_SETTLED_WEEKS = 2
_HALF_LIFE_WEEKS = 16
# What is left of the first print's shortfall a week later, until the home has seen for itself.
_LEFT_AFTER_A_WEEK = 0.25
_LARGEST_LOG_REVISION = 0.5
# The weight, in weeks at the usual peak, of the catalog's figure beside all states, and of all states beside one.
_PRIOR_WEEKS, _POOLED_WEEKS = 5.0, 1.0


def revised(panel: Panel, prints: pd.DataFrame) -> Panel:
    """The panel with each target's two newest weeks raised to what they are expected to settle at."""
    peaks, changed = panel.peaks(), {}
    for stream in (target.stream for target in TARGETS.values()):
        values, query = panel.values[stream].copy(), DECLARED[stream].query
        usual = -np.log(query.first_print[0]) if query else 0.0
        # A stream that is late still ends on a first print.
        newest = max(np.flatnonzero(np.isfinite(values).any(axis=0)), default=1)
        for age, prior in enumerate((usual, usual * _LEFT_AFTER_A_WEEK)):
            seen = prints[(prints["stream"] == stream) & (prints["age_weeks"] == age)]
            values[:, newest - age] *= np.exp(_log_revisions(panel, stream, seen, np.array(peaks[stream]), prior))
        changed[stream] = values
    return panel.changed(**changed)


def _log_revisions(panel: Panel, stream: str, prints: pd.DataFrame, peaks: np.ndarray, prior: float) -> np.ndarray:
    """By place. Recent weeks count most, and so do busy ones: in summer one patient is a large revision."""
    place = pd.Index(PLACES).get_indexer(prints["state"])
    ago = (panel.weeks[-1] - prints["week_end"].to_numpy().astype("datetime64[D]")) // WEEK
    inside = (ago >= _SETTLED_WEEKS) & (ago < len(panel.weeks))
    place, ago, first = place[inside], ago[inside], prints["value"].to_numpy(float)[inside]
    settled = panel.values[stream][place, -1 - ago]
    with np.errstate(invalid="ignore", divide="ignore"):
        revision = np.nan_to_num(np.log(settled / first)).clip(-_LARGEST_LOG_REVISION, _LARGEST_LOG_REVISION)
    weight = np.nan_to_num(settled / peaks[place]).clip(max=0.5) * 0.5 ** (ago / _HALF_LIFE_WEEKS)
    overall = (weight @ revision + _PRIOR_WEEKS * prior) / (weight.sum() + _PRIOR_WEEKS)
    total, weights = (np.bincount(place, part, len(PLACES)) for part in (weight * revision, weight))
    return (total + _POOLED_WEEKS * overall) / (weights + _POOLED_WEEKS)
