"""The free background: clinical values that are old enough to cost nothing, and how wastewater compared with them.

A query buys timeliness. Wastewater sees only influenza A, on a scale that shifts from season to season, and without the
background a router that stops on it would never find out that it is wrong.
"""

from dataclasses import dataclass

import numpy as np

from bsli.data.courses import course, log_wval, recent, short_course, trend
from bsli.data.episodes import BACKGROUND_WEEKS as BACKGROUND_WEEKS
from bsli.data.episodes import WINDOW_WEEKS, Episodes
from bsli.data.labels import log_share
from bsli.data.stream_status import age_of

_COMPARED_WEEKS = slice(3)


def old_enough(window: np.ndarray) -> np.ndarray:
    return np.where(np.arange(WINDOW_WEEKS) >= BACKGROUND_WEEKS, window, np.nan)


@dataclass(frozen=True)
class Background:
    """Columns [N] about the state itself and about its region and the nation, and the ED `level` to start from."""

    own: list[np.ndarray]
    shared: list[np.ndarray]
    level: np.ndarray
    # The few that the plain forecast reads.
    trends: list[np.ndarray]


def _log_course(window: np.ndarray, stand_in: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Logs from the newest old value on, and whether there is one. Without one they are the `stand_in`'s."""
    old = old_enough(window)
    is_known, logs = np.isfinite(old).any(axis=1), log_share(recent(old))
    return np.where(is_known[:, None], logs, 0.0 if stand_in is None else stand_in), is_known


@dataclass(frozen=True)
class _Wastewater:
    """Logs from the newest value on, and from the weeks of the background on."""

    now: np.ndarray
    then: np.ndarray
    is_known: np.ndarray

    @staticmethod
    def of(wval: np.ndarray) -> "_Wastewater":
        old = old_enough(wval)
        return _Wastewater(log_wval(wval), log_wval(old), np.isfinite(old).any(axis=1))

    def since_then(self) -> list[np.ndarray]:
        """How far it has moved since the weeks of the background; 0 where that is not known."""
        moved = self.now[:, :2] - self.then[:, :2]
        return [moved[:, 0] * self.is_known, moved.mean(axis=1) * self.is_known]

    def excess(self, ed_logs: np.ndarray) -> np.ndarray:
        """How much more illness there lately was than wastewater showed."""
        return (ed_logs[:, _COMPARED_WEEKS] - self.then[:, _COMPARED_WEEKS]).mean(axis=1) * self.is_known


def gather_background(episodes: Episodes) -> Background:
    national, has_national = _log_course(episodes.window("national_ed_pct"))
    regional, _ = _log_course(episodes.window("regional_ed_pct"), national)
    ed, has_ed = _log_course(episodes.ed_pct, regional)
    admissions, has_admissions = _log_course(episodes.admissions_per_100k)
    # Type B's positivity, not only its share: in summer a large share of nothing says nothing.
    type_b_pct = episodes.window("national_type_b_pct")
    type_b, has_types = _log_course(type_b_pct)
    share = recent(old_enough(type_b_pct / (episodes.window("national_positivity_pct") + 2)))
    wastewater = [_Wastewater.of(one) for one in (episodes.wval, episodes.regional_wval, episodes.national_wval)]
    in_state, in_region, in_nation = wastewater
    own = [
        *course(ed),
        has_ed,
        np.nan_to_num(age_of(old_enough(episodes.ed_pct)), nan=WINDOW_WEEKS) - BACKGROUND_WEEKS,
        # Admissions stand in where ED is out. Beside it they would only bring their changes of reporting rules.
        *(column * ~has_ed for column in (*short_course(admissions), has_admissions)),
        *in_state.since_then(),
        in_state.excess(ed) * has_ed,
    ]
    shared = [
        *short_course(regional),
        *short_course(national),
        has_national,
        *in_region.since_then(),
        *in_nation.since_then(),
        in_nation.excess(national) * has_national,
        share[:, 0],
        (type_b[:, 0] - type_b[:, 2]) * share[:, 0],
        has_types,
    ]
    trends = [
        *(ed[:, 0], trend(ed), trend(national)),
        *(column for one in wastewater for column in (one.now[:, 0], trend(one.now), one.since_then()[0])),
        # Masked wastewater reads as the floor, and this makes up for it.
        np.isnan(episodes.wval[:, 0]) * in_region.now[:, 0],
    ]
    return Background(own, shared, ed[:, 0], trends)
