"""Paths of a state's wastewater level, which the outlook does not forecast: they follow those of emergency visits."""

import numpy as np
from sklearn.linear_model import Ridge

from bsli.catalog.outlook import HORIZONS
from bsli.forecast.features import lagged, to_logs
from bsli.forecast.panel import Panel, pooled
from bsli.forecast.paths import PATH_COUNT

_LEAST_ROWS, _ALIKE_ROWS = 100, 2 * PATH_COUNT
# Errors in the weeks that a rule was fitted on are smaller than those to come.
_WIDENING = 1.15
_LEADS = np.array(HORIZONS) + 1


def wastewater_paths(panel: Panel, place: int, levels: np.ndarray, visits: np.ndarray | None) -> np.ndarray | None:
    """[paths, horizons], from the place's `levels` in the panel's weeks, and its paths of visits if it has any.

    A linear rule gives the middle. Each path adds the four errors of one past state-week whose level was much the same.
    """
    logs = np.log(panel.values["wastewater"].clip(min=0.5))
    own = logs.copy()
    own[place] = np.log(levels.clip(min=0.5))
    nation = pooled(logs)[1]
    past = [np.where(np.isnan(before := lagged(own, weeks)), own, before) for weeks in range(4)]
    columns = np.stack([*past, np.nan_to_num(nation - own), np.nan_to_num(nation - lagged(nation, 2))], axis=-1)
    today = np.tile(columns[place, -1], (PATH_COUNT, 1))
    if visits is not None:
        usual = np.array(panel.peaks()["ed"])[:, None]
        ed = to_logs(panel.values["ed"], usual)
        columns = np.dstack([columns, *(lagged(ed, -weeks) for weeks in range(len(_LEADS) + 1))])
        today = np.hstack([today, to_logs(visits, usual[place])])
    came = np.stack([lagged(own, -lead) for lead in _LEADS], axis=-1)
    is_known = np.isfinite(columns.sum(axis=-1) + came.sum(axis=-1))
    if is_known.sum() < _LEAST_ROWS or np.isnan(today).any():
        return None
    rule = Ridge(1.0).fit(columns[is_known], came[is_known])
    fitted, middle = rule.predict(columns[is_known]), rule.predict(today)
    alike = np.abs(fitted - middle.mean(axis=0)).sum(axis=1).argsort(kind="stable")[:_ALIKE_ROWS]
    errors = (came[is_known] - fitted)[np.random.default_rng(0).choice(alike, PATH_COUNT, len(alike) < PATH_COUNT)]
    return np.exp(middle + _WIDENING * errors)
