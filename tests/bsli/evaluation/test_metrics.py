from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import brier_score_loss, f1_score, roc_auc_score

from bsli.data.labels import Labels
from bsli.evaluation.scoring.curves import curves
from bsli.evaluation.scoring.metrics import Truth, agreement, predictive, selective
from bsli.evaluation.scoring.score_bootstrap import Resamples, interval
from bsli.evaluation.scoring.score_tables import score_table
from bsli.evaluation.system_results import OracleReference, Outcome, Results, Row
from bsli.inference.scores import score

COSTS = np.array([1.0, 1.5, 1.2, 0.4])


def truth_of(phase, alert, weeks=None, **masks):
    n = len(phase)
    none = np.zeros(n, bool)
    masks = {"is_onset": ~none, "is_ambiguous": none, "should_abstain": none} | masks
    labels = Labels(np.array(phase), np.array(alert), np.ones(n), np.zeros((n, 3)))
    resamples = Resamples(np.arange(n) if weeks is None else weeks)
    return Truth(
        labels, **{name: np.array(mask, bool) for name, mask in masks.items()}, costs=COSTS, resamples=resamples
    )


def calling(phase, alert, actions=None):
    n = len(phase)
    actions = np.zeros((n, 4), np.int8) if actions is None else np.array(actions, np.int8)
    return Outcome(np.eye(4)[phase], np.array(alert, float), actions, np.linspace(1, 0, n), np.ones(n, bool))


def referee_of(n, budgets=(1.2,)):
    return OracleReference(
        np.ones((n, 16)), np.ones((n, 16), bool), np.array(budgets), np.full((len(budgets), n, 4), 0.1)
    )


def values(metrics):
    return {name: draws[0] for name, draws in metrics.items()}


@pytest.mark.parametrize("draw", [0, 1, 77])
def test_each_draw_equals_scikit_learn_on_the_resampled_episodes(draw):
    rng, weeks = np.random.default_rng(1), np.arange(600) % 30
    truth = truth_of(rng.integers(4, size=600), rng.integers(2, size=600), weeks, is_onset=rng.random(600) < 0.5)
    # Rounded, so that there are ties.
    alert = (0.3 * truth.labels.alert + 0.7 * rng.random(600)).round(1)
    outcome = replace(calling(truth.labels.phase, alert), phase=rng.dirichlet(np.ones(4), 600))
    rows = np.arange(600).repeat(truth.resamples.weights[draw, weeks].astype(int))
    assert len(rows) == 600 and (len(set(rows)) == 600) == (draw == 0)
    labels, onset = truth.labels.take(rows), rows[truth.is_onset[rows]]
    found = {name: draws[draw] for name, draws in predictive(outcome, truth).items()}
    assert found["f1"] == pytest.approx(f1_score(labels.phase, outcome.phase[rows].argmax(1), average="macro"))
    assert found["auroc"] == pytest.approx(roc_auc_score(labels.alert, alert[rows]))
    assert found["onset_auroc"] == pytest.approx(roc_auc_score(truth.labels.alert[onset], alert[onset]))
    assert found["brier"] == pytest.approx(brier_score_loss(labels.alert, alert[rows]))
    assert found["edu"] == pytest.approx(score(outcome.phase[rows], alert[rows], labels).edu)


def test_states_that_move_together_do_not_narrow_the_interval():
    weekly = np.random.default_rng(0).random(52)
    alone = interval(Resamples(np.arange(52)).mean(weekly))
    assert interval(Resamples(np.tile(np.arange(52), 50)).mean(np.tile(weekly, 50))) == pytest.approx(alone)
    # The standard error of a mean of 52 uniform values is 0.04.
    assert 0.1 < alone[2] - alone[1] < 0.22


