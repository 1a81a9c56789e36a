"""The estimate's chances of each phase and of an alert, from nothing but the evidence of each subset of streams.

The forecaster is asked once, from each of the last weeks as a start, and the episodes carry its answers. Which start
counts then goes by what a subset reveals: the background, and the newer weeks of a stream only once it is queried.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bsli.catalog.outlook import MOST_WEEKS_LATE, TARGETS
from bsli.catalog.phases import PHASES
from bsli.catalog.streams import LEAST_QUALITY
from bsli.catalog.subsets import ED, HOSP, SUBSETS
from bsli.config import MethodConfig
from bsli.data.episodes import BACKGROUND_WEEKS, WINDOW_WEEKS, Episodes
from bsli.data.labels import HALF_STEP_PCT, HORIZON_WEEKS
from bsli.data.stream_status import StreamStatus
from bsli.estimate.late_rules import Estimate, LateRules
from bsli.estimate.normal_scores import chance_of_both_under, normal_score
from bsli.estimate.start import Start
from bsli.estimate.wastewater_pull import WEEKS, WastewaterCourse

LEADS = MOST_WEEKS_LATE + HORIZON_WEEKS
OWN, BRIDGED = range(2)
CHANGES, SPREADS = "start_changes", "start_spreads"
"""Arrays of the episodes: [N, OWN or BRIDGED, the start's age, LEADS]."""
USUAL_PEAKS, WASTEWATER = "usual_peaks", "wastewater_course"
"""Arrays of the episodes: [N, visits or admissions], and a stacked `WastewaterCourse`."""
KINDS = ("settled", "first print", "bridged", "one week late", "two weeks late", "three or four weeks late")
"""By the age of its start, how much an estimate knows of this week's visits."""
NO_ESTIMATE = -1
_FIRST_PRINT, _BRIDGED, _LATEST = map(KINDS.index, ("first print", "bridged", "three or four weeks late"))

LEAST_CHANCE = 1e-4
# Between the errors of two weeks in a row. The outlook's paths have the same for its second and third horizons.
_PERSISTENCE = TARGETS["ed_pct"].persistence[1]
# The share of a first print's doubt that is left a week later, as in the nowcast.
_DOUBT_LEFT = 0.33
# A settled value has no doubt at all. This keeps its scores finite, and is far less than a printed step.
_LEAST_SPREAD = 1e-5


@dataclass(frozen=True)
class Estimator:
    """What the episodes carry of the forecaster itself. A log is that of a share of the usual peak, plus `floor`."""

    rules: LateRules
    shape: list[float]
    floor: float

    def logs(self, values: np.ndarray | float, peaks: np.ndarray) -> np.ndarray:
        return np.log(values / peaks + self.floor)


@dataclass(frozen=True)
class CallChances:
    """`phase` [N, 16, 4]; `alert`, `kind` and `visits_pct` [N, 16]. Without an estimate all phases are alike."""

    phase: np.ndarray
    alert: np.ndarray
    kind: np.ndarray
    visits_pct: np.ndarray


def _seen(episodes: Episodes, column: str, is_queried: np.ndarray, has_background: bool) -> np.ndarray:
    """Oldest week first. The background is as printed, and the newer weeks are as the nowcast expects them."""
    values = episodes.as_expected().window(column) if is_queried.any() else episodes.window(column)
    is_seen = is_queried[:, None] | ((np.arange(WINDOW_WEEKS) >= BACKGROUND_WEEKS) & has_background)
    return np.where(is_seen, values, np.nan)[:, ::-1]


def _wastewater(episodes: Episodes) -> WastewaterCourse:
    """Without the weeks that these episodes lack, as a copy with a simulated outage does."""
    course = WastewaterCourse.of_stacked(episodes.further[WASTEWATER].astype(float))
    has_own = np.isfinite(episodes.wval[:, :WEEKS]) & ~episodes.is_limited_coverage[:, None]
    has_others = np.isfinite(episodes.national_wval[:, :WEEKS])
    masks = [has_own, *[has_others] * (len(vars(course)) - 1)]
    kept = (np.where(mask[:, ::-1], values, np.nan) for mask, values in zip(masks, vars(course).values(), strict=True))
    return WastewaterCourse(*kept)


def _estimate(
    episodes: Episodes, estimator: Estimator, has_background: bool, has_ed: np.ndarray, has_hosp: np.ndarray
) -> Estimate:
    visits_peak, admissions_peak = episodes.further[USUAL_PEAKS].T[..., None]
    is_thin = episodes.hospitals_reporting_pct[:, ::-1] < LEAST_QUALITY["HOSP"]
    admissions = np.where(is_thin, np.nan, _seen(episodes, "admissions_per_100k", has_hosp, has_background))
    visits = _seen(episodes, "ed_pct", has_ed, has_background)
    start = Start.of(estimator.logs(visits, visits_peak), estimator.logs(admissions, admissions_peak))
    rows = np.arange(len(episodes))
    own = episodes.further[CHANGES][rows, OWN, start.weeks_unreported.clip(max=MOST_WEEKS_LATE)]
    start = start.drawn_towards(own, estimator.rules.bridge_trust)
    at = rows, np.where(start.weeks_bridged > 0, BRIDGED, OWN), start.age.clip(max=MOST_WEEKS_LATE)
    changes, spreads = (episodes.further[name][at].astype(float) for name in (CHANGES, SPREADS))
    return Estimate.of(start, changes, spreads, estimator.rules, _wastewater(episodes))


def _phase_chances(
    estimate: Estimate, doubt: np.ndarray, baseline: np.ndarray, surge: np.ndarray, step: np.ndarray, shape: list[float]
) -> np.ndarray:
    """[N, 4], from this week's level and its trend against the two weeks before, as a Gaussian copula."""
    (now, spread), (last, last_spread), (earlier, earlier_spread) = map(estimate.at, (0, -1, -2))
    spread = np.hypot(spread, doubt).clip(min=_LEAST_SPREAD)
    last_spread = np.hypot(last_spread, _DOUBT_LEFT * doubt)
    # Where one of the two weeks was never reported, the other stands for both.
    both = np.exp([np.where(np.isnan(last), earlier, last), np.where(np.isnan(earlier), last, earlier)])
    trend = now - np.log(both.mean(axis=0)) + step / 2

    with_before = spread * (_PERSISTENCE * last_spread + _PERSISTENCE**2 * earlier_spread) / 2
    variance_before = (last_spread**2 + earlier_spread**2 + 2 * _PERSISTENCE * last_spread * earlier_spread) / 4
    trend_spread = np.sqrt(spread**2 + variance_before - 2 * with_before).clip(min=_LEAST_SPREAD)
    correlation = (spread**2 - with_before) / (spread * trend_spread)

    under_baseline, under_surge = (normal_score((limit - now) / spread, shape) for limit in (baseline, surge))
    falling = normal_score(-trend / trend_spread, shape)
    low_and_falling = chance_of_both_under(under_baseline, falling, correlation)
    no_surge_and_falling = chance_of_both_under(under_surge, falling, correlation)
    chances = {
        "baseline": ndtr(under_baseline),
        "emerging": ndtr(under_surge) - ndtr(under_baseline) - (no_surge_and_falling - low_and_falling),
        "surge": ndtr(-under_surge) - (ndtr(falling) - no_surge_and_falling),
        "declining": ndtr(falling) - low_and_falling,
    }
    return np.column_stack([chances[phase] for phase in PHASES])


def _alert_chance(estimate: Estimate, threshold: np.ndarray, shape: list[float]) -> np.ndarray:
    first, second = (normal_score((threshold - median) / spread, shape) for median, spread in map(estimate.at, (1, 2)))
    persistence = np.take(TARGETS["ed_pct"].persistence, estimate.start.age, mode="clip")
    return 1 - chance_of_both_under(first, second, persistence)


def _of_evidence(
    episodes: Episodes, estimator: Estimator, config: MethodConfig, has_ed: np.ndarray, has_hosp: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of `CallChances` for one subset."""
    estimate = _estimate(episodes, estimator, config.posterior.background, has_ed, has_hosp)
    labels, peak = config.labels, episodes.further[USUAL_PEAKS][:, 0]
    start, (level, _) = estimate.start, estimate.at(0)
    share = np.exp(level) - estimator.floor
    is_reported = (start.age == 0) & (start.weeks_bridged == 0)
    spread = np.zeros(len(episodes)) if episodes.ed_spread is None else episodes.ed_spread
    doubt = np.where(is_reported & episodes.is_first_print, spread * share / np.exp(level), 0.0)
    # A share that is printed as a threshold has reached it, and a tie with the weeks before is no decline.
    limits = labels.baseline_below_pct, labels.surge_from_pct, labels.alert_from_pct
    baseline, surge, alert_from = (estimator.logs(limit - HALF_STEP_PCT, peak) for limit in limits)
    step = HALF_STEP_PCT / peak / np.exp(level)
    phase = _phase_chances(estimate, doubt, baseline, surge, step, estimator.shape).clip(min=LEAST_CHANCE)
    alert = _alert_chance(estimate, alert_from, estimator.shape).clip(LEAST_CHANCE, 1 - LEAST_CHANCE)

    exists = start.is_tested & np.isfinite(alert + phase.sum(axis=1))
    kind = np.where(is_reported, _FIRST_PRINT * episodes.is_first_print, (_BRIDGED + start.age).clip(max=_LATEST))
    phase = np.where(exists[:, None], phase / phase.sum(axis=1, keepdims=True), 1 / len(PHASES))
    visits = np.where(exists, share.clip(min=0) * peak, np.nan)
    return phase, np.where(exists, alert, 0.5), np.where(exists, kind, NO_ESTIMATE), visits


def call_chances(episodes: Episodes, status: StreamStatus, config: MethodConfig) -> CallChances | None:
    """None for episodes that carry no estimator. A stream that would fail its gate is not read."""
    if episodes.estimator is None:
        return None
    subsets = np.arange(SUBSETS)
    parts = [
        _of_evidence(
            episodes, episodes.estimator, config, status.is_usable[:, ED] & ed, status.is_usable[:, HOSP] & hosp
        )
        for hosp in (False, True)
        for ed in (False, True)
    ]
    part_of_subset = (subsets >> ED & 1) + 2 * (subsets >> HOSP & 1)
    return CallChances(*(np.stack(field, axis=1)[:, part_of_subset] for field in zip(*parts, strict=True)))
