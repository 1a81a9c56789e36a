"""Running the router on out-of-fold beliefs, to find each budget's multiplier and thresholds and what it spends."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from bsli.catalog.subsets import ED
from bsli.lifecycle.model import Router
from bsli.policy.controls import Pair, by_subset, has_current_ed
from bsli.policy.error_control import in_epidemic_weeks, least_confidence
from bsli.policy.multipliers import Operating, choose, refined, sweep
from bsli.policy.pacing import Spending
from bsli.policy.risk import Units
from bsli.policy.router_inputs import Development
from bsli.policy.routing import cost_of, walk

# Fewer calls than this cannot show that a threshold has to be higher than it is for all episodes.
_LEAST_CALLS = 100


class OperatingPointSearch:
    """Of the development episodes `rows`, whose weeks are `week_ends`. `taught` are the oracle's multipliers."""

    def __init__(
        self,
        router: Router,
        development: Development,
        units: Units,
        rows: Tensor,
        week_ends: np.ndarray,
        grid: Sequence[float],
        taught: Sequence[float],
    ) -> None:
        self.config, self.units, self.grid, self.taught = units.config, units, grid, taught
        self.development, self.week_ends = development.take(rows), week_ends
        self._is_epidemic = in_epidemic_weeks(week_ends, self.development.labels.phase)
        self._ends: dict[float, Tensor] = {}
        self.least: Pair = (self.config.lowest_threshold,) * 2
        if self.config.calls.error_control:
            for subset in (0, 1 << ED):
                self.least = self._raised(torch.full((len(rows),), subset), least_calls=1)
        self._policy = router.policy(self.development.situation, units, self.least)

    def _raised(self, ends: Tensor, least_calls: int = _LEAST_CALLS) -> Pair:
        """The thresholds so far, or higher ones where calls that stop at `ends` need them."""
        situation, at_end = self.development.situation, (torch.arange(len(ends)), ends)
        confidence = situation.answerability(self.config)[at_end].numpy()
        is_wrong = situation.beliefs.phase[at_end].argmax(-1).numpy() != self.development.labels.phase
        least, has_ed = list(self.least), has_current_ed(situation.evidence.status)[at_end]
        for group in range(len(least)):
            calls = (situation.gates.passed[at_end] & (has_ed == group)).numpy() & self._is_epidemic
            if calls.sum() >= least_calls:
                needed = least_confidence(confidence[calls], is_wrong[calls], self.config.calls.max_phase_error)
                least[group] = max(least[group], needed)
        return least[0], least[1]

    def _end(self, multiplier: float) -> Tensor:
        situation = self.development.situation
        route = walk(self._policy, situation, multiplier, by_subset(self.least, situation.evidence.status))
        self._ends[multiplier] = route.terminal
        return route.terminal

    def _try(self, multipliers: Sequence[float]) -> list[Operating]:
        return sweep(self._end, self.development, torch.arange(len(self.week_ends)), multipliers, self.units)

    def operating_points(self) -> list[Operating]:
        routing = self.config.routing
        if routing.multiplier_search == "oracle":
            chosen = [self._try([multiplier])[0] for multiplier in self.taught]
        else:
            points = self._try(self.grid)
            if routing.multiplier_search == "deployed":
                points = refined(points, lambda value: self._try([value])[0], routing.budgets, routing.budget_margin)
            chosen = [choose(points, budget, self.units) for budget in routing.budgets]
        if not self.config.calls.error_control:
            return chosen
        return [replace(point, least_confidence=self._raised(self._ends[point.multiplier])) for point in chosen]

    def spending(self) -> Spending | None:
        """At every multiplier that `operating_points` has tried. One that was set by hand is not paced."""
        if not self.config.calls.pacing or self.config.routing.multiplier_search == "manual":
            return None
        costs = {value: cost_of(ends, self.config.costs.vector()).numpy() for value, ends in self._ends.items()}
        return Spending.of(costs, self.week_ends)
