"""Subset predictors, which turn any query sequence into probabilities, and tuning a rule on development data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

import numpy as np

from bsli.catalog.phases import PHASES
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System, answering
from bsli.evaluation.system_results import Outcome

Setting = TypeVar("Setting")

PENALTIES = np.geomspace(0.001, 3, 40).tolist()
"""Prices of a unit of cost, in nats."""
DOUBTS = [0.0, *np.geomspace(1e-5, 0.8, 150).tolist()]
"""Chances of a wrong call from which a rule asks for more."""


class SubsetView:
    """Some cases, and their probabilities [N, 5] at whichever subset is asked for."""

    def __init__(self, cases: Cases, predict: Callable[[int], np.ndarray]) -> None:
        self.cases, self.at = cases, cache(predict)

    def after(self, actions: np.ndarray) -> np.ndarray:
        ends = paths.terminal(actions)
        probabilities = np.zeros((len(ends), len(PHASES) + 1), np.float32)
        for subset in np.unique(ends).tolist():
            probabilities[ends == subset] = self.at(subset)[ends == subset]
        return probabilities

    def outcome(self, actions: np.ndarray) -> Outcome:
        return answering(self.after(actions), actions)


class SubsetPredictors(ABC):
    """One predictor for each subset, fitted when first needed. `development_rows` have out-of-fold predictions."""

    def __init__(self, bench: Bench, is_held_out: np.ndarray) -> None:
        self.bench = bench
        covered = is_held_out & bench.cases.is_covered
        self.development_rows = np.flatnonzero(covered if covered.any() else is_held_out)
        self.development = SubsetView(bench.cases.take(self.development_rows), self.out_of_fold)
        self.view = cache(lambda cases: SubsetView(cases, lambda subset: self.predict(cases, subset)))

    @abstractmethod
    def predict(self, cases: Cases, subset: int) -> np.ndarray: ...

    @abstractmethod
    def out_of_fold(self, subset: int) -> np.ndarray: ...

    def following(self, rule: Callable[[SubsetView], np.ndarray]) -> System:
        """A rule with nothing to tune."""
        return lambda cases: {None: self.view(cases).outcome(rule(self.view(cases)))}

    def fixed(self, subset: int) -> System:
        return self.following(lambda view: paths.buy(subset, view.cases.is_usable))

    def tuned(
        self, rule: Callable[[SubsetView], Callable[[Setting], np.ndarray]], settings: Iterable[Setting]
    ) -> System:
        """For each budget, the setting of least development loss among those within it, or else no query at all."""
        bench, view = self.bench, self.development
        # A budget is a mean over a year, and the training weeks may hold more of one time of year than another.
        weight = 1 / np.bincount(view.cases.month)[view.cases.month]

        def trial(actions: np.ndarray) -> tuple[float, float]:
            loss = bench.loss(view.after(actions), self.development_rows)
            return np.average(loss, weights=weight), np.average(paths.cost(actions, bench.costs), weights=weight)

        route = rule(view)
        trials = [(*trial(route(setting)), setting) for setting in settings]
        chosen = {
            budget: min((t for t in trials if t[1] <= budget + 1e-9), key=lambda t: t[:2], default=None)
            for budget in bench.budgets
            if budget > 0
        }

        def system(cases: Cases) -> dict[float | None, Outcome]:
            seen, nothing = self.view(cases), paths.buy(0, cases.is_usable)
            route = rule(seen)
            return {budget: seen.outcome(route(best[2]) if best else nothing) for budget, best in chosen.items()}

        return system

    def greedy(self, gains: Callable[[Cases], np.ndarray], penalties: Iterable[float] = PENALTIES) -> System:
        """Buy the stream whose expected gain [N, 16, 4] most exceeds its price, until none does."""

        def rule(view: SubsetView) -> Callable[[float], np.ndarray]:
            gain, costs = gains(view.cases), self.bench.costs
            return lambda penalty: paths.follow(lambda r, s: gain[r, s] - penalty * costs, view.cases.is_usable)

        return self.tuned(rule, penalties)
