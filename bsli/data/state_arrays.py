"""The catalog's states as arrays, in its order."""

import numpy as np
import pandas as pd

from bsli.catalog.places import STATES, find_state
from bsli.errors import InputError

STATE_CODES = pd.Index([state.code for state in STATES])
RESIDENTS = np.array([state.population for state in STATES], float)
_REGIONS = np.array([state.hhs_region for state in STATES])
IN_SAME_REGION = _REGIONS[:, None] == _REGIONS
PATIENTS_PER_RESIDENT = {"ed": 5e-5, "hosp": 1e-5}
"""What a stream's value of 1 stands for. NSSP sees about 5 visits a week for each 1,000 residents."""


def of_states(frame: pd.DataFrame) -> pd.DataFrame:
    """The rows of the 50 states and DC. A state under any name but its postal code would be lost, and so raises."""
    is_state = frame["state"].isin(STATE_CODES)
    for name in frame["state"][~is_state].unique():
        if state := find_state(str(name)):
            raise InputError(f"The state {name!r} must be given as {state.code!r}.")
    return frame[is_state]
