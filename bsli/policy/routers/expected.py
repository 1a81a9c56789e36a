"""The `expected` router: the Bellman recursion over the risk expected from what has been seen so far."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import CLINICAL_STREAMS, STREAMS, SUBSETS
from bsli.config import MethodConfig
from bsli.inference.layers import ResidualMLP
from bsli.policy.controls import Pair, by_subset, has_current_ed
from bsli.policy.gates import chance_of_passing
from bsli.policy.lattice import ADDS_CLINICAL, MEMBERSHIP, solve, subset_of
from bsli.policy.risk import Units
from bsli.policy.router_inputs import Development, RouterInputs
from bsli.policy.routing import Comparison, Policy, action_costs

_DOUBTS = ("expected loss", "of the phase", "of the alert")
_OTHER_BELIEFS = ("alert", "kl", "expected loss", *PHASES)
_FREE_FACTS = (*(f"{fact} {m}" for fact in ("usable", "age") for m in CLINICAL_STREAMS), "first print")
_INPUTS = (*_DOUBTS, *_OTHER_BELIEFS, *STREAMS, *_FREE_FACTS)
"""The network's inputs, in the order in which `_features` gives them."""
_BATCH = 256
_HIGHEST_THRESHOLD_LOGIT = 5.0
# Orders of the same queries tie. A small chance of stopping after the first puts the most useful one first, which
# may spare the others.
_STOPPING_EARLY = 0.01
_SUBSETS = torch.arange(SUBSETS)
_CONTAINS = _SUBSETS[:, None] & ~_SUBSETS[None, :] == 0
"""[S, T]: whether T holds every stream of S."""


