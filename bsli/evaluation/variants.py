"""The rows for BSLI itself: the default, the paper's configuration, the ablations and the hindsight bound."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch

from bsli.catalog.subsets import FULL, STREAMS
from bsli.config import PAPER, MethodConfig
from bsli.data.episodes import Episodes
from bsli.evaluation import names, paths
from bsli.evaluation.seasons import SETTLED
from bsli.evaluation.system_results import Family, OracleReference, Outcome, Results, Row
from bsli.inference.posterior import Embed
from bsli.lifecycle import storage
from bsli.lifecycle.calibration import calibrate, fit_model
from bsli.lifecycle.model import Decisions, Model
from bsli.lifecycle.steering import decide_week_by_week
from bsli.policy.router_inputs import RouterInputs
from bsli.policy.routing import Route


@dataclass(frozen=True)
class Variant:
    name: str
    family: Family
    config: MethodConfig


def variants(default: MethodConfig) -> list[Variant]:
    """The default comes first. Costs, gates and budgets are the problem, not the method, so all rows share them."""
    problem = default.model_dump(include={"seed", "labels", "costs", "gates", "pathogen_name"})
    ablations = {
        names.NO_ENCODER: default.changed(posterior={"decoder": "point"}),
        names.MOMENT_DECODER: default.changed(posterior={"decoder": "moments"}),
        names.NO_BACKGROUND: default.changed(posterior={"background": False}),
        names.NO_TEXT: default.changed(posterior={"text_adapter": False}),
        names.NO_CALIBRATION: default.changed(routing={"units": "raw", "multiplier_search": "manual"}),
        names.MANUAL: default.changed(routing={"multiplier_search": "manual"}),
    }
    return [
        Variant(names.BSLI, "bsli", default),
        Variant(names.PAPER, "bsli", PAPER.changed(**problem, routing={"budgets": default.routing.budgets})),
        *(Variant(name, "ablation", config) for name, config in ablations.items()),
    ]


def run_variant(
    variant: Variant,
    training: Episodes,
    scenarios: Mapping[str, Episodes],
    embed: Embed | None,
    device: torch.device,
    default: Results | None,
) -> Results:
    """Fit and decide. A variant that differs from the `default` only in routing keeps its posterior."""
    config = variant.config
    base = storage.load_model(default.weights, device) if default else None
    if base and base.config.posterior == config.posterior:
        model = calibrate(base.posterior, training.take(training.is_learnable(config)), config, embed)
    else:
        model = fit_model(training, config, embed, device)
    results = Results({}, {}, storage.dump_model(model) if variant.name == names.BSLI else b"")
    for scenario, episodes in scenarios.items():
        if scenario == SETTLED or variant.family == "bsli":
            _decide(variant, model, scenario, episodes, embed, results)
    return results


def _decide(
    variant: Variant, model: Model, scenario: str, episodes: Episodes, embed: Embed | None, results: Results
) -> None:
    """Forward through the season, and then back into the order of `episodes`."""
    weeks = [_of_week(variant, model, scenario, decided) for decided in decide_week_by_week(model, episodes, embed)]
    order = np.argsort(np.argsort(episodes.week_end, kind="stable"))

    def joined(parts: list, name: str, axis: int = 0) -> np.ndarray:
        return np.concatenate([getattr(part, name) for part in parts], axis).take(order, axis)

    for row, outcome in weeks[0].outcomes.items():
        parts = [week.outcomes[row] for week in weeks]
        results.outcomes[row] = Outcome(*(joined(parts, name) for name in vars(outcome)))
    referees = [week.referees[scenario] for week in weeks]
    results.referees[scenario] = OracleReference(
        joined(referees, "risk"), joined(referees, "gates_passed"), referees[0].budgets, joined(referees, "prices", 1)
    )


def _of_week(variant: Variant, model: Model, scenario: str, decided: Decisions) -> Results:
    results, units, labels = Results({}), model.units, decided.episodes.labels
    situation, usable = decided.situation, decided.situation.is_usable
    passed = situation.gates.passed
    energy = situation.beliefs.free_energy(labels.phase, labels.alert, model.config.posterior.kl_weight)
    results.referees[scenario] = OracleReference(
        units.hindsight_risk(energy, passed).numpy(),
        passed.numpy(),
        np.array(list(decided.routes)),
        np.stack([units.query_cost(route.multiplier, usable).numpy() for route in decided.routes.values()]),
    )
    for budget, route in decided.routes.items():
        results.outcomes[Row(scenario, variant.name, variant.family, budget)] = _routed(situation, route)
    if variant.name != names.BSLI:
        return results
    extras: dict[tuple[str, Family, float | None], np.ndarray] = {
        (names.NO_POLICY, "ablation", None): paths.buy(0, usable.numpy()),
        (names.ALL_STREAMS, "ablation", None): paths.buy(FULL, usable.numpy()),
    }
    for budget, route in decided.routes.items():
        best = units.oracle(energy, passed, usable, route.multiplier).action.numpy()
        extras[names.ORACLE, "bound", budget] = _obeying(best, usable.numpy())
    for key, actions in extras.items():
        results.outcomes[Row(scenario, *key)] = _unrouted(situation, actions, model.config)
    return results


def _obeying(best: np.ndarray, is_usable: np.ndarray) -> np.ndarray:
    return paths.follow(lambda rows, subsets: best[rows, subsets, None] == 1 + np.arange(len(STREAMS)), is_usable)


def _routed(situation: RouterInputs, route: Route) -> Outcome:
    actions = np.zeros((len(situation), len(STREAMS)), np.int8)
    for number, step in enumerate(route.steps[: len(STREAMS)]):
        actions[step.rows.numpy(), number] = step.comparison.action.numpy()
    phase, alert = route.at_end(situation.beliefs.phase), route.at_end(situation.beliefs.alert)
    return Outcome(phase.numpy(), alert.numpy(), actions, route.answerability.numpy(), route.is_answered.numpy())


def _unrouted(situation: RouterInputs, actions: np.ndarray, config: MethodConfig) -> Outcome:
    """The model's beliefs and gates at the end of a path that its router did not choose."""
    beliefs, end = situation.beliefs, (np.arange(len(actions)), paths.terminal(actions))
    passed = situation.gates.passed.numpy()[end]
    score = situation.answerability(config).numpy()[end] * passed
    is_answered = passed & (score >= config.gates.min_answerability)
    return Outcome(beliefs.phase.numpy()[end], beliefs.alert.numpy()[end], actions, score, is_answered)
