"""How the recent record widens or narrows the intervals."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from bsli.catalog.outlook import QUANTILE_LEVELS
from bsli.forecast.scoring import LOG_OFFSETS, TASK, by_task

MEMORY = timedelta(weeks=10)
_LOW, _MIDDLE, _HIGH = map(QUANTILE_LEVELS.index, (0.1, 0.5, 0.9))
_SHARE_INSIDE = 0.8
# States miss together, so the record counts by its weeks, against this many that say that the width is right.
_PRIOR_WEEKS = 6
_RANGE = (0.85, 1.6)


def widening(past: pd.DataFrame, truth: pd.DataFrame, since: date) -> dict[str, float]:
    """By target, most of the way to the factor at which the 80% intervals of `past` would have held 80%.

    Only the weeks after `since` count.
    """
    past = past[past["target_end_date"] > pd.Timestamp(since)]
    if past.empty:
        return {}
    tasks, quantiles = by_task(past, truth)
    tasks = tasks.merge(past[[*TASK, "widening"]].drop_duplicates(TASK), how="left")
    offset = tasks["target"].map(LOG_OFFSETS).to_numpy(float)
    low, middle, high = (np.log(quantiles[:, level] + offset) for level in (_LOW, _MIDDLE, _HIGH))
    error = np.log(tasks["observed"].to_numpy() + offset) - middle
    reach = np.where(error > 0, high - middle, middle - low).clip(min=0.01) / tasks["widening"]
    factors = {}
    for target, own in tasks.assign(needed=np.abs(error) / reach).groupby("target"):
        weeks = own["target_end_date"].nunique()
        factor = own["needed"].quantile(_SHARE_INSIDE) ** (weeks / (weeks + _PRIOR_WEEKS))
        factors[str(target)] = round(float(np.clip(factor, *_RANGE)), 3)
    return factors
