"""Serfling's seasonal threshold on wastewater.

The original only flags an excess. Here each band of excess, rising or falling, gets its training frequencies.
"""

from collections.abc import Callable

import numpy as np

from bsli.data.labels import BASELINE, PHASES
from bsli.evaluation.baselines.bench import Bench, Cases, System, without_queries

_THRESHOLDS = (1.0, 1.64, 2.5, 4.0)
_BANDS = np.array([1, 2, 3])


def _fit(bench: Bench, rows: np.ndarray, threshold: float) -> Callable[[Cases], np.ndarray]:
    def harmonics(cases: Cases) -> np.ndarray:
        return np.column_stack([np.ones(len(cases)), cases.season()])

    quiet = bench.cases.take(rows[bench.phase[rows] == BASELINE])
    curve = np.linalg.lstsq(harmonics(quiet), quiet.log_wval[:, 0])[0]
    spread = max(float(np.std(quiet.log_wval[:, 0] - harmonics(quiet) @ curve)), 0.01) if len(quiet) else 1.0

    def cell(cases: Cases) -> np.ndarray:
        excess = (cases.log_wval[:, 0] - harmonics(cases) @ curve) / spread
        return 2 * np.digitize(excess, threshold * _BANDS) + (cases.log_wval[:, 0] < cases.log_wval[:, 1:3].mean(1))

    outcomes = np.column_stack([np.eye(len(PHASES))[bench.phase[rows]], bench.alert[rows]])
    member = np.eye(2 * len(_BANDS) + 2)[cell(bench.cases.take(rows))]
    # One average episode in each cell, so that an empty one has a frequency.
    frequency = (member.T @ outcomes + outcomes.mean(axis=0)) / (member.sum(axis=0)[:, None] + 1)
    return lambda cases: frequency[cell(cases)]


def fit(bench: Bench) -> System:
    def loss(threshold: float) -> float:
        return sum(
            bench.loss(_fit(bench, training, threshold)(bench.cases.take(held)), held).sum()
            for training, held in bench.splits()
        )

    return without_queries(_fit(bench, np.arange(len(bench.cases)), min(_THRESHOLDS, key=loss)))
