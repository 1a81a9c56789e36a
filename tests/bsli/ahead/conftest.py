"""Outlooks made up for the purpose: each week is log-normal around a given middle."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from bsli.catalog.outlook import QUANTILE_LEVELS


@pytest.fixture(scope="session")
def outlook_of():
    def make(middles, target="ed_pct", week="2025-12-13", spread=0.2):
        """`middles` gives, for each state, the newest week and the four after it."""
        rows = [
            (state, values[0], horizon, level, middle * np.exp(spread * np.sqrt(horizon + 1) * ndtri(level)))
            for state, values in middles.items()
            for horizon, middle in enumerate(values[1:])
            for level in QUANTILE_LEVELS
        ]
        frame = pd.DataFrame(rows, columns=["state", "start_value", "horizon", "quantile_level", "value"])
        return frame.assign(target=target, week_end=pd.Timestamp(week), start_spread=0.0)

    return make
