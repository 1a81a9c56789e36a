"""The docs page. Every figure and verdict on it follows from the scores."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from bsli.config import MethodConfig
from bsli.evaluation import names
from bsli.evaluation.reporting import paper_figures
from bsli.evaluation.scoring import score_bootstrap
from bsli.evaluation.scoring.score_report import OVERSPEND, Line, Report
from bsli.evaluation.seasons import ALL_STATES, ED_WITHHELD, FRIDAYS, NOISE, NOISE_UNFLAGGED, SETTLED, Season

_SCENARIOS = {
    SETTLED: "Settled",
    ED_WITHHELD: "ED withheld",
    NOISE: "First prints",
    NOISE_UNFLAGGED: "First prints, unflagged",
    ALL_STATES: "All states",
    FRIDAYS: "All states, first prints",
}
_FORMATS = {"cost": ".2f", "answered": ".1%", "answer_error": ".1%", "abstain_recall": ".0%", "overclaim_rate": ".0%"}
_DIFFERENCES = ("edu_gap", "edu_lead", "parity_")


def _number(value: float, metric: str) -> str:
    return format(value, "+.3f" if metric.startswith(_DIFFERENCES) else _FORMATS.get(metric, ".3f"))


def show(line: Line | None, *metrics: str) -> str:
    """One table cell for each metric."""
    return " | ".join("-" if line is None or m not in line.metrics else _number(line[m], m) for m in metrics)


def show_rates(line: Line | None, *metrics: str) -> str:
    """One table cell for each rate, with the number of episodes behind it."""
    return " | ".join(
        "-" if line is None or m not in line.metrics else f"{line[m]:.1%} of {line.counts[m]:,}" for m in metrics
    )


def with_interval(line: Line | None, metric: str) -> str:
    if line is None or metric not in line.metrics:
        return "-"
    return "{} ({} to {})".format(*(_number(value, metric) for value in line.metrics[metric]))


def edu_at_cost(line: Line | None) -> str:
    return f"{line['edu']:.3f} at {line['cost']:.2f}" if line else "-"


def named(line: Line | None) -> str:
    return f"{line.system}: {edu_at_cost(line)}" if line else "-"


def text_adapter_verdict(report: Report, budget: float) -> str:
    lines = [line for season in report.seasons if (line := report.at(season, names.NO_TEXT, budget))]
    if not lines:
        return "The text adapter was not tested: this run had no text encoder."
    helps = [line.season for line in lines if line.is_clear("edu_gap") and line["edu_gap"] < 0]
    harms = [line.season for line in lines if line.is_clear("edu_gap") and line["edu_gap"] > 0]
    found = [f"{verb} EDU in {' and '.join(s)}" for verb, s in (("raises", helps), ("lowers", harms)) if s]
    changes = ", ".join(f"{with_interval(line, 'edu_gap')} in {line.season}" for line in lines)
    verdict = ", and ".join(found) or "adds nothing measurable"
    return f"**The text adapter {verdict}.** Without it EDU changes by {changes}."


def write_page(scores: pd.DataFrame, run: Mapping[str, Any], plot_name: str) -> str:
    """`run` is the row of benchmark_runs that the scores come from."""
    report, config = Report(scores), MethodConfig.as_stored(json.loads(run["settings"]))
    ours = [line for season in report.seasons for s in _SCENARIOS for line in report.of(season, names.BSLI, s)]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        show=show, rates=show_rates, with_interval=with_interval, edu_at_cost=edu_at_cost, named=named
    )
    return environment.get_template("page.md.jinja").render(
        report=report,
        run=run,
        budget=run["default_budget"],
        budgets=config.routing.budgets,
        is_default=config == MethodConfig(),
        encoder=_encoder_name(run["encoder"]),
        plot_name=plot_name,
        names=names,
        calls=config.calls,
        paper=paper_figures,
        bootstrap=score_bootstrap,
        overspend=f"{OVERSPEND - 1:.0%}",
        scenarios=_SCENARIOS,
        seasons={name: Season.starting(int(name[:4])) for name in report.seasons},
        compared=ours,
        overspent=[x for x in ours if x.scenario == SETTLED and x["cost"] > (x.budget or 0.0) * OVERSPEND],
        losses=[line for line in ours if "edu_lead" in line.metrics and round(line["edu_lead"], 3) < 0],
        text_adapter=text_adapter_verdict(report, run["default_budget"]),
    )


def _encoder_name(name: str | None) -> str | None:
    """A hub id as it is, and of a local folder only the last two parts."""
    return name and "/".join(Path(name).parts[-2:])
