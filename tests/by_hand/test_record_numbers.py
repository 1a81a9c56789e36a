"""What the record of past calls and forecasts holds, and by how much it moves the next ones."""

from datetime import date, timedelta
from math import exp, log
from types import SimpleNamespace

import duckdb
import numpy as np
import pandas as pd
import pytest
import torch

from bsli.catalog.outlook import QUANTILE_LEVELS
from bsli.config import MethodConfig
from bsli.forecast.record import widening
from bsli.lifecycle.steering import RECORD_COLUMNS, decide_week_by_week, record_of, steer
from bsli.policy import error_control
from bsli.policy.controls import Control, Recalibration, Steering
from tests.by_hand.test_call_chance_numbers import BLANK
from warehouse.store.call_record import PromisedError, past_calls, promised_errors

NOW, WEEK = date(2030, 1, 5), timedelta(weeks=1)


def forecasts(errors, target="admissions", offset=1.0, widened=1.0, below=0.5, above=0.25):
    """One week for each error, in the logarithm. The 80% interval reaches so far `below` and `above` the median."""
    days = [pd.Timestamp(NOW - back * WEEK) for back in range(len(errors))]
    logs = {level: np.interp(level, [0.1, 0.5, 0.9], [-below, 0, above]) for level in QUANTILE_LEVELS}
    rows = [(day, day, level, 9 * exp(one) - offset) for day in days for level, one in logs.items()]
    keys = {"state": "GA", "target": target}
    past = pd.DataFrame(rows, columns=["week_end", "target_end_date", "quantile_level", "value"])
    truth = pd.DataFrame({"target_end_date": days, "observed": 9 * np.exp(errors) - offset} | keys)
    return past.assign(horizon=0, widening=widened, **keys), truth


@pytest.mark.parametrize(
    ("made", "factor"),
    [
        # Six weeks count half. Four fifths of these lie within twice the interval.
        (forecasts([0, 0.1, -0.2, 0.3, 0.5, 3]), 2**0.5),
        (forecasts([-1.0, -1.0]), 2**0.25),
        (forecasts([0.25, 0.25], widened=1.5), 1.5**0.25),
        (forecasts([0.03, 0.03], above=0), 3**0.25),
        (forecasts([5.0] * 6), 1.6),
        (forecasts([0.01] * 6), 0.85),
    ],
)
def test_intervals_widen_most_of_the_way_to_what_would_have_held(made, factor):
    assert widening(*made, NOW - 10 * WEEK) == {"admissions": round(factor, 3)}


def test_each_target_is_widened_by_its_own_weeks_since_the_day():
    past, truth = map(pd.concat, zip(forecasts([0.5, 0.5, 9]), forecasts([0.75, 0.75, 9], "ed_pct", 0.1), strict=True))
    assert widening(past, truth, NOW - 2 * WEEK) == {"admissions": 1.189, "ed_pct": 1.316}
    assert widening(past, truth, NOW) == {}


def test_a_week_is_epidemic_from_a_quarter_of_its_states():
    found = error_control.in_epidemic_weeks(np.array([7] * 4 + [3] * 5), np.array([0, 0, 0, 2, 0, 0, 0, 0, 3]))
    assert found.tolist() == [True] * 4 + [False] * 5


@pytest.mark.parametrize(("target", "least"), [(0.19, 0.981), (0.2, 0.6), (1 / 3, 0.5), (0.43, 0.0)])
def test_the_lowest_threshold_allows_for_one_more_error(target, least):
    # From the surest call on, the bounds are 1/2, 1/3, 1/4, 1/5, 2/6 and 3/7.
    confidence, is_wrong = np.array([0.4, 0.9, 0.5, 0.8, 0.6, 0.7]), np.array([1, 0, 1, 0, 0, 0])
    assert error_control.least_confidence(confidence, is_wrong, target) == pytest.approx(least)


def test_a_logit_is_finite():
    assert error_control.logit(np.array([0, 0.8, 1])) == pytest.approx([-log(9999), log(4), log(9999)])


@pytest.mark.parametrize(
    ("weeks", "offset"),
    [
        # Of 40 states. Each error beyond the target's one in ten adds 8 / 40.
        ([(20, 5, True)], 0.6),
        ([(20, 5, True), (10, 0, True)], 0.4),
        ([(20, 5, True), (1, 0, True)], 0.58),
        ([(20, 5, True), (0, 0, True)], 0.48),
        ([(20, 5, True), (30, 0, False)], 0.48),
        ([(20, 5, True), (10, 2, False)], 0.68),
        ([(40, 30, True)], 3),
        ([(40, 0, True)], -0.5),
        ([], 0),
    ],
)
def test_a_threshold_follows_the_errors_beyond_the_target(weeks, offset):
    table = pd.DataFrame(weeks, columns=["answers", "errors", "is_epidemic"]).assign(states=40)
    assert error_control.followed_threshold(0.8, table, 0.1) == pytest.approx(1 / (1 + exp(-offset) / 4))


