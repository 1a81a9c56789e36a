"""The obvious rival: look at ED, apply the labels' own rule to it, and forecast the alert from its level and trend."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import ED
from bsli.data.courses import trend
from bsli.data.labels import log_share, phase_of
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System, answering
from bsli.evaluation.baselines.trees import Trees
from bsli.evaluation.system_results import Outcome


def _level_and_trend(cases: Cases, bench: Bench) -> np.ndarray:
    assert cases.ed_pct is not None
    logs = log_share(cases.ed_pct, bench.labels.baseline_below_pct)
    return np.column_stack([logs[:, 0], trend(logs)])


def fit(bench: Bench) -> System:
    """Its phase is as sure as the rule was right in training. Where ED is unusable it falls back on wastewater."""

    def called(cases: Cases) -> np.ndarray:
        assert cases.ed_pct is not None
        return phase_of(cases.ed_pct[:, 0], cases.ed_pct[:, 1:].mean(axis=1), bench.labels)

    rows = bench.cases.is_usable[:, ED]
    confusion = np.full((len(PHASES), len(PHASES)), 0.01)
    np.add.at(confusion, (called(bench.cases)[rows], bench.phase[rows]), 1)
    confusion /= confusion.sum(axis=1, keepdims=True)
    alert = LogisticRegression(C=100, max_iter=1000).fit(_level_and_trend(bench.cases, bench)[rows], bench.alert[rows])

    def system(cases: Cases) -> dict[float | None, Outcome]:
        by_rule = np.column_stack([confusion[called(cases)], alert.predict_proba(_level_and_trend(cases, bench))[:, 1]])
        probabilities = np.where(cases.is_usable[:, [ED]], by_rule, bench.shared(Trees).view(cases).at(0))
        return {None: answering(probabilities, paths.buy(1 << ED, cases.is_usable))}

    return system
