"""The supervised tool router: a classifier of the action that was best in hindsight, on masked features."""

import torch
from torch import Tensor
from torch.nn import functional

from bsli.catalog.subsets import ACTIONS, STREAMS, SUBSETS
from bsli.evaluation.baselines.acquisition import priced
from bsli.evaluation.baselines.bench import Bench, Cases, System
from bsli.evaluation.baselines.networks import Networks, Records, descend, mlp, usable_subsets
from bsli.policy.lattice import solve


def fit(bench: Bench) -> System:
    """Its teacher is the subset predictors' own loss, not BSLI's oracle."""
    records, losses = bench.shared(Records), bench.shared(Networks).losses
    network = mlp(records.width + len(STREAMS) + 1, 128, 128, len(ACTIONS))

    def actor_for(cases: Cases) -> priced.Actor:
        values, usable = records(cases), torch.tensor(cases.is_usable)

        def logits(rows: Tensor, subsets: Tensor, penalties: Tensor) -> Tensor:
            state = priced.with_terms(records.masked(values[rows], subsets), usable[rows], penalties)
            return priced.only_valid(network(state), usable[rows], subsets)

        return logits

    actor, offered = actor_for(bench.cases), usable_subsets(bench.cases)
    costs = torch.where(torch.tensor(bench.cases.is_usable), torch.tensor(bench.costs).float(), torch.inf)

    def loss(rows: Tensor) -> Tensor:
        subsets = torch.randint_like(rows, SUBSETS) * torch.randint_like(rows, 2) & offered[rows]
        penalties = priced.draw_penalties(len(rows))
        best = solve(losses[rows], penalties[:, None] * costs[rows]).action.gather(1, subsets[:, None])[:, 0]
        return functional.cross_entropy(actor(rows, subsets, penalties), best)

    descend(network, loss, bench)
    return priced.acting(bench, actor_for)
