"""Scoring quantile forecasts as the forecast hubs do, and the flat forecast that every model should beat."""

import numpy as np
import pandas as pd

from bsli.catalog.outlook import HORIZONS, QUANTILE_LEVELS, TARGETS, Target
from bsli.forecast.panel import PLACES, POPULATION, WEEK, Panel

TASK = ["week_end", "state", "target", "horizon", "target_end_date"]
LEVELS = np.array(QUANTILE_LEVELS)
# Added before taking logs: one admission, or a tenth of a percent of visits.
LOG_OFFSETS = {"admissions": 1.0, "ed_pct": 0.1}
_FLAT_WEEKS = 104


def weighted_interval_score(quantiles: np.ndarray, truth: np.ndarray, levels: np.ndarray = LEVELS) -> np.ndarray:
    """Twice the mean pinball loss over the levels, which is the WIS of Bracher et al. (2021)."""
    error = truth[:, None] - quantiles
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=1)


def _in_units(panel: Panel, target: Target) -> np.ndarray:
    values = panel.values[target.stream]
    return (values * POPULATION[:, None] / 1e5).round() if target.is_count else values


def observed(panel: Panel) -> pd.DataFrame:
    """Each target's known values, in the unit in which it is forecast."""
    panel, parts = panel.with_nation(panel.peaks()), []
    for target in TARGETS.values():
        values = _in_units(panel, target)
        place, week = np.nonzero(np.isfinite(values))
        columns = {"state": np.array(PLACES)[place], "target": target.name, "target_end_date": panel.weeks[week]}
        parts.append(pd.DataFrame(columns | {"observed": values[place, week]}))
    return pd.concat(parts, ignore_index=True)


def by_task(forecasts: pd.DataFrame, truth: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The tasks that have every level and an observed value, and their quantiles [tasks, levels]."""
    wide = forecasts.pivot(index=TASK, columns="quantile_level", values="value").reindex(columns=LEVELS).dropna()
    tasks = wide.index.to_frame(index=False).reset_index(names="row").merge(truth)
    return tasks.drop(columns="row"), wide.to_numpy(float)[tasks["row"]]


def score(forecasts: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """One row per task that can be scored."""
    tasks, quantiles = by_task(forecasts, truth)
    value, offset = tasks["observed"].to_numpy(), tasks["target"].map(LOG_OFFSETS).to_numpy(float)

    def covers(low: float, high: float) -> np.ndarray:
        lower, upper = (quantiles[:, QUANTILE_LEVELS.index(level)] for level in (low, high))
        return (lower <= value) & (value <= upper)

    return tasks.assign(
        wis=weighted_interval_score(quantiles, value),
        log_wis=weighted_interval_score(np.log(quantiles + offset[:, None]), np.log(value + offset)),
        in_50=covers(0.25, 0.75),
        in_95=covers(0.025, 0.975),
    )


def flat_forecast(panel: Panel) -> pd.DataFrame:
    """The last known value, with the spread of the place's past changes over as many weeks, up or down alike."""
    panel, tasks, quantiles, last = panel.with_nation(panel.peaks()), [], [], panel.weeks[-1]
    for target in TARGETS.values():
        for state, row in zip(PLACES, _in_units(panel, target), strict=True):
            if not len(known := np.flatnonzero(np.isfinite(row))):
                continue
            values, age = row[known[0] : known[-1] + 1][-_FLAT_WEEKS:], len(row) - 1 - known[-1]
            for horizon in HORIZONS:
                lead = max(min(age + horizon + 1, len(values) // 2), 1)
                changes = values[lead:] - values[:-lead]
                if len(changes := changes[np.isfinite(changes)]):
                    both = np.sort(np.concatenate([changes, -changes]))
                    quantiles.append(values[-1] + np.interp(LEVELS * (len(both) - 1), np.arange(len(both)), both))
                    tasks.append((last, state, target.name, horizon, last + (horizon + 1) * WEEK))
    frame = pd.DataFrame(tasks, columns=TASK).take(np.arange(len(tasks)).repeat(len(LEVELS)))
    return frame.assign(quantile_level=np.tile(LEVELS, len(tasks)), value=np.ravel(quantiles).clip(min=0))
