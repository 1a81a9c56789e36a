"""A state's health service areas as a map, filled by the week's share of emergency visits.

Typst draws it too, so it has presentation attributes only. It has no ids, so a page may hold several.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
import shapely
from markupsafe import Markup

from console.report import local, words
from console.report.county_outlines import StateOutlines, load_outlines, merge_counties
from console.report.layout.blocks import shortened

_WIDTH, _MAP_WIDTH, _MAP_HEIGHT, _TOP, _LINE = 400, 284, 220, 24, 17
_LEGEND_LEFT = _MAP_WIDTH + 14
# ColorBrewer's BuPu, which is ordered by lightness and shares no colour with the phases.
_FILLS = ("#edf8fb", "#b3cde3", "#8c96c6", "#8856a7", "#810f7c")
_INK, _BORDER = "#1b1b1b", "#4a4f57"
_LABELLED, _HATCH_GAP, _BADGE_RADIUS = 3, 5, 7


@dataclass(frozen=True)
class _Known:
    name: str
    share: float
    is_estimate: bool
    shape: shapely.MultiPolygon | None

    @property
    def amount(self) -> str:
        return f"about {self.share:.{1 if self.share >= 1 else 2}f}%" if self.is_estimate else f"{self.share:.2f}%"


def area_map(state: str, areas: Sequence[local.Area], title: str) -> str | None:
    """An SVG under the heading `title`. None where no area has both an outline and a share or an estimate."""
    valued = [(area, share) for area in areas if (share := area.share.figure) is not None]
    outlines = load_outlines(state, _MAP_WIDTH, _MAP_HEIGHT) if valued else None
    if outlines is None or not _are_real(outlines, areas):
        return None
    known, unknown = [], frozenset(outlines.counties)
    for area, share in sorted(valued, key=lambda pair: -pair[1]):
        keys = outlines.find(area.counties)
        unknown -= keys
        name = re.sub(r", [A-Z]{2}\b", "", area.newest.area).replace(" - ", "/")
        known.append(_Known(name, share, not area.share.is_known, merge_counties(outlines, keys) if keys else None))
    if all(one.shape is None for one in known):
        return None

    edges, highest = _class_edges([one.share for one in known]), known[:_LABELLED]
    rest = merge_counties(outlines, unknown) if unknown else None
    legend = list(_legend(edges, known, has_unknown=rest is not None))
    foot = _TOP + max(outlines.height, _LINE * len(legend)) + 4
    said = "; ".join(f"{one.name}, {one.amount}" for one in highest)
    label = f"{title}. Map of the health service areas. Highest: {said}."
    if missing := len(areas) - len(known):
        label += f" Not known for {words.counted(missing, 'area')}."
    parts = [
        Markup('<text y="14" font-size="14" font-weight="600">{}</text>').format(shortened(title, 62)),
        _at((_MAP_WIDTH - outlines.width) / 2 + 1, _TOP, "".join(_drawing(known, rest, edges))),
        *(_at(_LEGEND_LEFT, _TOP + _LINE * line, row) for line, row in enumerate(legend)),
        *(
            _at(0, foot + _LINE * line, _badge(line + 1, 8, 8) + _text(f"{shortened(one.name, 50)}: {one.amount}"))
            for line, one in enumerate(highest)
        ),
    ]
    opening = Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" aria-label="{}" font-size="13" '
        'font-family="Source Sans Pro, Source Sans, sans-serif" fill="currentColor" stroke-linejoin="round">'
    ).format(_WIDTH, math.ceil(foot + _LINE * len(highest)), label)
    # XML has no way to write most control characters.
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", "".join([opening, *parts, "</svg>"]))


def _are_real(outlines: StateOutlines, areas: Sequence[local.Area]) -> bool:
    """A made-up county may chance to have a real one's name, but most do not."""
    found = [bool(outlines.find([county])) for area in areas for county in area.counties]
    return sum(found) > len(found) / 2


def _class_edges(shares: Sequence[float]) -> list[float]:
    """Of at most five classes of one round width. A class holds its lower edge."""
    for power in count(-2):
        for step in (size * 10.0**power for size in (1, 2, 3, 4, 5)):
            first, last = (math.floor(round(share / step, 6)) for share in (min(shares), max(shares)))
            # Finer classes would make much of a difference that is noise.
            if last - first < len(_FILLS) and step >= max(shares) / 12:
                return [round(step * place, 2) for place in range(first, last + 2)]
    raise AssertionError


