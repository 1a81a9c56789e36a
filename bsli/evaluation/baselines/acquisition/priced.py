"""A network that chooses actions at any price of evidence, so that one fit serves every budget."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System
from bsli.evaluation.baselines.networks import Networks
from bsli.evaluation.baselines.subset_predictors import PENALTIES, SubsetView

Actor = Callable[[Tensor, Tensor, Tensor], Tensor]
"""Logits [n, 5] of the actions for `rows`, `subsets` and `penalties`, each [n]."""


def draw_penalties(count: int) -> Tensor:
    return torch.tensor(PENALTIES)[torch.randint(len(PENALTIES), (count,))]


def with_terms(state: Tensor, is_usable: Tensor, penalties: Tensor) -> Tensor:
    """The state with five more columns: which streams are on offer, and at what price."""
    return torch.cat([state, is_usable, penalties.log()[:, None] + 3], dim=1)


def only_valid(logits: Tensor, is_usable: Tensor, subsets: Tensor) -> Tensor:
    is_valid = torch.nn.functional.pad(is_usable & ~torch.tensor(paths.HOLDS)[subsets], (1, 0), value=True)
    return logits.masked_fill(~is_valid, -1e9)


def acting(bench: Bench, actor_for: Callable[[Cases], Actor]) -> System:
    """Take the likeliest action, at the price that development data choose for each budget."""

    def rule(view: SubsetView) -> Callable[[float], np.ndarray]:
        actor = actor_for(view.cases)

        def route(penalty: float) -> np.ndarray:
            def choose(rows: np.ndarray, subsets: np.ndarray) -> np.ndarray:
                logits = actor(torch.tensor(rows), torch.tensor(subsets), torch.full((len(rows),), penalty))
                return (logits[:, 1:] - logits[:, :1]).numpy()

            return paths.follow(choose, view.cases.is_usable)

        return route

    return bench.shared(Networks).tuned(rule, PENALTIES)
