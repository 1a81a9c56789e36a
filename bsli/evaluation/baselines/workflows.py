"""The paper's fixed workflows: streams in a set order while the budget lasts, or everything when unsure."""

from collections.abc import Callable, Sequence

import numpy as np

from bsli.catalog.subsets import ED, FULL, HOSP, POS, SRC
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System, confidence
from bsli.evaluation.baselines.networks import Networks
from bsli.evaluation.baselines.subset_predictors import DOUBTS, SubsetView

ED_FIRST = (ED, HOSP, POS, SRC)


def affordable(subsets: np.ndarray, costs: np.ndarray, budget: float) -> np.ndarray:
    """[n, 4]: the streams that each episode could add and still spend no more than the budget."""
    return (paths.HOLDS[subsets] @ costs)[:, None] + costs <= budget + 1e-9


def in_order(order: Sequence[int], cases: Cases, costs: np.ndarray, budget: float) -> np.ndarray:
    merit = len(order) - np.argsort(order)
    return paths.follow(lambda _, subsets: merit * affordable(subsets, costs, budget), cases.is_usable)


def _workflow(bench: Bench, order: Sequence[int]) -> System:
    networks = bench.shared(Networks)
    budgets = [budget for budget in bench.budgets if budget >= bench.costs[order[0]]]
    return lambda cases: {b: networks.view(cases).outcome(in_order(order, cases, bench.costs, b)) for b in budgets}


def cheapest_first(bench: Bench) -> System:
    return _workflow(bench, np.argsort(bench.costs, kind="stable").tolist())


def ed_first(bench: Bench) -> System:
    return _workflow(bench, ED_FIRST)


def defer_to_all(bench: Bench) -> System:
    def rule(view: SubsetView) -> Callable[[float], np.ndarray]:
        return lambda doubt: paths.buy((1 - confidence(view.at(0)) >= doubt) * FULL, view.cases.is_usable)

    return bench.shared(Networks).tuned(rule, DOUBTS)
