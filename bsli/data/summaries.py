"""Short texts for the evidence blocks. Values are binned, so a few hundred texts cover every episode."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from bsli.catalog.streams import QUERIES
from bsli.catalog.subsets import STREAMS
from bsli.config import GateConfig
from bsli.data.stream_status import AnimalSignal, StreamStatus

TASK = "Given a summary of US influenza surveillance, judge the epidemic phase and the risk of a surge in two weeks"

_LEVELS = ("very low", "low", "moderate", "high", "very high")
_TRENDS = ("falling fast", "falling", "steady", "rising", "rising fast")
_TREND_EDGES = (-0.35, -0.08, 0.08, 0.35)
_AGES = ("current", "one week old", "two or more weeks old")
_HERDS = (
    "no herd list",
    "no newly infected herds",
    "few newly infected herds",
    "many newly infected herds",
    "newly infected herds unknown, as the list is out of date",
    "at least one newly infected herd, on a list that is out of date",
    "many newly infected herds, on a list that is out of date",
)


@dataclass(frozen=True)
class Summaries:
    """Episode i reads `choices[chosen[i]]`."""

    choices: Sequence[str]
    chosen: np.ndarray


def _fill(template: str, *slots: tuple[Sequence[str], np.ndarray]) -> Summaries:
    words, picks = zip(*slots, strict=True)
    chosen = np.ravel_multi_index([pick.astype(int) for pick in picks], [len(options) for options in words])
    return Summaries([template.format(*combination) for combination in product(*words)], np.asarray(chosen))


def _unless(is_absent: np.ndarray, text: str, summaries: Summaries) -> Summaries:
    return Summaries([text, *summaries.choices], np.where(is_absent, 0, summaries.chosen + 1))


def wastewater(status: StreamStatus, trend: np.ndarray) -> Summaries:
    filled = _fill(
        "Wastewater {} and {}; {} coverage",
        (_LEVELS, status.wastewater_level),
        (_TRENDS, np.digitize(trend, _TREND_EDGES)),
        (("limited", "adequate"), status.is_covered),
    )
    filled = _unless(status.is_clinical_basis, "Wastewater of limited coverage, and not used", filled)
    return _unless(~status.has_wastewater, "No wastewater value", filled)


def clinical(stream: int, value: np.ndarray, trend: np.ndarray, age_weeks: np.ndarray) -> Summaries:
    query = QUERIES[STREAMS[stream]]
    name, edges = query.name.capitalize(), query.summary_edges
    filled = _fill(
        name + " {} and {}; {}",
        (_LEVELS, np.digitize(value, edges)),
        (_TRENDS, np.digitize(trend, _TREND_EDGES)),
        (_AGES, np.nan_to_num(age_weeks).clip(max=len(_AGES) - 1)),
    )
    return _unless(np.isnan(age_weeks), f"{name} not reported", filled)


def source(animals: AnimalSignal, config: GateConfig) -> Summaries:
    share = animals.sites_detected / animals.sites_tested
    herds, looks = animals.herds, animals.looks
    is_out_of_date = np.isfinite(looks.herd_list_age_weeks) & ~looks.is_herd_list_current
    count = np.sum([herds > 0, herds >= config.major_herds], axis=0)
    return _fill(
        "H5 {}; {}",
        (
            ("not tested", "not detected", "detected at few tested sites", "detected at many tested sites"),
            np.sum([share >= 0, share > 0, share >= config.major_site_share], axis=0),
        ),
        (_HERDS, np.select([is_out_of_date, np.isfinite(herds)], [4 + count, 1 + count], 0)),
    )


def index(blocks: Sequence[Summaries]) -> tuple[tuple[str, ...], np.ndarray]:
    """The distinct texts in use, and each episode's position among them for each block: [N, blocks]."""
    texts: list[str] = []
    ids = []
    for block in blocks:
        used, position = np.unique(block.chosen, return_inverse=True)
        ids.append(position + len(texts))
        texts.extend(block.choices[choice] for choice in used)
    return tuple(texts), np.stack(ids, axis=1)