def test_probabilities_follow_the_gradient_of_the_log_loss_and_forget_three_percent_a_week():
    outcomes = {"is_right": [1, 1, 0], "true_alert": [1, 1, 0]}
    calls = pd.DataFrame(
        {"week_end": [1, 1, 2], "confidence": 0.8, "p_alert": 0.6, "weight": [0.5, 0.5, 0.25]} | outcomes
    )
    assert error_control.followed_sharpness(calls) == pytest.approx(4 ** (0.3 * (0.97 * 0.2 - 0.2)))
    assert error_control.followed_alert_sharpness(calls) == pytest.approx(1.5 ** (0.97 * 0.4 - 0.15))
    assert error_control.followed_shift(calls) == pytest.approx(0.97 * 0.4 - 0.15)
    heavy = calls.assign(weight=100)
    assert error_control.followed_sharpness(heavy) == error_control.followed_alert_sharpness(heavy) == exp(-0.4)
    assert error_control.followed_shift(heavy[:2]) == 1


def decided(week):
    """Two states at one budget. The first stopped on wastewater, and the second asked for this week's visits."""
    phase, alert = torch.full((2, 16, 4), 0.25), torch.full((2, 16), 0.5)
    phase[0, 0], phase[1, 1] = torch.tensor([0.125, 0.125, 0.5, 0.25]), torch.tensor([0.75, 0.25, 0, 0])
    alert[0, 0], alert[1, 1], ends = 0.875, 0.125, torch.tensor([0, 1])
    route = SimpleNamespace(terminal=ends, is_answered=torch.tensor([False, True]), at_end=lambda of: of[[0, 1], ends])
    evidence = SimpleNamespace(status=SimpleNamespace(age_weeks=np.zeros((2, 4))))
    situation = SimpleNamespace(beliefs=SimpleNamespace(phase=phase, alert=alert), evidence=evidence)
    return SimpleNamespace(situation=situation, episodes=week, routes={1.2: route})


class Model:
    """It starts from thresholds of 0.8 and 0.9, and notes what it is asked."""

    def __init__(self, **calls):
        self.config = MethodConfig().changed(calls={"max_phase_error": 0.1} | calls)
        self.asked, self.steerings = [], []

    def first_steering(self, week):
        assert len(week)
        return Steering({0.0: Control(5, (0.8, 0.9)), 0.5: Control(3, (0.1, 0.9)), 1.2: Control(2, (0.8, 0.9))})

    def spending_for(self, week):
        return len(week) and SimpleNamespace(paced=lambda *given: self.asked.append(given) or 7)

    def lowest_multiplier(self, week, budget):
        return budget / len(week)

    def decide(self, week, embed, steering):
        self.steerings.append((embed, steering))
        return decided(week)


def history(weeks=60):
    """Georgia is in surge with an alert in every week, and Ohio at baseline without one."""
    episodes = BLANK.take(np.zeros(2 * weeks, int))
    truth = {"phase": np.tile([2, 0], weeks), "alert": np.tile([1, 0], weeks)}
    days = np.repeat([np.datetime64(NOW - back * WEEK) for back in range(weeks)], 2)
    labels = type(episodes.labels)(**vars(episodes.labels) | truth)
    return episodes.changed(week_end=days, state=np.tile(["GA", "OH"], weeks), labels=labels)


HISTORY = history()


def test_the_record_holds_each_call_where_its_route_ended():
    record = record_of(decided(HISTORY.of_week(NOW)), Model())
    assert list(record) == list(RECORD_COLUMNS) and record.drop(columns="week_end").values.tolist() == [
        ["GA", 1.2, 0, True, False, False, 2, 0.5, 0.875],
        ["OH", 1.2, 1, True, True, True, 0, 0.75, 0.125],
    ]


def call(weeks_ago, state="GA", **changes):
    """Sure of the wrong phase, if it is Georgia's."""
    values = NOW - weeks_ago * WEEK, state, 1.2, 1.0, True, True, True, 0, 0.8, 0.6
    return dict(zip(RECORD_COLUMNS, values, strict=True)) | changes


def steered(*calls, model=None):
    return steer(model or Model(), pd.DataFrame(calls), HISTORY, HISTORY.of_week(NOW))


def moved(start, offset):
    return pytest.approx(1 / (1 + (1 / start - 1) * exp(-offset)))


def test_calls_with_and_without_visits_and_each_budget_steer_apart():
    unsure = call(5, budget=0.5, has_ed=False, is_answered=False)
    found = steered(call(5), call(5, "OH", has_ed=False), unsure)
    assert found.controls[1.2].least_confidence == (moved(0.8, -8 * 0.1 / 2), moved(0.9, 3))
    assert found.controls[0.0] == Control(5, (0.8, 0.9))
    assert found.controls[0.5].least_confidence == (Model().config.lowest_threshold, 0.9)
    assert vars(found.recalibration) == {
        "sharpness": pytest.approx((4 ** (0.3 * -0.6 / 3), 4 ** (0.3 * -0.8 / 3))),
        "alert_shift": pytest.approx((-0.2 / 3, 0.4 / 3)),
        "alert_sharpness": pytest.approx((1.5 ** (-0.2 / 3), 1.5 ** (0.4 / 3))),
    }


