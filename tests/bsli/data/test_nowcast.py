import numpy as np
import pandas as pd
import pytest

from bsli.catalog.pathogens import INFLUENZA, RSV
from bsli.data.nowcast import nowcast
from bsli.explain.notes import revision_words

WEEKS = pd.date_range("2030-01-05", periods=20, freq="7D").astype("datetime64[us]")
STATES = ("GA", "OH", "TX", "CA")
COLUMNS = {"ed": "ed_pct", "hosp": "admissions_per_100k"}


def standing(days_after=6, value=4.0):
    rows = pd.MultiIndex.from_product([STATES, WEEKS], names=["state", "week_end"]).to_frame(index=False)
    release = WEEKS[-1] + pd.Timedelta(days=days_after)
    return {stream: rows.assign(**{column: value}, release=release) for stream, column in COLUMNS.items()}


def printed(shares, stream="ed", days_after=6):
    """By state, the shares of the settled value at which its weeks were first printed, in turn."""
    rows = [
        (stream, state, week, week + pd.Timedelta(days=days_after), 4.0 * own[number % len(own)])
        for state, own in shares.items()
        for number, week in enumerate(WEEKS[:-1])
    ]
    return pd.DataFrame(rows, columns=["stream", "state", "week_end", "released", "value"])


def newest(found, stream="ed"):
    return found[(found["stream"] == stream) & (found["week_end"] == WEEKS[-1])].set_index("state")


@pytest.mark.parametrize(("pathogen", "first_print"), [(INFLUENZA, 0.97), (RSV, 0.94)])
def test_a_new_home_starts_from_the_pathogens_own_figure(pathogen, first_print):
    assert newest(nowcast(standing(), None, pathogen))["factor"].tolist() == pytest.approx([1 / first_print] * 4)


def test_each_state_gets_its_own_factor_and_a_steady_one_the_smaller_spread():
    found = newest(nowcast(standing(), printed({"GA": [0.8], "OH": [1.0], "TX": [0.65, 0.98]})))
    assert found.loc[["GA", "OH"], "factor"].tolist() == pytest.approx([1.25, 1.0], abs=0.02)
    assert 1.02 < found.loc["CA", "factor"] < 1.2
    assert found.loc["OH", "spread"] < found.loc["GA", "spread"] < found.loc["TX", "spread"] / 2
    assert found["is_states_own"].to_dict() == {"GA": True, "OH": True, "TX": True, "CA": False}


def test_one_wild_revision_does_not_become_a_habit():
    found = newest(nowcast(standing(), printed({"GA": [1.0] * 15 + [0.2] + [1.0] * 3, "OH": [1.0]})))
    assert found.loc["GA", "factor"] < 1.03


def test_a_second_print_is_raised_less_than_a_first_also_where_it_is_the_newest():
    first, second = (newest(nowcast(standing(days), printed({"GA": [0.8]}))).loc["GA"] for days in (6, 13))
    assert (first["age"], second["age"]) == (0, 1)
    assert 1 < second["factor"] < 1 + (first["factor"] - 1) / 2


def test_fridays_release_is_still_a_first_print_when_it_is_fetched_on_wednesday():
    found = newest(nowcast(standing(11)), "hosp")
    assert (found["age"] == 0).all() and not found["is_preliminary"].any()


def test_preliminary_admissions_are_raised_by_their_own_record():
    prints = pd.concat(
        [printed(dict.fromkeys(STATES, (share,)), "hosp", days) for share, days in ((0.85, 4), (0.95, 6))]
    )
    wednesday, friday = (newest(nowcast(standing(days), prints), "hosp")["factor"] for days in (4, 6))
    assert np.allclose(wednesday, 1 / 0.85, atol=0.02) and np.allclose(friday, 1 / 0.95, atol=0.02)


def test_streams_that_are_absent_or_zero_give_nothing_unknown():
    frames = standing(value=0.0) | {"hosp": standing()["hosp"].iloc[:0]}
    found = nowcast(frames, printed({"GA": [0.0]}))
    assert set(found["stream"]) == {"ed"} and np.isfinite(found[["factor", "spread"]]).all(axis=None)


def test_the_words_claim_a_states_own_habit_only_where_it_is_known():
    words = revision_words(nowcast(standing(value=4.0), printed({"GA": [0.92]})), WEEKS[-1].date())
    assert words["GA", "ED"].startswith("First reported as 4.00%; Georgia's usually settle 9% higher")
    assert "Ohio" not in words["OH", "ED"]
