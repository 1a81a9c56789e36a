"""What the record of past calls changes about this week's: the price of evidence, the thresholds, the probabilities."""

from dataclasses import astuple, dataclass
from itertools import chain

import torch
from torch import Tensor

from bsli.catalog.subsets import ED, SUBSETS
from bsli.data.stream_status import StreamStatus
from bsli.inference.beliefs import Beliefs
from bsli.inference.decoders import LOG_FLOOR

Pair = tuple[float, float]
"""One value for calls without this week's ED, and one for calls with it, which all but read the phase off it."""


def has_current_ed(status: StreamStatus) -> Tensor:
    """[N, 16]: which of a pair holds at each subset."""
    return torch.tensor(status.age_weeks[:, ED] == 0)[:, None] & (torch.arange(SUBSETS) >> ED & 1 > 0)


def by_subset(pair: Pair, status: StreamStatus) -> Tensor:
    return torch.tensor(pair, dtype=torch.float32)[has_current_ed(status).long()]


@dataclass(frozen=True)
class Control:
    """How one budget is run this week. A phase is given only from `least_confidence` on."""

    multiplier: float
    least_confidence: Pair


@dataclass(frozen=True)
class Recalibration:
    """A sharpness multiplies log probabilities, and `alert_shift` is then added to the alert's logit."""

    sharpness: Pair = (1.0, 1.0)
    alert_shift: Pair = (0.0, 0.0)
    alert_sharpness: Pair = (1.0, 1.0)

    def apply(self, beliefs: Beliefs, status: StreamStatus) -> Beliefs:
        if self == Recalibration():
            return beliefs
        floor = float(torch.tensor(LOG_FLOOR).exp())
        phase = (beliefs.phase.log() * by_subset(self.sharpness, status)[..., None]).softmax(-1).clamp(min=floor)
        logit = beliefs.alert.logit() * by_subset(self.alert_sharpness, status) + by_subset(self.alert_shift, status)
        alert = logit.sigmoid().clamp(floor, 1 - floor)
        return Beliefs(phase / phase.sum(-1, keepdim=True), alert, beliefs.kl)


@dataclass(frozen=True)
class Steering:
    controls: dict[float, Control]
    recalibration: Recalibration = Recalibration()

    def fingerprint(self) -> str:
        """The same for steerings that differ only by rounding."""
        controls = [value for one in self.controls.values() for value in (one.multiplier, *one.least_confidence)]
        return ",".join(f"{value:.5g}" for value in (*controls, *chain(*astuple(self.recalibration))))
