"""CDC's five levels of emergency visits, worked out from a place's own past seasons.

With M the mean share of quiet weeks, and D a quarter of the way from M to the highest week of the last three seasons,
the levels after the lowest begin above M, M + D, M + 2D and M + 3D.
"""

from collections.abc import Mapping
from datetime import date
from statistics import fmean

from bsli.catalog.seasons import is_in_peak_months, season_year

VISIT_LEVELS = ("very low", "low", "moderate", "high", "very high")
CutPoints = tuple[float, ...]

_SEASONS = 3
_QUIET_UNDER = 0.8
"""Of its season's mean. CDC finds quiet weeks by regional test positivity, which a home lacks for RSV and COVID-19.

Of the shares 0.25, 0.5, 0.8 and 1, this agreed best with CDC's cut points of 2025, over the three viruses.
"""
# With fewer, a season may lack its peak or its quiet weeks. October to May has 35.
_LEAST_WEEKS, _LEAST_WINTER_WEEKS = 40, 30


def whole_seasons(history: Mapping[date, float], week_end: date) -> dict[int, dict[date, float]]:
    """By the year in which they began, the seasons before this week's that are known nearly throughout."""
    seasons: dict[int, dict[date, float]] = {}
    for week, share in history.items():
        if season_year(week) < season_year(week_end):
            seasons.setdefault(season_year(week), {})[week] = share
    return {
        year: weeks
        for year, weeks in sorted(seasons.items())
        if len(weeks) >= _LEAST_WEEKS and sum(map(is_in_peak_months, weeks)) >= _LEAST_WINTER_WEEKS
    }


def cut_points(history: Mapping[date, float], week_end: date) -> CutPoints | None:
    """They hold for the whole of the week's season. None without a whole season before it that had a wave."""
    recent = [
        list(weeks.values())
        for year, weeks in whole_seasons(history, week_end).items()
        if year >= season_year(week_end) - _SEASONS
    ]
    quiet = [
        share for season in recent for limit in [_QUIET_UNDER * fmean(season)] for share in season if share < limit
    ]
    if not quiet:
        return None
    floor, steps = fmean(quiet), len(VISIT_LEVELS) - 1
    step = (max(map(max, recent)) - floor) / steps
    return tuple(floor + number * step for number in range(steps))


def visit_level(share: float, cuts: CutPoints) -> str:
    return VISIT_LEVELS[sum(share > cut for cut in cuts)]
