"""The start of an estimate, wastewater's pull on it, and its medians and spreads. All values are logarithms."""

from math import hypot

import numpy as np
import pytest

from bsli.estimate.late_rules import Estimate, LateRules
from bsli.estimate.start import Start, newest_week, recent_gap
from bsli.estimate.wastewater_pull import OTHERS_ALONE, STATE_ALONE, WITH_BOTH, WastewaterCourse, innovations

_ = np.nan
CHANGES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


def row(*values):
    return np.array([values], float)


def late(weeks, bridged=0, length=12):
    """The target stood at 1 until so many weeks ago. The other stood at 3, and goes on at 4 for the weeks bridged."""
    known = length - weeks
    return Start.of(row(*[1] * known, *[_] * weeks), row(*[3] * known, *[4] * bridged, *[_] * (weeks - bridged)))


def test_the_newest_week_and_the_gap_of_the_last_three_weeks_that_have_both():
    assert newest_week(np.array([[1, _, 2, _], [_, _, _, _], [1, _, _, _]])).tolist() == [2, -1, 0]
    one = np.array([[90, 2, 4, _, 9, 5], [1, 1, 1, _, _, _]])
    other = np.array([[0, 1, 2, 3, 3, _], [_, _, _, 1, 1, 1]])
    np.testing.assert_array_equal(recent_gap(one, other), [(1 + 2 + 6) / 3, _])


def test_only_the_weeks_after_the_last_known_one_are_bridged():
    start = Start.of(row(1, _, 1, 2, _, _), row(3, 3, 3, 7, 6, _))
    np.testing.assert_array_equal(start.logs, row(1, _, 1, 2, 3, _))
    assert (start.last_known, start.week, start.level) == (3, 4, 3)
    assert (start.age, start.weeks_bridged, start.weeks_unreported) == (1, 1, 2)


@pytest.mark.parametrize(
    ("weeks", "bridged", "is_blended", "is_tested"),
    [
        (0, 0, False, True),
        (4, 0, False, True),
        (5, 0, False, False),
        (4, 1, True, True),
        (5, 1, False, True),
        (9, 9, False, True),
        (10, 10, False, False),
    ],
)
def test_an_estimate_lasts_four_weeks_or_nine_with_a_bridge(weeks, bridged, is_blended, is_tested):
    start = late(weeks, bridged)
    assert (start.is_blended, start.is_tested) == (is_blended, is_tested)


def test_one_known_week_is_a_start_and_none_is_not():
    assert Start.of(np.array([[1, _], [_, _]]), np.full((2, 2), _)).is_tested.tolist() == [True, False]


def test_bridged_weeks_are_drawn_towards_the_own_forecast_while_that_reaches():
    own = np.array([[0, 1, _, _, _, _], [1, _, _, _, _, _], [1, 1, 1, 1, _, _], [1, 1, 1, 1, 2, _]])
    start = Start.of(own, np.array([[2, 3, 4, 5, 6, 7], *[[3, 3, 3, 3, 4, 6]] * 3]))
    changes = np.array([CHANGES[:4], CHANGES[:4], [_] * 4, CHANGES[:4]])
    drawn = start.drawn_towards(changes, [0.5, 0.25, 0.2, 0.1])
    assert drawn.logs[0] == pytest.approx([0, 1, (1.1 + 2) / 2, 1.2 + 1.8 / 4, 1.3 + 2.7 / 5, 1.4 + 3.6 / 10])
    assert drawn.logs[1:].tolist() == [[1, 1, 1, 1, 2, 4], [1, 1, 1, 1, 2, 4], [1, 1, 1, 1, 2, pytest.approx(3.05)]]
    last = drawn.take(np.array([3, 0]))
    assert (last.last_known.tolist(), last.week.tolist(), last.logs[:, 0].tolist()) == ([4, 1], [5, 5], [1, 0])


def course(state, region=2.0, region_step=_, nation_step=_, nation=2.0):
    """Seven weeks of each."""
    fields = state, region, nation, region_step, nation_step
    return WastewaterCourse(*(np.broadcast_to(np.array(one, float), (1, 7)) for one in fields))


STEPS = {"region_step": [9, 9, 9, 9, 9, 0.3, 0.4], "nation_step": [9, 9, 9, 9, 9, -0.1, -0.2]}


@pytest.mark.parametrize(
    ("weeks", "wastewater", "values", "span", "pattern"),
    [
        # The state stood at 2.1 on average over its last three weeks, and the forecaster expected a rise of 0.2.
        (2, course([9, 9, 2, 2, 2.3, 9, 3], **STEPS), [0.7, 0.5, -0.5], 2, WITH_BOTH),
        (2, course([2, 2, 2, 2, 2, 2.5, _]), [0.4, 0, 0], 1, STATE_ALONE),
        (2, course([2, 2, 2, 2, 2, 2.5, _], **STEPS), [0, 0.5, -0.5], 2, OTHERS_ALONE),
        (1, course(2, region_step=0.3), [-0.1, 0.2, 0], 1, WITH_BOTH),
        (1, course(2, nation_step=0.3), [-0.1, 0, 0.2], 1, WITH_BOTH),
        (4, course([2, 2, 2, 2, 2, 2, 9]), [1.5 - 0.4, 0, 0], 4, STATE_ALONE),
        (1, course([3, 3, 3, 3, 3, 3, 1]), [-1.5 - 0.1, 0, 0], 1, STATE_ALONE),
        (0, course(2, **STEPS), [0, 0, 0], 0, OTHERS_ALONE),
        (5, course(2, **STEPS), [0, 0, 0], 0, OTHERS_ALONE),
        (2, course([2, 2, 2, 2, _, _, _]), [0, 0, 0], 0, OTHERS_ALONE),
    ],
)
def test_an_innovation_is_wastewaters_move_less_the_expected_one(weeks, wastewater, values, span, pattern):
    found = innovations(wastewater, late(weeks), row(*CHANGES))
    assert (found.values[0], found.span, found.pattern) == (pytest.approx(values), span, pattern)


