"""What the gates need to know of each episode: stream ages and quality, and the animal signal."""

from dataclasses import dataclass

import numpy as np

from bsli.catalog.streams import CLINICAL_COLUMNS, QUERIES
from bsli.catalog.subsets import SRC
from bsli.config import GateConfig
from bsli.data.episodes import H5_WEEKS, Episodes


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
    allows_clinical_basis: bool = False

    @property
    def is_clinical_basis(self) -> np.ndarray:
        """Where the state's own wastewater is masked, and a call has to rest on a clinical stream."""
        return ~self.is_covered & self.allows_clinical_basis


@dataclass(frozen=True)
class LastLooks:
    """When H5 was last tested for and the herds were last listed: [N], NaN if never. Known without paying."""

    h5_age_weeks: np.ndarray
    herd_list_age_weeks: np.ndarray
    is_h5_current: np.ndarray
    is_herd_list_current: np.ndarray

    @property
    def is_complete(self) -> np.ndarray:
        return self.is_h5_current & self.is_herd_list_current


@dataclass(frozen=True)
class AnimalSignal:
    """Known only once SRC is queried, but for `looks`. Counts are [N], and NaN where they are unknown.

    A count from a look that is no longer current is a lower bound. The signal is major, minor, or of unknown size.
    """

    sites_tested: np.ndarray
    sites_detected: np.ndarray
    herds: np.ndarray
    is_major: np.ndarray
    last_looks: LastLooks | None = None

    @property
    def looks(self) -> LastLooks:
        """Counts that come without dates are taken to be of this week."""
        if self.last_looks is not None:
            return self.last_looks
        is_tested, is_listed = np.isfinite(self.sites_tested), np.isfinite(self.herds)
        return LastLooks(np.where(is_tested, 0, np.nan), np.where(is_listed, 0, np.nan), is_tested, is_listed)

    @property
    def is_minor(self) -> np.ndarray:
        """Only two current counts can show that a signal is small."""
        return ~self.is_major & self.looks.is_complete


def age_of(window: np.ndarray) -> np.ndarray:
    """Weeks since the newest value of each window; NaN if it has none."""
    age = np.zeros(len(window))
    late = np.flatnonzero(~np.isfinite(window[:, 0]))
    reported = np.isfinite(window[late])
    age[late] = np.where(reported.any(axis=1), reported.argmax(axis=1), np.nan)
    return age


def at_age(window: np.ndarray, age: np.ndarray) -> np.ndarray:
    return window[np.arange(len(window)), np.nan_to_num(age).astype(int)]


def animal_signal(episodes: Episodes, config: GateConfig) -> AnimalSignal:
    """H5 in whichever of the last H5_WEEKS had the larger share of sites positive, and the recent herds."""
    tested, detected = episodes.sites_tested[:, :H5_WEEKS], episodes.sites_detected[:, :H5_WEEKS]
    worst = np.nan_to_num(detected / tested, nan=-1).argmax(axis=1)
    tested, detected = at_age(tested, worst), at_age(detected, worst)
    h5_age = age_of(episodes.sites_tested) if episodes.h5_age_weeks is None else episodes.h5_age_weeks
    looks = LastLooks(
        h5_age_weeks=h5_age,
        herd_list_age_weeks=episodes.herd_list_age_weeks,
        is_h5_current=np.isfinite(detected) & (h5_age <= config.max_age_weeks),
        is_herd_list_current=episodes.herd_list_age_weeks <= config.max_age_weeks,
    )
    # An old look still shows what it found, but its finding nothing says nothing of the weeks since.
    tested, detected = (np.where(looks.is_h5_current | (detected > 0), sites, np.nan) for sites in (tested, detected))
    herds = np.where(looks.is_herd_list_current | (episodes.herds > 0), episodes.herds, np.nan)
    is_major = (detected / tested >= config.major_site_share) | (herds >= config.major_herds)
    return AnimalSignal(tested, detected, herds, is_major, looks)


def undated_animal_signal(episodes: Episodes, config: GateConfig) -> AnimalSignal:
    """The counts as if no look could grow old, which is how the models of version 0.1.0 learned to read them."""
    return animal_signal(episodes, config.model_copy(update={"max_age_weeks": np.inf}))


def stream_status(episodes: Episodes, animals: AnimalSignal, config: GateConfig) -> StreamStatus:
    age, quality = (np.full((len(episodes), len(QUERIES)), np.nan) for _ in range(2))
    age[:, SRC] = np.fmin(age_of(episodes.sites_tested[:, :H5_WEEKS]), episodes.herd_list_age_weeks)
    for m, (block, query) in enumerate(QUERIES.items()):
        if query.is_clinical:
            age[:, m] = age_of(episodes.window(CLINICAL_COLUMNS[block]))
        if query.quality:
            quality[:, m] = at_age(episodes.window(query.quality.column), age[:, m])
    is_poor = quality < np.array([config.least_quality(block) for block in QUERIES])
    return StreamStatus(
        has_wastewater=episodes.has_wastewater,
        is_covered=episodes.is_covered,
        wastewater_level=np.searchsorted(episodes.cut_points, episodes.wval[:, 0]),
        is_ambiguous=(animals.sites_detected > 0) | (animals.herds > 0),
        is_first_print=episodes.is_first_print,
        age_weeks=age,
        quality=quality,
        is_usable=(age <= np.array([config.greatest_age(block) for block in QUERIES])) & ~is_poor,
    )
