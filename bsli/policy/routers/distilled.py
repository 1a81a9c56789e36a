"""The `distilled` router, Stage II of the paper: a policy and an answerability head that imitate the oracle."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from bsli.catalog.subsets import ACTIONS, STREAMS, SUBSETS
from bsli.config import MethodConfig
from bsli.inference.layers import ResidualMLP
from bsli.inference.posterior import TASK_DIMENSIONS
from bsli.policy.controls import Pair
from bsli.policy.lattice import MEMBERSHIP, soft_targets, solve, subset_of
from bsli.policy.risk import Units, certificate
from bsli.policy.router_inputs import Development, RouterInputs
from bsli.policy.routing import Comparison, Policy, action_costs

LOGIT_CORRECTIONS = (0.0, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2)
SOFT_TEMPERATURE = 0.1
_SOFT_WEIGHT = 0.5
_BATCH = 64
_CANDIDATES = 200_000
_MASKED = -1e9


class DistilledRouter(nn.Module):
    """`correction` times the log of how often the oracle takes each action is added to that action's logit."""

    log_frequency: Tensor
    correction: Tensor

    def __init__(self, config: MethodConfig) -> None:
        super().__init__()
        self.config = config
        inputs = 2 * config.posterior.latent + TASK_DIMENSIONS + 3 * len(STREAMS)
        self.network = ResidualMLP(1, inputs, 128, len(ACTIONS) + 1, blocks=1, dropout=0.1)
        self.register_buffer("log_frequency", torch.zeros(len(ACTIONS)))
        self.register_buffer("correction", torch.tensor(0.0))

    def _states(self, situation: RouterInputs, rows: Tensor, subsets: Tensor, prices: Tensor) -> Tensor:
        """The policy's input [n, 60]: h, task embedding, mask, calibrated costs and a reliability summary."""
        assert situation.posterior_features is not None
        status = situation.evidence.status
        age = np.where(status.is_usable, status.age_weeks, 0).mean(axis=1)
        reliability = np.column_stack([status.is_covered, status.is_ambiguous, status.is_usable.mean(axis=1), age])
        return torch.cat(
            [
                situation.posterior_features[rows, subsets],
                MEMBERSHIP[subsets],
                prices.clamp(max=1e3).log(),
                torch.tensor(reliability, dtype=torch.float32)[rows],
            ],
            dim=1,
        )

    def _heads(self, states: Tensor, is_valid: Tensor) -> tuple[Tensor, Tensor]:
        outputs = self.network(states[None])[0]
        return outputs[:, :-1].masked_fill(~is_valid, _MASKED), outputs[:, -1]

    def fit(self, development: Development, units: Units, multipliers: list[float]) -> None:
        """Minimise the distillation loss over sampled (episode, subset, multiplier) tuples."""
        situation, settings = development.situation, self.config.routing
        rng = np.random.default_rng(self.config.seed)
        rows = torch.tensor(rng.integers(len(situation), size=_CANDIDATES))
        subsets = torch.tensor(rng.integers(SUBSETS, size=_CANDIDATES)) & subset_of(situation.is_usable)[rows]
        multiplier = torch.tensor(rng.choice(multipliers, (_CANDIDATES, 1)), dtype=torch.float32)
        prices = multiplier * units.query_cost(1.0, situation.is_usable[rows])
        risk = units.hindsight_risk(development.free_energy, situation.gates.passed)[rows]
        action = solve(risk, prices).action.gather(1, subsets[:, None])[:, 0]
        counts = torch.bincount(action, minlength=len(ACTIONS)).double()
        self.log_frequency.copy_(((counts + 1) / _CANDIDATES).log())
        chance = (1 / counts[action]).numpy() if settings.balanced_sampling else np.ones(_CANDIDATES)
        drawn = torch.tensor(rng.choice(_CANDIDATES, settings.steps * _BATCH, p=chance / chance.sum()))
        rows, subsets, prices = rows[drawn], subsets[drawn], prices[drawn]
        certified = certificate(development.free_energy, situation.gates.passed, units.certificate_threshold)
        examples = (
            self._states(situation, rows, subsets, prices),
            action_costs(prices, subsets).isfinite(),
            action[drawn],
            soft_targets(risk[drawn], prices, SOFT_TEMPERATURE)[torch.arange(len(drawn)), subsets],
            certified[rows, subsets].float(),
        )
        optimiser = torch.optim.Adam(self.parameters(), 1e-3, fused=True)
        self.train()
        batches = (part.to(self.correction.device).split(_BATCH) for part in examples)
        for states, is_valid, hard, soft, answerable in zip(*batches, strict=True):
            logits, answer_logit = self._heads(states, is_valid)
            loss = (
                functional.cross_entropy(logits, hard)
                + _SOFT_WEIGHT * functional.cross_entropy(logits, soft)
                + functional.binary_cross_entropy_with_logits(answer_logit, answerable)
            )
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
        self.eval()

    def policy(self, situation: RouterInputs, units: Units, least_confidence: Pair | None = None) -> Policy:
        """The policy was taught without a threshold, so `least_confidence` changes none of its actions."""
        device = self.correction.device
        confidence = situation.answerability(self.config) if self.config.calls.error_control else None

        @torch.no_grad()
        def compare(rows: Tensor, subsets: Tensor, multiplier: float) -> Comparison:
            prices = units.query_cost(multiplier, situation.is_usable[rows])
            query_cost = action_costs(prices, subsets).double()
            # A learned policy would not reliably refuse a prohibitive price, and a budget of zero has to hold.
            is_valid = query_cost == 0 if multiplier >= units.prohibitive_multiplier() else query_cost.isfinite()
            states = self._states(situation, rows, subsets, prices)
            logits, answer_logit = self._heads(states.to(device), is_valid.to(device))
            policy = (logits + self.correction * self.log_frequency).softmax(1).cpu().double()
            unknown = torch.full_like(policy, torch.nan)
            score = answer_logit.sigmoid().cpu() if confidence is None else confidence[rows, subsets]
            return Comparison(policy.argmax(1), query_cost, unknown, policy, score)

        return compare