def test_selective_metrics_of_five_episodes_worked_by_hand():
    # Right; wrong alert; past a failed gate; animals and answered; animals and abstained.
    truth = truth_of([0] * 5, [0] * 5, is_ambiguous=[0, 0, 1, 1, 1], should_abstain=[0, 0, 0, 1, 1])
    outcome = replace(calling([0] * 5, [0, 0.9, 0, 0, 0]), is_answered=np.array([1, 1, 1, 1, 0], bool))
    referee = referee_of(5)
    referee.gates_passed[2, 0] = False
    assert values(selective(outcome, truth, referee)) == pytest.approx(
        {
            "answered": 4 / 5,
            "answer_error": 1 / 4,
            "phase_error": 0,
            "risk_at_80": 3 / 4,
            "ambiguous_risk_at_80": 1,
            "abstain_recall": 1 / 2,
            "overclaim_rate": 2 / 3,
        }
    )
    points = {(curve, x): y for curve, x, y, _ in curves(outcome, truth.labels)}
    assert (points["risk_coverage", 0.4], points["risk_coverage", 1.0]) == (1 / 2, 1 / 5)
    assert points["alert_reliability", 0.9] == 0


def test_agreement_of_three_episodes_worked_by_hand():
    # ED removes all risk and each query costs 0.1, so the oracle asks ED and stops.
    referee = referee_of(3)
    referee.risk[:, 1::2] = 0
    referee.prices[0, :, 3] = 0.01
    # The oracle's path; stopping at once; ED and then a needless but cheap SRC.
    outcome = calling([0] * 3, [0] * 3, [[1, 0, 0, 0], [0, 0, 0, 0], [1, 4, 0, 0]])
    assert values(agreement(outcome, truth_of([0] * 3, [0] * 3), referee, 1.2)) == pytest.approx(
        {
            "oracle_top1": (2 + 0 + 2) / 6,
            "oracle_epsilon_optimal": (2 + 0 + 3) / 6,
            "oracle_jaccard": (1 + 0 + 1 / 2) / 3,
            "regret": (0 + 0.9 + 0.01) / 3,
            "cost_regret": (0 - 1 + 0.4) / 3,
        }
    )


def test_systems_are_compared_within_a_budget_and_averaged_over_seeds():
    phase, alert = [0, 1, 2, 3] * 2, [0, 1] * 4
    ed, both = [[1, 0, 0, 0]] * 8, [[1, 2, 0, 0]] * 8

    # A constant alert of 0.5 has AUROC 0.5, Brier 0.25 and no ECE: EDU 1.25, against 2 for a perfect one.
    def results(system, family, by_budget):
        outcomes = {
            Row("settled", system, family, budget): calling(phase, alert if is_perfect else [0.5] * 8, actions)
            for budget, (is_perfect, actions) in by_budget.items()
        }
        return Results(outcomes, {"settled": referee_of(8, (0.0, 1.2))} if system == "BSLI" else {})

    seeds = [
        {
            "BSLI": results("BSLI", "bsli", {0.0: (False, None), 1.2: (is_perfect, ed)}),
            "Cheap": results("Cheap", "simple_rule", {None: (False, ed)}),
            "All-stream MLP": results("All-stream MLP", "paper_baseline", {None: (True, both)}),
            "BSLI, all streams": results("BSLI, all streams", "ablation", {None: (False, both)}),
        }
        for is_perfect in (True, False)
    ]
    table = score_table(seeds, truth_of(phase, alert), 1.2, {"ReAct router": ("paper_baseline", "no model")})
    found = table.fillna({"budget": -1}).set_index(["system", "budget", "metric"])["value"]
    assert found["BSLI", 1.2, "edu"] == pytest.approx(1.625)
    assert found["BSLI", 1.2, "aubf"] == pytest.approx((1.25 + 1.625) / 2)
    # The perfect MLP costs 2.5, so it is no rival at 1.2.
    assert found["BSLI", 1.2, "edu_lead"] == pytest.approx(0.375)
    assert found["Cheap", -1, "edu_gap"] == pytest.approx(-0.375)
    assert found["BSLI, all streams", -1, "parity_brier"] == pytest.approx(0.25)
    react = table[table["system"] == "ReAct router"]
    assert react["value"].isna().all() and set(react["note"]) == {"no model"}
