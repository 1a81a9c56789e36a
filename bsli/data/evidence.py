"""The evidence blocks as numbers and as short texts."""

from dataclasses import dataclass

import numpy as np

from bsli.catalog.streams import CLINICAL_COLUMNS, QUERIES
from bsli.catalog.subsets import CLINICAL_STREAMS, SRC, STREAMS
from bsli.config import MethodConfig
from bsli.data import summaries
from bsli.data.episodes import WINDOW_WEEKS, WVAL_CEILING, Episodes
from bsli.data.labels import burden
from bsli.data.stream_status import AnimalSignal, StreamStatus, age_of, animal_signal, at_age, stream_status

_TWO_WEEKS_BEFORE = slice(1, 3)
_NEWEST_WEEKS, _THREE_WEEKS_BEFORE_THOSE, _OLDER_WEEKS = slice(3), slice(3, 6), slice(3, None)

CALENDAR_COLUMNS = slice(-3, -1)
"""Where the time of year is in the wastewater block."""
CONTEXT_COLUMNS = slice(8, None)
"""All of that block but the state's own course."""


@dataclass(frozen=True)
class Evidence:
    """What N episodes offer. Holds no label.

    `blocks` are [N, d] arrays in the order of BLOCKS; `text_ids` [N, blocks] point into `texts`; `metadata` [N, m]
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
    return logs[:, 0] - logs[:, _TWO_WEEKS_BEFORE].mean(axis=1)


def _course(logs: np.ndarray) -> list[np.ndarray]:
    smooth = logs[:, _NEWEST_WEEKS].mean(axis=1)
    return [
        logs[:, 0],
        smooth,
        trend(logs),
        logs[:, 0] - logs[:, 1],
        logs[:, 1] - logs[:, 2],
        smooth - logs[:, _THREE_WEEKS_BEFORE_THOSE].mean(axis=1),
        logs.max(axis=1) - logs[:, 0],
        logs[:, _OLDER_WEEKS].mean(axis=1),
    ]


def _log_wval(window: np.ndarray) -> np.ndarray:
    return np.log(recent(window).clip(1.0, WVAL_CEILING))


def _wastewater_block(episodes: Episodes, is_triggered: np.ndarray) -> list[np.ndarray]:
    angle = 2 * np.pi * episodes.year_fraction
    return [
        *_course(_log_wval(episodes.wval)),
        *_course(_log_wval(episodes.regional_wval)),
        *_course(_log_wval(episodes.national_wval)),
        np.isnan(episodes.wval[:, _TWO_WEEKS_BEFORE]).mean(axis=1),
        episodes.is_limited_coverage,
        np.sin(angle),
        np.cos(angle),
        is_triggered,
    ]


def _clinical_block(episodes: Episodes, stream: int, age: np.ndarray) -> tuple[list[np.ndarray], summaries.Summaries]:
    query = QUERIES[STREAMS[stream]]
    values = recent(episodes.window(CLINICAL_COLUMNS[query.block]))
    logs = np.log(values + query.log_offset)
    columns = _course(logs)
    for feature in query.features:
        newest = np.nan_to_num(at_age(episodes.window(feature.column), age), nan=feature.if_missing)
        columns.append(np.log1p(newest) if feature.is_logged else newest)
    return columns, summaries.clinical(stream, values[:, 0], trend(logs), age)


def _source_block(animals: AnimalSignal) -> list[np.ndarray]:
    return [
        np.nan_to_num(animals.sites_detected / animals.sites_tested),
        np.isfinite(animals.sites_tested),
        np.log1p(np.nan_to_num(animals.herds)),
        np.isfinite(animals.herds),
    ]


def gather_evidence(episodes: Episodes, config: MethodConfig, animals: AnimalSignal | None = None) -> Evidence:
    animals = animals or animal_signal(episodes, config.gates)
    status = stream_status(episodes, animals, config.gates)
    age, ed_pct = status.age_weeks, recent(episodes.ed_pct)
    # The few ambiguous weeks of a training set come from one outbreak and one time of year, so by default the
    # predictor learns nothing from them, and source evidence acts through the gates.
    source = float(config.posterior.source_informs_phase)
    queried = {m: _clinical_block(episodes, m, age[:, m]) for m in CLINICAL_STREAMS}
    queried[SRC] = [column * source for column in _source_block(animals)], summaries.source(animals, config.gates)
    free = (
        _wastewater_block(episodes, status.is_ambiguous * source),
        summaries.wastewater(status, trend(_log_wval(episodes.wval))),
    )
    columns, described = zip(free, *(queried[m] for m in sorted(queried)), strict=True)
    texts, text_ids = summaries.index(described)
    offered = status.is_usable * np.where(np.arange(age.shape[1]) == SRC, source, 1.0)
    return Evidence(
        blocks=tuple(np.stack(block, axis=1).astype(np.float32) for block in columns),
        texts=texts,
        text_ids=text_ids,
        metadata=np.column_stack([offered, np.nan_to_num(age) * offered, episodes.is_first_print]).astype(np.float32),
        state_ids=np.searchsorted(episodes.states, episodes.state),
        ed_anchor=burden(ed_pct[:, 0], ed_pct[:, _TWO_WEEKS_BEFORE].mean(axis=1), ed_pct[:, 0]).astype(np.float32),
        status=status,
        animals=animals,
    )
