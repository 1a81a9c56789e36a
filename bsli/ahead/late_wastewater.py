"""Paths of a state's wastewater level or test positivity that begin with this week, also where it is not reported."""

import numpy as np

from bsli.ahead.wastewater_paths import wastewater_paths
from bsli.catalog.outlook import HORIZONS, PATH_WEEKS
from bsli.forecast.panel import Panel


def _estimate(
    panel: Panel, place: int, levels: np.ndarray, visits: np.ndarray | None, late: int, stream: str
) -> np.ndarray | None:
    """[paths, weeks] of the `late` weeks that are missing: the outlook of the last week that is not."""
    if visits is not None:
        reported = np.tile(panel.values["ed"][place, -1 - late : -1], (len(visits), 1))
        visits = np.hstack([reported, visits])[:, : len(PATH_WEEKS)] if np.isfinite(reported).all() else None
    paths = wastewater_paths(panel.part(slice(-late)), place, levels[:-late], visits, stream)
    return None if paths is None else paths[:, :late]


def paths_from_this_week(
    panel: Panel, place: int, levels: np.ndarray, visits: np.ndarray | None, stream: str = "wastewater"
) -> np.ndarray | None:
    """[paths, PATH_WEEKS], from what `wastewater_paths` takes. None beyond the longest lead of its rule.

    After missing weeks, the outlook starts from their medians, and each path keeps its own ratio to this week's.
    """
    late = int(np.isfinite(levels[::-1]).argmax())
    if late > len(HORIZONS) or not np.isfinite(levels).any():
        return None
    if not late:
        ahead = wastewater_paths(panel, place, levels, visits, stream)
        return None if ahead is None else np.column_stack([np.full(len(ahead), levels[-1]), ahead])
    missing = _estimate(panel, place, levels, visits, late, stream)
    if missing is None:
        return None
    medians = np.median(missing, axis=0)
    ahead = wastewater_paths(panel, place, np.concatenate([levels[:-late], medians]), visits, stream)
    this_week = missing[:, -1:]
    return None if ahead is None else np.hstack([this_week, ahead * this_week / medians[-1]])
