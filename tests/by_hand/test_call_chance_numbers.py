"""The estimate's chances of each phase, against SciPy's normal distributions. The forecaster's errors are normal."""

from dataclasses import replace
from datetime import date
from math import exp, hypot, log
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from bsli.catalog.outlook import QUANTILE_LEVELS
from bsli.catalog.streams import CALL_STREAMS
from bsli.catalog.subsets import ED, HOSP, POS
from bsli.config import MethodConfig
from bsli.data.episodes import build_episodes
from bsli.estimate import call_chances as chances
from bsli.estimate.late_rules import LateRules
from bsli.estimate.normal_scores import chance_of_both_under, normal_score
from warehouse.schema.series_tables import SERIES

_ = np.nan
CONFIG = MethodConfig()
NORMAL = ndtri(QUANTILE_LEVELS).tolist()
WITH_ED, WITH_HOSP = 1 << ED, 1 << HOSP
# The usual peaks are 5% and 10 admissions. From any start the forecaster expects a rise of 0.1 a week.
FLOOR, LEADS = 0.03, np.arange(1, chances.LEADS + 1)
RULES = LateRules([3] * 9, [0.25] * 4, [0.5] * 4, np.full((3, 4, 6, 3), 0.2).tolist(), np.ones((3, 4, 6)).tolist())
NO_FRAMES = {name: pd.DataFrame(columns=[*SERIES[name].column_names, "release"]) for name in CALL_STREAMS}
BLANK = build_episodes(NO_FRAMES, {"GA": 4}, (2, 4, 6, 8), date(2030, 1, 5), CONFIG.labels)


def both_under(one, other, correlation):
    if abs(correlation) > 0.9999:
        return ndtr(min(one, other)) if correlation > 0 else max(ndtr(one) - ndtr(-other), 0)

    def given(score):
        return exp(-(score**2) / 2) * ndtr((other - correlation * score) / (1 - correlation**2) ** 0.5)

    return quad(given, -9, min(max(one, -9), 9))[0] / (2 * np.pi) ** 0.5


def test_a_normal_score_goes_on_at_the_mean_slope_beyond_the_last_quantile():
    shape = (2 * np.array(NORMAL) + 1).tolist()
    assert normal_score(np.array([-9.0, 1, 2, 13]), shape) == pytest.approx([-5, 0, 0.5, 6])
    assert normal_score(np.array(QUANTILE_LEVELS), list(QUANTILE_LEVELS)) == pytest.approx(NORMAL)


@pytest.mark.parametrize(
    "case", [(0, 0, 0.5), (0, 1, 0.3), (1, -0.5, -0.8), (-1, -2, 0.9), (0.4, 0.7, 0), (-0.2, 0, 0.1)]
)
def test_the_chance_that_both_scores_are_under_their_limits(case):
    assert chance_of_both_under(*np.array(case, float)[:, None]) == pytest.approx([both_under(*case)], abs=1e-7)


def test_scores_that_move_as_one_or_as_opposites():
    found = chance_of_both_under(np.array([1.0, 1.0]), np.array([2.0, 2.0]), np.array([1.0, -1.0]))
    assert found == pytest.approx([ndtr(1), ndtr(1) - ndtr(-2)])


def window(*newest_first):
    """The last value stands for all earlier weeks."""
    return np.array([[*newest_first, *[newest_first[-1]] * (10 - len(newest_first))]], float)


def episode(visits, admissions=(_,), wastewater=None, **changes):
    """A spread is 0.1 for each week ahead, and a hundredth more for each week of the start's age.

    From a bridged start the forecaster expects twice the rise.
    """
    spreads = np.broadcast_to(LEADS / 10 + np.arange(5)[:, None] / 100, (1, 2, 5, 6))
    carried = {
        chances.CHANGES: np.broadcast_to(np.array([1, 2])[:, None, None] * LEADS / 10, (1, 2, 5, 6)),
        chances.SPREADS: spreads,
        chances.USUAL_PEAKS: np.array([[5.0, 10.0]]),
        chances.WASTEWATER: np.broadcast_to(np.array(_ if wastewater is None else wastewater), (1, 5, 7)),
    }
    values = {
        "ed_pct": window(*visits),
        "admissions_per_100k": window(*admissions),
        "is_first_print": np.array([False]),
    }
    return BLANK.changed(**values | changes).carrying(chances.Estimator(RULES, NORMAL, FLOOR), carried)


