"""The confidence from which a phase is given, so that the share of wrong phases among answers keeps to a target.

Every rule here counts epidemic weeks apart from quiet ones. A summer of easy calls would otherwise pay for a winter of
wrong ones.
"""

import numpy as np
import pandas as pd

from bsli.catalog.phases import BASELINE

_EPIDEMIC_SHARE = 0.25
# How far one week's excess of errors, as a share of all states, moves the threshold's logit.
_THRESHOLD_STEP = 8.0
_OFFSET_RANGE = (-0.5, 3.0)
_QUIET_DECAY = 0.8
_SHARPNESS_STEP, _ALERT_SHARPNESS_STEP, _SHIFT_STEP, _RECALIBRATION_DECAY = 0.3, 1.0, 1.0, 0.97
_MOST_LOG_SHARPNESS, _MOST_SHIFT = 0.4, 1.0


def in_epidemic_weeks(week_end: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Which labelled episodes lie in a week with a quarter or more of the states above baseline."""
    _, week = np.unique(week_end, return_inverse=True)
    return (np.bincount(week, phase != BASELINE) / np.bincount(week))[week] >= _EPIDEMIC_SHARE


def least_confidence(confidence: np.ndarray, is_wrong: np.ndarray, target: float) -> float:
    """The lowest threshold at which the answers, with one more error allowed for, keep to the target.

    That allowance is the finite-sample correction of conformal risk control. Where no threshold will do, only
    a confidence that claims a tenth of the target is believed.
    """
    order = np.argsort(-confidence, kind="stable")
    bound = (np.cumsum(is_wrong[order]) + 1) / (np.arange(len(order)) + 2)
    within = np.flatnonzero(bound <= target)
    if not len(within):
        return 1 - target / 10
    # Where every call may stand, the least sure of them is no threshold, however sure it happens to be.
    return 0.0 if within[-1] == len(order) - 1 else float(confidence[order][within[-1]])


def logit(probability: np.ndarray | float) -> np.ndarray:
    bounded = np.clip(probability, 1e-4, 1 - 1e-4)
    return np.log(bounded / (1 - bounded))


def followed_threshold(start: float, weeks: pd.DataFrame, target: float) -> float:
    """Adaptive conformal risk control: each week's errors beyond the target raise the threshold, and fewer lower it.

    `weeks` has, oldest first, each scored week's `states`, `answers`, `errors` and `is_epidemic`.
    """
    offset = 0.0
    for week in weeks.itertuples():
        step = _THRESHOLD_STEP * (week.errors - target * week.answers) / week.states
        # A week without answers says nothing, and must not leave a high threshold standing for ever.
        is_telling = week.is_epidemic and week.answers > 0
        offset = float(np.clip(offset + step if is_telling else offset * _QUIET_DECAY + max(step, 0), *_OFFSET_RANGE))
    return float(1 / (1 + np.exp(-logit(start) - offset))) if offset else start


def _descended(gradients: pd.Series, step: float, limit: float) -> float:
    value = 0.0
    for gradient in gradients:
        value = float(np.clip(value * _RECALIBRATION_DECAY + step * gradient, -limit, limit))
    return value


def followed_sharpness(calls: pd.DataFrame) -> float:
    """Online gradient descent on the log loss of the likeliest phase, a week at a time."""
    gradient = (calls["is_right"] - calls["confidence"]) * logit(calls["confidence"].to_numpy()) * calls["weight"]
    return float(np.exp(_descended(gradient.groupby(calls["week_end"]).sum(), _SHARPNESS_STEP, _MOST_LOG_SHARPNESS)))


def followed_alert_sharpness(calls: pd.DataFrame) -> float:
    gradient = (calls["true_alert"] - calls["p_alert"]) * logit(calls["p_alert"].to_numpy()) * calls["weight"]
    weekly = gradient.groupby(calls["week_end"]).sum()
    return float(np.exp(_descended(weekly, _ALERT_SHARPNESS_STEP, _MOST_LOG_SHARPNESS)))


def followed_shift(calls: pd.DataFrame) -> float:
    """The same for the alert: where it came true more often than stated, later ones are stated higher."""
    gradient = (calls["true_alert"] - calls["p_alert"]) * calls["weight"]
    return _descended(gradient.groupby(calls["week_end"]).sum(), _SHIFT_STEP, _MOST_SHIFT)
