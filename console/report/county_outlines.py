"""The Census Bureau's county outlines, found by NSSP's names and projected for one state."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from bokeh_sampledata.us_counties import records

from bsli.catalog.places import fold_county

# NSSP keeps the names of 1990, and the outlines have those of 2009.
_RENAMED = {
    "Alleghany Cnty and Clifton Forge Cty": ("Alleghany",),
    "Gallatin and Yellowstone National Park": ("Gallatin",),
    "Halifax with South Boston City": ("Halifax",),
    "Prince of Wales-Outer Ketchikan Census Area": ("Prince of Wales-Hyder",),
    "Skagway-Hoonah-Angoon Census Area": ("Skagway", "Hoonah-Angoon"),
    "Wrangell-Petersburg Census Area": ("Wrangell", "Petersburg"),
}
_ALASKAN_KINDS = re.compile(r"\s+(census area|municipality|city and borough)$", re.IGNORECASE)
# Honolulu County takes in atolls 2,000 km away, which would shrink the inhabited islands to dots.
_INHABITED_HAWAII = shapely.box(-161, 18, -154, 23)
# In the drawing's units: detail, and islands or gaps, that are too small to see.
_TOLERANCE, _LEAST_AREA = 0.5, 1.5


@dataclass(frozen=True, eq=False)
class StateOutlines:
    """Counties by their folded names, in a drawing of `width` by `height` whose y runs down."""

    counties: dict[str, shapely.Geometry]
    width: float
    height: float

    def find(self, names: Iterable[str]) -> frozenset[str]:
        """The keys of those of these counties that have an outline."""
        current = (one for name in names for one in _RENAMED.get(name, (name,)))
        return frozenset(fold_county(_ALASKAN_KINDS.sub("", name)) for name in current).intersection(self.counties)


@lru_cache(maxsize=64)
def load_outlines(state: str, width: float, height: float) -> StateOutlines | None:
    """As large as fits the box. None for what is not a state."""
    found = records(state) if re.fullmatch("[A-Za-z]{2}", state) else []
    if not found:
        return None
    shapes = np.array([one["geometry"] for one in found])
    if state.upper() == "HI":
        shapes = shapely.intersection(shapes, _INHABITED_HAWAII)
    shapes = shapely.transform(shapes, _project)
    left, top, right, bottom = shapely.total_bounds(shapes)
    scale = min(width / (right - left), height / (bottom - top))
    shapes = shapely.make_valid(shapely.transform(shapes, lambda points: (points - (left, top)) * scale))
    # Baltimore, St. Louis and five of Virginia's cities share their names with counties.
    names = [one["name"] + " City" * (f"{one['name']} city," in one["detailed_name"]) for one in found]
    counties = dict(zip(map(fold_county, names), shapes, strict=True))
    return StateOutlines(counties, scale * (right - left), scale * (bottom - top))


def _project(degrees: np.ndarray) -> np.ndarray:
    """Lambert's azimuthal equal-area projection about the middle of the points, with north up."""
    # From 0 to 360, so that the Aleutians do not wrap around.
    longitude, latitude = np.radians(degrees[:, 0] % 360), np.radians(degrees[:, 1])
    east = longitude - (longitude.min() + longitude.max()) / 2
    middle = (latitude.min() + latitude.max()) / 2
    along = np.cos(latitude) * np.cos(east)
    stretch = np.sqrt(2 / (1 + np.sin(middle) * np.sin(latitude) + np.cos(middle) * along))
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * along
    return np.column_stack([stretch * np.cos(latitude) * np.sin(east), -stretch * north])


@lru_cache(maxsize=2048)
def merge_counties(outlines: StateOutlines, keys: frozenset[str]) -> shapely.MultiPolygon:
    """One simplified outline. Its largest part is kept, however small."""
    whole = shapely.union_all([outlines.counties[key] for key in sorted(keys)])
    parts = [one for one in shapely.get_parts(shapely.get_parts(whole)) if isinstance(one, shapely.Polygon)]
    least = min(_LEAST_AREA, max(one.area for one in parts))
    return shapely.MultiPolygon(
        [
            shapely.Polygon(
                one.exterior, [hole for hole in one.interiors if shapely.Polygon(hole).area >= _LEAST_AREA]
            ).simplify(_TOLERANCE)
            for one in parts
            if one.area >= least
        ]
    )
