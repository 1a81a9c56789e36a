"""Phase and alert labels from the ED share."""

from dataclasses import dataclass

import numpy as np

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.phases import BASELINE, DECLINING, EMERGING, SURGE
from bsli.catalog.phases import PHASES as PHASES
from bsli.config import LabelConfig

UNLABELLED = -1
HORIZON_WEEKS = 2
HALF_STEP_PCT = 0.005
"""Shares are printed to two decimals, so one that is this far under a threshold is printed as reaching it."""

# Shares near zero are mostly rounding noise, which a plain logarithm would magnify.
_FLOOR_PCT = 0.2
# Less than ED's printed precision: moves an exact tie to the side on which the label rules put it.
_TIE_PCT = 0.001


@dataclass(frozen=True)
class Labels:
    """`phase` and `alert` are [N] and UNLABELLED together; `burden` [N, 3] is what they are thresholds of."""

    phase: np.ndarray
    alert: np.ndarray
    ed_pct: np.ndarray
    burden: np.ndarray

    @property
    def known(self) -> np.ndarray:
        return self.phase != UNLABELLED

    def take(self, rows: np.ndarray) -> "Labels":
        return Labels(self.phase[rows], self.alert[rows], self.ed_pct[rows], self.burden[rows])


def log_share(pct: np.ndarray | float, scale: float = 1.0) -> np.ndarray:
    """`scale` is the pathogen's."""
    return np.log(np.asarray(pct) / scale + _FLOOR_PCT)


def burden(now: np.ndarray, before: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """Level, trend against the two weeks before, and peak of the two weeks ahead, on the log scale: [N, 3]."""
    level = log_share(now + _TIE_PCT)
    return np.stack([level, level - log_share(before), log_share(ahead + _TIE_PCT)], axis=-1)


def phase_of(now: np.ndarray, before: np.ndarray, config: LabelConfig) -> np.ndarray:
    """From a week's ED share, and the mean of the two weeks before."""
    # Rounded, because in binary (1.1 + 1.3) / 2 is not 1.2, and a tie is not declining.
    is_falling = np.round(now - before, 8) < 0
    return np.select(
        [now < config.baseline_below_pct, is_falling, now >= config.surge_from_pct],
        [BASELINE, DECLINING, SURGE],
        EMERGING,
    )


def reported(ed_pct: np.ndarray, pathogen: Pathogen) -> np.ndarray:
    return np.where(ed_pct > 0, ed_pct, np.nan) if pathogen.is_never_zero else ed_pct


def label(ed_pct: np.ndarray, config: LabelConfig, pathogen: Pathogen = INFLUENZA) -> Labels:
    """Label from ED shares [N, 5] of weeks t-2 to t+2. One that was not reported leaves the episode unlabelled."""
    ed_pct = reported(ed_pct, pathogen)
    now, before, ahead = ed_pct[:, 2], ed_pct[:, :2].mean(axis=1), ed_pct[:, 3:].max(axis=1)
    known = np.isfinite(ed_pct).all(axis=1)
    return Labels(
        phase=np.where(known, phase_of(now, before, config), UNLABELLED),
        alert=np.where(known, ahead >= config.alert_from_pct, UNLABELLED),
        ed_pct=now,
        # Rescaled first, as the evidence is: a settled share must anchor its burden exactly.
        burden=burden(*(share / pathogen.scale for share in (now, before, ahead))),
    )
