"""Where an estimate starts: at a target's last known week, or later where the other target can stand in."""

from dataclasses import dataclass

import numpy as np

from bsli.catalog.outlook import MOST_WEEKS_LATE, MOST_WEEKS_UNREPORTED

STAND_IN = {"ed": "hosp", "hosp": "ed"}
# One week's gap between two streams is noisy, and the gap drifts through a season.
GAP_WEEKS = 3


def newest_week(values: np.ndarray) -> np.ndarray:
    """Each row's last week with a value; -1 where there is none."""
    return np.where(np.isfinite(values), np.arange(values.shape[1]), -1).max(axis=1)


def recent_gap(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """[rows]: the mean of `one` less `other` over the last GAP_WEEKS that have both; NaN without any."""
    gaps = one - other
    is_known = np.isfinite(gaps)
    is_used = is_known & (is_known[:, ::-1].cumsum(axis=1)[:, ::-1] <= GAP_WEEKS)
    with np.errstate(invalid="ignore"):
        return np.where(is_used, gaps, 0).sum(axis=1) / is_used.sum(axis=1)


@dataclass(frozen=True)
class Start:
    """`logs` has the weeks that were bridged too. `last_known` and `week` [rows] are columns of it, or -1."""

    logs: np.ndarray
    last_known: np.ndarray
    week: np.ndarray

    @staticmethod
    def of(own: np.ndarray, other: np.ndarray) -> "Start":
        """After its last known week, a target follows the other one at their recent gap."""
        last_known = newest_week(own)
        is_after = np.arange(own.shape[1]) > last_known[:, None]
        logs = np.where(is_after, other + recent_gap(own, other)[:, None], own)
        return Start(logs, last_known, newest_week(logs))

    def drawn_towards(self, changes: np.ndarray, trust: list[float]) -> "Start":
        """Bridged weeks are averaged with the target's own forecast, whose `changes` [rows, leads] are from its last
        known week. `trust` is the bridge's weight after one week, two and so on.
        """
        rows = np.arange(len(self.logs))[:, None]
        lead = (np.arange(self.logs.shape[1]) - self.last_known[:, None] - 1).clip(max=MOST_WEEKS_LATE - 1)
        forecast = self.logs[rows, self.last_known[:, None]] + changes[rows, lead.clip(min=0)]
        is_drawn = (lead >= 0) & self.is_blended[:, None] & np.isfinite(forecast)
        drawn = forecast + np.take(trust, lead.clip(min=0)) * (self.logs - forecast)
        return Start(np.where(is_drawn, drawn, self.logs), self.last_known, self.week)

    def take(self, rows: np.ndarray) -> "Start":
        return Start(self.logs[rows], self.last_known[rows], self.week[rows])

    @property
    def level(self) -> np.ndarray:
        return self.logs[np.arange(len(self.logs)), self.week]

    @property
    def age(self) -> np.ndarray:
        """Weeks from the start to the week being decided."""
        return self.logs.shape[1] - 1 - self.week

    @property
    def weeks_bridged(self) -> np.ndarray:
        return self.week - self.last_known

    @property
    def weeks_unreported(self) -> np.ndarray:
        return self.age + self.weeks_bridged

    @property
    def is_blended(self) -> np.ndarray:
        """Bridged, while the target's own forecast still reaches the week being decided."""
        return (self.weeks_bridged > 0) & (self.weeks_unreported <= MOST_WEEKS_LATE)

    @property
    def is_tested(self) -> np.ndarray:
        """Beyond this an estimate has expired, and there is none."""
        is_recent = (self.age <= MOST_WEEKS_LATE) & (self.weeks_unreported <= MOST_WEEKS_UNREPORTED)
        return (self.last_known >= 0) & is_recent
