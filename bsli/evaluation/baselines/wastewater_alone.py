"""The paper's predictors on wastewater alone: logistic regression, XGBoost and an MLP on lags."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from xgboost import XGBClassifier

from bsli.catalog.phases import PHASES
from bsli.evaluation.baselines.bench import Bench, Cases, System, without_queries
from bsli.evaluation.baselines.networks import Records, fit_pair

Predict = Callable[[np.ndarray], np.ndarray]


def _classify(model: Any, inputs: np.ndarray, target: np.ndarray, classes: int) -> Predict:
    """Probabilities of all `classes`, though a short history may lack some."""
    present, codes = np.unique(target, return_inverse=True)
    if len(present) == 1:
        return lambda seen: np.eye(classes)[present.repeat(len(seen))]
    model.fit(inputs, codes)
    return lambda seen: model.predict_proba(seen) @ np.eye(classes)[present]


def _best(bench: Bench, features: Callable[[Cases], np.ndarray], make: Callable, settings: Sequence[Any]) -> System:
    """The setting of least loss over the folds, refitted on all training episodes."""
    inputs = features(bench.cases)

    def fit(setting: Any, rows: np.ndarray) -> Predict:
        phase = _classify(make(setting), inputs[rows], bench.phase[rows], len(PHASES))
        alert = _classify(make(setting), inputs[rows], bench.alert[rows], 2)
        return lambda seen: np.column_stack([phase(seen), alert(seen)[:, 1]])

    def loss(setting: Any) -> float:
        return sum(bench.loss(fit(setting, rows)(inputs[held]), held).sum() for rows, held in bench.splits())

    predict = fit(min(settings, key=loss), np.arange(len(inputs)))
    return without_queries(lambda cases: predict(features(cases)))


def logistic(bench: Bench) -> System:
    records = bench.shared(Records)

    def features(cases: Cases) -> np.ndarray:
        return np.hstack([records(cases)[:, records.masks[0]].numpy(), cases.state])

    return _best(bench, features, lambda c: LogisticRegression(C=c, max_iter=1000), (0.01, 0.1, 1.0))


def xgboost(bench: Bench) -> System:
    def make(setting: tuple[int, int]) -> XGBClassifier:
        sampling = {"subsample": 0.8, "colsample_bytree": 0.5, "random_state": bench.seed}
        depth, rounds = setting
        return XGBClassifier(max_depth=depth, n_estimators=rounds, learning_rate=0.1, max_bin=64, n_jobs=1, **sampling)

    settings = [(depth, max(bench.steps // part, 1)) for depth in (2, 4) for part in (15, 6)]
    return _best(bench, lambda cases: cases.blocks[0], make, settings)


def lag_mlp(bench: Bench) -> System:
    centre = bench.cases.log_wval.mean()

    def features(cases: Cases) -> torch.Tensor:
        return torch.tensor(np.hstack([cases.log_wval - centre, cases.season()]), dtype=torch.float32)

    return without_queries(fit_pair(bench, features))
