"""The one definition of a season: 1 October to 30 September. A week is in the season that holds its Saturday.

Every other boundary is an offset from that day, and is named here.
"""

from calendar import SATURDAY
from dataclasses import dataclass
from datetime import date, timedelta

FIRST_MONTH = 10
"""CDC's season opens with MMWR week 40, which ends on October's first Saturday or, in some years, its second."""
SEASON_WEEKS = 52
WAVE_LEAD_MONTHS = 2
"""A season's wave is counted from August, so that an early rise stays with the winter that it leads to.

The forecaster's calendar and folds, and the screen for falsely low seasons, cut the year there. Stored forecasters were
fitted on that calendar.
"""
PEAK_MONTHS = 8
"""The peak is sought in a season's first months, October to May."""
FIRST_ROUND_AFTER = timedelta(days=38)
ROUND_WEEKS = 29
"""FluSight's rounds run from November to May. The outlook is scored on so many weeks, from 8 November on."""

_WEEK = timedelta(weeks=1)


def _saturday_from(day: date) -> date:
    return day + timedelta(days=(SATURDAY - day.weekday()) % 7)


def _first_day(year: int) -> date:
    return date(year, FIRST_MONTH, 1)


def season_year(day: date) -> int:
    """The year in which the day's season began."""
    return day.year if day.month >= FIRST_MONTH else day.year - 1


def season_start(week_end: date) -> date:
    return _first_day(season_year(week_end))


def week_of_season(week_end: date) -> int:
    """From 0 to 51. A 53rd week counts as the 52nd."""
    return min((week_end - season_start(week_end)).days // 7, SEASON_WEEKS - 1)


@dataclass(frozen=True)
class Season:
    """`name` is as in 2024-25. Weeks go by their Saturdays."""

    name: str
    first_week: date
    last_week: date

    @staticmethod
    def starting(year: int) -> "Season":
        """From the first Saturday of October to the last of September."""
        first_week = _saturday_from(_first_day(year))
        last_week = _saturday_from(_first_day(year + 1)) - _WEEK
        return Season(f"{year}-{(year + 1) % 100:02d}", first_week, last_week)

    @staticmethod
    def of(day: date) -> "Season":
        return Season.starting(season_year(day))

    def weeks(self) -> list[date]:
        count = (self.last_week - self.first_week) // _WEEK + 1
        return [self.first_week + step * _WEEK for step in range(count)]

    def peak_weeks(self) -> list[date]:
        return [week for week in self.weeks() if is_in_peak_months(week)]

    def round_weeks(self) -> list[date]:
        """The weeks from which the outlook's benchmark forecasts."""
        first_day = season_start(self.first_week) + FIRST_ROUND_AFTER
        return [week for week in self.weeks() if week >= first_day][:ROUND_WEEKS]


def is_in_peak_months(day: date) -> bool:
    return (day.month - FIRST_MONTH) % 12 < PEAK_MONTHS
