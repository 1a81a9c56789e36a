"""The one-dimensional search for each budget's cost-energy multiplier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from bsli.inference.scores import mean_calibration_error
from bsli.policy.controls import Pair
from bsli.policy.risk import Units
from bsli.policy.router_inputs import Development
from bsli.policy.routing import cost_of

PAPER_GRID = (0.02, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 5, 8, 13, 21, 34, 55, 89)
WIDE_GRID = tuple(np.geomspace(0.002, 8, 25).round(5).tolist())
_REFINEMENTS = 5
_VIOLATION_WEIGHT = 10.0


@dataclass(frozen=True)
class Operating:
    """What a multiplier gives on development data: mean raw cost, mean calibrated risk, and calibration error."""

    multiplier: float
    cost: float
    risk: float
    ece: float
    least_confidence: Pair | None = None


def sweep(
    terminal: Callable[[float], Tensor], development: Development, rows: Tensor, grid: Sequence[float], units: Units
) -> list[Operating]:
    """Try a grid, then the multiplier that buys nothing. `terminal` gives the subsets at which `rows` stop."""
    beliefs, weight = development.situation.beliefs, development.weight[rows]
    risk = units.hindsight_risk(development.free_energy, development.situation.gates.passed)
    labels, prohibitive = development.labels.take(rows.numpy()), units.prohibitive_multiplier()
    points = []
    for multiplier in (*(value for value in grid if value < prohibitive), prohibitive):
        subsets = terminal(multiplier)
        cost = np.average(cost_of(subsets, units.config.costs.vector()).numpy(), weights=weight)
        ece = mean_calibration_error(beliefs.phase[rows, subsets].numpy(), beliefs.alert[rows, subsets].numpy(), labels)
        points.append(Operating(multiplier, float(cost), float(np.average(risk[rows, subsets], weights=weight)), ece))
    return points


def refined(
    points: list[Operating], try_one: Callable[[float], Operating], budgets: Sequence[float], margin: float
) -> list[Operating]:
    """A sweep with a bisection towards each budget. In winter most episodes gain about the same from a query, so
    the cost can double between two neighbours of a grid."""
    points = list(points)
    for target in [budget * (1 - margin) for budget in budgets if budget > 0]:
        for _ in range(_REFINEMENTS):
            within = next(place for place, point in enumerate(points) if point.cost <= target)
            if within == 0:
                break
            points.insert(within, try_one((points[within - 1].multiplier * points[within].multiplier) ** 0.5))
    return points


def paper_objective(point: Operating, budget: float) -> float:
    """The paper's calibration objective: risk, and the square of any overspend."""
    return point.risk + _VIOLATION_WEIGHT * max(0.0, point.cost - budget) ** 2


def choose(points: Sequence[Operating], budget: float, units: Units) -> Operating:
    """The operating point for `budget`, from a sweep.

    The `deployed` search stays within the budget, less any margin, and charges `thrift` for spending all of it, so
    that evidence which does not lower the risk is left unbought.
    """
    routing = units.config.routing
    if budget == 0:
        return points[-1]
    if routing.multiplier_search == "manual":
        return points[0]
    if routing.multiplier_search == "oracle":
        return min(reversed(points), key=lambda point: paper_objective(point, budget))
    within = [point for point in reversed(points) if point.cost <= budget * (1 - routing.budget_margin)]
    return min(within, key=lambda point: point.risk * units.risk_scale + routing.thrift * point.cost / budget)
