"""The paper's subset predictors, a pair of MLPs with 1,024 hidden units for each subset, and how nets are trained."""

from collections.abc import Callable
from copy import deepcopy
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import SUBSETS
from bsli.evaluation.baselines.bench import Bench, Cases
from bsli.evaluation.baselines.subset_predictors import SubsetPredictors
from bsli.evaluation.paths import HOLDS

BATCH = 128
_HIDDEN = 1024
_CHECKPOINTS = 10
_LEAST_SPREAD, _FEATURE_LIMIT = 0.1, 6.0


def mlp(*sizes: int) -> nn.Sequential:
    layers = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def descend(network: nn.Module, loss: Callable[[Tensor], Tensor], bench: Bench, *, checkpoints: bool = True) -> None:
    """Minimise `loss(rows)` on the first fold's training rows, keeping the weights that do best on its other rows."""
    training, development = map(torch.tensor, bench.splits()[0])
    optimiser = torch.optim.AdamW(network.parameters(), 3e-3, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, bench.steps)
    least, best = np.inf, network.state_dict()
    for step, rows in enumerate(training[torch.randint(len(training), (bench.steps, BATCH))], start=1):
        optimiser.zero_grad()
        loss(rows).backward()
        optimiser.step()
        schedule.step()
        if checkpoints and step % max(bench.steps // _CHECKPOINTS, 1) == 0:
            with torch.no_grad():
                if (held_out := float(loss(development))) < least:
                    least, best = held_out, deepcopy(network.state_dict())
    network.load_state_dict(best)
    network.requires_grad_(False)


def fit_pair(bench: Bench, features: Callable[[Cases], Tensor]) -> Callable[[Cases], np.ndarray]:
    """Separate networks for the phase and the alert."""
    inputs = features(bench.cases)

    def fit(target: Tensor, classes: int) -> nn.Module:
        network = mlp(inputs.shape[1], _HIDDEN, classes)
        descend(network, lambda rows: functional.cross_entropy(network(inputs[rows]), target[rows]), bench)
        return network

    phase, alert = fit(torch.tensor(bench.phase), len(PHASES)), fit(torch.tensor(bench.alert), 2)

    def predict(cases: Cases) -> np.ndarray:
        seen = features(cases)
        return torch.cat([phase(seen).softmax(1), alert(seen).softmax(1)[:, 1:]], dim=1).numpy()

    return predict


class Records:
    """Standardised blocks side by side, [N, d]. `masks` [16, d] say which columns each subset reveals."""

    def __init__(self, bench: Bench) -> None:
        sizes = [block.shape[1] for block in bench.cases.blocks]
        self.block_of = np.repeat(np.arange(len(sizes)), sizes)
        self.masks = torch.tensor(self._columns(HOLDS))
        values = np.ma.array(np.hstack(bench.cases.blocks), mask=~self._columns(bench.cases.is_usable))
        self.centre, self.spread = values.mean(axis=0).filled(0), values.std(axis=0).filled(1).clip(min=_LEAST_SPREAD)
        self.width = len(self.block_of) + HOLDS.shape[1]

    def _columns(self, streams: np.ndarray) -> np.ndarray:
        return np.pad(streams, ((0, 0), (1, 0)), constant_values=True)[:, self.block_of]

    def __call__(self, cases: Cases) -> Tensor:
        scaled = ((np.hstack(cases.blocks) - self.centre) / self.spread).clip(-_FEATURE_LIMIT, _FEATURE_LIMIT)
        return torch.tensor(scaled * self._columns(cases.is_usable), dtype=torch.float32)

    def masked(self, records: Tensor, subsets: Tensor) -> Tensor:
        """[n, width]: what `subsets` [n] reveal, and which streams those are."""
        return torch.cat([records * self.masks[subsets], torch.tensor(HOLDS)[subsets]], dim=1)


def usable_subsets(cases: Cases) -> Tensor:
    return torch.tensor(cases.is_usable @ (1 << np.arange(cases.is_usable.shape[1])))


class Networks(SubsetPredictors):
    """As in the paper there is one development split: the first fold."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(bench, bench.folds.is_development[0])
        self.records = bench.shared(Records)
        self._pair = cache(self._fit)

    def _fit(self, subset: int) -> Callable[[Cases], np.ndarray]:
        def features(cases: Cases) -> Tensor:
            return torch.cat([self.records(cases)[:, self.records.masks[subset]], torch.tensor(cases.state)], dim=1)

        # Its own random numbers, so that no result depends on which baseline asked first.
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.bench.seed * SUBSETS + subset)
            return fit_pair(self.bench, features)

    def predict(self, cases: Cases, subset: int) -> np.ndarray:
        return self._pair(subset)(cases)

    def out_of_fold(self, subset: int) -> np.ndarray:
        return self.predict(self.development.cases, subset)

    @cached_property
    def losses(self) -> Tensor:
        """[N, 16]: each training episode's loss at each subset, to which an unusable stream adds nothing."""
        cases, rows = self.bench.cases, np.arange(len(self.bench.cases))
        losses = np.stack([self.bench.loss(self.predict(cases, subset), rows) for subset in range(SUBSETS)], axis=1)
        return torch.tensor(losses).float().gather(1, torch.arange(SUBSETS) & usable_subsets(cases)[:, None])
