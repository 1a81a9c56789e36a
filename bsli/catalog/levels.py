"""CDC's influenza A activity levels. Each change of the WVAL method restated history and moved the cut points."""

from bisect import bisect_left
from datetime import date

LEVELS = ("Very Low", "Low", "Moderate", "High", "Very High")

# Inclusive upper bounds of all levels but the last, by the first release that used the method.
# The first date stands for "from the start": it precedes every WVAL release.
CUT_POINTS: dict[date, tuple[float, ...]] = {
    date(2020, 1, 1): (1.6, 4.5, 12.2, 20.1),
    date(2025, 8, 15): (2.7, 6.2, 11.2, 17.6),
    date(2026, 8, 14): (2.4, 5.5, 10.2, 15.6),
}

# The other pathogens' cut points in the same three eras. Their tables look like influenza's, and only these tell.
OTHER_CUT_POINTS: dict[str, tuple[tuple[float, ...], ...]] = {
    "COVID-19": ((1.5, 3, 4.5, 8), (2, 3.4, 5.3, 7.8), (2.6, 4.9, 7.9, 11.6)),
    "RSV": ((4, 8, 12, 20), (2.5, 5.2, 8, 11), (1.7, 3.4, 5.4, 8.1)),
}


def method_date(release: date) -> date:
    """The date of the WVAL method behind every value of a release."""
    return max((since for since in CUT_POINTS if since <= release), default=min(CUT_POINTS))


def cut_points(release: date) -> tuple[float, ...]:
    return CUT_POINTS[method_date(release)]


def level_of(wval: float, release: date) -> str:
    return LEVELS[bisect_left(cut_points(release), wval)]
