"""The nowcast on one or two revisions, worked with a pocket calculator."""

from math import exp, hypot, log, sqrt

import numpy as np
import pandas as pd
import pytest

from bsli.catalog.pathogens import RSV
from bsli.catalog.places import STATES
from bsli.data.nowcast import SETTLING, Settling, nowcast

NOW, WEEK, DAY = pd.Timestamp("2030-03-02"), pd.Timedelta(weeks=1), pd.Timedelta(days=1)
RESIDENTS = {state.code: state.population for state in STATES}
# RSV's first prints of visits are 94% of the settled value, and a tenth are under 80%.
USUAL, BETWEEN_STATES = -log(0.94), log(0.94 / 0.80) / 2
LEFT = (1, 0.33, 0.12, 0.04, 0)


def standing(weeks_ago, value=4.0, states=("GA", "OH"), released=6):
    rows = [(state, NOW - back * WEEK, value, value) for state in states for back in weeks_ago]
    frame = pd.DataFrame(rows, columns=["state", "week_end", "ed_pct", "admissions_per_100k"])
    return frame if released is None else frame.assign(release=NOW + released * DAY)


def cast(frame, *prints, stream="ed"):
    """Each print is of Georgia: its week in weeks ago, its value, and the days after which it came."""
    rows = [(stream, "GA", NOW - back * WEEK, NOW - back * WEEK + days * DAY, value) for back, value, days in prints]
    earlier = pd.DataFrame(rows, columns=["stream", "state", "week_end", "released", "value"])
    found = nowcast({"ed": frame, "hosp": frame}, earlier, RSV)
    assert found.index.is_unique
    return found[found["stream"] == stream].set_index(["state", "age"])


def spread(usual, left, value, state):
    patients = value * RESIDENTS[state] / 20_000
    variance = left * ((0.012 + 0.45 * abs(usual)) ** 2 + 0.7 * abs(usual) / (patients + 1))
    return sqrt(variance + sqrt(left) * (0.003 / (value + 0.01)) ** 2) + 0.0001


def test_a_spread_adds_habit_late_patients_and_rounding():
    settling = Settling(np.ones((2, 5)), least_spread=0.11, patients=1 / RESIDENTS["WY"], rounding=0.2)
    # (0.11 + 0.09)^2 / 4 + 0.14 / 1.49 / 4 + (0.2 / 0.5)^2 / 2
    found = settling.spread(np.array([-0.2]), 0.25, np.array([0.49]), np.array(["WY"]))
    assert found == pytest.approx([sqrt(0.01 + 0.035 / 1.49 + 0.08) + 0.0001])


def test_a_place_that_is_no_state_counts_as_the_median_state():
    found = SETTLING["hosp"].count(np.array([2.0, 2.0]), np.array(["TX", "US"]))
    assert found == pytest.approx([2e-5 * RESIDENTS["TX"], 2e-5 * sorted(RESIDENTS.values())[25]])


@pytest.mark.parametrize("released", [6, 12, None])
def test_without_prints_each_age_keeps_its_share_of_the_usual_shortfall(released):
    found = cast(standing(range(6), 0.3, ["WY"], released)).loc["WY"]
    assert found["week_end"].tolist() == [NOW - back * WEEK for back in range(4)]
    assert found["reported"].tolist() == [0.3] * 4 and not found[["is_states_own", "is_preliminary"]].any(axis=None)
    assert found["factor"].tolist() == pytest.approx([0.94**-left for left in LEFT[:4]])
    spreads = [hypot(spread(USUAL, left, 0.3 / 0.94**left, "WY"), BETWEEN_STATES * left) for left in LEFT[:4]]
    assert found["spread"].tolist() == pytest.approx(spreads)


@pytest.mark.parametrize(
    ("released", "is_preliminary", "left"),
    [
        (3, True, [1.8, 1.8]),
        (4, True, [1.8, 0.45]),
        (5, True, [1.8, 0.45]),
        (6, False, [1, 0.4]),
        (13, False, [0.4, 0.22]),
    ],
)
def test_admissions_are_aged_from_wednesday_or_from_friday(released, is_preliminary, left):
    found = cast(standing([0, 1], states=["GA"], released=released), stream="hosp")
    assert found["is_preliminary"].tolist() == [is_preliminary] * 2
    assert found["factor"].tolist() == pytest.approx([RSV.first_print("hosp")[0] ** -one for one in left])


