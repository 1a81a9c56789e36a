"""Walking the lattice: from wastewater alone, one comparison after another, until the router stops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from bsli.catalog.subsets import STOP, SUBSETS
from bsli.policy.lattice import MEMBERSHIP, advance
from bsli.policy.router_inputs import RouterInputs


@dataclass(frozen=True)
class Comparison:
    """One step of n episodes. `query_cost` [n, 5] is infinite for an invalid action; `answerability` is [n].

    The expected router gives `risk_to_go` [n, 5] and the distilled one `policy` [n, 5]; the other is NaN.
    Only the expected router looks ahead. Its `plan` [n, 16] is the action that it now expects to take at each subset.
    Where `is_hopeless` [n], no query could lead to an answer, so it stops, and forecasts nothing for the queries.
    """

    action: Tensor
    query_cost: Tensor
    risk_to_go: Tensor
    policy: Tensor
    answerability: Tensor
    plan: Tensor | None = None
    is_hopeless: Tensor | None = None


Policy = Callable[[Tensor, Tensor, float], Comparison]
"""Compares the actions of episodes `rows` [n] that stand at `subsets` [n], under a multiplier."""


@dataclass(frozen=True)
class Step:
    rows: Tensor
    subsets: Tensor
    comparison: Comparison


@dataclass(frozen=True)
class Route:
    """How N episodes were decided at one multiplier. `answerability` is 0 where a gate failed."""

    multiplier: float
    steps: list[Step]
    terminal: Tensor
    answerability: Tensor
    is_answered: Tensor
    # What answerability had to reach at each subset: [N, 16].
    least_answerability: Tensor | None = None

    def at_end(self, values: Tensor) -> Tensor:
        """From values [N, 16, ...], those at each episode's last subset."""
        return values[torch.arange(len(values)), self.terminal]


def cost_of(subsets: Tensor, costs: Sequence[float]) -> Tensor:
    """The raw operational cost of subsets."""
    return MEMBERSHIP[subsets].double() @ torch.tensor(costs, dtype=torch.double)


def action_costs(query_cost: Tensor, subsets: Tensor) -> Tensor:
    """[n, 5] from [n, 4]: stopping is free, and no stream is queried twice."""
    return torch.nn.functional.pad(query_cost.masked_fill(MEMBERSHIP[subsets], torch.inf), (1, 0))


def planned_queries(subset: int, action: int, plan: Sequence[int]) -> tuple[int, ...]:
    """The queries that `action` at `subset` begins, in order, by one episode's `plan`; none for stopping."""
    queries = []
    while action != STOP:
        queries.append(action)
        subset |= 1 << action - 1
        action = plan[subset]
    return tuple(queries)


def walk(
    policy: Policy,
    situation: RouterInputs,
    multiplier: float,
    min_answerability: float | Tensor,
    only: Tensor | None = None,
) -> Route:
    """Follow `policy` for all episodes, or `only` these.

    Whichever router it comes from, an answer needs every gate and enough answerability, which may go by subset.
    """
    everyone = torch.arange(len(situation))
    subset, score = torch.zeros_like(everyone), torch.zeros(len(situation))
    rows, steps = everyone if only is None else only, []
    while len(rows):
        comparison = policy(rows, subset[rows], multiplier)
        steps.append(Step(rows, subset[rows], comparison))
        score[rows] = comparison.answerability
        subset[rows] = advance(subset[rows], comparison.action)
        rows = rows[comparison.action != STOP]
    passed = situation.gates.passed[everyone, subset]
    least = torch.as_tensor(min_answerability, dtype=score.dtype).expand(len(situation), SUBSETS)
    return Route(multiplier, steps, subset, score * passed, passed & (score >= least[everyone, subset]), least)
