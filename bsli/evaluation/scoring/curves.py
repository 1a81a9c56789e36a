"""Reliability and risk-coverage curves."""

from collections.abc import Iterator

import numpy as np

from bsli.data.labels import Labels
from bsli.evaluation.scoring.metrics import is_wrong, most_answerable
from bsli.evaluation.scoring.score_bootstrap import bin_of
from bsli.evaluation.system_results import Outcome

_COVERAGES = np.linspace(0.1, 1, 10)


def curves(outcome: Outcome, labels: Labels) -> Iterator[tuple[str, float, float, int]]:
    """Points as (curve, x, y, episodes)."""
    stated = {
        "phase_reliability": (outcome.phase.max(axis=1), outcome.phase.argmax(axis=1) == labels.phase),
        "alert_reliability": (outcome.alert, labels.alert == 1),
    }
    for curve, (probability, happened) in stated.items():
        bins = bin_of(probability)
        for inside in bins == np.unique(bins)[:, None]:
            yield curve, float(probability[inside].mean()), float(happened[inside].mean()), int(inside.sum())
    wrong = is_wrong(outcome, labels)
    for share in _COVERAGES:
        top = most_answerable(outcome, share, np.ones_like(wrong))
        if top.any():
            yield "risk_coverage", round(float(share), 2), float(wrong[top].mean()), int(top.sum())
