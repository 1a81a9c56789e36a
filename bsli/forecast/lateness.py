"""Learning how a target is estimated while it is late, from the forecaster's errors in seasons that it has not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from bsli.catalog.outlook import MOST_WEEKS_LATE, MOST_WEEKS_UNREPORTED
from bsli.estimate.late_rules import LateRules
from bsli.estimate.start import GAP_WEEKS, Start
from bsli.estimate.wastewater_pull import (
    OTHERS_ALONE,
    PATTERNS,
    SIGNALS,
    STATE_ALONE,
    WEEKS,
    WITH_BOTH,
    Innovations,
    innovations,
)
from bsli.forecast.panel import Panel
from bsli.forecast.wastewater_course import wastewater_course, windows

_SPANS = range(1, MOST_WEEKS_LATE + 1)
_READS = {WITH_BOTH: [0, 1, 2], STATE_ALONE: [0], OTHERS_ALONE: [1, 2]}
# The ridge penalty, over the innovations' mean square. From 0.01 to 0.1 scores hardly differ.
_RIDGE = 0.05
# Errors are winsorised at so many spreads, so that a few wild weeks set no gain.
_LARGEST_ERROR = 4.0
# Fewer state-weeks teach no gain, and test none.
_LEAST_ROWS = 200
# Wastewater must take this share off the error of later seasons, and may add no more than that to any one of them.
_LEAST_HELP = 0.02
# In units of the first lead's spread, where a home has too few weeks of both targets to measure the error of bridging.
_UNMEASURED_BRIDGE = 1.0
_UNMEASURED_TRUST = 0.5


@dataclass(frozen=True)
class HeldOut:
    """Forecasts of one target from rows of `place` and `week`. The others are [rows, leads], NaN without an outcome."""

    place: np.ndarray
    week: np.ndarray
    season: np.ndarray
    changes: np.ndarray
    errors: np.ndarray
    spreads: np.ndarray


def _bridge_error(own: np.ndarray, other: np.ndarray, held_out: HeldOut, missing: int) -> np.ndarray:
    """Reported less bridged, as if the target had been missing for so many weeks after each row's."""
    week = held_out.week + missing
    reported, stand_in = (windows(one, held_out.place, week, GAP_WEEKS + missing) for one in (own, other))
    without = np.where(np.arange(GAP_WEEKS + missing) < GAP_WEEKS, reported, np.nan)
    return reported[:, -1] - Start.of(without, stand_in).logs[:, -1]


def _spreads(errors: list[np.ndarray], held_out: HeldOut) -> list[float]:
    """Over the first lead's spread, after one week, two and so on. More weeks are never surer than fewer."""
    ratios = []
    for missing, error in enumerate(errors, 1):
        scaled = np.abs(error / held_out.spreads[:, 0])
        scaled = scaled[np.isfinite(scaled)]
        ratios.append(scaled.mean() if len(scaled) >= _LEAST_ROWS else _UNMEASURED_BRIDGE * np.sqrt(missing))
    return np.maximum.accumulate(ratios).round(4).tolist()


def _bridge(own: np.ndarray, other: np.ndarray, held_out: HeldOut) -> tuple[list[float], list[float], list[float]]:
    """The first three fields of `LateRules`."""
    bridged = [_bridge_error(own, other, held_out, weeks) for weeks in range(1, MOST_WEEKS_UNREPORTED + 1)]
    trust, blended = [], []
    for lead in range(MOST_WEEKS_LATE):
        error = held_out.errors[:, lead]
        apart = error - bridged[lead]
        is_measured = np.isfinite(apart).sum() >= _LEAST_ROWS
        gain = _fit_gain(np.nan_to_num(apart)[:, None], error, held_out.spreads[:, lead])[0]
        trust.append(round(min(float(gain), 1.0), 4) if is_measured else _UNMEASURED_TRUST)
        blended.append(error - trust[-1] * apart)
    return _spreads(bridged, held_out), trust, _spreads(blended, held_out)


