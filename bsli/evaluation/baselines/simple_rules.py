"""Trees with rules that anyone could run: ED alone, ED when unsure, and ED by the calendar."""

from collections.abc import Callable, Collection

import numpy as np

from bsli.catalog.subsets import ED
from bsli.evaluation import paths
from bsli.evaluation.baselines.bench import Bench, Cases, System, answering, confidence
from bsli.evaluation.baselines.subset_predictors import DOUBTS, SubsetView
from bsli.evaluation.baselines.trees import Trees, block, grow, tune
from bsli.evaluation.system_results import Outcome

_WEEKS = 52


def _ed_where(is_asked: np.ndarray, view: SubsetView) -> np.ndarray:
    return paths.buy(is_asked * (1 << ED), view.cases.is_usable)


def ed_alone(bench: Bench) -> System:
    """ED and the time of year. Only where ED is unusable does it fall back on wastewater, which is free."""

    def features(cases: Cases) -> np.ndarray:
        return np.hstack([block(cases, 1 + ED), cases.season()])

    predict = grow(bench, features, tune(bench, features))

    def system(cases: Cases) -> dict[float | None, Outcome]:
        probabilities = np.where(cases.is_usable[:, [ED]], predict(cases), bench.shared(Trees).view(cases).at(0))
        return {None: answering(probabilities, paths.buy(1 << ED, cases.is_usable))}

    return system


def when_unsure(bench: Bench) -> System:
    def rule(view: SubsetView) -> Callable[[float], np.ndarray]:
        return lambda doubt: _ed_where(1 - confidence(view.at(0)) >= doubt, view)

    return bench.shared(Trees).tuned(rule, DOUBTS)


def under_99_percent(bench: Bench) -> System:
    return bench.shared(Trees).following(lambda view: _ed_where(confidence(view.at(0)) < 0.99, view))


def calendar(bench: Bench) -> System:
    """The best run of consecutive weeks of the year that each budget pays for."""

    def rule(view: SubsetView) -> Callable[[tuple[int, int]], np.ndarray]:
        week = (view.cases.year_fraction * _WEEKS).astype(int)
        return lambda span: _ed_where((week - span[0]) % _WEEKS < span[1], view)

    lengths = {min(int(budget / bench.costs[ED] * _WEEKS), _WEEKS) for budget in bench.budgets}
    # Shorter runs too: a year of training episodes is not spread evenly over its weeks.
    spans = [(start, n - less) for start in range(_WEEKS) for n in sorted(lengths) for less in (0, 1, 2) if n > less]
    return bench.shared(Trees).tuned(rule, spans)


def in_months(bench: Bench, months: Collection[int]) -> System:
    return bench.shared(Trees).following(lambda view: _ed_where(np.isin(view.cases.month, list(months)), view))
