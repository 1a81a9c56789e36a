"""Thresholds, probabilities and prices that follow the record."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from bsli.lifecycle.steering import RECORD_COLUMNS, steer
from bsli.policy.error_control import followed_shift, followed_threshold, least_confidence
from bsli.policy.pacing import Spending


def test_the_first_threshold_holds_the_error_on_new_calls_of_an_overconfident_model():
    rng = np.random.default_rng(0)
    confidence = rng.uniform(0.5, 1, (2, 20_000))
    is_wrong = rng.random(confidence.shape) < 2 * (1 - confidence)
    least = least_confidence(confidence[0], is_wrong[0], 0.05)
    assert is_wrong[1][confidence[1] >= least].mean() == pytest.approx(0.05, abs=0.015)


def test_calls_that_were_all_sure_and_right_do_not_bar_a_less_sure_one():
    assert least_confidence(np.full(500, 0.999), np.zeros(500, bool), 0.05) < 0.5


def test_a_few_right_calls_prove_nothing():
    assert least_confidence(np.full(5, 0.6), np.zeros(5, bool), 0.05) > 0.99


def test_the_threshold_brings_the_error_back_to_the_target_when_a_season_turns_out_harder():
    rng, weeks = np.random.default_rng(0), []
    for _ in range(40):
        least = followed_threshold(0.7, pd.DataFrame(weeks), 0.05)
        confidence = 1 - rng.beta(0.4, 4, 51)
        is_wrong, is_answer = rng.random(51) < 3 * (1 - confidence), confidence >= least
        weeks.append(
            {"states": 51, "answers": is_answer.sum(), "errors": (is_wrong & is_answer).sum(), "is_epidemic": True}
        )
    early, late = pd.DataFrame(weeks[:2]).sum(), pd.DataFrame(weeks[10:]).sum()
    assert early["errors"] / early["answers"] > 0.1
    assert late["errors"] / late["answers"] == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(("came_true", "sign"), [(0.6, 1), (0.3, 0), (0.1, -1)])
def test_alerts_are_stated_higher_after_they_came_true_more_often_than_stated(came_true, sign):
    calls = pd.DataFrame({"week_end": range(6), "true_alert": came_true, "p_alert": 0.3, "weight": 1.0})
    assert np.sign(followed_shift(calls)) == sign


def test_pacing_holds_a_budget_in_a_season_that_costs_half_as_much_again():
    multipliers = np.geomspace(0.1, 10, 30).tolist()
    spending = Spending(multipliers, [[0.5 / multiplier] * 52 for multiplier in multipliers])
    spent = {}
    for week in range(52):
        day = date(2025, 10, 4) + timedelta(weeks=week)
        spent[day] = 1.5 * 0.5 / spending.paced(0.5, 1.0, 1.0, spent, day)
    assert next(iter(spent.values())) > 0.6
    assert 0.45 < np.mean(list(spent.values())) < 0.55


def test_wrong_calls_steer_only_once_their_weeks_are_background(models, episodes):
    model, day = models["expected"], date(2025, 2, 1)
    week = episodes.of_week(day)

    def after_wrong_calls(weeks_ago):
        past = episodes.take(episodes.labels.known).of_week(day - timedelta(weeks=weeks_ago))
        values = past.week_end, past.state, 1.2, 0.0, True, True, True, (past.labels.phase + 1) % 4, 0.9, 0.5
        steering = steer(model, pd.DataFrame(dict(zip(RECORD_COLUMNS, values, strict=True))), episodes, week)
        return steering.controls[1.2].least_confidence[1], steering.recalibration.sharpness[1]

    start = model.first_steering(week).controls[1.2].least_confidence[1]
    assert after_wrong_calls(2) == (start, 1)
    threshold, sharpness = after_wrong_calls(3)
    assert threshold > start and sharpness < 1
