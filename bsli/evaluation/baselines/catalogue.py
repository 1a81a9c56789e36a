"""Every baseline, by the name that it has in the results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import torch

from bsli.catalog.subsets import FULL, HOSP, POS, STREAMS, subset_name
from bsli.evaluation import names
from bsli.evaluation.baselines import label_rule, selective_net, serfling, simple_rules, wastewater_alone, workflows
from bsli.evaluation.baselines.acquisition import aco, eddi, gdfs, gsm, react, supervised_router
from bsli.evaluation.baselines.bench import Bench, Cases, System
from bsli.evaluation.baselines.networks import Networks
from bsli.evaluation.baselines.subset_predictors import SubsetPredictors
from bsli.evaluation.baselines.trees import Trees
from bsli.evaluation.system_results import Family, Results, Row

Fit = Callable[[Bench], System]


@dataclass(frozen=True)
class Baseline:
    name: str
    family: Family
    fit: Fit

    def run(self, bench: Bench, scenarios: Mapping[str, Cases]) -> Results:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(bench.seed)
            system = self.fit(bench)
        return Results(
            {
                Row(scenario, self.name, self.family, budget): outcome
                for scenario, cases in scenarios.items()
                for budget, outcome in system(cases).items()
            }
        )


def _fixed(predictors: Callable[[Bench], SubsetPredictors], subset: int) -> Fit:
    return lambda bench: bench.shared(predictors).fixed(subset)


_SINGLE = [1 << m for m in range(len(STREAMS))]
_SIMPLE_RULES: dict[str, Fit] = {
    **{f"Trees, {subset_name(s)}": _fixed(Trees, s) for s in (0, *_SINGLE, 1 << HOSP | 1 << POS)},
    "Trees, all streams": _fixed(Trees, FULL),
    "Trees, ED without wastewater": simple_rules.ed_alone,
    names.LABEL_RULE: label_rule.fit,
    "Ask ED when unsure": simple_rules.when_unsure,
    "Ask ED when under 99% sure": simple_rules.under_99_percent,
    "Calendar": simple_rules.calendar,
    "ED from December to February": partial(simple_rules.in_months, months=(12, 1, 2)),
    "ED from December to April": partial(simple_rules.in_months, months=(12, 1, 2, 3, 4)),
}
_FROM_THE_PAPER: dict[str, Fit] = {
    "Serfling": serfling.fit,
    "WW logistic": wastewater_alone.logistic,
    "WW XGBoost": wastewater_alone.xgboost,
    "WW lag MLP": wastewater_alone.lag_mlp,
    **{f"{subset_name(subset)} MLP": _fixed(Networks, subset) for subset in _SINGLE},
    names.ALL_STREAM_MLP: _fixed(Networks, FULL),
    "Cheapest-first": workflows.cheapest_first,
    "ED-first": workflows.ed_first,
    "Defer-to-all": workflows.defer_to_all,
    "EDDI": eddi.fit,
    "GSM": gsm.fit,
    "GDFS": gdfs.fit,
    "ACO": aco.fit,
    "SelectiveNet": selective_net.fit,
    "Supervised router": supervised_router.fit,
    names.REACT: react.fit,
}
BASELINES = (
    *(Baseline(name, "simple_rule", fit) for name, fit in _SIMPLE_RULES.items()),
    *(Baseline(name, "paper_baseline", fit) for name, fit in _FROM_THE_PAPER.items()),
)