def of(episodes, subset, config=CONFIG, usable=(True,) * 4):
    found = chances.call_chances(episodes, SimpleNamespace(is_usable=np.array([usable])), config)
    assert found.phase.shape == (1, 16, 4)
    return SimpleNamespace(**{name: values[0, subset] for name, values in vars(found).items()})


def logged(share):
    return log(share / 5 + FLOOR)


def share_of(level):
    return 5 * (exp(level) - FLOOR)


def phases(levels, spreads):
    """Of this week and the two before, newest first. Errors of neighbouring weeks have a correlation of 0.85."""
    covariance = np.outer(spreads, spreads) * 0.85 ** np.abs(np.subtract.outer(range(3), range(3)))
    now, weights = levels[0], np.array([1, -0.5, -0.5])
    trend = now - log((exp(levels[1]) + exp(levels[2])) / 2) + 0.0025 / 5 / exp(now)
    trend_spread = (weights @ covariance @ weights) ** 0.5
    falling, correlation = -trend / trend_spread, (covariance @ weights)[0] / spreads[0] / trend_spread
    low, high = ((logged(limit) - now) / spreads[0] for limit in (0.995, 2.995))
    emerging = both_under(high, -falling, -correlation) - both_under(low, -falling, -correlation)
    found = [ndtr(low), emerging, both_under(-high, -falling, correlation), both_under(-low, falling, -correlation)]
    return pytest.approx(np.maximum(found, 1e-4) / np.maximum(found, 1e-4).sum(), abs=1e-6)


def alert(levels, spreads, correlation):
    scores = ((logged(2.995) - level) / spread for level, spread in zip(levels, spreads, strict=True))
    return pytest.approx(1 - both_under(*scores, correlation), abs=1e-6)


@pytest.mark.parametrize(
    ("visits", "phase"),
    [
        ((0.99, 0.5), 0),
        ((1.0, 0.5), 1),
        ((2.0, 2.0), 1),
        ((2.99, 2), 1),
        ((3.0, 2), 2),
        ((3.0, 3.01, 3), 3),
        ((2, _, 3), 3),
        ((2, 3, _), 3),
    ],
)
def test_a_settled_share_gives_the_phase_of_the_label_rule(visits, phase):
    found = of(episode(visits), WITH_ED)
    assert found.phase == pytest.approx((np.eye(4)[phase] * 0.9999 + 0.0001) / 1.0003, abs=1e-6)
    assert (found.kind, found.visits_pct) == (0, pytest.approx(visits[0]))


def test_a_first_print_is_raised_by_the_nowcast_and_keeps_its_doubt():
    first = {"is_first_print": np.array([True]), "ed_spread": np.array([0.08])}
    found = of(episode((2.5, 3.1, 2.7), ed_pct_factors=np.array([[1.16, 1, 1]]), **first), WITH_ED)
    doubt = 0.08 * 2.9 / (2.9 + 5 * FLOOR)
    assert found.phase == phases([logged(2.9), logged(3.1), logged(2.7)], [doubt, 0.33 * doubt, 0])
    assert found.alert == alert([logged(2.9) + 0.1, logged(2.9) + 0.2], [0.1, 0.2], 0.77)
    assert (found.kind, found.visits_pct) == (1, pytest.approx(2.9))


@pytest.mark.parametrize("subset", [0, 1 << POS, WITH_HOSP])
def test_without_a_query_it_starts_from_the_background_three_weeks_ago(subset):
    found, start = (
        of(episode((9, 9, 9, 1.4), is_first_print=np.array([True]), ed_spread=np.ones(1)), subset),
        logged(1.4),
    )
    assert found.phase == phases([start + 0.3, start + 0.2, start + 0.1], [0.33, 0.23, 0.13])
    assert found.alert == alert([start + 0.4, start + 0.5], [0.43, 0.53], 0.9)
    assert (found.kind, found.visits_pct) == (5, pytest.approx(share_of(start + 0.3)))


