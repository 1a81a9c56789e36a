"""The evidence blocks as numbers and as short texts."""

from dataclasses import dataclass, replace

import numpy as np

from bsli.catalog.streams import CLINICAL_COLUMNS, QUERIES
from bsli.catalog.subsets import CLINICAL_STREAMS, ED, SRC, STREAMS
from bsli.config import MethodConfig
from bsli.data import summaries
from bsli.data.background import Background, gather_background, old_enough
from bsli.data.courses import TWO_WEEKS_BEFORE, course, log_wval, recent, short_course, trend
from bsli.data.episodes import Episodes
from bsli.data.labels import burden, log_share
from bsli.data.stream_status import AnimalSignal, StreamStatus, age_of, animal_signal, at_age, stream_status

CALENDAR_COLUMNS = slice(-3, -1)
"""Where the time of year is in the wastewater block."""


@dataclass(frozen=True)
class _Block:
    own: list[np.ndarray]
    shared: list[np.ndarray]
    trends: list[np.ndarray]


@dataclass(frozen=True)
class Evidence:
    """What N episodes offer. Holds no label.

    `blocks` are [N, d] arrays in the order of BLOCKS; `text_ids` [N, blocks] point into `texts`; `metadata` [N, m]
    is free; `state_ids` [N] number the states; `ed_anchor` [N, 3] is the burden if ED's newest value simply held, and
    `free_anchor` if the background's did. `is_shared` marks the columns that many states have in common.
    `trends` are, by block, the few values that the plain forecast reads. `ed_doubt` [N] is how far the nowcast
    typically misses the anchor's level.
    """

    blocks: tuple[np.ndarray, ...]
    texts: tuple[str, ...]
    text_ids: np.ndarray
    metadata: np.ndarray
    state_ids: np.ndarray
    ed_anchor: np.ndarray
    status: StreamStatus
    animals: AnimalSignal
    is_shared: np.ndarray | None = None
    free_anchor: np.ndarray | None = None
    trends: tuple[np.ndarray, ...] = ()
    ed_doubt: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.text_ids)


def _wastewater_block(episodes: Episodes, is_triggered: np.ndarray, background: Background | None) -> _Block:
    angle = 2 * np.pi * episodes.year_fraction
    own = course(log_wval(episodes.wval))
    shared = [*course(log_wval(episodes.regional_wval)), *course(log_wval(episodes.national_wval))]
    gaps = [np.isnan(episodes.wval[:, TWO_WEEKS_BEFORE]).mean(axis=1), episodes.is_limited_coverage]
    if background:
        ages = (
            np.nan_to_num(age_of(pooled), nan=3).clip(max=3)
            for pooled in (episodes.regional_wval, episodes.national_wval)
        )
        own, shared = [*own, *background.own, *gaps, *ages], [*shared, *background.shared]
    else:
        shared += gaps
    return _Block(own, [*shared, np.sin(angle), np.cos(angle), is_triggered], background.trends if background else [])


def _clinical_block(
    episodes: Episodes, stream: int, age: np.ndarray, has_background: bool
) -> tuple[_Block, summaries.Summaries]:
    query = QUERIES[STREAMS[stream]]
    column = CLINICAL_COLUMNS[query.block]
    values = recent(episodes.window(column))
    logs = np.log(values + query.log_offset)
    own, shared, trends = course(logs), list[np.ndarray](), list[np.ndarray]()
    for feature in query.features:
        newest = np.nan_to_num(at_age(episodes.window(feature.column), age), nan=feature.if_missing)
        own.append(np.log1p(newest) if feature.is_logged else newest)
    if has_background:
        own.append(logs[:, 0] - np.log(recent(old_enough(episodes.window(column))) + query.log_offset)[:, 0])
        trends = [logs[:, 0] if stream == ED else own[-1], trend(logs)]
        for pooled in (episodes.further.get(f"{scope}_{column}") for scope in ("regional", "national")):
            if pooled is not None:
                pooled_logs = np.log(recent(pooled) + query.log_offset)
                shared, trends = [*shared, *short_course(pooled_logs)], [*trends, trend(pooled_logs)]
    return _Block(own, shared, trends), summaries.clinical(stream, values[:, 0], trend(logs), age)


