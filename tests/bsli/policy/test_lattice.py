import math
from itertools import permutations

import pytest
import torch

from bsli.policy.lattice import soft_targets, solve

COSTS = torch.tensor([1.0, 1.5, 1.2, 0.4], dtype=torch.double)


def random_risks(episodes=200, seed=0):
    return torch.rand(episodes, 16, generator=torch.Generator().manual_seed(seed), dtype=torch.double) * 3


def brute_force(risk, costs, start):
    free = [m for m in range(4) if not start >> m & 1]
    orders = [order for length in range(len(free) + 1) for order in permutations(free, length)]
    return min(sum(costs[m] for m in order) + risk[start + sum(2**m for m in order)] for order in orders)


@pytest.mark.parametrize("multiplier", [0.02, 0.3, 2.0])
def test_the_oracle_equals_brute_force_over_all_query_orders(multiplier):
    risk, costs = random_risks(), multiplier * COSTS
    solution = solve(risk, costs)
    expected = [[brute_force(row, costs.tolist(), start) for start in range(16)] for row in risk.tolist()]
    torch.testing.assert_close(solution.value, torch.tensor(expected, dtype=torch.double))
    for row, end, best in zip(risk.tolist(), solution.terminal().tolist(), expected, strict=True):
        assert row[end] + sum(costs[m].item() for m in range(4) if end >> m & 1) == pytest.approx(best[0])


def test_the_oracle_finds_a_pair_that_is_useless_singly():
    ed_and_src = 0b1001
    risk = torch.tensor([[0.0 if subset & ed_and_src == ed_and_src else 3.0 for subset in range(16)]])
    solution = solve(risk, COSTS)
    assert solution.terminal().item() == ed_and_src
    assert solution.value[0, 0].item() == pytest.approx(1.4)


def test_a_forbidden_stream_is_never_queried_and_a_tie_stops():
    risk = torch.tensor([[0.0 if subset & 1 else 3.0 for subset in range(16)]])
    assert solve(risk, torch.tensor([math.inf, 0.0, 0.0, 0.0])).terminal().item() == 0


@pytest.mark.parametrize("scale", [0.001, 7.0, 1e4])
def test_scaling_risks_and_the_multiplier_together_keeps_the_policy(scale):
    risk, costs = random_risks(), 0.3 * COSTS
    assert torch.equal(solve(risk * scale, costs * scale).action, solve(risk, costs).action)
    assert not torch.equal(solve(risk * scale, costs).action, solve(risk, costs).action)


@pytest.mark.parametrize("temperature", [0.01, 0.1, 1.0])
def test_the_soft_value_keeps_the_papers_bound(temperature):
    risk = random_risks()
    hard, soft = solve(risk, 0.3 * COSTS), solve(risk, 0.3 * COSTS, temperature)
    assert (soft.value <= hard.value + 1e-12).all()
    for subset in range(16):
        actions = 5 - subset.bit_count()
        one_step = soft.q[:, subset].amin(1) - temperature * math.log(actions)
        assert (soft.value[:, subset] >= one_step - 1e-12).all()
        assert (soft.value[:, subset] >= hard.value[:, subset] - temperature * math.lgamma(actions + 1) - 1e-12).all()


def test_soft_targets_skip_queried_streams_and_tend_to_the_hard_policy():
    risk = random_risks()
    targets = soft_targets(risk, 0.31 * COSTS, 1e-7)
    assert (targets[:, 0b0101, [1, 3]] == 0).all()
    hard = solve(risk, 0.31 * COSTS)
    # Two orders of the same queries tie, so the chosen action's value is compared, not its number.
    torch.testing.assert_close(hard.q.gather(2, targets.argmax(2, keepdim=True))[..., 0], hard.value)
