"""Stage I: fit the ensemble, each member without its own development fold."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from bsli.catalog.subsets import FULL
from bsli.config import MethodConfig, PosteriorConfig
from bsli.data.augmentation import training_copies
from bsli.data.episodes import Episodes
from bsli.data.evidence import gather_evidence
from bsli.data.folds import Folds, split
from bsli.inference.decoders import burden_loss
from bsli.inference.devices import halving_batch
from bsli.inference.posterior import Embed, Inputs, Output, Posterior, Shape, free_energy

Progress = Callable[[str], None]

_CHECKPOINTS = 10
_UNSETTLED_SHARE = 0.85
_WEEKS_IN_A_YEAR = 52
_MOST_PLAIN_SHARE = 0.9
_PLAIN_RATE = 8.0
_DEVELOPMENT_DRAWS = 2000


@dataclass(frozen=True)
class _Examples:
    inputs: Inputs
    phase: Tensor
    alert: Tensor
    burden: Tensor


@contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Seed torch for a while, and leave the caller's random state as it was."""
    with torch.random.fork_rng(devices=[device] if device.type == "cuda" else []):
        torch.manual_seed(seed)
        yield


def sample_subsets(shape: tuple[int, ...], config: PosteriorConfig, rng: np.random.Generator) -> np.ndarray:
    """Draws from rho: the empty set, the full set, or any other subset with equal chance."""
    partial = max(1 - config.p_empty - config.p_full, 0) / (FULL - 1)
    return rng.choice(FULL + 1, shape, p=[config.p_empty, *[partial] * (FULL - 1), config.p_full])


def member_folds(episodes: Episodes, config: PosteriorConfig) -> Folds:
    """Each member's split. Members take the folds in turn."""
    folds = split(episodes, config.folds, config.block_weeks)
    fold = np.arange(config.members) % len(folds)
    return Folds(folds.is_development[fold], folds.is_training[fold])


def copies_to_train_on(episodes: Episodes, config: MethodConfig) -> Episodes:
    copies, with_outages = config.posterior.friday_copies, config.calls.clinical_basis
    return training_copies(episodes, copies, config.seed, with_outages=with_outages)


def _parameter_groups(network: Posterior, settings: PosteriorConfig) -> list[dict[str, Any]]:
    """The text adapter starts at zero and is pulled back there, so that it keeps only the weight that it earns."""
    text = list(network.adapter.parameters()) if network.adapter and settings.text_shrinkage else []
    plain = list(network.plain.parameters()) if network.plain else []
    others = [parameter for parameter in network.parameters() if not any(parameter is one for one in text + plain)]
    groups: list[dict[str, Any]] = [
        {"params": others},
        {"params": text, "weight_decay": settings.text_shrinkage},
        # Its few weights have far to go.
        {"params": plain, "lr": _PLAIN_RATE * settings.learning_rate, "weight_decay": 0.0},
    ]
    return [group for group in groups if group["params"]]


def _plain_share(episodes: Episodes, settings: PosteriorConfig) -> float:
    """The fewer seasons a network has seen, the less it is trusted beside the plain forecast."""
    return float(np.clip(_WEEKS_IN_A_YEAR / len(np.unique(episodes.week_end)), settings.plain_share, _MOST_PLAIN_SHARE))


