"""Each pathogen: its streams, the thresholds of its labels, and CDC's cut points for its wastewater."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from bsli.catalog.streams import DECLARED

# The first release under each WVAL method. The first date stands for "from the start": it precedes every release.
METHOD_DATES = (date(2020, 1, 1), date(2025, 8, 15), date(2026, 8, 14))


@dataclass(frozen=True)
class Pathogen:
    """`low_pct` and `high_pct` are the ED shares at which baseline ends and a surge begins.

    `cut_points` are the inclusive upper bounds of all wastewater levels but the last, by the date of the method.
    """

    name: str
    title: str
    streams: tuple[str, ...]
    low_pct: float
    high_pct: float
    cut_points: Mapping[date, tuple[float, ...]]
    hub_name: str = ""

    @property
    def has_source_gates(self) -> bool:
        """They apply where animals can be the source, and so where there are streams that report on them."""
        return any(query and not query.is_clinical for query in (DECLARED[name].query for name in self.streams))


def _by_method(*cut_points: tuple[float, ...]) -> dict[date, tuple[float, ...]]:
    return dict(zip(METHOD_DATES, cut_points, strict=True))


INFLUENZA = Pathogen(
    "influenza",
    "influenza",
    tuple(DECLARED),
    low_pct=1.0,
    high_pct=3.0,
    cut_points=_by_method((1.6, 4.5, 12.2, 20.1), (2.7, 6.2, 11.2, 17.6), (2.4, 5.5, 10.2, 15.6)),
    hub_name="flu",
)
COVID = Pathogen(
    "covid",
    "COVID-19",
    ("wastewater", "ed", "hosp"),
    low_pct=0.6,
    high_pct=1.8,
    cut_points=_by_method((1.5, 3, 4.5, 8), (2, 3.4, 5.3, 7.8), (2.6, 4.9, 7.9, 11.6)),
    hub_name="covid",
)
RSV = Pathogen(
    "rsv",
    "RSV",
    ("wastewater", "ed", "hosp"),
    low_pct=0.15,
    high_pct=0.5,
    cut_points=_by_method((4, 8, 12, 20), (2.5, 5.2, 8, 11), (1.7, 3.4, 5.4, 8.1)),
    hub_name="rsv",
)
PATHOGENS = {pathogen.name: pathogen for pathogen in (INFLUENZA, COVID, RSV)}
