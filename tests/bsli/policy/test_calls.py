"""The basis of a call, and the alert beside the phase."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bsli.config import PAPER, CallConfig
from bsli.data.evidence import gather_evidence
from bsli.explain.tracing import trace
from bsli.policy.controls import Control, Steering


@pytest.fixture(scope="module")
def winter(episodes):
    is_clear = ~(episodes.herds > 0) & ~(episodes.sites_detected[:, :2] > 0).any(axis=1)
    return episodes.take(episodes.is_covered & is_clear & (episodes.ed_pct[:, 0] > 1))


def calls(model, episodes, embed, steering=None):
    return trace(model.decide(episodes, embed, steering), model.config).decisions


def test_thin_wastewater_has_no_part_in_a_clinical_call(models, winter, embed):
    thin = replace(winter, is_limited_coverage=np.ones(len(winter), bool))
    made = calls(models["expected"], thin, embed)
    pd.testing.assert_frame_equal(made, calls(models["expected"], replace(thin, wval=thin.wval * 9), embed))
    answers = made.query("outcome == 'answer'")
    assert set(answers["basis"]) == {"clinical"} and answers["reason"].str.contains("clinical basis").all()
    assert answers["evidence"].str.contains("ED|HOSP|POS").all()
    assert (made.query("budget == 2.5")["outcome"] == "answer").mean() > 0.85


def test_the_papers_preset_has_no_clinical_basis(winter):
    thin = replace(winter, is_limited_coverage=np.ones(len(winter), bool))
    assert not gather_evidence(thin, PAPER).status.is_clinical_basis.any()


def test_a_withheld_phase_hides_no_alert(models, winter, embed):
    never_sure = Steering({1.2: Control(1e-3, (1.0, 1.0))})
    made = calls(models["expected"], winter, embed, never_sure)
    assert set(made["reason_code"]) == {"uncertain"} and made["phase"].isna().all()
    assert set(made["alert_level"]) == {"alert", "watch", "none"}
    assert (made["is_alert"] == (made["alert_level"] == "alert")).all()


def test_a_toss_up_alert_withholds_no_phase(models, winter, embed):
    toss_ups = calls(models["expected"], winter, embed).query("budget == 2.5 and 0.4 < p_alert < 0.6")
    assert len(toss_ups) >= 5 and (toss_ups["outcome"] == "answer").mean() > 0.7


@pytest.mark.parametrize(("chance", "level"), [(0.29, "none"), (0.3, "watch"), (0.49, "watch"), (0.5, "alert")])
def test_alert_levels(chance, level):
    assert CallConfig().alert_level(chance) == level
    assert PAPER.calls.alert_level(chance) == level.replace("watch", "none")