def test_admissions_have_no_rounding_and_twice_the_least_spread():
    found = SETTLING["hosp"].spread(np.zeros(1), 1.0, np.ones(1), np.array(["WY"]))
    assert found == pytest.approx([0.0251])


def test_territories_and_missing_values_get_no_row():
    frame = standing([0, 1], states=["GA", "PR"])
    frame.loc[0, "ed_pct"] = np.nan
    assert cast(frame).index.tolist() == [("GA", 1)]


def one_revision(weeks_ago, printed, now, age):
    """Georgia's and Ohio's factor and spread for a print of that age, after one such print was revised in Georgia."""
    level, due = (printed + now) / 2, LEFT[age] - LEFT[min(weeks_ago, 4)]
    size, patients = max(min((now - printed) / level, 0.6), -0.6), level * RESIDENTS["GA"] / 20_000
    weight = patients / (patients + 25) * level / (level + 0.048) * 0.5 ** (weeks_ago / 8)
    prints, cut = weight * due**2, size
    for _ in range(2):
        national = (weight * due * cut + 20 * USUAL) / (prints + 20)
        usual = (weight * due * cut + 0.6 * national) / (prints + 0.6)
        typical = spread(usual, due, level, "GA")
        cut = max(min(size, due * usual + 2 * typical), due * usual - 2 * typical)
    shared = weight * (cut - due * usual) / (weight + 20)
    own = weight * (cut - due * usual - shared) / (weight + 3)
    miss = min(abs(size - due * usual - shared) / typical, 6)
    all_scale = (weight * due * miss + 20) / (weight * due + 20)
    own_scale = (weight * due * miss + 4 * all_scale) / (weight * due + 4)

    def of(state, usual, correction, scale, prints):
        factor = exp(usual * LEFT[age] + correction)
        doubt = BETWEEN_STATES * LEFT[age] * 0.6 / (prints + 0.6)
        return factor, hypot(spread(usual, LEFT[age], now * factor, state) * scale, doubt), prints > 0.6

    return of("GA", usual, shared + own, own_scale, prints), of("OH", national, shared, all_scale, 0)


@pytest.mark.parametrize(
    ("weeks_ago", "printed", "now", "age"),
    [
        (4, 3.6, 4.0, 0),
        (1, 3.6, 4.0, 0),
        (2, 3.9, 4.0, 1),
        (8, 0.03, 0.04, 0),
        pytest.param(51, 1.0, 4.0, 0, id="a wild rise"),
        pytest.param(24, 9.0, 4.0, 0, id="a wild fall"),
        pytest.param(5, 0.0, 0.5, 0, id="from nothing"),
    ],
)
def test_one_revision_teaches_its_state_much_and_the_others_a_little(weeks_ago, printed, now, age):
    found = cast(standing(range(60), now), (weeks_ago, printed, 6 + 7 * age))
    for state, expected in zip(("GA", "OH"), one_revision(weeks_ago, printed, now, age), strict=True):
        assert tuple(found.loc[(state, age), ["factor", "spread", "is_states_own"]]) == pytest.approx(expected)


def test_a_new_print_outweighs_an_old_one():
    lately_low = cast(standing(range(60)), (4, 3.6, 6), (30, 4.0, 6))
    once_low = cast(standing(range(60)), (4, 4.0, 6), (30, 3.6, 6))
    assert lately_low.loc[("GA", 0), "factor"] > 1.08 > 1.04 > once_low.loc[("GA", 0), "factor"]


@pytest.mark.parametrize(
    ("value", "earlier"),
    [(4.0, (52, 3.0, 6)), (4.0, (0, 3.0, 6)), (4.0, (9, 3.0, 40)), (0.0, (4, 0.0, 6))],
    ids=["a year old", "of the same age", "settled already", "zero then and now"],
)
def test_a_print_that_teaches_nothing_changes_nothing(value, earlier):
    pd.testing.assert_frame_equal(cast(standing(range(60), value), earlier), cast(standing(range(60), value)))


def test_a_preliminary_print_corrects_preliminary_prints_alone():
    def factors(released):
        frame = standing(range(9), states=["GA"], released=released)
        return np.log(cast(frame, (4, 3.4, 4), stream="hosp")["factor"].to_numpy())

    friday, wednesday = factors(6), factors(4)
    assert friday / friday[0] == pytest.approx([1, 0.4, 0.22, 0.1])
    assert wednesday[1:] / friday[0] == pytest.approx([0.45, 0.24, 0.1])
    assert wednesday[0] / friday[0] != pytest.approx(1.8, rel=1e-3)
