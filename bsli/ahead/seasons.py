"""A season's weeks, and how past seasons went on from a given week."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bsli.forecast.panel import WEEK, Panel

_FIRST_MONTH, _LAST_MONTH = 10, 5
_LEAST_KNOWN_SHARE = 0.8


def season_weeks(week_end: np.datetime64) -> np.ndarray:
    """The Saturdays from October to May around a week; none if it is in summer."""
    day = pd.Timestamp(week_end)
    if _LAST_MONTH < day.month < _FIRST_MONTH:
        return np.array([], "datetime64[D]")
    return _saturdays(day.year - (day.month < _FIRST_MONTH))


def _saturdays(year: int) -> np.ndarray:
    days = pd.date_range(f"{year}-{_FIRST_MONTH}-01", f"{year + 1}-{_LAST_MONTH}-31", freq="W-SAT")
    return days.to_numpy().astype("datetime64[D]")


def at_weeks(panel: Panel, stream: str, weeks: np.ndarray) -> np.ndarray:
    """[places, weeks], NaN outside the panel."""
    column = (weeks - panel.weeks[0]) // WEEK
    is_inside = (column >= 0) & (column < len(panel.weeks))
    return np.where(is_inside, panel.values[stream][:, column.clip(0, len(panel.weeks) - 1)], np.nan)


def without_gaps(values: np.ndarray) -> np.ndarray:
    """Each row with straight lines over its gaps, and level at its ends."""
    return pd.DataFrame(values.T).interpolate(limit_direction="both").to_numpy().T


@dataclass(frozen=True)
class PastSeasons:
    """One row for each stream, state and earlier season. `shares` are [rows, weeks] of the place's usual peak."""

    place: np.ndarray
    shares: np.ndarray

    @staticmethod
    def of(panel: Panel, streams: Iterable[str], weeks: np.ndarray) -> "PastSeasons":
        """Each is laid over `weeks` by the calendar, so that the holidays fall together."""
        peaks, places, shares = panel.peaks(), [np.zeros(0, int)], [np.zeros((0, len(weeks)))]
        for years in range(1, len(panel.weeks) // 52 + 2):
            then = weeks - round(years * 365.25 / 7) * WEEK
            for stream in streams:
                values = (at_weeks(panel, stream, then) / np.array(peaks[stream])[:, None])[:-1]
                place = np.flatnonzero(np.isfinite(values).mean(axis=1) >= _LEAST_KNOWN_SHARE)
                places.append(place)
                shares.append(values[place])
        return PastSeasons(np.concatenate(places), without_gaps(np.vstack(shares)))

    def shifted(self, later: int) -> np.ndarray:
        weeks = self.shares.shape[1]
        return self.shares[:, (np.arange(weeks) - later).clip(0, weeks - 1)]
