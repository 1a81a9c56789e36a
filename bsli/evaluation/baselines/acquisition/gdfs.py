"""GDFS (Covert et al., 2023): greedy acquisition by conditional mutual information with the labels.

Simplified: the information is regressed from each query's drop in log loss, whose mean it is. The original trains a
selector and its predictor together through a relaxed choice.
"""

import numpy as np
import torch
from torch import Tensor

from bsli.catalog.subsets import STREAMS, SUBSETS
from bsli.evaluation.baselines.bench import Bench, Cases, System
from bsli.evaluation.baselines.networks import Networks, Records, descend, mlp, usable_subsets
from bsli.evaluation.paths import HOLDS


def fit(bench: Bench) -> System:
    networks, records = bench.shared(Networks), bench.shared(Records)
    values, losses, offered = records(bench.cases), networks.losses, usable_subsets(bench.cases)
    network = mlp(records.width, 128, 128, len(STREAMS))

    def loss(rows: Tensor) -> Tensor:
        subsets = torch.randint_like(rows, SUBSETS) * torch.randint_like(rows, 2) & offered[rows]
        drop = losses[rows, subsets][:, None] - losses[rows].gather(
            1, subsets[:, None] | 1 << torch.arange(len(STREAMS))
        )
        is_open = torch.tensor(HOLDS)[offered[rows] & ~subsets]
        return ((network(records.masked(values[rows], subsets)) - drop).square() * is_open).mean()

    descend(network, loss, bench)

    def information(cases: Cases) -> np.ndarray:
        seen = records(cases)
        parts = [network(records.masked(seen, torch.full((len(cases),), subset))) for subset in range(SUBSETS)]
        return torch.stack(parts, dim=1).numpy()

    return networks.greedy(information)
