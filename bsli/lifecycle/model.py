"""A deployable model, and how it decides."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from bsli.config import MethodConfig
from bsli.data.episodes import Episodes
from bsli.data.evidence import gather_evidence
from bsli.data.stream_status import undated_animal_signal
from bsli.errors import EncoderUnavailable
from bsli.estimate.call_chances import NO_ESTIMATE, call_chances
from bsli.inference.beliefs import member_logits, pool
from bsli.inference.posterior import Embed, Inputs, Posterior
from bsli.policy.controls import Control, Recalibration, Steering, by_subset
from bsli.policy.multipliers import Operating
from bsli.policy.outlook_share import with_outlooks_alert
from bsli.policy.pacing import Spending
from bsli.policy.phase_sets import possible_phases
from bsli.policy.pool import Pool
from bsli.policy.risk import Units
from bsli.policy.router_inputs import RouterInputs
from bsli.policy.routers.distilled import DistilledRouter
from bsli.policy.routers.expected import ExpectedRouter
from bsli.policy.routing import Route, walk

_SPENT_SHARE = 0.8

Router = ExpectedRouter | DistilledRouter


def new_router(config: MethodConfig, network: Posterior) -> Router:
    if config.routing.router == "expected":
        return ExpectedRouter(config, network.informative)
    return DistilledRouter(config)


@dataclass(frozen=True)
class Decisions:
    """What a model made of some episodes, with a route for each budget."""

    episodes: Episodes
    situation: RouterInputs
    routes: dict[float, Route]
    steering: Steering | None = None
    pool: Pool | None = None

    def possible_phases(self, route: Route, max_error: float) -> np.ndarray:
        """[N, 4]: those that each call cannot rule out. Without an estimate, they hold all but `max_error`."""
        least_total = np.full(len(self.episodes), 1 - max_error)
        if self.pool and self.situation.estimate:
            kind = self.situation.estimate.kind[np.arange(len(self.episodes)), route.terminal.numpy()]
            least_total = np.where(kind == NO_ESTIMATE, least_total, np.take(self.pool.least_totals, kind))
        chances = route.at_end(self.situation.beliefs.phase).double().numpy()
        return possible_phases(chances, least_total, route.is_answered.numpy())


@dataclass(frozen=True)
class Model:
    """First prints leave more doubt than settled values, so each has its own operating points, one for each budget.

    A model with a `pool` decides episodes that carry the estimator of the forecaster that it was fitted with.
    """

    config: MethodConfig
    posterior: Posterior
    temperatures: Tensor
    units: Units
    router: Router
    settled: list[Operating]
    first_print: list[Operating]
    settled_spending: Spending | None = None
    first_print_spending: Spending | None = None
    pool: Pool | None = None

    def _points(self, episodes: Episodes) -> dict[float, Operating]:
        points = self.first_print if episodes.is_first_print.all() else self.settled
        return dict(zip(self.config.routing.budgets, points, strict=True))

    def spending_for(self, episodes: Episodes) -> Spending | None:
        return self.first_print_spending if episodes.is_first_print.all() else self.settled_spending

    def lowest_multiplier(self, episodes: Episodes, budget: float) -> float:
        """Money left over may lower the price of evidence, but only to that of the next larger budget.

        Where calibration chose to leave much of a budget unspent, more evidence was not worth having.
        """
        points = self._points(episodes)
        if points[budget].cost < _SPENT_SHARE * budget:
            return points[budget].multiplier
        larger = min((one for one in points if one > budget), default=budget)
        return min(points[budget].multiplier, points[larger].multiplier)

    def first_steering(self, episodes: Episodes) -> Steering:
        """How to decide before there is any record."""
        floor = (self.config.lowest_threshold,) * 2
        controls = {
            budget: Control(point.multiplier, point.least_confidence or floor)
            for budget, point in self._points(episodes).items()
        }
        return Steering(controls)

    def assess(
        self, episodes: Episodes, embed: Embed | None = None, recalibration: Recalibration | None = None
    ) -> RouterInputs:
        """The ensemble's beliefs and the gates' verdicts at every subset."""
        network = self.posterior
        if network.adapter and embed is None:
            raise EncoderUnavailable("This model was trained with a text encoder, and cannot decide without it.")
        evidence = read = gather_evidence(episodes, self.config)
        if self.config.posterior.source_informs_phase and not network.shape.knows_stale_looks:
            # A stored network keeps the inputs that it was trained on. The gates and the trace do not share them.
            read = gather_evidence(episodes, self.config, undated_animal_signal(episodes, self.config.gates))
        inputs = Inputs.of(read, embed if network.adapter else None, network.centre.device)
        logits = member_logits(network, inputs, np.ones((network.members, len(episodes)), bool))
        beliefs = pool(logits, self.temperatures, len(episodes))
        estimate = call_chances(episodes, evidence.status, self.config) if self.pool else None
        if self.pool and estimate:
            beliefs = self.pool.apply(beliefs, estimate)
        beliefs = (recalibration or Recalibration()).apply(beliefs, evidence.status)
        if not self.pool:
            beliefs = with_outlooks_alert(beliefs, episodes.outlook_alert, evidence.status, self.config.calls)
        return RouterInputs.of(evidence, beliefs, network, inputs, self.config, estimate)

    def decide(self, episodes: Episodes, embed: Embed | None = None, steering: Steering | None = None) -> Decisions:
        steering = steering or self.first_steering(episodes)
        situation = self.assess(episodes, embed, steering.recalibration)
        thresholds = {control.least_confidence for control in steering.controls.values()}
        policies = {least: self.router.policy(situation, self.units, least) for least in thresholds}
        status = situation.evidence.status
        routes = {
            budget: walk(
                policies[one.least_confidence], situation, one.multiplier, by_subset(one.least_confidence, status)
            )
            for budget, one in steering.controls.items()
        }
        return Decisions(episodes, situation, routes, steering, self.pool)
