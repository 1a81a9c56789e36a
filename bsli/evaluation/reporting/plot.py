"""The cost-quality frontier of each season."""

import io

import pandas as pd
from matplotlib.figure import Figure

from bsli.evaluation import names
from bsli.evaluation.scoring.score_report import Report
from bsli.evaluation.seasons import SETTLED

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_CURVES = {
    names.ORACLE: ("#000000", ":"),
    names.PAPER: ("#56B4E9", "--"),
    "Calendar": ("#009E73", "-."),
    "Ask ED when unsure": ("#D55E00", "--"),
    names.BSLI: ("#0072B2", "-"),
}
_POINTS = {
    "simple_rule": ("Other simple rules", "#E69F00", "s"),
    "paper_baseline": ("The paper's baselines", "#888888", "x"),
}


def frontier_plot(scores: pd.DataFrame) -> bytes:
    """A PNG."""
    report = Report(scores)
    figure = Figure(figsize=(5.5 * len(report.seasons), 4.8), layout="constrained")
    for axes, season in zip(figure.subplots(1, len(report.seasons), squeeze=False)[0], report.seasons, strict=True):
        others = [x for x in report.lines if (x.season, x.scenario) == (season, SETTLED) and x.system not in _CURVES]
        for family, (label, colour, marker) in _POINTS.items():
            lines = [line for line in others if line.family == family]
            axes.scatter([x["cost"] for x in lines], [x["edu"] for x in lines], 16, colour, marker=marker, label=label)
        for system, (colour, style) in _CURVES.items():
            lines = sorted(report.of(season, system), key=lambda line: line["cost"])
            cost, width = [line["cost"] for line in lines], 2.4 if system == names.BSLI else 1.2
            axes.plot(cost, [x["edu"] for x in lines], style, color=colour, marker=".", linewidth=width, label=system)
            if system == names.BSLI:
                _, low, high = zip(*(line.metrics["edu"] for line in lines), strict=True)
                axes.fill_between(cost, low, high, color=colour, alpha=0.12, linewidth=0)
        # Most of the frontier lies below a cost of 1.
        axes.set_xscale("symlog", linthresh=1, linscale=1.2)
        axes.set_xticks([0, 0.25, 0.5, 1, 2, 4], ["0", "0.25", "0.5", "1", "2", "4"])
        axes.set(title=season, xlabel="Mean evidence cost (log scale above 1)", ylabel="EDU", xlim=(-0.04, None))
        axes.grid(alpha=0.25)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2 * len(report.seasons), frameon=False
    )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()