def test_a_week_late_the_weeks_before_are_sure():
    found, start = of(episode((_, 2.4, 2.8)), WITH_ED), logged(2.4)
    assert found.phase == phases([start + 0.1, start, logged(2.8)], [0.11, 0, 0])
    assert found.alert == alert([start + 0.2, start + 0.3], [0.21, 0.31], 0.85)
    assert [of(episode((*[_] * weeks, 2)), WITH_ED).kind for weeks in range(1, 6)] == [3, 4, 5, 5, -1]


def test_queried_admissions_bridge_the_week_unless_too_few_hospitals_reported():
    late, start = episode((_, 2), (6, 4), hospitals_reporting_pct=window(60, 90)), logged(2)
    level = start + 0.75 * 0.1 + 0.25 * log(0.63 / 0.43)
    found = of(late, WITH_ED | WITH_HOSP)
    assert found.phase == phases([level, start, start], [0.05, 0, 0])
    assert found.alert == alert([level + 0.2, level + 0.4], [hypot(0.1, 0.05), hypot(0.2, 0.05)], 0.77)
    assert (found.kind, found.visits_pct) == (2, pytest.approx(share_of(level)))
    thin = late.changed(hospitals_reporting_pct=window(59, 90))
    without = of(late, WITH_ED), of(thin, WITH_ED | WITH_HOSP), of(late, 15, usable=np.arange(4) != HOSP)
    assert [one.visits_pct for one in without] == pytest.approx([share_of(start + 0.1)] * 3)


def test_admissions_alone_bridge_from_the_background():
    found = of(episode((9, 9, 9, 2), (6, 4)), WITH_HOSP)
    assert found.visits_pct == pytest.approx(share_of(logged(2) + 0.75 * 0.3 + 0.25 * log(0.63 / 0.43)))


@pytest.mark.parametrize(
    ("own", "national", "is_limited", "pull"),
    [
        ((5,), (5,), False, 0.5 + 0.2 + 0.1),
        ((5,), (_, 5), False, 0.5),
        ((5,), (5,), True, 0.3),
        ((_, 5), (_, 5), False, 0),
    ],
)
def test_wastewater_pulls_only_by_the_weeks_that_the_episode_has(own, national, is_limited, pull):
    course = [[2] * 6 + [2.6], [2] * 7, [2] * 7, [0.3] * 7, [0.2] * 7]
    seen = {"wval": window(*own), "national_wval": window(*national), "is_limited_coverage": np.array([is_limited])}
    found = of(episode((_, 2), wastewater=course, **seen), WITH_ED)
    assert found.visits_pct == pytest.approx(share_of(logged(2) + 0.1 + 0.2 * pull))


def test_without_an_estimate_all_phases_are_alike():
    no_background = CONFIG.changed(posterior={"background": False})
    for found in (of(episode((_,)), 15), of(episode((2,)), 0, no_background), of(episode((2, _)), 15, no_background)):
        assert (found.phase.tolist(), found.alert, found.kind) == ([0.25] * 4, 0.5, -1) and np.isnan(found.visits_pct)
    assert chances.call_chances(replace(episode((2,)), estimator=None), None, CONFIG) is None


def test_states_that_are_estimated_together_get_what_each_gets_alone():
    seen = {"wval": window(5), "national_wval": window(5)}
    parts = [
        episode((_, 2.4, 2.8), wastewater=[[2] * 7, [2] * 7, [2] * 7, [0.3] * 7, [0.2] * 7], **seen),
        episode((_, _, 1.1, 0.5), wastewater=[[2] * 7, *[[_] * 7] * 4], **seen),
        episode((_,)),
    ]
    arrays = {name: np.concatenate([one.arrays()[name] for one in parts]) for name in parts[0].arrays()}
    together = chances.call_chances(
        parts[0].changed(**arrays), SimpleNamespace(is_usable=np.ones((3, 4), bool)), CONFIG
    )
    np.testing.assert_allclose(together.phase[:, WITH_ED], [of(one, WITH_ED).phase for one in parts])


def test_no_alert_is_ever_certain():
    assert [of(episode((share,)), WITH_ED).alert for share in (0.0, 30)] == pytest.approx([0.0001, 0.9999])
