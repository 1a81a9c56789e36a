import copy
from dataclasses import replace

import numpy as np
import pytest
import torch

from bsli.lifecycle.calibration import fit_model
from bsli.lifecycle.promotion import Standards, compare_models, hold_out_newest, objections, telling_weeks
from tests.support import SMALL

STANDARDS = Standards(budget=0.5, max_ece=0.08, max_overspend=0.1, max_loss_increase=0.02)


@pytest.fixture(scope="module")
def trained_on(episodes):
    return hold_out_newest(episodes, 3)


@pytest.fixture(scope="module")
def good(trained_on, computed_once):
    return computed_once("good_model", lambda: fit_model(trained_on, SMALL))


@pytest.fixture(scope="module")
def untrained(trained_on, computed_once):
    # Even untrained, the default decoder reads the phase off ED.
    config = SMALL.changed(posterior={"steps": 1, "decoder": "moments"})
    return computed_once("untrained_model", lambda: fit_model(trained_on, config))


@pytest.fixture(scope="module")
def judge(episodes, trained_on):
    def found(candidate, incumbent=None, until=None, standards=STANDARDS):
        until = trained_on.week_end.max() if until is None else until
        return " ".join(objections(candidate, incumbent, episodes, until, standards, None))

    return found


def test_the_newest_labelled_weeks_are_held_out(episodes):
    newest = episodes.week_end[episodes.is_trainable].max()
    assert hold_out_newest(episodes, 3).week_end.max() == newest - np.timedelta64(21, "D")


def test_a_better_model_may_take_over_and_a_worse_one_may_not(judge, good, untrained):
    assert judge(good, untrained) == ""
    assert "against the current model's" in judge(untrained, good)


def test_a_model_that_does_worse_on_the_held_out_weeks_is_refused(judge, good):
    blind = replace(good, first_print=[replace(point, multiplier=1e9) for point in good.first_print])
    assert "neither was fitted on" in judge(blind, good)


def test_weights_that_are_not_finite_are_refused(judge, good):
    broken = copy.deepcopy(good)
    with torch.no_grad():
        broken.posterior.encoder.last.bias[0, 0, 0] = torch.nan
    assert "not finite" in judge(broken)


def test_overspending_is_refused(judge, good):
    lavish = replace(good, first_print=[replace(point, multiplier=1e-9) for point in good.first_print])
    assert "on a budget of 0.5" in judge(lavish)


def test_miscalibration_is_refused(judge, good):
    assert "calibration error" in judge(good, standards=replace(STANDARDS, max_ece=1e-4))


def test_a_fault_is_excused_where_the_model_in_use_has_it_too(judge, good):
    def with_points(**changes):
        return replace(good, first_print=[replace(point, **changes) for point in good.first_print])

    lavish, bad, worse = with_points(multiplier=1e-9), with_points(ece=0.1), with_points(ece=0.2)
    assert "on a budget of 0.5" in judge(lavish, good) and judge(lavish, lavish) == ""
    assert "calibration error" in judge(worse, bad) and judge(bad, worse) == ""


def test_quiet_weeks_cannot_tell_models_apart_so_past_seasons_do(episodes, good, untrained):
    summer = episodes.take(episodes.week_end <= np.datetime64("2025-08-02"))
    until = np.datetime64("2025-07-12")
    assert len(telling_weeks(summer, until)) == 0
    assert "out-of-fold risk" in " ".join(objections(untrained, good, summer, until, STANDARDS, None))
    assert compare_models(good, untrained, summer, until, STANDARDS, None) == []
