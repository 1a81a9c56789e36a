"""FluSight's five categories of change in admissions, and the chance of each."""

import numpy as np
import pandas as pd

from bsli.catalog.outlook import CHANGE_CATEGORIES, HORIZONS, PATH_WEEKS
from bsli.forecast.panel import PLACES, POPULATION

# By horizon, in admissions per 100,000.
_STABLE_BELOW, _LARGE_FROM = np.array([0.3, 0.5, 0.7, 1.0]), np.array([1.7, 3.0, 4.0, 5.0])
_LEAST_ADMISSIONS = 10
# No category is ever impossible, so each counts this many paths beside those that fall into it.
_PRIOR_PATHS = 0.1


def category_of(change: np.ndarray, states: pd.Series, horizon: np.ndarray) -> np.ndarray:
    """Places in CHANGE_CATEGORIES. `change` is in admissions since the newest week, with a row for each state given."""
    rate = np.abs(change) / POPULATION[pd.Index(PLACES).get_indexer(states), None] * 1e5
    size = (rate >= _STABLE_BELOW[horizon]).astype(int) + (rate >= _LARGE_FROM[horizon])
    return 2 + np.sign(change).astype(int) * size * (np.abs(change) >= _LEAST_ADMISSIONS)


def change_chances(paths: pd.DataFrame) -> pd.DataFrame:
    """One row for each place, horizon and category, from one week's paths."""
    own = paths[(paths["target"] == "admissions") & paths[PATH_WEEKS[0]].notna()]
    values, (place, states) = own[list(PATH_WEEKS)].to_numpy(float), pd.factorize(own["state"])
    category = category_of(values[:, 1:] - values[:, :1], own["state"], np.array(HORIZONS))
    counts = np.full((len(states), len(HORIZONS), len(CHANGE_CATEGORIES)), _PRIOR_PATHS)
    np.add.at(counts, (place[:, None], np.array(HORIZONS), category), 1)
    keys = pd.MultiIndex.from_product([states, HORIZONS, CHANGE_CATEGORIES], names=["state", "horizon", "category"])
    chances = (counts / counts.sum(axis=2, keepdims=True)).ravel()
    return keys.to_frame(index=False).assign(week_end=paths["week_end"].max(), chance=chances)
