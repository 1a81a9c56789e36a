"""The subsets of optional streams, and the exact Bellman recursion over them."""

from dataclasses import dataclass

import torch
from torch import Tensor

from bsli.catalog.subsets import ACTIONS, CLINICAL, FULL, STOP, STREAMS, SUBSETS
from bsli.inference.masks import MEMBERSHIP as MEMBERSHIP
from bsli.inference.masks import subset_of as subset_of

_SUBSETS = torch.arange(SUBSETS)
ADDS_CLINICAL = _SUBSETS[None, :] & ~_SUBSETS[:, None] & CLINICAL > 0
"""[S, T]: whether T holds a clinical stream that S lacks."""


@dataclass(frozen=True)
class Solution:
    """`q` [N, 16, 5] is infinite for an invalid action; `value` and `action` are [N, 16]."""

    q: Tensor
    value: Tensor
    action: Tensor

    def terminal(self) -> Tensor:
        """The subset [N] at which the policy stops when it starts from wastewater alone."""
        subset = torch.zeros(len(self.action), dtype=torch.long, device=self.action.device)
        for _ in STREAMS:
            subset = advance(subset, self.action.gather(1, subset[:, None])[:, 0])
        return subset


def advance(subset: Tensor, action: Tensor) -> Tensor:
    """The subset after an action: action m + 1 queries stream m, and stopping changes nothing."""
    return subset | (1 << action) >> 1


def solve(risk: Tensor, query_cost: Tensor, temperature: float = 0.0) -> Solution:
    """The calibrated Bellman equation (Algorithm 1) for all episodes at once.

    `risk` is [N, 16]. `query_cost` is [4] or [N, 4]; an infinite cost forbids the query. Ties go to stopping, then
    to the earlier stream. A positive `temperature` gives the soft-Bellman relaxation.
    """
    # Episodes run along the last axis, so that each of the 32 edges is one contiguous operation.
    stop = risk.T.contiguous()
    cost = query_cost.to(risk).expand(len(risk), len(STREAMS)).T.contiguous()
    q = risk.new_full((SUBSETS, len(ACTIONS), len(risk)), torch.inf)
    q[:, STOP] = stop
    value = stop.clone()
    action = torch.zeros_like(stop, dtype=torch.long)
    # Two orders of the same queries cost the same, and rounding must not pick between them.
    clearly = 1 - 8 * torch.finfo(risk.dtype).eps
    for subset in reversed(range(FULL)):
        for m in range(len(STREAMS)):
            if not subset >> m & 1:
                total = torch.add(cost[m], value[subset | 1 << m], out=q[subset, m + 1])
                action[subset].masked_fill_(total < clearly * value[subset], m + 1)
                torch.minimum(value[subset], total, out=value[subset])
        if temperature > 0:
            value[subset] = -temperature * torch.logsumexp(-q[subset] / temperature, dim=0)
    return Solution(q.permute(2, 0, 1), value.T, action.T)


def soft_targets(risk: Tensor, query_cost: Tensor, temperature: float) -> Tensor:
    """Soft-Q targets p(a | t, S): [N, 16, 5]."""
    return torch.softmax(-solve(risk, query_cost, temperature).q / temperature, dim=-1)
