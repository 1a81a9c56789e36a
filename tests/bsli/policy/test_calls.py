"""The basis of a call, and the alert beside the phase."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bsli.catalog.subsets import ED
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


def test_an_alert_is_worth_the_animal_reports_though_they_bring_no_phase(models, winter, embed):
    surging = winter.take(winter.ed_pct[:, 1] > 4)
    late = np.where(np.arange(surging.ed_pct.shape[1]) == 0, np.nan, surging.ed_pct)
    one_herd = replace(surging, ed_pct=late, herds=np.ones(len(surging)), herd_list_age_weeks=np.zeros(len(surging)))
    model, never_sure = models["expected"], Steering({1.2: Control(0.2, (1.0, 1.0))})
    heedless = replace(
        model, units=replace(model.units, config=model.config.changed(routing={"withheld_alert_cost": 0}))
    )
    now, before = (calls(one, one_herd, embed, never_sure).query("p_alert > 0.8") for one in (model, heedless))
    assert len(now) >= 20 and (now["alert_level"] == "alert").all()
    assert before["alert_level"].isna().mean() > 0.5


def test_the_outlook_moves_the_alert_only_where_visits_were_queried(models, winter, embed):
    informed = replace(winter, outlook_alert=np.where(np.arange(len(winter)) % 2, 0.9, np.nan))
    own, mixed = (models["expected"].assess(one, embed).beliefs for one in (winter, informed))
    moved = (own.alert != mixed.alert).numpy()
    assert (moved == np.outer(np.isfinite(informed.outlook_alert), np.arange(16) >> ED & 1)).all()
    assert ((mixed.alert - 0.9).abs() <= (own.alert - 0.9).abs()).all() and (own.phase == mixed.phase).all()


def test_a_reliable_first_print_gives_a_surer_phase_than_an_unreliable_one(models, winter, embed):
    printed = replace(winter, is_first_print=np.ones(len(winter), bool))
    steady, unruly = (
        models["expected"].assess(replace(printed, ed_spread=np.full(len(winter), spread)), embed).beliefs.phase
        for spread in (0.01, 0.2)
    )
    assert steady[:, 1 << ED].amax(-1).mean() > unruly[:, 1 << ED].amax(-1).mean() + 0.1
    assert (steady[:, 0] == unruly[:, 0]).all()


def test_the_nowcast_changes_no_belief_before_its_stream_is_queried_and_none_of_the_papers(models, winter, embed):
    printed = replace(winter, is_first_print=np.ones(len(winter), bool))
    raised = printed.changed(**{name: np.full((len(winter), 3), 1.4) for name in printed.revisions.values()})
    before, after = (models["expected"].assess(one, embed).beliefs.alert for one in (printed, raised))
    assert (before[:, 0] == after[:, 0]).all() and after[:, 1 << ED].mean() > before[:, 1 << ED].mean()
    assert np.array_equal(*(gather_evidence(one, PAPER).ed_anchor for one in (printed, raised)))
