"""SelectiveNet (Geifman and El-Yaniv, 2019) on the streams that ED-first buys at each budget, at 80% coverage."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from bsli.catalog.phases import PHASES
from bsli.catalog.subsets import STREAMS
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System, answering
from bsli.evaluation.baselines.networks import Records, descend, mlp, usable_subsets
from bsli.evaluation.baselines.workflows import ED_FIRST
from bsli.evaluation.system_results import Outcome

_COVERAGE, _COVERAGE_WEIGHT = 0.8, 32.0
_HEAD = len(PHASES) + 1
_STREAM_DROPOUT = 0.1


def _fit(bench: Bench, subset: int) -> Callable[[Cases], Outcome]:
    records = bench.shared(Records)
    values, offered = records(bench.cases), usable_subsets(bench.cases) & subset
    phase, alert = torch.tensor(bench.phase), torch.tensor(bench.alert).float()
    network = mlp(records.width, 128, 128, 2 * _HEAD + 1)

    def log_loss(logits: Tensor, rows: Tensor) -> Tensor:
        of_alert = functional.binary_cross_entropy_with_logits(logits[:, -1], alert[rows], reduction="none")
        return functional.cross_entropy(logits[:, :-1], phase[rows], reduction="none") + of_alert

    def loss(rows: Tensor) -> Tensor:
        # One network serves the set, so it has to learn what to do when a stream is out.
        kept = ((torch.rand(len(rows), len(STREAMS)) >= _STREAM_DROPOUT) * 2 ** torch.arange(len(STREAMS))).sum(1)
        main, auxiliary, selection = network(records.masked(values[rows], offered[rows] & kept)).split(_HEAD, dim=1)
        selected = selection[:, 0].sigmoid()
        shortfall = functional.relu(_COVERAGE - selected.mean())
        risk = (log_loss(main, rows) * selected).sum() / selected.sum() + _COVERAGE_WEIGHT * shortfall.square()
        return (risk + log_loss(auxiliary, rows).mean()) / 2

    descend(network, loss, bench)

    def heads(cases: Cases) -> tuple[np.ndarray, np.ndarray]:
        seen = records.masked(records(cases), usable_subsets(cases) & subset)
        # Rejected episodes are scored too, and only the auxiliary head is trained on them.
        _, logits, selection = network(seen).split(_HEAD, dim=1)
        return torch.cat([logits[:, :-1].softmax(1), logits[:, -1:].sigmoid()], dim=1).numpy(), selection[:, 0].numpy()

    threshold = np.quantile(heads(bench.cases.take(bench.splits()[0][1]))[1], 1 - _COVERAGE)

    def decide(cases: Cases) -> Outcome:
        probabilities, score = heads(cases)
        outcome = answering(probabilities, paths.buy(subset, cases.is_usable))
        return replace(outcome, answerability=score, is_answered=score >= threshold)

    return decide


def fit(bench: Bench) -> System:
    fitted, spent = cache(lambda subset: _fit(bench, subset)), bench.costs[list(ED_FIRST)].cumsum()
    networks = {
        budget: fitted(sum(1 << m for m, total in zip(ED_FIRST, spent, strict=True) if total <= budget + 1e-9))
        for budget in bench.budgets
    }
    return lambda cases: {budget: decide(cases) for budget, decide in networks.items()}
