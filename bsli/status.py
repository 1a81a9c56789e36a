"""What the gates need to know of each episode: stream ages and quality, and the animal signal."""

from dataclasses import dataclass

import numpy as np

from bsli.config import GateConfig
from bsli.episodes import H5_WEEKS, Episodes


@dataclass(frozen=True)
class StreamStatus:
    """Known without paying. `age_weeks` [N, 4] is NaN for an absent stream; `quality` [N, 4] where it is unknown."""

    has_wastewater: np.ndarray
    is_covered: np.ndarray
    wastewater_level: np.ndarray
    is_ambiguous: np.ndarray
    is_first_print: np.ndarray
    age_weeks: np.ndarray
    quality: np.ndarray
    is_usable: np.ndarray


@dataclass(frozen=True)
class AnimalSignal:
    """Known only once SRC is queried. Counts are [N], and NaN where nothing was tested or listed."""

    sites_tested: np.ndarray
    sites_detected: np.ndarray
    herds: np.ndarray
    is_major: np.ndarray


def age_of(window: np.ndarray) -> np.ndarray:
    """Weeks since the newest value of each window; NaN if it has none."""
    reported = np.isfinite(window)
    return np.where(reported.any(axis=1), reported.argmax(axis=1), np.nan)


def at_age(window: np.ndarray, age: np.ndarray) -> np.ndarray:
    return window[np.arange(len(window)), np.nan_to_num(age).astype(int)]


def animal_signal(episodes: Episodes, config: GateConfig) -> AnimalSignal:
    """H5 in whichever of the last H5_WEEKS had the larger share of sites positive, and the recent herds."""
    tested, detected = episodes.sites_tested[:, :H5_WEEKS], episodes.sites_detected[:, :H5_WEEKS]
    worst = np.nan_to_num(detected / tested, nan=-1).argmax(axis=1)
    tested, detected = at_age(tested, worst), at_age(detected, worst)
    is_major = (detected / tested >= config.major_site_share) | (episodes.herds >= config.major_herds)
    return AnimalSignal(tested, detected, episodes.herds, is_major)


def stream_status(episodes: Episodes, animals: AnimalSignal, config: GateConfig) -> StreamStatus:
    hosp_age, pos_age = age_of(episodes.admissions_per_100k), age_of(episodes.positivity_pct)
    source_age = np.fmin(age_of(episodes.sites_tested[:, :H5_WEEKS]), episodes.herd_list_age_weeks)
    age = np.stack([age_of(episodes.ed_pct), hosp_age, pos_age, source_age], axis=1)
    unknown = np.full(len(episodes), np.nan)
    quality = np.stack(
        [unknown, at_age(episodes.hospitals_reporting_pct, hosp_age), at_age(episodes.specimens, pos_age), unknown],
        axis=1,
    )
    is_poor = quality < np.array([0, config.min_hospitals_reporting_pct, config.min_specimens, 0])
    return StreamStatus(
        has_wastewater=episodes.has_wastewater,
        is_covered=episodes.is_covered,
        wastewater_level=np.searchsorted(episodes.cut_points, episodes.wval[:, 0]),
        is_ambiguous=(animals.sites_detected > 0) | (animals.herds > 0),
        is_first_print=episodes.is_first_print,
        age_weeks=age,
        quality=quality,
        is_usable=(age <= config.max_age_weeks) & ~is_poor,
    )
