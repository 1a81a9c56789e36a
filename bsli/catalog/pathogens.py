"""Each pathogen: its streams, the thresholds of its labels, and CDC's cut points for its wastewater."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from bsli.catalog.hospitals import BED_NAMES, age_names, patient_names
from bsli.catalog.streams import DECLARED, STREAMS_OF_BLOCK

# The first release under each WVAL method. The first date stands for "from the start": it precedes every release.
METHOD_DATES = (date(2020, 1, 1), date(2025, 8, 15), date(2026, 8, 14))


@dataclass(frozen=True)
class Pathogen:
    """`low_pct` and `high_pct` are the ED shares at which baseline ends and a surge begins.

    `cut_points` are the inclusive upper bounds of all wastewater levels but the last, by the date of the method.
    `spellings` are what a table calls it in a cell, and `columns` its own column names, by stream and field.
    A stream in `voluntary_until` is incomplete before that day. `caveat` is shown on each of its pages.
    """

    name: str
    title: str
    streams: tuple[str, ...]
    low_pct: float
    high_pct: float
    cut_points: Mapping[date, tuple[float, ...]]
    hub_name: str = ""
    spellings: tuple[str, ...] = ()
    columns: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)
    # Where not, a share of 0 means "not reported" only if every pathogen's is 0.
    is_never_zero: bool = False
    voluntary_until: Mapping[str, date] = field(default_factory=dict)
    caveat: str = ""
    # What a laboratory calls the parts that add up to it.
    subtypes: tuple[str, ...] = ()
    # The months in which a wastewater site's baseline is reset, and by which a new site must have begun, if any.
    baseline_months: tuple[int, ...] = (8,)
    joining_month: int | None = 10
    # By the outlook's target, the greatest value that its hub takes, where `tasks.json` does not say so.
    hub_limits: Mapping[str, float] = field(default_factory=dict)
    # By stream, where they differ from its query's.
    first_prints: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Only where it has one season, and the forecast has beaten the average of past seasons.
    has_peak_forecast: bool = False
    # For how long a new wastewater site takes the baseline of its laboratory.
    new_site_days: int = 365

    def first_print(self, stream: str) -> tuple[float, float]:
        """The median and the tenth percentile of a week's first value over its settled value."""
        query = DECLARED[stream].query
        return self.first_prints.get(stream, query.first_print if query else (1.0, 1.0))

    @property
    def heading(self) -> str:
        return self.title[0].upper() + self.title[1:]

    @property
    def scale(self) -> float:
        """Its clinical values against influenza's. Dividing by this lets one model design serve all pathogens."""
        return self.low_pct

    @property
    def blocks(self) -> tuple[str, ...]:
        """The evidence blocks that it has, wastewater first."""
        return tuple(block for block, streams in STREAMS_OF_BLOCK.items() if streams[0] in self.streams)

    @property
    def has_source_gates(self) -> bool:
        """They apply where animals can be the source, and so where there are streams that report on them."""
        return any(query and not query.is_clinical for query in (DECLARED[name].query for name in self.streams))


def _by_method(*cut_points: tuple[float, ...]) -> dict[date, tuple[float, ...]]:
    return dict(zip(METHOD_DATES, cut_points, strict=True))


def _nssp(name: str) -> dict[str, tuple[str, ...]]:
    return {
        "ed_pct": (f"percent_visits_{name}",),
        "cdc_level": (f"{name}_threshold_classification",),
        "cdc_trend": (f"ed_trends_{name}",),
    }


def _nhsn(code: str, label: str) -> dict[str, tuple[str, ...]]:
    return {
        "admissions": (f"totalconf{code}newadm", f"Total {label} Admissions", f"Weekly Total {label} Admissions"),
        "reporting": (f"totalconf{code}newadmperchosprep", f"Percent Hospitals Reporting {label} Admissions"),
        **age_names(code, label),
    }


# Each pathogen's code in the names of NHSN's API, and its name in the portal's labels.
_NHSN = {"influenza": ("flu", "Influenza"), "covid": ("c19", "COVID-19"), "rsv": ("rsv", "RSV")}
BED_COLUMNS = BED_NAMES | {
    name: aliases for pathogen, spelt in _NHSN.items() for name, aliases in patient_names(pathogen, *spelt).items()
}
"""Beds, and the patients of all three viruses, whichever are monitored."""

INFLUENZA = Pathogen(
    "influenza",
    "influenza",
    tuple(DECLARED),
    low_pct=1.0,
    high_pct=3.0,
    cut_points=_by_method((1.6, 4.5, 12.2, 20.1), (2.7, 6.2, 11.2, 17.6), (2.4, 5.5, 10.2, 15.6)),
    hub_name="flu",
    spellings=(
        "Influenza A virus",
        "Influenza",
        "flu",
        "fluav",
        "Influenza A",
        "flu A",
        "Influenza virus A",
        "flu A virus",
        "IAV",
        "InfA",
    ),
    columns={"ed": _nssp("influenza"), "hosp": _nhsn(*_NHSN["influenza"])},
    is_never_zero=True,
    hub_limits={"ed_pct": 0.25},
    has_peak_forecast=True,
)
COVID = Pathogen(
    "covid",
    "COVID-19",
    ("wastewater", "ed", "hosp"),
    low_pct=0.6,
    high_pct=1.8,
    cut_points=_by_method((1.5, 3, 4.5, 8), (2, 3.4, 5.3, 7.8), (2.6, 4.9, 7.9, 11.6)),
    hub_name="covid",
    spellings=("SARS-CoV-2", "COVID-19", "COVID"),
    columns={"ed": _nssp("covid"), "hosp": _nhsn(*_NHSN["covid"])},
    caveat="So far, the outlook for COVID-19 admissions has done no better than CDC's ensemble forecast.",
    baseline_months=(4, 10),
    joining_month=None,
    new_site_days=182,
    first_prints={"ed": (0.96, 0.88)},
)
RSV = Pathogen(
    "rsv",
    "RSV",
    ("wastewater", "ed", "hosp"),
    low_pct=0.15,
    high_pct=0.5,
    cut_points=_by_method((4, 8, 12, 20), (2.5, 5.2, 8, 11), (1.7, 3.4, 5.4, 8.1)),
    hub_name="rsv",
    spellings=("RSV", "Respiratory syncytial virus", "PanRSV", "RSV A/B", "RSV A and B", "hRSV"),
    columns={"ed": _nssp("rsv"), "hosp": _nhsn(*_NHSN["rsv"])},
    voluntary_until={"hosp": date(2024, 11, 1)},
    subtypes=("RSV A", "RSV B"),
    first_prints={"ed": (0.94, 0.80)},
    has_peak_forecast=True,
)
PATHOGENS = {pathogen.name: pathogen for pathogen in (INFLUENZA, COVID, RSV)}
OTHER_PATHOGENS = [name for name in PATHOGENS if name != INFLUENZA.name]

FILE_STREAMS = {name: (INFLUENZA.name, name) for name in DECLARED} | {
    f"wastewater_{name}": (name, "wastewater") for name in OTHER_PATHOGENS
}
"""The pathogen and the stream behind each name under which a file is given. CDC's state WVAL tables name no pathogen,
so each has a name of its own. Any other file is given as influenza's, and serves every pathogen that it names."""
