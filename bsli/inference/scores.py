"""The paper's predictive scores, for probabilities of the phase [N, 4] and of the alert [N]."""

from dataclasses import dataclass

import numpy as np

from bsli.data.labels import Labels

_BINS = 10


@dataclass(frozen=True)
class Scores:
    """`auroc`, and so `edu`, is NaN when every alert label is the same."""

    f1: float
    auroc: float
    brier: float
    ece: float
    edu: float
    nll: float


def calibration_error(probability: np.ndarray, happened: np.ndarray) -> float:
    """ECE over ten equal bins."""
    bins = np.minimum((probability * _BINS).astype(int), _BINS - 1)
    return float(np.abs(np.bincount(bins, probability - happened)).sum() / len(probability))


def mean_calibration_error(phase: np.ndarray, alert: np.ndarray, labels: Labels) -> float:
    """The mean of the top label's ECE for the phase and the alert's ECE."""
    top = calibration_error(phase.max(axis=1), phase.argmax(axis=1) == labels.phase)
    return (top + calibration_error(alert, labels.alert)) / 2


def log_loss(phase: np.ndarray, alert: np.ndarray, labels: Labels) -> np.ndarray:
    """-log p(y, b) of each episode."""
    chance = phase[np.arange(len(phase)), labels.phase] * np.where(labels.alert == 1, alert, 1 - alert)
    return -np.log(chance.clip(min=1e-12))


def auroc(happened: np.ndarray, probability: np.ndarray) -> float:
    from sklearn.metrics import roc_auc_score  # Takes a second to import, and the weekly job does not need it.

    return float(roc_auc_score(happened, probability)) if len(np.unique(happened)) == 2 else float("nan")


def score(phase: np.ndarray, alert: np.ndarray, labels: Labels) -> Scores:
    from sklearn.metrics import f1_score

    f1 = float(f1_score(labels.phase, phase.argmax(axis=1), average="macro"))
    area, brier = auroc(labels.alert, alert), float(np.mean((alert - labels.alert) ** 2))
    ece = mean_calibration_error(phase, alert, labels)
    return Scores(f1, area, brier, ece, f1 + area - brier - ece, float(log_loss(phase, alert, labels).mean()))
