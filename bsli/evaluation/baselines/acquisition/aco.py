"""ACO (Valancius et al., 2024): non-greedy acquisition, by what each further set did for the nearest neighbours."""

from collections.abc import Callable
from functools import cache

import numpy as np
import torch

from bsli.catalog.subsets import STREAMS, SUBSETS
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, System
from bsli.evaluation.baselines.networks import Networks, Records, usable_subsets
from bsli.evaluation.baselines.subset_predictors import PENALTIES, SubsetView

_NEIGHBOURS = (10, 50)


def fit(bench: Bench) -> System:
    networks, records, known = bench.shared(Networks), bench.shared(Records), bench.splits()[0][0]
    pool, losses = records(bench.cases)[known], networks.losses[known]
    subsets, prices = np.arange(SUBSETS), paths.HOLDS @ bench.costs

    def rule(view: SubsetView) -> Callable[[tuple[int, float]], np.ndarray]:
        values, offered = records(view.cases), usable_subsets(view.cases).numpy()

        @cache
        def expected(subset: int) -> dict[int, np.ndarray]:
            """By number of neighbours: their mean loss [N, 16] at each subset, when found by what `subset` shows."""
            seen = records.masks[subset]
            nearest = torch.cdist(values[:, seen], pool[:, seen]).topk(min(max(_NEIGHBOURS), len(pool)), largest=False)
            return {k: losses[nearest.indices[:, :k]].mean(1).numpy() for k in _NEIGHBOURS}

        def route(setting: tuple[int, float]) -> np.ndarray:
            neighbours, penalty = setting

            def choose(rows: np.ndarray, at: np.ndarray) -> np.ndarray:
                total = np.zeros((len(rows), SUBSETS))
                for subset in np.unique(at).tolist():
                    total[at == subset] = expected(subset)[neighbours][rows[at == subset]] + penalty * prices
                reachable = (at[:, None] & ~subsets == 0) & (subsets & ~offered[rows, None] == 0)
                best = np.where(reachable, total, np.inf).argmin(axis=1)
                # Of the best set, first the stream that does most by itself.
                alone = np.take_along_axis(total, at[:, None] | 1 << np.arange(len(STREAMS)), axis=1)
                return paths.HOLDS[best] / (1 + alone)

            return paths.follow(choose, view.cases.is_usable)

        return route

    return networks.tuned(rule, [(k, penalty) for k in _NEIGHBOURS for penalty in PENALTIES])
