"""GSM (Li and Oliva, 2021): an actor-critic that reads a generative surrogate, rewarded by each query's gain.

Simplified: the surrogate is the partial VAE and not a flow, and the update is a one-step actor-critic, not PPO.
"""

import torch
from torch import Tensor, nn
from torch.distributions import Categorical

from bsli.catalog.subsets import ACTIONS, STOP, STREAMS, SUBSETS
from bsli.evaluation.baselines.acquisition import priced
from bsli.evaluation.baselines.acquisition.partial_vae import LATENT, PartialVAE
from bsli.evaluation.baselines.bench import Bench, Cases, System
from bsli.evaluation.baselines.networks import Networks, Records, descend, mlp, usable_subsets

_ENTROPY = 0.03


def fit(bench: Bench) -> System:
    records, surrogate, losses = bench.shared(Records), bench.shared(PartialVAE), bench.shared(Networks).losses
    width = records.width + 2 * LATENT + len(STREAMS) + 1
    actor, critic = mlp(width, 128, len(ACTIONS)), mlp(width, 128, 1)

    def states_of(cases: Cases) -> priced.Actor:
        values, moments, usable = records(cases), surrogate.moments(cases), torch.tensor(cases.is_usable)
        return lambda rows, subsets, penalties: priced.with_terms(
            torch.cat([records.masked(values[rows], subsets), moments[rows, subsets]], dim=1), usable[rows], penalties
        )

    state, usable, offered = states_of(bench.cases), torch.tensor(bench.cases.is_usable), usable_subsets(bench.cases)
    costs = torch.tensor([0.0, *bench.costs.tolist()])

    def loss(rows: Tensor) -> Tensor:
        # Exploring starts: half from wastewater alone, as in use, and half from anywhere.
        subsets = torch.randint_like(rows, SUBSETS) * torch.randint_like(rows, 2) & offered[rows]
        penalties = priced.draw_penalties(len(rows))
        now = state(rows, subsets, penalties)
        policy = Categorical(logits=priced.only_valid(actor(now), usable[rows], subsets), validate_args=False)
        # Every action's reward is known in training, so the gradient is summed over them instead of sampled.
        after = subsets[:, None] | 1 << torch.arange(len(ACTIONS)) >> 1
        reward = losses[rows, subsets][:, None] - losses[rows].gather(1, after) - penalties[:, None] * costs
        with torch.no_grad():
            ahead = state(
                rows.repeat_interleave(len(ACTIONS)), after.flatten(), penalties.repeat_interleave(len(ACTIONS))
            )
            onward = critic(ahead).view_as(reward) * (torch.arange(len(ACTIONS)) != STOP)
        value = (policy.probs * (reward + onward)).sum(1)
        return ((critic(now)[:, 0] - value.detach()).square() - value - _ENTROPY * policy.entropy()).mean()

    # A policy gradient's loss says nothing of how good the policy is.
    descend(nn.ModuleList([actor, critic]), loss, bench, checkpoints=False)

    def actor_for(cases: Cases) -> priced.Actor:
        seen = states_of(cases)
        return lambda rows, subsets, penalties: actor(seen(rows, subsets, penalties))

    return priced.acting(bench, actor_for)
