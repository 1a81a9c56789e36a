"""Decoders from the Gaussian posterior to phase and alert, by propagating moments rather than sampling."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import logsigmoid

from bsli.config import LabelConfig
from bsli.data.labels import HALF_STEP_PCT, PHASES, log_share
from bsli.inference.layers import Linear, MomentLinear

# No outcome is ever given less than this, which bounds the free energy.
LOG_FLOOR = math.log(1e-5)
# How far level, trend and coming peak typically lie from their anchor, for each kind of ED reading. Only a unit:
# the network learns the offset and the spread within it.
NO_ED, SETTLED_ED, FIRST_PRINT_ED, LATE_ED = range(4)
_UNITS = ((1.0, 0.4, 1.0), (1e-5, 1e-5, 0.5), (0.08, 0.08, 0.5), (0.5, 0.4, 0.7))
_LEAST_SPREAD = 0.05
# Given the nowcast's doubt of a first print, the unit of level and trend is so many times that.
_UNITS_PER_DOUBT, _LEAST_DOUBT = 2.0, 0.003


@dataclass(frozen=True)
class Prediction:
    """`log_phase` [..., 4] and `alert_logit` [...]; the burden decoder adds its distribution's `location`, `scale`."""

    log_phase: Tensor
    alert_logit: Tensor
    location: Tensor | None = None
    scale: Tensor | None = None


class MomentDecoder(nn.Module):
    """The paper's head: logits, shrunk by their variance. With `use_variance` off it is a plain linear head."""

    def __init__(self, members: int, latent: int, use_variance: bool) -> None:
        super().__init__()
        self.head = MomentLinear(members, latent, len(PHASES) + 1)
        self.use_variance = use_variance

    def forward(
        self, mean: Tensor, variance: Tensor, ed_anchor: Tensor, ed_kind: Tensor, doubt: Tensor | None = None
    ) -> Prediction:
        logits, spread = self.head.moments(mean, variance)
        if self.use_variance:
            logits = logits * torch.rsqrt(1 + math.pi / 8 * spread)
        return Prediction(logits[..., :-1].log_softmax(-1), logits[..., -1])


class BurdenDecoder(nn.Module):
    """Logistic distributions for the ED level, its trend and its coming peak, cut at the label thresholds.

    The thresholds are known, so they need not be learned from a season or two. A queried ED value anchors the three
    distributions, and the posterior says how far the truth may lie from it.
    """

    units: Tensor
    thresholds: Tensor

    def __init__(self, members: int, latent: int, labels: LabelConfig, scale: float = 1.0) -> None:
        super().__init__()
        self.head = MomentLinear(members, latent, 3)
        # Level and trend are not quite independent, nor quite logistic. This starts at zero and mends the logits.
        self.correction = Linear(members, latent, len(PHASES) + 1)
        nn.init.zeros_(self.correction.weight)
        baseline, surge, alert = (
            float(log_share(pct, scale))
            for pct in (labels.baseline_below_pct, labels.surge_from_pct, labels.alert_from_pct)
        )
        self.half_step, self.lowest = HALF_STEP_PCT / scale, float(log_share(0.0))
        self.register_buffer("units", torch.tensor(_UNITS))
        self.register_buffer("thresholds", torch.tensor([baseline, surge, 0.0, alert]))

    def forward(
        self, mean: Tensor, variance: Tensor, ed_anchor: Tensor, ed_kind: Tensor, doubt: Tensor | None = None
    ) -> Prediction:
        offset, spread = self.head.moments(mean, variance)
        unit = self.unit(ed_kind, doubt)
        location = ed_anchor + unit * offset
        scale = unit * (_LEAST_SPREAD + 0.5 * spread.sqrt())
        logits = self.cut(self.as_printed(location, ed_kind, doubt), scale) + self.correction(mean)
        return Prediction(logits[..., :-1].log_softmax(-1), logits[..., -1], location, scale)

    def unit(self, ed_kind: Tensor, doubt: Tensor | None) -> Tensor:
        unit = self.units[ed_kind]
        if doubt is None:
            return unit
        own = (_UNITS_PER_DOUBT * doubt.clamp(min=_LEAST_DOUBT))[..., None]
        return torch.where((ed_kind == FIRST_PRINT_ED)[..., None], torch.cat([own, own, unit[..., 2:]], dim=-1), unit)

    def as_printed(self, location: Tensor, ed_kind: Tensor, doubt: Tensor | None) -> Tensor:
        """A nowcast is not rounded, but the share that it stands for will be, and a tie counts as reaching."""
        if doubt is None:
            return location
        step = self.half_step * (-location.detach().clamp(min=self.lowest)).exp() * (ed_kind != SETTLED_ED)[..., None]
        # The mean of two weeks moves in half steps.
        return location + torch.stack([step[..., 0], step[..., 0] / 2, step[..., 2]], dim=-1)

    def cut(self, location: Tensor, scale: Tensor) -> Tensor:
        """The four phases' log probabilities and the alert's logit [..., 5], from the three distributions."""
        tested = [0, 0, 1, 2]
        active, high, rising, alert = ((location[..., tested] - self.thresholds) / scale[..., tested]).unbind(-1)
        # log(sigmoid(active) - sigmoid(high)), in a form that cannot underflow.
        gap = (self.thresholds[1] - self.thresholds[0]) / scale[..., 0]
        between = logsigmoid(active) + logsigmoid(-high) + torch.log(-torch.expm1(-gap))
        log_rising = logsigmoid(rising)
        phases = [
            logsigmoid(-active),
            between + log_rising,
            logsigmoid(high) + log_rising,
            logsigmoid(active) + logsigmoid(-rising),
        ]
        return torch.stack([*phases, alert], dim=-1)


