"""Scoring quantile forecasts as the forecast hubs do, and the flat forecast that every model should beat."""

import numpy as np
import pandas as pd

from bsli.catalog.outlook import HORIZONS, QUANTILE_LEVELS, TARGETS
from bsli.forecast.panel import PLACES, POPULATION, WEEK, Panel

TASK = ["week_end", "state", "target", "horizon", "target_end_date"]
LEVELS = np.array(QUANTILE_LEVELS)
# Added before taking logs: one admission, or a tenth of a percent of visits.
LOG_OFFSETS = {"admissions": 1.0, "ed_pct": 0.1}
_FLAT_WEEKS = 104


def weighted_interval_score(quantiles: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Twice the mean pinball loss over the levels, which is the WIS of Bracher et al. (2021)."""
    error = truth[:, None] - quantiles
    return 2 * np.maximum(LEVELS * error, (LEVELS - 1) * error).mean(axis=1)


def observed(panel: Panel) -> pd.DataFrame:
    """Each target's known values, in the unit in which it is forecast."""
    panel, parts = panel.with_nation(panel.peaks()), []
    for target in TARGETS.values():
        values = panel.values[target.stream]
        values = (values * POPULATION[:, None] / 1e5).round() if target.is_count else values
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
    rows, last = [], panel.weeks[-1]
    for (state, target), known in observed(panel).groupby(["state", "target"]):
        series = known.set_index("target_end_date")["observed"].asfreq("7D").iloc[-_FLAT_WEEKS:]
        values, age = series.to_numpy(), (last - series.index[-1].to_datetime64()) // WEEK
        for horizon in HORIZONS:
            lead = max(min(age + horizon + 1, len(values) // 2), 1)
            changes = values[lead:] - values[:-lead]
            if len(changes := changes[np.isfinite(changes)]):
                quantiles = (values[-1] + np.quantile(np.concatenate([changes, -changes]), LEVELS)).clip(min=0)
                rows.append((last, state, target, horizon, last + (horizon + 1) * WEEK, LEVELS, quantiles))
    frame = pd.DataFrame(rows, columns=[*TASK, "quantile_level", "value"]).explode(["quantile_level", "value"])
    return frame.astype({"quantile_level": float, "value": float})
