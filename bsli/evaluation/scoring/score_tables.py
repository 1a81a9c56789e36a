"""From each seed's results to one season's tables: means over seeds, comparisons between systems, and intervals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bsli.evaluation import names
from bsli.evaluation.scoring.curves import curves
from bsli.evaluation.scoring.metrics import Metrics, Truth, measure, rates, under_the_gates
from bsli.evaluation.scoring.score_bootstrap import interval
from bsli.evaluation.scoring.score_report import BASELINE_FAMILIES, OVERSPEND, allowance
from bsli.evaluation.seasons import SETTLED
from bsli.evaluation.system_results import Family, Outcome, Results, Row

PAPER_BUDGETS = (0.0, 1.2, 2.5, 4.1)
_HEADLINE = ("cost", "f1", "auroc", "brier", "ece", "edu", "onset_auroc", "answered", "answer_error")
_PARITY = ("nll", "f1", "brier", "ece")


def score_table(
    seeds: Sequence[Mapping[str, Results]],
    truth: Truth,
    default_budget: float,
    not_run: Mapping[str, tuple[Family, str]],
) -> pd.DataFrame:
    """`seeds` holds each seed's results by system. A baseline is refereed by the same seed's default.

    Only the scenarios of the `truth`'s episodes are scored. A rate's `episode_count` is the number behind that rate.
    """
    counts: dict[tuple[Row, str], list[int]] = defaultdict(list)
    by_seed: dict[Row, list[Metrics]] = defaultdict(list)
    for systems in seeds:
        for results in systems.values():
            referees = results.referees or systems[names.BSLI].referees
            for row, outcome in _on_equal_terms(results, truth):
                by_seed[row].append(measure(outcome, truth, referees[row.scenario], row.budget))
                for name, (_, among) in rates(outcome, truth, referees[row.scenario]).items():
                    counts[row, name].append(among.sum())
    means = {row: {name: np.mean([m[name] for m in each], axis=0) for name in each[0]} for row, each in by_seed.items()}
    _add_aubf(means)
    _add_gaps(means, default_budget)
    _add_leads(means)
    records = [
        vars(row)
        | dict(zip(("value", "low", "high"), interval(draws), strict=True))
        | {"metric": name, "note": None, "episode_count": round(np.mean(counts.get((row, name), len(truth.is_onset))))}
        for row, metrics in means.items()
        for name, draws in metrics.items()
    ]
    for system, (family, why) in not_run.items():
        records += [vars(Row(SETTLED, system, family, None)) | {"metric": name, "note": why} for name in _HEADLINE]
    table = pd.DataFrame(records).astype({"budget": float, "note": "string"})
    episodes = table["episode_count"].fillna(len(truth.is_onset)).astype(int)
    return table.assign(seeds=len(seeds) * table["note"].isna(), episode_count=episodes)


def _on_equal_terms(results: Results, truth: Truth) -> Iterator[tuple[Row, Outcome]]:
    for row, outcome in results.outcomes.items():
        if truth.scenarios is None or row.scenario in truth.scenarios:
            yield row, under_the_gates(outcome, truth) if row.family in BASELINE_FAMILIES else outcome


def _add_aubf(means: dict[Row, Metrics]) -> None:
    """The mean EDU over those of the paper's budgets that a system keeps within; repeated on each of its rows."""
    eligible = defaultdict(list)
    for row, metrics in means.items():
        if row.budget is None or (row.budget in PAPER_BUDGETS and metrics["cost"][0] <= row.budget * OVERSPEND):
            eligible[row.scenario, row.system].append(metrics["edu"])
    for row, metrics in means.items():
        if found := eligible[row.scenario, row.system]:
            metrics["aubf"] = np.mean(found, axis=0)


def _add_gaps(means: dict[Row, Metrics], default_budget: float) -> None:
    """Differences on the same draws: each system's EDU less the default's, and the full-evidence parity gap."""
    for row, metrics in means.items():
        if row.system != names.BSLI:
            ours = Row(row.scenario, names.BSLI, "bsli", default_budget if row.budget is None else row.budget)
            metrics["edu_gap"] = metrics["edu"] - means[ours]["edu"]
        reference = means.get(Row(row.scenario, names.ALL_STREAM_MLP, "paper_baseline", None))
        if row.system == names.ALL_STREAMS and reference:
            metrics.update({f"parity_{name}": metrics[name] - reference[name] for name in _PARITY})


def _add_leads(means: dict[Row, Metrics]) -> None:
    """The default's EDU less that of the best baseline whose cost keeps within the same budget."""
    for ours in (row for row in means if row.system == names.BSLI):
        rivals = [
            metrics["edu"]
            for row, metrics in means.items()
            if row.scenario == ours.scenario and row.family in BASELINE_FAMILIES
            if metrics["cost"][0] <= allowance(ours.budget, means[ours]["cost"][0])
        ]
        if rivals:
            means[ours]["edu_lead"] = means[ours]["edu"] - max(rivals, key=lambda edu: edu[0])


def curve_table(systems: Mapping[str, Results], truth: Truth) -> pd.DataFrame:
    """Of one seed."""
    return pd.DataFrame(
        vars(row) | dict(zip(("curve", "x", "y", "episode_count"), point, strict=True))
        for results in systems.values()
        for row, outcome in _on_equal_terms(results, truth)
        for point in curves(outcome, truth.labels)
    ).astype({"budget": float})
