"""The reason that is stored with every missing value."""

import numpy as np
from numpy.typing import ArrayLike


def missing_reasons(**holds_for: ArrayLike) -> np.ndarray:
    """For each row, the name of the first condition that holds, or None."""
    conditions = [np.asarray(condition) for condition in holds_for.values()]
    return np.select(conditions, list(holds_for), default=np.array(None))
