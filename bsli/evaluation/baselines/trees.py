"""LightGBM subset predictors, on which the simple rules stand."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import lightgbm
import numpy as np

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import CLINICAL, blocks_of
from bsli.evaluation.baselines.bench import Bench, Cases
from bsli.evaluation.baselines.subset_predictors import SubsetPredictors

Features = Callable[[Cases], np.ndarray]

_COMMON = {"learning_rate": 0.1, "feature_fraction": 0.8, "lambda_l2": 1.0, "num_threads": 1, "verbose": -1}
# Exact splits suit a threshold on ED; random ones smooth over noisy wastewater.
_EXACT, _RANDOM = {"num_leaves": 6}, {"num_leaves": 12, "extra_trees": True}
_OBJECTIVES: tuple[dict[str, Any], ...] = (
    {"objective": "multiclass", "num_class": len(PHASES)},
    {"objective": "binary"},
)
_PATIENCE = 15


@dataclass(frozen=True)
class Tuning:
    """For the phase or the alert: the settings of least out-of-fold loss, and those predictions."""

    knows_state: bool
    parameters: dict[str, Any]
    rounds: int
    loss: float
    out_of_fold: np.ndarray


def _inputs(cases: Cases, features: Features, knows_state: bool) -> np.ndarray:
    return np.hstack([features(cases), cases.state]) if knows_state else features(cases)


def _cross_validate(
    bench: Bench, features: Features, target: np.ndarray, parameters: dict[str, Any], knows_state: bool
) -> Tuning:
    splits, inputs = bench.splits(), _inputs(bench.cases, features, knows_state)
    found: dict[str, Any] = lightgbm.cv(
        parameters,
        lightgbm.Dataset(inputs, target, params=parameters),
        bench.steps // 2,
        folds=splits,
        callbacks=[lightgbm.early_stopping(_PATIENCE, verbose=False)],
        return_cvbooster=True,
    )
    losses = next(values for name, values in found.items() if name.endswith("-mean"))
    predicted = np.zeros((len(target), parameters.get("num_class", 1)))
    for booster, (_, rows) in zip(found["cvbooster"].boosters, splits, strict=True):
        predicted[rows] = booster.predict(inputs[rows], num_iteration=len(losses)).reshape(len(rows), -1)
    return Tuning(knows_state, parameters, len(losses), losses[-1], predicted)


def tune(bench: Bench, features: Features) -> list[Tuning]:
    """First the kind of split, then whether knowing the state helps."""
    chosen = []
    for target, objective in zip((bench.phase, bench.alert), _OBJECTIVES, strict=True):
        common = _COMMON | objective | {"seed": bench.seed}
        tried = [_cross_validate(bench, features, target, common | kind, False) for kind in (_EXACT, _RANDOM)]
        tried.append(_cross_validate(bench, features, target, min(tried, key=lambda t: t.loss).parameters, True))
        chosen.append(min(tried, key=lambda t: t.loss))
    return chosen


def grow(bench: Bench, features: Features, tunings: list[Tuning]) -> Features:
    """Refit on all training episodes, and return what predicts [N, 5]."""
    boosters = [
        lightgbm.train(t.parameters, lightgbm.Dataset(_inputs(bench.cases, features, t.knows_state), target), t.rounds)
        for target, t in zip((bench.phase, bench.alert), tunings, strict=True)
    ]

    def predict(cases: Cases) -> np.ndarray:
        inputs = (_inputs(cases, features, tuning.knows_state) for tuning in tunings)
        return np.column_stack([np.asarray(b.predict(x, num_threads=1)) for b, x in zip(boosters, inputs, strict=True)])

    return predict


def block(cases: Cases, number: int) -> np.ndarray:
    """A block's values; missing where its stream is unusable."""
    return np.where(cases.is_usable[:, [number - 1]], cases.blocks[number], np.nan) if number else cases.blocks[0]


def _features(subset: int) -> Features:
    return lambda cases: np.hstack([block(cases, number) for number in blocks_of(subset)])


class Trees(SubsetPredictors):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.folds.is_development.sum(axis=0) > 0)
        self._tuned = cache(lambda subset: tune(bench, _features(subset)))
        self._grown = cache(self._grow)

    def _grow(self, subset: int) -> Features:
        # Tuning every subset would take minutes, so each takes the settings of its first clinical stream.
        clinical = subset & CLINICAL
        return grow(self.bench, _features(subset), self._tuned(clinical & -clinical))

    def predict(self, cases: Cases, subset: int) -> np.ndarray:
        return self._grown(subset)(cases)

    def out_of_fold(self, subset: int) -> np.ndarray:
        return np.hstack([tuning.out_of_fold for tuning in self._tuned(subset)])[self.development_rows]
