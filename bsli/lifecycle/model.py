"""A deployable model, and how it decides."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from bsli.config import MethodConfig
from bsli.data.episodes import Episodes
from bsli.data.evidence import gather_evidence
from bsli.data.stream_status import undated_animal_signal
from bsli.errors import EncoderUnavailable
from bsli.inference.beliefs import member_logits, pool
from bsli.inference.posterior import Embed, Inputs, Posterior
from bsli.policy.multipliers import Operating
from bsli.policy.risk import Units
from bsli.policy.routers.distilled import DistilledRouter
from bsli.policy.routers.expected import ExpectedRouter
from bsli.policy.routing import Route, walk
from bsli.policy.situation import Situation

Router = ExpectedRouter | DistilledRouter


def new_router(config: MethodConfig, network: Posterior) -> Router:
    if config.routing.router == "expected":
        return ExpectedRouter(config, network.informative)
    return DistilledRouter(config)


@dataclass(frozen=True)
class Decisions:
    """What a model made of some episodes, with a route for each budget."""

    episodes: Episodes
    situation: Situation
    routes: dict[float, Route]


@dataclass(frozen=True)
class Model:
    """First prints leave more doubt than settled values, so each has its own operating points, one for each budget."""

    config: MethodConfig
    posterior: Posterior
    temperatures: Tensor
    units: Units
    router: Router
    settled: list[Operating]
    first_print: list[Operating]

    def assess(self, episodes: Episodes, embed: Embed | None = None) -> Situation:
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
        return Situation.of(evidence, pool(logits, self.temperatures, len(episodes)), network, inputs, self.config)

    def decide(self, episodes: Episodes, embed: Embed | None = None) -> Decisions:
        situation = self.assess(episodes, embed)
        policy = self.router.policy(situation, self.units)
        points = self.first_print if episodes.is_first_print.all() else self.settled
        routes = {
            budget: walk(policy, situation, point.multiplier, self.config.gates.min_answerability)
            for budget, point in zip(self.config.routing.budgets, points, strict=True)
        }
        return Decisions(episodes, situation, routes)
