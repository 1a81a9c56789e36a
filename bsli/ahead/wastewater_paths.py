"""Paths of a state's wastewater level, which the outlook does not forecast: they follow those of emergency visits.

Those of test positivity are made in the same way, with the same constants.

The constants are judgements, made on the seasons that docs/accuracy.md scores. No search over them is on record.
"""

import numpy as np
from sklearn.linear_model import Ridge

from bsli.catalog.outlook import HORIZONS
from bsli.forecast.features import lagged, to_logs
from bsli.forecast.panel import Panel, pooled
from bsli.forecast.paths import PATH_COUNT

# Half the level of a site at its baseline. It gives 0 a logarithm.
_LOWEST_LEVEL = 0.5
# The regression reads the newest week and the three before it.
_LAGS = range(4)
_LEADS = np.array(HORIZONS) + 1
# Its ridge penalty, which is scikit-learn's default.
_PENALTY = 1.0
# About ten state-weeks for each column.
_LEAST_ROWS = 100
# Twice as many analogues as paths, so that they can be drawn without replacement.
_ANALOGUES = 2 * PATH_COUNT
# Errors in the weeks that a rule was fitted on are smaller than those to come.
_WIDENING = 1.15


def _wastewater_columns(logs: np.ndarray, nation: np.ndarray) -> dict[str, np.ndarray]:
    """Each [places, weeks], from the log levels. An unknown earlier week takes the newest one's value."""
    columns = {}
    for weeks in _LAGS:
        before = lagged(logs, weeks)
        columns[f"level_lag_{weeks}"] = np.where(np.isnan(before), logs, before)
    columns["nation_over_own"] = np.nan_to_num(nation - logs)
    columns["national_two_week_growth"] = np.nan_to_num(nation - lagged(nation, 2))
    return columns


def _draw_residuals(residuals: np.ndarray, fitted: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """One row of `residuals` for each path, from those whose `fitted` values are nearest to the `forecast`."""
    distance = np.abs(fitted - forecast).sum(axis=1)
    analogues = distance.argsort(kind="stable")[:_ANALOGUES]
    return residuals[np.random.default_rng(0).choice(analogues, PATH_COUNT, replace=len(analogues) < PATH_COUNT)]


def wastewater_paths(
    panel: Panel, place: int, levels: np.ndarray, visits: np.ndarray | None, stream: str = "wastewater"
) -> np.ndarray | None:
    """[paths, horizons], from the place's `levels` of `stream` in the panel's weeks, and any paths of its visits.

    A ridge regression on all states gives the middle, and a residual bootstrap among analogues the spread:

    log level = regression(recent levels, the path's visits) + widening * residuals of one past state-week

    That state-week's fitted levels were much the same. Its four residuals stay together, and so keep their correlation.
    """
    logs = np.log(panel.values[stream].clip(min=_LOWEST_LEVEL))
    _, nation = pooled(logs)
    logs[place] = np.log(levels.clip(min=_LOWEST_LEVEL))
    history = _wastewater_columns(logs, nation)
    today = {name: np.full(PATH_COUNT, column[place, -1]) for name, column in history.items()}
    if visits is not None:
        usual_peak = np.array(panel.peaks()["ed"])[:, None]
        past_visits = to_logs(panel.values["ed"], usual_peak)
        path_visits = to_logs(visits, usual_peak[place])
        for weeks in range(len(_LEADS) + 1):
            history[f"visits_lead_{weeks}"] = lagged(past_visits, -weeks)
            today[f"visits_lead_{weeks}"] = path_visits[:, weeks]

    inputs = np.stack(list(history.values()), axis=-1)
    inputs_today = np.column_stack(list(today.values()))
    observed = np.stack([lagged(logs, -lead) for lead in _LEADS], axis=-1)
    is_known = np.isfinite(inputs.sum(axis=-1) + observed.sum(axis=-1))
    if is_known.sum() < _LEAST_ROWS or np.isnan(inputs_today).any():
        return None
    rule = Ridge(_PENALTY).fit(inputs[is_known], observed[is_known])
    fitted = rule.predict(inputs[is_known])
    middle = rule.predict(inputs_today)
    residuals = _draw_residuals(observed[is_known] - fitted, fitted, middle.mean(axis=0))
    return np.exp(middle + _WIDENING * residuals)
