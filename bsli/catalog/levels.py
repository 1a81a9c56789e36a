"""CDC's wastewater activity levels. Each change of the WVAL method restated history and moved the cut points."""

from bisect import bisect_left
from datetime import date

from bsli.catalog.pathogens import INFLUENZA, Pathogen

LEVELS = ("Very Low", "Low", "Moderate", "High", "Very High")

CUT_POINTS = dict(INFLUENZA.cut_points)


def method_date(release: date) -> date:
    """The date of the WVAL method behind every value of a release."""
    return max((since for since in CUT_POINTS if since <= release), default=min(CUT_POINTS))


def cut_points(release: date, pathogen: Pathogen = INFLUENZA) -> tuple[float, ...]:
    return pathogen.cut_points[method_date(release)]


def level_of(wval: float, release: date, pathogen: Pathogen = INFLUENZA) -> str:
    return LEVELS[bisect_left(cut_points(release, pathogen), wval)]
