"""What the oracle would have done, once a decided week has its label."""

import numpy as np
import pandas as pd
import torch

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import ACTIONS, STREAMS, SUBSETS, subset_name
from bsli.explain.tracing import PROBABILITIES
from bsli.inference.beliefs import Beliefs
from bsli.policy.lattice import MEMBERSHIP, solve
from bsli.policy.risk import Units
from bsli.policy.routing import action_costs

_SUBSET_OF = {subset_name(subset): subset for subset in range(SUBSETS)}


def judge(decisions: pd.DataFrame, units: Units) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The oracle's verdict on each decision, and its value of each valid action at each step that was taken.

    Each decision has its decision_id, multiplier, true_phase and true_alert, and as lists: `path`, the evidence at
    each step; `is_usable` by stream; and by subset the five probabilities, `kl` and `gates_passed`.
    """

    # Only the pathogen's own streams and their subsets are stored. The others cannot be queried.
    is_own = torch.tensor([stream in units.config.pathogen.blocks for stream in STREAMS])
    stored = (~(MEMBERSHIP & ~is_own).any(1)).cumsum(0) - 1
    is_usable = torch.zeros(len(decisions), len(STREAMS), dtype=torch.bool)
    is_usable[:, is_own] = torch.tensor(np.stack(decisions["is_usable"].to_list()))

    def lists(name: str) -> torch.Tensor:
        return torch.tensor(np.stack(decisions[name].to_list()))[:, stored]

    beliefs = Beliefs(torch.stack([lists(name) for name in PROBABILITIES[:-1]], -1), lists("p_alert"), lists("kl"))
    phase = decisions["true_phase"].map(PHASES.index).to_numpy(int)
    energy = beliefs.free_energy(phase, decisions["true_alert"].to_numpy(int), units.config.posterior.kl_weight)
    risk = units.hindsight_risk(energy, lists("gates_passed"))
    prices = torch.tensor(decisions["multiplier"].to_numpy())[:, None] * units.query_cost(1.0, is_usable)
    oracle = solve(risk, prices)

    ids = decisions["decision_id"].to_numpy()
    paths = [[_SUBSET_OF[name] for name in path] for path in decisions["path"]]
    rows, steps, subsets = torch.tensor(
        [(row, step, subset) for row, path in enumerate(paths) for step, subset in enumerate(path)]
    ).T
    totals, costs = oracle.q[rows, subsets], action_costs(prices[rows], subsets)
    visit, action = totals.isfinite().nonzero().T
    values = pd.DataFrame(
        {
            "decision_id": ids[rows[visit].numpy()],
            "step": steps[visit].numpy(),
            "action": np.array(ACTIONS)[action.numpy()],
            "query_cost": costs[visit, action].numpy(),
            "risk_to_go": (totals - costs)[visit, action].numpy(),
            "total": totals[visit, action].numpy(),
            "is_best": (oracle.action[rows, subsets][visit] == action).numpy(),
        }
    )
    last = torch.tensor([path[-1] for path in paths])
    paid = prices.where(MEMBERSHIP[last], 0.0).sum(1)
    verdicts = decisions[["decision_id", "true_phase", "true_alert"]].assign(
        oracle_evidence=[subset_name(subset) for subset in oracle.terminal().tolist()],
        regret=(paid + risk.gather(1, last[:, None])[:, 0] - oracle.value[:, 0]).clamp(min=0).numpy(),
    )
    return verdicts, values