class ExpectedRouter(nn.Module):
    """Forecasts, at S, the loss log(1 + F) that would remain at each larger subset T.

    The forecasts do not depend on the multiplier, so one network serves every budget. The lattice is solved afresh
    after each query.
    """

    minor_prior: Tensor

    def __init__(self, config: MethodConfig, informative: int) -> None:
        super().__init__()
        self.config, self.informative = config, informative
        self.network = ResidualMLP(1, len(_INPUTS), 48, SUBSETS, blocks=1, dropout=0.0)
        # Forecasts whether the phase would be sure enough at T, given the threshold as one more input.
        self.assurance = (
            ResidualMLP(1, len(_INPUTS) + 1, 32, SUBSETS, blocks=1, dropout=0.0) if config.calls.error_control else None
        )
        self.register_buffer("minor_prior", torch.tensor(0.5))

    def _features(self, situation: RouterInputs) -> Tensor:
        """[N, 16, features]. The first is the log of the loss that the belief itself expects."""
        beliefs, status = situation.beliefs, situation.evidence.status
        energies = beliefs.free_energies(self.config.posterior.kl_weight)
        own = (beliefs.joint() * energies.log1p()).sum((-1, -2))
        doubts = [own, 1 - beliefs.phase.amax(-1), torch.minimum(beliefs.alert, 1 - beliefs.alert)]
        usable = status.is_usable[:, CLINICAL_STREAMS]
        free = np.column_stack(
            [usable, np.nan_to_num(status.age_weeks[:, CLINICAL_STREAMS]) * usable, status.is_first_print]
        )
        return torch.cat(
            [
                torch.stack([(doubt + 1e-4).log() for doubt in doubts], dim=-1),
                torch.stack([beliefs.alert, beliefs.kl.log1p(), own], dim=-1),
                beliefs.phase,
                MEMBERSHIP[_SUBSETS & self.informative].expand(len(situation), -1, -1),
                torch.tensor(free, dtype=torch.float32)[:, None].expand(-1, SUBSETS, -1),
            ],
            dim=-1,
        )

    def _ask(self, network: nn.Module, features: Tensor, *more: Tensor) -> Tensor:
        """[n, 16] from [n, features]. A stream that the posterior does not read cannot change the answer."""
        log_doubts, others = features.tensor_split([len(_DOUBTS)], dim=-1)
        scaled = torch.cat([log_doubts / 3 + 1, others, *more], dim=-1)
        return network(scaled[None])[0][:, (_SUBSETS & self.informative).to(features.device)]

    def _log_loss(self, features: Tensor) -> Tensor:
        return features[:, :1] + self._ask(self.network, features)

    def fit(self, development: Development, units: Units, multipliers: list[float]) -> None:
        """Poisson regression, which estimates a mean, on out-of-fold losses."""
        situation, device = development.situation, self.minor_prior.device
        animals = situation.evidence.animals
        could_be_minor = situation.evidence.status.is_ambiguous & animals.looks.is_complete
        self.minor_prior.fill_(((could_be_minor & animals.is_minor).sum() + 1) / (could_be_minor.sum() + 2))
        reachable = _SUBSETS & ~(subset_of(situation.is_usable)[:, None] & self.informative) == 0
        # Every route starts from wastewater alone, so that column is drawn as often as all the others together.
        chance = (reachable & torch.tensor(development.is_held_out)[:, None]).double().numpy()
        chance[:, 0] *= chance[:, 1:].sum(axis=1).clip(min=1)
        steps = self.config.routing.steps
        drawn = np.random.default_rng(self.config.seed).choice(
            chance.size, (steps, _BATCH), p=chance.ravel() / chance.sum()
        )
        features, losses = self._features(situation).to(device), development.free_energy.log1p().to(device)
        reachable, contains = reachable.to(device), _CONTAINS.to(device)
        confidence = situation.answerability(self.config).to(device)
        optimiser = torch.optim.AdamW(self.parameters(), 1e-2, weight_decay=0.05, fused=True)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
        for batch in torch.tensor(drawn, device=device):
            rows, subsets = batch // SUBSETS, batch % SUBSETS
            log_loss = self._log_loss(features[rows, subsets])
            counts = reachable[rows] & contains[subsets]
            deviance = (log_loss.exp() - losses[rows] * log_loss) * counts
            if self.assurance:
                least = torch.rand(len(rows), 1, device=device) * _HIGHEST_THRESHOLD_LOGIT
                is_sure = (confidence[rows] >= least.sigmoid()).float()
                logits = self._ask(self.assurance, features[rows, subsets], least)
                deviance = deviance + binary_cross_entropy_with_logits(logits, is_sure, reduction="none") * counts
            optimiser.zero_grad()
            deviance.sum(1).mean().backward()
            optimiser.step()
            schedule.step()

    def expected_risk(self, situation: RouterInputs, units: Units) -> Tensor:
        """[N, S, T]: the calibrated risk of stopping at T, as expected at S.

        Where no T could be answered, each holds the risk of S itself, so that no query pays.
        """
        return self._look_ahead(situation, units)[0]

    @torch.no_grad()
    def _look_ahead(
        self, situation: RouterInputs, units: Units, least_confidence: Pair | None = None
    ) -> tuple[Tensor, Tensor]:
        """The expected risk [N, S, T], and whether no T could be answered [N, S]."""
        evidence, beliefs, gates = situation.evidence, situation.beliefs, situation.gates
        features = self._features(situation).flatten(0, 1).to(self.minor_prior.device)
        loss = torch.cat([self._log_loss(part).cpu() for part in features.split(2**15)]).unflatten(0, (-1, SUBSETS))
        energy = loss.clamp(max=1.5).exp().expm1()
        passing = chance_of_passing(evidence.status, evidence.animals, beliefs, gates, float(self.minor_prior))
        least = least_confidence or (self.config.gates.min_answerability,) * 2
        is_confident = situation.answerability(self.config) >= by_subset(least, evidence.status)
        will_be: Tensor | float = 1.0
        if self.assurance:
            without, with_ed = (self._chance_of_reaching(self.assurance, features, one).view_as(loss) for one in least)
            will_be = torch.where(has_current_ed(evidence.status)[:, None], with_ed, without)
        answered = passing * torch.where(ADDS_CLINICAL, will_be, is_confident[..., None].float())
        answered[:, _SUBSETS, _SUBSETS] = (gates.passed & is_confident).float()
        yes = torch.tensor(True)
        risk = answered * units.risk(energy, yes) + (1 - answered) * units.risk(energy, ~yes)
        passes = passing.clone()
        passes[:, _SUBSETS, _SUBSETS] = gates.passed.float()
        risk += (1 - passes) * units.withheld_alert(beliefs.alert)[..., None]
        # Evidence is not bought for an episode that no evidence could make answerable.
        is_hopeless = (passing * _CONTAINS).amax(-1, keepdim=True) == 0
        return torch.where(is_hopeless, risk[:, _SUBSETS, _SUBSETS, None], risk), is_hopeless[..., 0]

    def _chance_of_reaching(self, assurance: nn.Module, features: Tensor, least: float) -> Tensor:
        threshold = torch.tensor(least, device=features.device).logit(eps=1e-4).expand(len(features), 1)
        parts = zip(features.split(2**15), threshold.split(2**15), strict=True)
        return torch.cat([self._ask(assurance, *part).cpu() for part in parts]).sigmoid()

    def policy(self, situation: RouterInputs, units: Units, least_confidence: Pair | None = None) -> Policy:
        risk, is_hopeless = self._look_ahead(situation, units, least_confidence)
        confidence = situation.answerability(self.config)

        def compare(rows: Tensor, subsets: Tensor, multiplier: float) -> Comparison:
            ahead, prices = risk[rows, subsets], units.query_cost(multiplier, situation.is_usable[rows])
            solution = solve(ahead, prices)
            queried = subsets[:, None] | 1 << torch.arange(prices.shape[1])
            onward = torch.lerp(solution.value.gather(1, queried), ahead.gather(1, queried), _STOPPING_EARLY)
            risk_to_go = torch.cat([ahead.gather(1, subsets[:, None]), onward], dim=1).double()
            query_cost = action_costs(prices, subsets).double()
            action = (query_cost + risk_to_go).argmin(1)
            unknown = torch.full_like(risk_to_go, torch.nan)
            hopeless = is_hopeless[rows, subsets]
            risk_to_go[:, 1:].masked_fill_(hopeless[:, None], torch.nan)
            return Comparison(
                action, query_cost, risk_to_go, unknown, confidence[rows, subsets], solution.action, hopeless
            )

        return compare