def _source_block(animals: AnimalSignal) -> list[np.ndarray]:
    return [
        np.nan_to_num(animals.sites_detected / animals.sites_tested),
        np.isfinite(animals.sites_tested),
        np.log1p(np.nan_to_num(animals.herds)),
        np.isfinite(animals.herds),
    ]


def as_the_model_sees(episodes: Episodes, config: MethodConfig) -> Episodes:
    """First prints as they are expected to settle. Given a clinical basis, late or thin wastewater is masked."""
    episodes = episodes.as_expected() if config.posterior.nowcast else episodes
    if not config.calls.clinical_basis:
        return episodes
    return episodes.changed(
        wval=np.where(episodes.is_covered[:, None], episodes.wval, np.nan),
        is_limited_coverage=~episodes.is_covered,
        regional_wval=episodes.further.get("regional_covered_wval", episodes.regional_wval),
        national_wval=episodes.further.get("national_covered_wval", episodes.national_wval),
    )


def _rescaled(episodes: Episodes, scale: float) -> Episodes:
    """Clinical values as if the pathogen's seasons were as large as influenza's."""
    columns = CLINICAL_COLUMNS["ED"], CLINICAL_COLUMNS["HOSP"]
    windows = {name: window for name, window in episodes.arrays().items() if name.endswith(columns)}
    return episodes.changed(**{name: window / scale for name, window in windows.items()})


def _ed_doubt(episodes: Episodes, share: np.ndarray) -> np.ndarray:
    spread = np.zeros(len(episodes)) if episodes.ed_spread is None else episodes.ed_spread
    return (spread * share / np.exp(log_share(share))).astype(np.float32)


def gather_evidence(episodes: Episodes, config: MethodConfig, animals: AnimalSignal | None = None) -> Evidence:
    animals = animals or animal_signal(episodes, config.gates)
    status = replace(stream_status(episodes, animals, config.gates), allows_clinical_basis=config.calls.clinical_basis)
    episodes = _rescaled(as_the_model_sees(episodes, config), config.pathogen.scale)
    background = gather_background(episodes) if config.posterior.background else None
    age, ed_pct = status.age_weeks, recent(episodes.ed_pct)
    # The few ambiguous weeks of a training set come from one outbreak and one time of year, so by default the
    # predictor learns nothing from them, and source evidence acts through the gates.
    source = float(config.posterior.source_informs_phase)
    queried = {m: _clinical_block(episodes, m, age[:, m], background is not None) for m in CLINICAL_STREAMS}
    source_block = _Block([column * source for column in _source_block(animals)], [], [])
    queried[SRC] = source_block, summaries.source(animals, config.gates)
    free = (
        _wastewater_block(episodes, status.is_ambiguous * source, background),
        summaries.wastewater(status, trend(log_wval(episodes.wval))),
    )
    blocks, described = zip(free, *(queried[m] for m in sorted(queried)), strict=True)
    texts, text_ids = summaries.index(described)
    offered = status.is_usable * np.where(np.arange(age.shape[1]) == SRC, source, 1.0)
    return Evidence(
        blocks=tuple(np.array(block.own + block.shared, np.float32).T for block in blocks),
        texts=texts,
        text_ids=text_ids,
        metadata=np.column_stack([offered, np.nan_to_num(age) * offered, episodes.is_first_print]).astype(np.float32),
        state_ids=np.searchsorted(episodes.states, episodes.state),
        ed_anchor=burden(ed_pct[:, 0], ed_pct[:, TWO_WEEKS_BEFORE].mean(axis=1), ed_pct[:, 0]).astype(np.float32),
        status=status,
        animals=animals,
        is_shared=np.concatenate([np.arange(len(b.own + b.shared)) >= len(b.own) for b in blocks]),
        trends=tuple(np.array(b.trends, np.float32).reshape(-1, len(episodes)).T for b in blocks),
        free_anchor=np.outer(background.level, (1, 0, 1)).astype(np.float32) if background else None,
        ed_doubt=_ed_doubt(episodes, ed_pct[:, 0]) if config.posterior.nowcast else None,
    )
