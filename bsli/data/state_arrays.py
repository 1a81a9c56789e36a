"""The catalog's states as arrays, in its order."""

import numpy as np
import pandas as pd

from bsli.catalog.places import STATES

STATE_CODES = pd.Index([state.code for state in STATES])
RESIDENTS = np.array([state.population for state in STATES], float)
_REGIONS = np.array([state.hhs_region for state in STATES])
IN_SAME_REGION = _REGIONS[:, None] == _REGIONS
PATIENTS_PER_RESIDENT = {"ed": 5e-5, "hosp": 1e-5}
"""What a stream's value of 1 stands for. NSSP sees about 5 visits a week for each 1,000 residents."""
