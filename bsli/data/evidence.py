"""The five evidence blocks as numbers and as short texts."""

from dataclasses import dataclass

import numpy as np

from bsli.catalog.subsets import ED, HOSP, POS, SRC
from bsli.config import MethodConfig
from bsli.data import summaries
from bsli.data.episodes import WINDOW_WEEKS, WVAL_CEILING, Episodes
from bsli.data.labels import burden, log_share
from bsli.data.stream_status import AnimalSignal, StreamStatus, age_of, animal_signal, at_age, stream_status

CALENDAR_COLUMNS = slice(-3, -1)
"""Where the time of year is in the wastewater block."""
CONTEXT_COLUMNS = slice(8, None)
"""All of that block but the state's own course."""


@dataclass(frozen=True)
class Evidence:
    """What N episodes offer. Holds no label.

    `blocks` are five [N, d] arrays in the order of BLOCKS; `text_ids` [N, 5] point into `texts`; `metadata` [N, m]
    is free; `state_ids` [N] number the states; `ed_anchor` [N, 3] is the burden if ED's newest value simply held.
    """

    blocks: tuple[np.ndarray, ...]
    texts: tuple[str, ...]
    text_ids: np.ndarray
    metadata: np.ndarray
    state_ids: np.ndarray
    ed_anchor: np.ndarray
    status: StreamStatus
    animals: AnimalSignal

    def __len__(self) -> int:
        return len(self.text_ids)


def recent(window: np.ndarray) -> np.ndarray:
    """The window from its newest value on, each gap filled from the week after it; zeros if it is empty."""
    columns = np.nan_to_num(age_of(window)).astype(int)[:, None] + np.arange(WINDOW_WEEKS)
    filled = np.take_along_axis(window, columns.clip(max=WINDOW_WEEKS - 1), axis=1)
    for lag in range(1, WINDOW_WEEKS):
        filled[:, lag] = np.where(np.isnan(filled[:, lag]), filled[:, lag - 1], filled[:, lag])
    return np.nan_to_num(filled)


def trend(logs: np.ndarray) -> np.ndarray:
    """The newest value against the mean of the two before, as the labels compare them."""
    return logs[:, 0] - logs[:, 1:3].mean(axis=1)


def _course(logs: np.ndarray) -> list[np.ndarray]:
    smooth = logs[:, :3].mean(axis=1)
    return [
        logs[:, 0],
        smooth,
        trend(logs),
        logs[:, 0] - logs[:, 1],
        logs[:, 1] - logs[:, 2],
        smooth - logs[:, 3:6].mean(axis=1),
        logs.max(axis=1) - logs[:, 0],
        logs[:, 3:].mean(axis=1),
    ]


def _log_wval(window: np.ndarray) -> np.ndarray:
    return np.log(recent(window).clip(1.0, WVAL_CEILING))


def gather_evidence(episodes: Episodes, config: MethodConfig, animals: AnimalSignal | None = None) -> Evidence:
    animals = animals or animal_signal(episodes, config.gates)
    status = stream_status(episodes, animals, config.gates)
    age = status.age_weeks
    ed_pct, admissions = recent(episodes.ed_pct), recent(episodes.admissions_per_100k)
    positivity = recent(episodes.positivity_pct)
    log_wval, log_ed = _log_wval(episodes.wval), log_share(ed_pct)
    log_admissions, log_positivity = np.log(admissions + 0.2), np.log(positivity + 1.0)
    angle = 2 * np.pi * episodes.year_fraction
    # The few ambiguous weeks of a training set come from one outbreak and one time of year, so by default the
    # predictor learns nothing from them, and source evidence acts through the gates.
    source = float(config.posterior.source_informs_phase)
    columns = [
        [
            *_course(log_wval),
            *_course(_log_wval(episodes.regional_wval)),
            *_course(_log_wval(episodes.national_wval)),
            np.isnan(episodes.wval[:, 1:3]).mean(axis=1),
            episodes.is_limited_coverage,
            np.sin(angle),
            np.cos(angle),
            status.is_ambiguous * source,
        ],
        _course(log_ed),
        _course(log_admissions),
        [
            *_course(log_positivity),
            np.log1p(np.nan_to_num(status.quality[:, POS])),
            np.nan_to_num(at_age(episodes.type_a_share, age[:, POS]), nan=0.5),
        ],
        [
            np.nan_to_num(animals.sites_detected / animals.sites_tested) * source,
            np.isfinite(animals.sites_tested) * source,
            np.log1p(np.nan_to_num(animals.herds)) * source,
            np.isfinite(animals.herds) * source,
        ],
    ]
    texts, text_ids = summaries.index(
        [
            summaries.wastewater(status, trend(log_wval)),
            summaries.clinical(ED, ed_pct[:, 0], trend(log_ed), age[:, ED]),
            summaries.clinical(HOSP, admissions[:, 0], trend(log_admissions), age[:, HOSP]),
            summaries.clinical(POS, positivity[:, 0], trend(log_positivity), age[:, POS]),
            summaries.source(animals, config.gates),
        ]
    )
    offered = status.is_usable * np.where(np.arange(age.shape[1]) == SRC, source, 1.0)
    return Evidence(
        blocks=tuple(np.stack(block, axis=1).astype(np.float32) for block in columns),
        texts=texts,
        text_ids=text_ids,
        metadata=np.column_stack([offered, np.nan_to_num(age) * offered, episodes.is_first_print]).astype(np.float32),
        state_ids=np.searchsorted(episodes.states, episodes.state),
        ed_anchor=burden(ed_pct[:, 0], ed_pct[:, 1:3].mean(axis=1), ed_pct[:, 0]).astype(np.float32),
        status=status,
        animals=animals,
    )