def test_weeks_steer_oldest_first_and_one_without_such_calls_lets_the_threshold_sink():
    found = steered(call(3, has_ed=False), call(4))
    assert found.controls[1.2].least_confidence == (moved(0.8, 3), moved(0.9, 0.8 * 3))


@pytest.mark.parametrize(
    ("one", "steers_phase", "steers_alert"),
    [
        (call(2), False, False),
        (call(3), True, False),
        (call(4), True, False),
        (call(5), True, True),
        (call(52), True, True),
        (call(53), False, False),
        (call(5, is_steered=False), False, False),
        (call(5, confidence=None), False, False),
    ],
)
def test_a_call_steers_once_its_outcome_is_background_and_for_a_year(one, steers_phase, steers_alert):
    found = steered(one, call(1)).recalibration
    assert (found.sharpness[1] < 1, found.alert_shift[1] > 0) == (steers_phase, steers_alert)


def test_pacing_is_told_each_earlier_weeks_mean_cost_at_its_budget():
    found = steered(call(0), call(1), call(1, "OH", cost=0.5), call(2, budget=0.5, cost=0.25), model=(model := Model()))
    assert model.asked == [(0.5, 3, 0.25, {NOW - 2 * WEEK: 0.25}, NOW), (1.2, 2, 0.6, {NOW - WEEK: 0.75}, NOW)]
    assert [one.multiplier for one in found.controls.values()] == [5, 7, 7]


@pytest.mark.parametrize("only", ["pacing", "error_control", "recalibration", None])
def test_each_kind_of_steering_can_stand_alone(only):
    found = steered(
        call(5), model=Model(**{name: name == only for name in ("pacing", "error_control", "recalibration")})
    )
    changes = {
        "pacing": found.controls[1.2].multiplier != 2,
        "error_control": found.controls[1.2].least_confidence != (0.8, 0.9),
        "recalibration": found.recalibration != Recalibration(),
    }
    assert [name for name, is_changed in changes.items() if is_changed] == [only] * bool(only)


def test_each_week_is_steered_by_all_before_it():
    model = Model()
    weeks = [one.episodes.week_end[0] for one in decide_week_by_week(model, history(3), "embed")]
    assert weeks == [NOW - back * WEEK for back in (2, 1, 0)] and {embed for embed, _ in model.steerings} == {"embed"}
    assert model.asked[-1][3] == {NOW - 2 * WEEK: 0.5, NOW - WEEK: 0.5}


@pytest.fixture
def con():
    with duckdb.connect(config={"threads": 1}) as con:
        con.execute("""
            CREATE TABLE calls_of_record AS SELECT
                *, week_end + 6 AS as_of, 'run' AS run_id, 1.2::DOUBLE AS budget, 1 AS cost, 0.5::DOUBLE AS p_alert,
                0.05::DOUBLE AS max_phase_error, if(phase IS NULL, 'abstain', 'answer') AS outcome,
                'surge' AS true_phase
            FROM (VALUES
                (DATE '2029-12-22', 'GA', 'WW+ED', 'new', 0.9, 'surge', 0.1, 0.1, 0.7, 0.1),
                (DATE '2029-12-22', 'OH', 'WW+ED', 'old', 0.9, 'baseline', 0.6, 0.2, 0.1, 0.1),
                (DATE '2029-12-29', 'GA', 'WW', 'new', NULL, NULL, 0.2, 0.2, 0.2, 0.4)
            ) calls(week_end, state, evidence, model_id, least_confidence, phase, p_baseline, p_emerging, p_surge,
                p_declining);
            CREATE TABLE all_stream_status AS
            FROM (VALUES ('run', 'GA', 'ED', 0), ('run', 'OH', 'ED', 1)) ages(run_id, state, stream, age_weeks)
        """)
        yield con


def test_stored_calls_give_the_number_of_their_likeliest_phase(con):
    columns = ["state", "likeliest", "confidence", "has_ed", "is_answered", "is_steered"]
    assert past_calls(con, NOW, NOW - 2 * WEEK, NOW, ["new"])[columns].values.tolist() == [
        ["GA", 2, 0.7, True, True, True],
        ["OH", 0, 0.6, False, True, False],
        ["GA", 3, 0.4, False, False, False],
    ]
    assert past_calls(con, NOW, NOW - 2 * WEEK, NOW - WEEK)["is_steered"].tolist() == [True, True]


def test_a_promise_is_broken_beyond_three_standard_errors(con):
    assert promised_errors(con, NOW, NOW - 3 * WEEK) == [PromisedError(1.2, pytest.approx(0.05), 3, 2, 1)]
    # 20 errors are expected, with a standard error of 4.
    assert [PromisedError(1.2, 0.2, 150, 100, errors).is_broken for errors in (32, 33)] == [False, True]
