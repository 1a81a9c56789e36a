"""Calibrated probabilities for every episode at each of the 16 subsets."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from bsli.catalog.subsets import CLINICAL, ED, SUBSETS
from bsli.data.labels import Labels
from bsli.inference.decoders import LOG_FLOOR
from bsli.inference.devices import halving_batch
from bsli.inference.posterior import Inputs, Posterior, gaussian_kl
from bsli.threads import on_two_cores

# Temperatures are shared by records with the same kind of evidence: wastewater alone, another clinical stream,
# and ED that is settled, a first print, or late.
GROUPS = 5
_TEMPERATURES = torch.logspace(-0.15, 0.45, 25)
_EPISODES_PER_PASS = 256


@dataclass(frozen=True)
class MemberLogits:
    """For episodes `rows` [K, n] of which those under `counts` [K, n] are real, at all subsets: [K, n, 16, ...]."""

    rows: Tensor
    counts: Tensor
    phase: Tensor
    alert: Tensor
    kl: Tensor
    group: Tensor


@dataclass(frozen=True)
class Beliefs:
    """`phase` [N, 16, 4], `alert` [N, 16] and the KL to the wastewater-only posterior, `kl` [N, 16]."""

    phase: Tensor
    alert: Tensor
    kl: Tensor

    def joint(self) -> Tensor:
        """p(y, b): [N, 16, 4, 2]."""
        return self.phase[..., None] * torch.stack([1 - self.alert, self.alert], dim=-1)[..., None, :]

    def confidence(self) -> Tensor:
        """The chance that both the phase and the alert are called right: [N, 16]."""
        return self.phase.amax(-1) * torch.maximum(self.alert, 1 - self.alert)

    def free_energies(self, kl_weight: float) -> Tensor:
        """F(t, S) for each outcome that might come: [N, 16, 4, 2]."""
        return kl_weight * self.kl[..., None, None] - self.joint().log()

    def free_energy(self, phase: np.ndarray, alert: np.ndarray, kl_weight: float) -> Tensor:
        """F(t, S) for the outcomes [N] that came: [N, 16]."""
        return self.free_energies(kl_weight)[torch.arange(len(phase)), :, torch.tensor(phase), torch.tensor(alert)]


def member_logits(network: Posterior, inputs: Inputs, asked: np.ndarray) -> MemberLogits:
    """Ask each member about its episodes in `asked` [K, N]. The result is on the CPU."""
    order = np.argsort(~asked, axis=1, kind="stable")[:, : asked.sum(axis=1).max()]
    rows, device = torch.tensor(order), inputs.features.device
    # Subsets that differ only in a stream that the network does not read, or that no episode has, need one pass.
    read = network.informative & int(np.bitwise_or.reduce(inputs.usable.cpu().numpy(), axis=None))
    subsets, expand = (torch.arange(SUBSETS) & read).unique(return_inverse=True)

    @torch.no_grad()
    def ask(chunk: Tensor) -> list[Tensor]:
        repeated = chunk.repeat_interleave(len(subsets), dim=1).to(device)
        output = network(inputs, repeated, subsets.repeat(*chunk.shape).to(device), with_kl=False)
        parts = output.prediction.log_phase, output.prediction.alert_logit, output.mean, output.variance
        phase, alert, mean, variance = (part.unflatten(1, (-1, len(subsets))) for part in parts)
        # The first subset is wastewater alone.
        kl = gaussian_kl(mean, variance, mean[:, :, :1], variance[:, :, :1]) * network.is_probabilistic
        return [part.cpu()[:, :, expand] for part in (phase, alert, kl)]

    each = on_two_cores if device.type == "cpu" else map
    answers = halving_batch(lambda size: list(each(ask, rows.split(size, dim=1))), _EPISODES_PER_PASS)
    phase, alert, kl = (torch.cat(part, dim=1) for part in zip(*answers, strict=True))
    seen = torch.arange(SUBSETS) & inputs.usable.cpu()[rows][..., None]
    group = torch.where(seen >> ED & 1 > 0, 1 + inputs.ed_kind.cpu()[rows][..., None], (seen & CLINICAL > 0).long())
    counts = torch.tensor(np.take_along_axis(asked, order, axis=1))
    return MemberLogits(rows, counts, phase.clamp(min=2 * LOG_FLOOR), alert, kl, group)


def pool(logits: MemberLogits, temperatures: Tensor, episodes: int) -> Beliefs:
    """The mean of the members' probabilities under `temperatures` [GROUPS, 2], for phase and alert."""
    temperature = temperatures[logits.group]
    rows = logits.rows[logits.counts]
    voters = torch.bincount(rows, minlength=episodes)

    def mean(values: Tensor) -> Tensor:
        total = values.new_zeros(episodes, *values.shape[2:]).index_add_(0, rows, values[logits.counts])
        return total / voters.view(-1, *[1] * (total.dim() - 1))

    floor = float(np.exp(LOG_FLOOR))
    phase = mean((logits.phase / temperature[..., :1]).softmax(-1)).clamp(min=floor)
    alert = mean((logits.alert / temperature[..., 1]).sigmoid()).clamp(floor, 1 - floor)
    return Beliefs(phase / phase.sum(-1, keepdim=True), alert, mean(logits.kl))


def fit_temperatures(logits: MemberLogits, labels: Labels, is_development: np.ndarray) -> Tensor:
    """The temperatures [GROUPS, 2] of greatest likelihood on out-of-fold predictions; 1 for a group without any."""
    temperatures = torch.ones(GROUPS, 2)
    phase, alert = (
        torch.tensor(y)[logits.rows][..., None].expand_as(logits.group) for y in (labels.phase, labels.alert)
    )
    counts = (logits.counts & torch.tensor(is_development)[logits.rows])[..., None]
    for group in range(GROUPS):
        inside = counts & (logits.group == group)
        if not inside.any():
            continue
        log_phase = logits.phase[inside].T.contiguous()
        of_truth = log_phase.gather(0, phase[inside][None]).mean()
        margin = logits.alert[inside] * (2 * alert[inside] - 1)
        fits = [
            [
                of_truth / t - (log_phase / t).exp_().sum(0).log_().mean(),
                torch.nn.functional.logsigmoid(margin / t).mean(),
            ]
            for t in _TEMPERATURES
        ]
        temperatures[group] = _TEMPERATURES[torch.tensor(fits).argmax(0)]
    return temperatures