def _fit_gain(signals: np.ndarray, error: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Ridge regression with no negative gain, each row in units of its spread."""
    is_used = np.isfinite(error) & signals.any(axis=1)
    if is_used.sum() < _LEAST_ROWS:
        return np.zeros(signals.shape[1])
    inputs = signals[is_used] / spread[is_used, None]
    scaled = (error / spread)[is_used].clip(-_LARGEST_ERROR, _LARGEST_ERROR)
    gram = inputs.T @ inputs
    root = np.linalg.cholesky(gram + _RIDGE * np.trace(gram) / len(gram) * np.eye(len(gram)))
    return nnls(root.T, np.linalg.solve(root, inputs.T @ scaled))[0]


def _rows_of(found: Innovations, pattern: int, span: int) -> np.ndarray:
    """Those that have this pattern's signals. A row that has all teaches every pattern."""
    return np.isin(found.pattern, (pattern, WITH_BOTH)) & (found.span == span)


def _earns_its_part(by_span: dict[int, Innovations], pattern: int, held_out: HeldOut) -> bool:
    """Scored forward in time: each season's missing weeks are estimated with the gains of the seasons before it."""
    scores = []
    for season in np.unique(held_out.season)[1:]:
        plain = pulled = count = 0.0
        for span, found in by_span.items():
            signals = found.values[:, _READS[pattern]]
            error, spread = held_out.errors[:, span - 1], held_out.spreads[:, span - 1]
            rows = _rows_of(found, pattern, span) & np.isfinite(error)
            before, within = rows & (held_out.season < season), rows & (held_out.season == season)
            gain = _fit_gain(signals[before], error[before], spread[before])
            if gain.any():
                plain += np.abs(error[within]).sum()
                pulled += np.abs(error - signals @ gain)[within].sum()
                count += within.sum() / len(by_span)
        if count >= _LEAST_ROWS:
            scores.append((plain, pulled))
    if not scores:
        return False
    without, with_it = np.array(scores).T
    return bool(with_it.sum() <= (1 - _LEAST_HELP) * without.sum() and (with_it <= (1 + _LEAST_HELP) * without).all())


def _gains(panel: Panel, own: np.ndarray, held_out: HeldOut) -> tuple[np.ndarray, np.ndarray]:
    """With the share of the error that they leave."""
    by_span, leads = {}, held_out.errors.shape[1]
    for span in _SPANS:
        decided = held_out.week + span
        known = np.where(np.arange(WEEKS) < WEEKS - span, windows(own, held_out.place, decided), np.nan)
        start = Start.of(known, np.full_like(known, np.nan))
        by_span[span] = innovations(wastewater_course(panel, held_out.place, decided), start, held_out.changes)
    gains = np.zeros((len(PATTERNS), len(_SPANS), leads, len(SIGNALS)))
    left = np.ones(gains.shape[:-1])
    for pattern in (one for one in PATTERNS if _earns_its_part(by_span, one, held_out)):
        for span, found in by_span.items():
            rows = _rows_of(found, pattern, span)
            signals = found.values[rows][:, _READS[pattern]]
            for lead in range(leads):
                error, spread = held_out.errors[rows, lead], held_out.spreads[rows, lead]
                gain = _fit_gain(signals, error, spread)
                if gain.any():
                    after, before = (np.nansum(np.abs(one) / spread) for one in (error - signals @ gain, error))
                    left[pattern, span - 1, lead] = after / before
                gains[pattern, span - 1, lead, _READS[pattern]] = gain
    # Where the other states' wastewater does harm, a state's own may still have earned its part.
    if not gains[WITH_BOTH].any():
        gains[WITH_BOTH], left[WITH_BOTH] = gains[STATE_ALONE], left[STATE_ALONE]
    return gains.round(4), left.round(4)


def fit_late_rules(panel: Panel, own: np.ndarray, other: np.ndarray, held_out: HeldOut) -> LateRules:
    """`own` and `other` are the two targets' logs [places, weeks]."""
    gains, left = _gains(panel, own, held_out)
    return LateRules(*_bridge(own, other, held_out), gains.tolist(), left.tolist())
