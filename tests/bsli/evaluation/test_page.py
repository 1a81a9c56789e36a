"""The page's verdicts, from scores made up for the purpose."""

from datetime import date

import pandas as pd
import pytest

from bsli.config import MethodConfig
from bsli.evaluation.reporting.page import write_page
from bsli.evaluation.seasons import ALL_STATES, FRIDAYS

RUN = {
    "settings": MethodConfig().model_dump_json(),
    "default_budget": 1.2,
    "encoder": "/home/someone/models/minilm",
    "data_as_of": date(2025, 12, 19),
    "seeds": 3,
    "code_version": "0",
    "hardware": "an abacus",
    "duration_seconds": 600,
    "fit_count": 9,
    "reused_count": 0,
}


def page(rival_edu=1.8, text_gap=0.0):
    rows = []
    for scenario in ("settled", "ed_withheld", "first_print_noise", "first_print_noise_unflagged", ALL_STATES, FRIDAYS):
        rival = rival_edu if scenario == "settled" else 1.0
        lines = [
            *(("BSLI", "bsli", b, {"cost": 1, "edu": 1.9, "edu_lead": 1.9 - rival}) for b in (1.2, 2.5)),
            ("Calendar", "simple_rule", 1.2, {"cost": 1, "edu": rival}),
            ("Spendthrift", "paper_baseline", None, {"cost": 4.1, "edu": 2}),
            ("No text adapter", "ablation", 1.2, {"cost": 1, "edu": 1.9 + text_gap, "edu_gap": text_gap}),
        ]
        rows += [
            ("2024-25", scenario, system, family, budget, metric, value, value - 0.01, value + 0.01, 100, None)
            for system, family, budget, metrics in lines
            for metric, value in metrics.items()
        ]
    columns = ["season", "scenario", "system", "family", "budget", "metric", "value", "low", "high"]
    return write_page(pd.DataFrame(rows, columns=[*columns, "episode_count", "note"]), RUN, "plot.png")


def test_a_loss_is_listed_only_when_an_affordable_baseline_is_ahead():
    assert "ahead in 0 of" in page() and "Beaten" not in page()
    lost = page(rival_edu=1.95)
    assert "| Settled | 1.2, 2.5 | 1.2 | 1.900 at 1.00 | Calendar: 1.950 at 1.00 | -0.050 (-0.060 to -0.040) |" in lost
    assert "Spendthrift" not in lost
    assert "within noise" in page(rival_edu=1.905)


@pytest.mark.parametrize(
    ("gap", "verdict"),
    [(-0.005, "adds nothing measurable"), (-0.05, "raises EDU in 2024-25"), (0.05, "lowers EDU in 2024-25")],
)
def test_the_verdict_on_the_text_adapter_follows_its_interval(gap, verdict):
    assert f"The text adapter {verdict}." in page(text_gap=gap)


def test_the_page_names_the_hardware_and_no_local_path():
    assert "an abacus" in page() and "someone" not in page()
