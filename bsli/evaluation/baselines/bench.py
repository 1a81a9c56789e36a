"""What every baseline is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bsli.config import LabelConfig, MethodConfig
from bsli.data.courses import recent
from bsli.data.episodes import WVAL_CEILING, Episodes
from bsli.data.evidence import as_the_model_sees, gather_evidence
from bsli.data.folds import Folds
from bsli.data.labels import HORIZON_WEEKS
from bsli.evaluation.system_results import Outcome

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Cases:
    """N episodes without their labels: BSLI's blocks and background, each stream's age, and their `texts` [N, 5]."""

    blocks: tuple[np.ndarray, ...]
    texts: np.ndarray
    is_usable: np.ndarray
    is_covered: np.ndarray
    state: np.ndarray
    month: np.ndarray
    year_fraction: np.ndarray
    log_wval: np.ndarray
    # The newest ED share and the two before it, for a rule that has paid for them.
    ed_pct: np.ndarray | None = None

    @staticmethod
    def of(episodes: Episodes, config: MethodConfig) -> "Cases":
        evidence = gather_evidence(episodes, config.changed(posterior={"source_informs_phase": True}))
        status, (wastewater, *streams) = evidence.status, evidence.blocks
        aged = [np.column_stack([block, np.nan_to_num(status.age_weeks[:, m])]) for m, block in enumerate(streams)]
        seen = as_the_model_sees(episodes, config)
        wval, ed_pct = (
            pd.DataFrame(seen.wval),
            np.where(seen.is_first_print[:, None], seen.ed_pct.round(2), seen.ed_pct),
        )
        return Cases(
            blocks=tuple(block.astype(np.float32) for block in (wastewater, *aged)),
            texts=np.array(evidence.texts)[evidence.text_ids],
            is_usable=status.is_usable,
            is_covered=episodes.is_covered,
            state=episodes.state[:, None] == np.array(episodes.states),
            month=episodes.week_end.astype("datetime64[M]").astype(int) % 12 + 1,
            year_fraction=episodes.year_fraction,
            log_wval=np.log(wval.ffill(axis=1).fillna(1.0).to_numpy().clip(1.0, WVAL_CEILING)),
            ed_pct=recent(ed_pct)[:, : 1 + HORIZON_WEEKS],
        )

    def __len__(self) -> int:
        return len(self.month)

    def take(self, rows: np.ndarray) -> "Cases":
        taken: dict = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return Cases(tuple(block[rows] for block in self.blocks), **taken)

    def season(self) -> np.ndarray:
        angle = 2 * np.pi * self.year_fraction
        return np.column_stack([np.sin(angle), np.cos(angle)])


System = Callable[[Cases], Mapping[float | None, Outcome]]
"""A fitted baseline. It gives an outcome for each budget, or one under None if it has a single operating point."""


@dataclass(frozen=True)
class Bench:
    """The training episodes with their labels and folds, and the terms of the contest."""

    cases: Cases
    phase: np.ndarray
    alert: np.ndarray
    folds: Folds
    costs: np.ndarray
    budgets: tuple[float, ...]
    seed: int
    steps: int
    react_model: Path | None = None
    labels: LabelConfig = field(default_factory=LabelConfig, kw_only=True)
    _shared: dict[Any, Any] = field(default_factory=dict, repr=False)

    @staticmethod
    def of(training: Episodes, folds: Folds, config: MethodConfig, steps: int, react_model: Path | None) -> "Bench":
        labels, costs = training.labels, np.array(config.costs.vector())
        terms = config.routing.budgets, config.seed, steps, react_model
        return Bench(Cases.of(training, config), labels.phase, labels.alert, folds, costs, *terms, labels=config.labels)

    def inputs(self) -> list[object]:
        """Everything but the instruction model that a baseline's results depend on."""
        return [self.cases, self.phase, self.alert, self.folds, self.costs, self.budgets, self.seed, self.steps]

    def shared(self, fit: Callable[["Bench"], T]) -> T:
        """What several baselines build on, fitted once."""
        if fit not in self._shared:
            self._shared[fit] = fit(self)
        return self._shared[fit]

    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each fold's training and development rows."""
        masks = zip(self.folds.is_training, self.folds.is_development, strict=True)
        return [(np.flatnonzero(training), np.flatnonzero(development)) for training, development in masks]

    def loss(self, probabilities: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """-log p(y, b) of the training episodes `rows`, from their probabilities [n, 5]."""
        alert = np.where(self.alert[rows] == 1, probabilities[:, -1], 1 - probabilities[:, -1])
        return -np.log((probabilities[np.arange(len(rows)), self.phase[rows]] * alert).clip(min=1e-6))


def confidence(probabilities: np.ndarray) -> np.ndarray:
    """The chance that both calls are right, from the four phases' and the alert's probabilities [N, 5]."""
    return probabilities[:, :-1].max(axis=1) * np.maximum(probabilities[:, -1], 1 - probabilities[:, -1])


def answering(probabilities: np.ndarray, actions: np.ndarray) -> Outcome:
    """The outcome of a system that never abstains."""
    everyone = np.ones(len(actions), bool)
    return Outcome(probabilities[:, :-1], probabilities[:, -1], actions, confidence(probabilities), everyone)


def without_queries(predict: Callable[[Cases], np.ndarray]) -> System:
    return lambda cases: {None: answering(predict(cases), np.zeros(cases.is_usable.shape, np.int8))}
