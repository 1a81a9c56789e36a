"""Reading the table of scores: a system's figures, and the best baseline that a budget pays for."""

from dataclasses import dataclass, field

import pandas as pd

from bsli.evaluation import names
from bsli.evaluation.seasons import SETTLED

_SUMMARY = ("cost", "f1", "auroc", "brier", "ece", "edu", "answered")
BASELINE_FAMILIES = ("simple_rule", "paper_baseline")
# A budget is met on development data, and no two seasons cost the same.
OVERSPEND = 1.1


def allowance(budget: float | None, spent: float) -> float:
    """What a rival may cost. Where BSLI itself overspent, a rival may spend as much."""
    return max((budget or 0.0) * OVERSPEND, spent) + 1e-9


@dataclass(frozen=True)
class Line:
    """One system at one operating point. `metrics` holds each metric's value and the ends of its interval."""

    season: str
    scenario: str
    system: str
    family: str
    budget: float | None
    metrics: dict[str, tuple[float, float, float]]
    counts: dict[str, int] = field(default_factory=dict)

    def __getitem__(self, metric: str) -> float:
        return self.metrics[metric][0]

    def is_clear(self, difference: str) -> bool:
        """Whether the interval of a difference leaves out zero."""
        _, low, high = self.metrics[difference]
        return low > 0 or high < 0


class Report:
    def __init__(self, scores: pd.DataFrame) -> None:
        self.seasons = sorted(scores["season"].unique(), reverse=True)
        self.episodes = scores[scores["scenario"] == SETTLED].groupby("season")["episode_count"].max().to_dict()
        self.not_run = dict(scores.dropna(subset="note")[["system", "note"]].to_numpy().tolist())
        key = ["season", "scenario", "system", "family", "budget"]
        self.lines = [
            Line(
                season,
                scenario,
                system,
                family,
                None if pd.isna(budget) else budget,
                {row.metric: (row.value, row.low, row.high) for row in rows.itertuples()},
                {row.metric: row.episode_count for row in rows.itertuples()},
            )
            for (season, scenario, system, family, budget), rows in scores.dropna(subset="value").groupby(
                key, dropna=False
            )
        ]

    def of(self, season: str, system: str, scenario: str = SETTLED) -> list[Line]:
        """In order of budget."""
        return [line for line in self.lines if (line.season, line.system, line.scenario) == (season, system, scenario)]

    def at(self, season: str, system: str, budget: float | None, scenario: str = SETTLED) -> Line | None:
        """The system at that budget, or at its only operating point."""
        return next((line for line in self.of(season, system, scenario) if line.budget in (budget, None)), None)

    def rivals(self, ours: Line) -> list[Line]:
        """The baselines whose cost keeps within our budget."""
        return [
            line
            for line in self.lines
            if (line.season, line.scenario) == (ours.season, ours.scenario) and line.family in BASELINE_FAMILIES
            if line["cost"] <= allowance(ours.budget, ours["cost"])
        ]

    def best_rival(self, ours: Line, metric: str = "edu") -> Line | None:
        """Of equals, the cheapest."""
        rivals = (line for line in self.rivals(ours) if metric in line.metrics)
        return max(rivals, key=lambda line: (line[metric], -line["cost"]), default=None)


def summary(scores: pd.DataFrame, *, with_rivals: bool) -> str:
    """The default's settled results, for a terminal."""
    report, rows = Report(scores), []
    for line in (line for season in report.seasons for line in report.of(season, names.BSLI)):
        row: dict[str, object] = {"season": line.season, "budget": f"{line.budget:g}"}
        row |= {name: line[name] for name in _SUMMARY if name in line.metrics}
        if with_rivals and (rival := report.best_rival(line)):
            row |= {"best baseline": rival.system, "its cost": rival["cost"], "its edu": rival["edu"]}
        rows.append(row)
    return pd.DataFrame(rows).to_string(index=False, float_format="{:.3f}".format)