def train_posterior(
    episodes: Episodes,
    config: MethodConfig,
    embed: Embed | None,
    device: torch.device,
    progress: Progress | None = None,
) -> Posterior:
    """Minimise the expected free energy over labelled `episodes` and sampled subsets."""
    folds = member_folds(episodes, config.posterior)
    copies = copies_to_train_on(episodes, config)
    evidence, labels = gather_evidence(copies, config), copies.labels
    inputs = Inputs.of(evidence, embed if config.posterior.text_adapter else None, device)
    examples = _Examples(
        inputs,
        torch.tensor(labels.phase, device=device),
        torch.tensor(labels.alert, device=device),
        torch.tensor(labels.burden, device=device, dtype=torch.float32),
    )
    shape = Shape(
        blocks=tuple(block.shape[1] for block in evidence.blocks),
        metadata=evidence.metadata.shape[1],
        states=len(episodes.states),
        text=0 if inputs.text_vectors is None else inputs.text_vectors.shape[1],
        trends=tuple(block.shape[1] for block in evidence.trends),
    )

    def attempt(batch: int) -> Posterior:
        with seeded(config.seed, device):
            network = Posterior(config, shape).to(device)
            network.standardise(inputs)
            if network.plain:
                network.plain_share.fill_(_plain_share(episodes, config.posterior))
            _descend(network, examples, folds, config, batch, progress)
        return network.eval()

    return halving_batch(attempt, config.posterior.batch)


def _descend(
    network: Posterior, examples: _Examples, folds: Folds, config: MethodConfig, batch: int, progress: Progress | None
) -> None:
    settings, device = config.posterior, examples.phase.device
    rng = np.random.default_rng(config.seed)
    copies = len(examples.phase) // folds.is_training.shape[1]

    def draw(allowed: np.ndarray, count: int) -> tuple[Tensor, Tensor]:
        rows = np.stack([rng.choice(np.flatnonzero(np.tile(mask, copies)), count) for mask in allowed])
        return torch.tensor(rows, device=device), torch.tensor(sample_subsets(rows.shape, settings, rng), device=device)

    def loss(rows: Tensor, subsets: Tensor) -> Tensor:
        output = network(examples.inputs, rows, subsets)
        energy = loss_of(output, rows, settings.kl_weight)
        return energy + loss_of(replace(output, prediction=output.plain), rows, 0.0) if output.plain else energy

    def loss_of(output: Output, rows: Tensor, kl_weight: float) -> Tensor:
        energy = free_energy(output, examples.phase[rows], examples.alert[rows], kl_weight)
        location, scale = output.prediction.location, output.prediction.scale
        if network.training and location is not None and scale is not None:
            energy = energy + burden_loss(location, scale, examples.burden[rows])
        return energy

    development = draw(folds.is_development, _DEVELOPMENT_DRAWS)
    training = draw(folds.is_training, settings.steps * batch)
    # Adam acts on each weight alone, so the sum of the members' losses trains each as if it were by itself.
    optimiser = torch.optim.AdamW(
        _parameter_groups(network, settings), settings.learning_rate, weight_decay=settings.weight_decay, fused=True
    )
    best, least, rates = {}, math.inf, [group["lr"] for group in optimiser.param_groups]
    for step, drawn in enumerate(zip(*(part.split(batch, dim=1) for part in training), strict=True), start=1):
        if settings.anneal:
            for group, rate in zip(optimiser.param_groups, rates, strict=True):
                group["lr"] = rate * (1 + math.cos(math.pi * (step - 1) / settings.steps)) / 2
        network.train()
        optimiser.zero_grad()
        loss(*drawn).mean(1).sum().backward()
        optimiser.step()
        if step % max(settings.steps // _CHECKPOINTS, 1) and step < settings.steps:
            continue
        # One checkpoint for all members, and under annealing a late one: a single fold is so small that its best
        # score often falls by luck on weights that have not settled.
        if settings.anneal and step <= _UNSETTLED_SHARE * settings.steps:
            if progress:
                progress(f"step {step} of {settings.steps}")
            continue
        network.eval()
        with torch.no_grad():
            chunks = zip(*(part.split(8 * batch, dim=1) for part in development), strict=True)
            energy = float(torch.cat([loss(*chunk) for chunk in chunks], dim=1).mean())
        if not energy >= least:
            best, least = {name: tensor.clone() for name, tensor in network.state_dict().items()}, energy
        if progress:
            progress(f"step {step} of {settings.steps}: development free energy {energy:.3f}")
    network.load_state_dict(best)
