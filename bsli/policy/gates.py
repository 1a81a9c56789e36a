"""The three scientific gates. They are hard rules: no router may answer past one."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from bsli.catalog.subsets import CLINICAL, SRC, SUBSETS
from bsli.config import GateConfig
from bsli.data.labels import BASELINE
from bsli.data.stream_status import AnimalSignal, StreamStatus
from bsli.inference.beliefs import Beliefs
from bsli.policy.lattice import ADDS_CLINICAL, subset_of

GATES = ("coverage", "source", "safety")

_SUBSETS = torch.arange(SUBSETS)
_HAS_SOURCE = _SUBSETS >> SRC & 1 > 0


@dataclass(frozen=True)
class Gates:
    """Verdicts for each episode at each subset, [N, 16]. Column S rests only on what S reveals."""

    coverage: Tensor
    source: Tensor
    safety: Tensor
    human_source_score: Tensor

    @property
    def passed(self) -> Tensor:
        """G_sci."""
        return self.coverage & self.source & self.safety


def _column(values: np.ndarray) -> Tensor:
    return torch.tensor(values)[:, None]


def _has_fresh_clinical(status: StreamStatus) -> Tensor:
    return _SUBSETS & CLINICAL & subset_of(torch.tensor(status.is_usable))[:, None] > 0


def _has_no_rise_to_explain(status: StreamStatus) -> Tensor:
    """Wastewater is at CDC's lowest level, or has no part in the call."""
    return _column((status.wastewater_level == 0) | status.is_clinical_basis)


def check_gates(status: StreamStatus, animals: AnimalSignal, beliefs: Beliefs, config: GateConfig) -> Gates:
    is_clear, is_minor = ~_column(status.is_ambiguous), _column(animals.is_minor)
    has_clinical = _has_fresh_clinical(status)
    above_baseline = (1 - beliefs.phase[..., BASELINE]) * has_clinical
    score = torch.where(is_minor | _has_no_rise_to_explain(status), 1.0, above_baseline) * _HAS_SOURCE
    has_basis = _column(status.is_covered) | _column(status.is_clinical_basis) & has_clinical
    return Gates(
        coverage=has_basis & (_SUBSETS & ~subset_of(torch.tensor(status.is_usable))[:, None] == 0),
        source=is_clear | _HAS_SOURCE & (is_minor | has_clinical),
        safety=is_clear | (score >= config.min_human_source_score),
        human_source_score=score,
    )


def chance_of_passing(
    status: StreamStatus, animals: AnimalSignal, beliefs: Beliefs, gates: Gates, minor_prior: float
) -> Tensor:
    """[N, S, T]: the chance, given only S, that every gate would pass at a larger subset T.

    Whatever follows from free metadata enters exactly. Two things are uncertain: whether the animal signal is minor,
    until SRC is seen, and whether clinical evidence will put the phase above baseline. A signal with an unknown
    count cannot turn out minor, and that much is free to know.
    """
    unseen = minor_prior * _column(animals.looks.is_complete)
    minor = torch.where(_HAS_SOURCE, _column(animals.is_minor), unseen)[..., None]
    above_baseline = 1 - beliefs.phase[..., BASELINE]
    safe_already = torch.where(_HAS_SOURCE, gates.safety.float(), above_baseline)
    safe = torch.where(ADDS_CLINICAL, above_baseline[..., None], safe_already[..., None])
    safe = torch.where(_has_no_rise_to_explain(status)[..., None], 1.0, safe)
    resolved = _HAS_SOURCE * (minor + (1 - minor) * safe * _has_fresh_clinical(status)[:, None, :])
    return torch.where(_column(status.is_ambiguous)[..., None], resolved, 1.0) * gates.coverage[:, None, :]