class PlainForecast(nn.Module):
    """The same three distributions from a linear rule on a few trends, with one rule for each kind of ED reading.

    A network that has seen a season or two expects the next to have their shape. This rule cannot learn a shape.
    """

    def __init__(self, members: int, inputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(members, inputs + 1, len(_UNITS) * 3))
        self.log_spread = nn.Parameter(torch.full((members, 1, len(_UNITS) * 3), -1.0))

    def forward(
        self, trends: Tensor, anchor: Tensor, ed_kind: Tensor, decoder: BurdenDecoder, doubt: Tensor | None = None
    ) -> Prediction:
        def of_kind(values: Tensor) -> Tensor:
            by_kind = values.expand(*ed_kind.shape, -1).unflatten(-1, (len(_UNITS), 3))
            return by_kind.take_along_dim(ed_kind[..., None, None], dim=-2)[..., 0, :]

        unit = decoder.unit(ed_kind, doubt)
        location = anchor + unit * of_kind(nn.functional.pad(trends, (1, 0), value=1.0) @ self.weight)
        scale = unit * (_LEAST_SPREAD + of_kind(self.log_spread).exp())
        logits = decoder.cut(decoder.as_printed(location, ed_kind, doubt), scale)
        return Prediction(logits[..., :-1].log_softmax(-1), logits[..., -1], location, scale)


def blend(network: Prediction, plain: Prediction, plain_share: Tensor) -> Prediction:
    """The weighted mean of two predictions' probabilities."""

    def mean(one: Tensor, other: Tensor) -> Tensor:
        return torch.logaddexp(one + (1 - plain_share).log(), other + plain_share.log())

    yes, no = (mean(logsigmoid(sign * network.alert_logit), logsigmoid(sign * plain.alert_logit)) for sign in (1, -1))
    return Prediction(mean(network.log_phase, plain.log_phase), yes - no)


def burden_loss(location: Tensor, scale: Tensor, burden: Tensor) -> Tensor:
    """Negative log density of the true level, trend and peak [..., 3], averaged over the three."""
    z = (burden - location) / scale
    return (scale.log() - logsigmoid(z) - logsigmoid(-z)).mean(-1)