@pytest.mark.parametrize(
    ("before", "now", "expected", "innovation"),
    [(0.5, 0, -0.8, 0), (0.5, 0, -0.2, -0.3), (0, 0.5, 0.8, 0), (0, 0.5, 0.2, 0.3), (0, 0, 0.4, 0), (0, 0, -0.4, 0)],
)
def test_a_move_to_or_from_the_floor_is_only_a_bound(before, now, expected, innovation):
    levels = [before] * 6 + [now]
    found = innovations(course(levels, levels, now - before, now - before), late(1), row(expected))
    assert found.values[0] == pytest.approx([innovation, innovation, now - before - expected])


def rules(gain=1.0):
    """Each pattern, span, lead and signal has a gain of its own, which its digits name."""
    pattern, span, lead, signal = np.indices((3, 4, 6, 3)) + 1
    gains = gain * (pattern + span / 10 + lead / 100 + signal / 1000)
    return LateRules([2, 3, 4, 5, 6], [0.5] * 4, [1, 1.5, 1.75, 1.8], gains.tolist(), (gains[..., 0] / 4).tolist())


@pytest.mark.parametrize(("weeks", "bridged", "drift"), [(2, 0, 0), (2, 1, 1), (4, 4, 1.8), (5, 1, 2), (9, 9, 6)])
def test_a_bridges_error_grows_with_its_length(weeks, bridged, drift):
    assert rules().drift(late(weeks, bridged)) == drift


def test_wastewater_moves_the_median_and_narrows_the_spread():
    wastewater = course([2, 2, 2, 2, 2, 2, 2.7])
    found = Estimate.of(late(2), row(0.1, 0.2, 0.3), row(0.2, 0.4, 0.6), rules(), wastewater)
    gains = np.array([2.211, 2.221, 2.231])
    assert found.medians[0] == pytest.approx([1, *(np.array([1.1, 1.2, 1.3]) + 0.5 * gains)])
    assert found.spreads[0] == pytest.approx([0, *([0.2, 0.4, 0.6] * gains / 4)])
    assert found.is_from_wastewater.tolist() == [True]


def test_a_single_week_of_wastewater_has_gains_of_its_own():
    found = Estimate.of(late(1), row(0.1), row(0.2), rules(), course([2, 2, 2, 2, 2, 2, 2.6]))
    assert found.medians[0] == pytest.approx([1, 1.1 + 0.5 * 2.111])


@pytest.fixture
def bridged():
    """Four weeks late, of which three are bridged, and wastewater has earned no gain."""
    return Estimate.of(late(4, 3), row(0.1, 0.2, 0.3), row(0.2, 0.4, 3), rules(gain=0), course(2))


def test_a_bridges_error_adds_to_the_forecasters_up_to_a_limit(bridged):
    assert bridged.medians[0] == pytest.approx([2, 2.1, 2.2, 2.3])
    assert bridged.spreads[0] == pytest.approx([0.35, hypot(0.2, 0.35), hypot(0.4, 0.35), 1])
    assert bridged.is_from_wastewater.tolist() == [False]


@pytest.mark.parametrize(
    ("ahead", "median", "spread"),
    [(3, 2.3, 1), (1, 2.2, hypot(0.4, 0.35)), (0, 2.1, hypot(0.2, 0.35)), (-1, 2, 0.35), (-3, 2, 0.35), (-4, 1, 0)],
)
def test_a_week_is_counted_from_the_one_being_decided(bridged, ahead, median, spread):
    assert bridged.at(ahead) == (pytest.approx([median]), pytest.approx([spread]))


def test_a_week_between_the_start_and_now_is_forecast_and_a_reported_one_is_sure():
    start = Start.of(row(5, 6, 7, _, _), row(_, _, _, _, _))
    found = Estimate.without_rules(start, row(0.1, 0.2), row(0.3, 0.4), np.zeros(1), np.zeros(1, bool))
    assert np.ravel([found.at(ahead) for ahead in (-1, -2, -3)]).tolist() == [7.1, 0.3, 7, 0, 6, 0]


def test_a_course_survives_stacking():
    stacked = course(1, 2, 4, 5, 3).stacked()
    assert stacked.shape == (1, 5, 7) and stacked[0, :, 0].tolist() == [1, 2, 3, 4, 5]
    assert WastewaterCourse.of_stacked(stacked).region_step.tolist() == [[4] * 7]