def _fill(share: float, edges: Sequence[float]) -> str:
    """Fewer than five classes are spread over the whole range of colours, and a single one takes the middle."""
    last = len(edges) - 2
    place = min(max(bisect_right(edges, share) - 1, 0), last)
    return _FILLS[round(place * (len(_FILLS) - 1) / last) if last else len(_FILLS) // 2]


def _drawing(known: Sequence[_Known], rest: shapely.Geometry | None, edges: Sequence[float]) -> Iterator[str]:
    if rest is not None:
        yield _hatched(rest)
    drawn = [(rank, one, one.shape) for rank, one in enumerate(known, start=1) if one.shape is not None]
    for _, one, shape in drawn:
        yield _filled(shape, _fill(one.share, edges))
    is_mixed = not all(one.is_estimate for one in known)
    taken: list[tuple[float, float]] = []
    for rank, one, shape in drawn:
        if rank <= _LABELLED:
            x, y = _middle(shape)
            while any(math.dist((x, y), other) < 2 * _BADGE_RADIUS for other in taken):
                x += 1
            taken.append((x, y))
            yield _badge(rank, x, y)
        elif one.is_estimate and is_mixed:
            yield _diamond(*_middle(shape))


def _legend(edges: Sequence[float], known: Sequence[_Known], *, has_unknown: bool) -> Iterator[str]:
    swatch, estimates = shapely.box(0, 2, 15, 14), [one.is_estimate for one in known]
    yield _text("Estimated share" if all(estimates) else "Share of visits", left=0)
    for low, high in reversed(list(pairwise(edges))):
        yield _filled(swatch, _fill(low, edges)) + _text(f"{low:g} to {high:g}%")
    if any(estimates) and not all(estimates):
        yield _diamond(8, 8) + _text("Estimated")
    if has_unknown:
        yield _hatched(swatch) + _text("Not known")


def _middle(shape: shapely.MultiPolygon) -> tuple[float, float]:
    largest = max(shape.geoms, key=lambda part: part.area)
    point = largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
    return point.x, point.y


def _path(lines: Sequence[shapely.Geometry], end: str = "") -> str:
    """In steps of a tenth, which are shorter to write than positions."""
    paths = []
    for line in lines:
        points = np.rint(shapely.get_coordinates(line) * 10)
        if len(points):
            steps = " ".join(f"{value:g}" for value in np.diff(points, axis=0).ravel() / 10).replace(" -", "-")
            paths.append(f"M{points[0, 0] / 10:g} {points[0, 1] / 10:g}l{steps}{end}")
    return "".join(paths)


def _filled(shape: shapely.Geometry, fill: str) -> str:
    path = _path(shapely.get_rings(shapely.get_parts(shape)), "z")
    return f'<path d="{path}" fill="{fill}" fill-rule="evenodd" stroke="{_BORDER}" stroke-width=".6"/>'


def _hatched(shape: shapely.Geometry) -> str:
    """With lines cut to the shape, since a pattern would need an id."""
    left, top, right, bottom = shape.bounds
    starts = np.arange(left - (bottom - top), right, _HATCH_GAP)
    lines = shapely.MultiLineString([[(x, bottom), (x + bottom - top, top)] for x in starts])
    inside = [one for one in shapely.get_parts(lines.intersection(shape.buffer(0))) if one.length]
    return _filled(shape, "#fff") + f'<path d="{_path(inside)}" fill="none" stroke="#8a8f98" stroke-width=".7"/>'


def _badge(rank: int, x: float, y: float) -> str:
    return (
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{_BADGE_RADIUS}" fill="#fff" stroke="{_INK}"/>'
        f'<text x="{x:.1f}" y="{y + 3.7:.1f}" text-anchor="middle" font-size="11" font-weight="600" fill="{_INK}">'
        f"{rank}</text>"
    )


def _diamond(x: float, y: float) -> str:
    return f'<path d="M{x:.1f} {y - 4:.1f}l4 4-4 4-4-4z" fill="#fff" stroke="{_INK}"/>'


def _text(text: str, left: int = 20) -> str:
    return str(Markup('<text x="{}" y="12.5">{}</text>').format(left, text))


def _at(x: float, y: float, content: str) -> str:
    return f'<g transform="translate({x:.1f} {y:.1f})">{content}</g>'
