"""From a fitted posterior to a deployable model: temperatures, the pool, the router and each budget's multiplier."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from bsli.config import MethodConfig
from bsli.data import augmentation
from bsli.data.episodes import Episodes
from bsli.data.evidence import gather_evidence
from bsli.estimate.call_chances import call_chances
from bsli.inference.beliefs import GROUPS, fit_temperatures, member_logits, pool
from bsli.inference.posterior import Embed, Inputs, Posterior
from bsli.inference.training import Progress, copies_to_train_on, member_folds, seeded, train_posterior
from bsli.lifecycle.model import Model, new_router
from bsli.lifecycle.operating_points import OperatingPointSearch
from bsli.policy.error_control import in_epidemic_weeks
from bsli.policy.multipliers import PAPER_GRID, WIDE_GRID, Operating, choose, paper_objective, sweep
from bsli.policy.pool import Pool, fit_pool
from bsli.policy.risk import Units
from bsli.policy.router_inputs import Development, RouterInputs
from bsli.policy.routers.distilled import LOGIT_CORRECTIONS, DistilledRouter
from bsli.threads import on_two_cores


def development_copies(episodes: Episodes, config: MethodConfig) -> list[Episodes]:
    """The episodes settled and as first printed, then both again in another season and with late streams."""
    if not config.posterior.friday_copies:
        return [episodes]
    rng = np.random.default_rng([config.seed, 1])
    varied = [augmentation.with_late_streams(augmentation.in_another_season(episodes, rng), rng) for _ in range(2)]
    if config.calls.clinical_basis:
        varied = [augmentation.without_wastewater(copy, rng) for copy in varied]
    return [
        episodes,
        augmentation.as_first_printed(episodes, rng),
        varied[0],
        augmentation.as_first_printed(varied[1], rng),
    ]


def texts_needed(episodes: Episodes, config: MethodConfig) -> list[str]:
    """Every summary that training on `episodes` and calibrating will ask the encoder for."""
    trained = copies_to_train_on(episodes, config)
    parts = [trained, *development_copies(episodes, config)]
    # The background is most of the work, and is in no text.
    bare = config.changed(posterior={"background": False})
    return sorted({text for part in parts for text in gather_evidence(part, bare).texts})


def _year_weights(episodes: Episodes, counted: np.ndarray) -> np.ndarray:
    month = episodes.week_end.astype("datetime64[M]").astype(int) % 12
    return counted / np.bincount(month, counted, minlength=12).clip(min=1)[month]


def _develop(
    network: Posterior, episodes: Episodes, is_development: np.ndarray, config: MethodConfig, embed: Embed | None
) -> tuple[Development, Tensor, Pool | None]:
    """Out-of-fold beliefs, with their temperatures and pool. An episode that no member held out gets them all."""
    is_held_out = is_development.sum(axis=0) > 0
    evidence = gather_evidence(episodes, config)
    inputs = Inputs.of(evidence, embed if network.adapter else None, network.centre.device)
    logits = member_logits(network, inputs, is_development | ~is_held_out)
    temperatures = torch.ones(GROUPS, 2)
    if config.posterior.temperature_scaling:
        temperatures = fit_temperatures(logits, episodes.labels, is_held_out)
    beliefs = pool(logits, temperatures, len(episodes))
    pooling = None
    if config.calls.pool and (estimate := call_chances(episodes, evidence.status, config)):
        is_epidemic = in_epidemic_weeks(episodes.week_end, episodes.labels.phase)
        pooling = fit_pool(beliefs, estimate, episodes.labels, is_held_out, is_epidemic, config.calls.max_phase_error)
        beliefs = pooling.apply(beliefs, estimate)
    energy = beliefs.free_energy(episodes.labels.phase, episodes.labels.alert, config.posterior.kl_weight)
    counted = is_held_out & (episodes.is_covered | config.calls.clinical_basis)
    weight = _year_weights(episodes, counted if counted.any() else is_held_out)
    situation = RouterInputs.of(evidence, beliefs, network, inputs, config)
    return Development(situation, episodes.labels, energy, is_held_out, weight), temperatures, pooling


def calibrate(network: Posterior, episodes: Episodes, config: MethodConfig, embed: Embed | None) -> Model:
    """`episodes` are those that `network` was trained on. Everything is chosen on their out-of-fold predictions."""
    routing, device = config.routing, network.centre.device
    copies = development_copies(episodes, config)
    is_development = np.tile(member_folds(episodes, config.posterior).is_development, len(copies))
    development, temperatures, pooling = _develop(network, augmentation.join(copies), is_development, config, embed)
    situation = development.situation
    units = Units.fit(development.free_energy, situation.gates.passed, development.is_held_out, config)
    grid: Sequence[float] = WIDE_GRID if routing.router == "expected" else PAPER_GRID
    if routing.multiplier_search == "manual":
        grid = [routing.manual_multiplier]

    def rows_of(copy: int) -> Tensor:
        rows = np.arange(len(episodes)) + min(copy, len(copies) - 1) * len(episodes)
        return torch.tensor(rows[development.weight[rows] > 0])

    def by_oracle(rows: Tensor) -> list[Operating]:
        energy, passed, usable = development.free_energy[rows], situation.gates.passed[rows], situation.is_usable[rows]
        points = sweep(
            lambda multiplier: units.oracle(energy, passed, usable, multiplier).terminal(),
            development,
            rows,
            grid,
            units,
        )
        return [choose(points, budget, units) for budget in routing.budgets]

    taught = list(grid)
    if routing.multiplier_search == "oracle":
        taught = [point.multiplier for point in by_oracle(rows_of(0))]
    with seeded(config.seed, device):
        router = new_router(config, network).to(device)
        router.fit(development, units, taught)
    router.eval()

    def search(rows: Tensor) -> OperatingPointSearch:
        week_ends = np.tile(episodes.week_end, len(copies))[rows]
        return OperatingPointSearch(router, development, units, rows, week_ends, grid, taught)

    settled, first_print = on_two_cores(search, (rows_of(0), rows_of(1)))
    if isinstance(router, DistilledRouter):

        def objective(correction: float) -> float:
            router.correction.fill_(correction)
            return sum(map(paper_objective, settled.operating_points(), routing.budgets))

        router.correction.fill_(min(LOGIT_CORRECTIONS, key=objective))
    points, first_points = on_two_cores(OperatingPointSearch.operating_points, (settled, first_print))
    spending = settled.spending(), first_print.spending()
    return Model(config, network, temperatures, units, router, points, first_points, *spending, pooling)


def fit_model(
    episodes: Episodes,
    config: MethodConfig,
    embed: Embed | None = None,
    device: torch.device | None = None,
    progress: Progress | None = None,
) -> Model:
    """Train and calibrate on those of `episodes` that it can learn from."""
    episodes = episodes.take(episodes.is_learnable(config))
    network = train_posterior(episodes, config, embed, device or torch.device("cpu"), progress)
    return calibrate(network, episodes, config, embed)
