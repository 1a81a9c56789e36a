"""The peak's week and height, where the rest of the season is given or chance is taken out."""

from datetime import date, timedelta
from math import exp, log, sqrt, tanh

import duckdb
import numpy as np
import pandas as pd
import pytest

from bsli.ahead import peak
from bsli.ahead.seasons import PastSeasons, at_weeks, season_weeks, without_gaps
from bsli.catalog.outlook import PATH_WEEKS, QUANTILE_LEVELS, TARGETS
from bsli.catalog.places import STATES
from bsli.forecast.panel import COLUMNS, PLACES, WEEK, Panel
from console.report.peak import Peak, load_peaks

_ = np.nan
# The season has 35 weeks, of which this is the eleventh.
NOW = np.datetime64("2025-12-13")
WEEKS = np.datetime64("2025-10-04") + np.arange(35) * WEEK
RESIDENTS = {state.code: state.population for state in STATES}


def panel_of(rows, last=NOW, length=120):
    """By stream and state, the newest values. All earlier ones are 4, which is then the usual peak."""
    values = {name: np.full((len(PLACES), length), _) for name in COLUMNS}
    for (stream, state), newest in rows.items():
        values[stream][PLACES.index(state)] = [*[4] * (length - len(newest)), *newest]
    return Panel(last + np.arange(1 - length, 1) * WEEK, values)


def paths_of(target="ed_pct", **by_state):
    rows = [(state, target, *path) for state, paths in by_state.items() for path in paths]
    return pd.DataFrame(rows, columns=["state", "target", *PATH_WEEKS])


def later(share, week):
    return lambda season, rng: (np.full((len(season.shares), 4), share), np.full((len(season.shares), 4), week))


def forecast(panel, paths, rest, among=None):
    heights, chances = peak.forecast_peak(panel, paths, among, rest)
    assert set(heights["week_end"]) == set(chances["week_end"]) == {pd.Timestamp(panel.weeks[-1])}
    assert set(heights["target"]) == set(chances["target"]) == set(paths["target"]) and heights.index.is_unique
    return heights.set_index(["state", "quantile_level"])["value"], chances.set_index(["state", "peak_week"])["chance"]


LOW = {("ed", "GA"): [1] * 11, ("ed", "OH"): [1] * 11, ("hosp", "GA"): [1] * 11}


def test_each_path_gives_its_highest_week_its_share_of_the_chance():
    paths = paths_of(OH=[[2, 2, 2, 2, 7.1234]], GA=[[2, 5, 2, 2, 2], [2, 5, 2, 2, 2], [2, 2, 6, 2, 2], [2] * 5])
    heights, chances = forecast(panel_of(LOW), paths, later(0.75, 20))
    assert heights["GA"].index.tolist() == list(QUANTILE_LEVELS)
    assert heights["GA"][[0.01, 0.5, 0.99]].tolist() == [3, 5, 6] and set(heights["OH"]) == {7.123}
    # No week is ruled out: each of 11 past ones gets 0.001%, and each of 24 to come 0.03%.
    expected = np.where(WEEKS > NOW, 3e-4, 1e-5)
    expected[[11, 12, 20]] += 0.5, 0.25, 0.25
    assert chances["GA"].index.tolist() == list(WEEKS) and chances["GA"].tolist() == pytest.approx(expected / 1.00731)
    assert chances["OH"].idxmax() == pd.Timestamp("2026-01-10")


def test_admissions_are_counts_and_a_share_stays_under_100():
    usual_peak = 4 * RESIDENTS["GA"] / 100_000
    paths = pd.concat([paths_of("admissions", GA=[[200] * 5]), paths_of(GA=[[2] * 5])])
    heights, _chances = peak.forecast_peak(panel_of(LOW), paths, rest=later(30, 20))
    assert heights.groupby("target")["value"].agg(set).to_dict() == {
        "admissions": {round(30 * usual_peak)},
        "ed_pct": {100},
    }
    heights, chances = forecast(panel_of(LOW), paths_of("admissions", GA=[[200, 200, 900, 0, 0]]), later(1, 20))
    assert set(heights) == {900} and chances["GA"].idxmax() == pd.Timestamp("2025-12-27")


def test_a_past_week_may_be_restated_by_two_percent_and_a_tie_goes_to_the_earlier_week():
    paths = paths_of(GA=[[1] * 5] * 400)
    heights, chances = forecast(panel_of({("ed", "GA"): [1, 1, 1, 3.5, *[1] * 7]}), paths, later(0.1, 20))
    assert heights["GA"][[0.025, 0.5, 0.975]].tolist() == pytest.approx([3.5 / 1.04, 3.5, 3.5 * 1.04], rel=0.01)
    assert chances["GA"].idxmax() == pd.Timestamp("2025-10-25")
    assert heights.equals(forecast(panel_of({("ed", "GA"): [1, 1, 1, 3.5, *[1] * 7]}), paths, later(0.1, 20))[0])
    assert forecast(panel_of(LOW), paths_of(GA=[[2, 1, 1, 1, 1]]), later(0.5, 20))[1]["GA"].idxmax() == NOW


class NoChance:
    """Every draw is its mean plus one standard deviation, and the nearest analogue is the one taken."""

    def __init__(self):
        self.sizes = []

    def lognormal(self, mean, sigma, size=None):
        self.sizes.append(size)
        return np.exp(mean + sigma * np.ones(size or np.shape(sigma)))

    def normal(self, mean, sigma, size):
        return np.full(size, mean + sigma)

    def integers(self, count, size):
        self.count = count
        return np.zeros(size, int)


def test_a_gap_is_interpolated_towards_the_paths_and_is_ten_times_as_unsure():
    seen, ahead = np.array([[1, _, 99], [2, 2, _]]), np.array([[2.0, 7], [4, 8], [5, 9]])
    found = peak._join_paths(seen, ahead, np.array([0, 0, 1]), NoChance())
    sure, unsure = exp(0.02), exp(0.2)
    np.testing.assert_allclose(found, [[sure, 2 * unsure, 2, 7], [sure, 2 * unsure, 4, 8], [2 * sure, 2 * sure, 5, 9]])


def test_only_listed_weeks_count_and_the_rest_is_not_asked_for_once_they_are_over():
    paths = paths_of(GA=[[2, 9, 0.5, 0.6, 2]])
    heights, chances = forecast(panel_of(LOW), paths, None, WEEKS[12:14])
    assert set(heights) == {0.6} and chances.tolist() == pytest.approx([0.0003 / 1.0006, 1.0003 / 1.0006])
    last = forecast(panel_of({("ed", "GA"): [1] * 33}, WEEKS[32]), paths_of(GA=[[1, 2, 3, 9, 9]]), None)
    assert set(last[0]) == {3} and last[1]["GA"].idxmax() == pd.Timestamp("2026-05-30")


def test_with_seven_unknown_weeks_or_no_rest_or_in_summer_there_is_none():
    panel = panel_of({("ed", "GA"): [_] * 6 + [1] * 5, ("ed", "OH"): [_] * 7 + [1] * 4})
    heights, _chances = forecast(panel, paths_of(GA=[[2] * 5], OH=[[2] * 5]), later(1, 20))
    assert set(heights.index.get_level_values("state")) == {"GA"}
    for tables in (
        peak.forecast_peak(panel, paths_of(OH=[[2] * 5]), rest=later(1, 20)),
        peak.forecast_peak(panel, paths_of(GA=[[2] * 5]), rest=lambda season, rng: None),
        peak.forecast_peak(panel_of(LOW, np.datetime64("2025-07-05")), paths_of(GA=[[2] * 5]), rest=later(1, 20)),
    ):
        assert [table.empty for table in tables] == [True, True]


def test_the_rest_is_given_the_season_as_shares_of_the_usual_peak():
    def rest(season, rng):
        assert (season.target.name, season.place.tolist()) == ("ed_pct", [PLACES.index("OH")] * 2)
        assert season.weeks.tolist() == WEEKS.tolist() and season.panel is panel and rng.random()
        assert season.shares[:, :10] == pytest.approx(0.25, rel=0.1) and season.shares[:, 10:] == pytest.approx(0.5)
        return later(2, 20)(season, rng)

    assert set(forecast(panel := panel_of(LOW), paths_of(OH=[[2] * 5] * 2), rest)[0]) == {8}


def test_where_a_season_stands():
    found = peak._coordinates(np.array([[3.97, 0.47, 9.97, 1.97]]), np.array([2]))
    assert found[0] == pytest.approx([0.7 * log(2), log(2 / 0.5), 4.5 * tanh(1.638), log(2 / 10), 0.5])


@pytest.mark.parametrize(("candidates", "count"), [(100, 12), (2550, 25), (5000, 40)])
def test_the_analogues_are_the_nearest_hundredth_within_limits(candidates, count):
    rng = NoChance()
    found = peak._draw_analogues(np.arange(float(candidates))[:, None], np.array([[7.0], [50]]), rng)
    assert (found.tolist(), rng.count) == ([[7] * 4, [50] * 4], count)


@pytest.mark.parametrize(("wait", "drift_weeks"), [(2, 3), (12, 8)])
def test_a_path_goes_on_as_its_analogue_did_and_forgets_its_offset(monkeypatch, wait, drift_weeks):
    curve = np.linspace(0.1, 0.78, 35)
    curve[15 + wait], curve[33] = 1.5, 9
    past = PastSeasons(np.arange(2), np.array([curve, curve / 100]))
    monkeypatch.setattr(PastSeasons, "of", lambda panel, streams, weeks: panel and streams and len(weeks) and past)
    gain = exp(0.25)
    shares = np.array([1.02 * gain * curve[:15]])
    season = peak.SeasonSoFar("panel", TARGETS["ed_pct"], WEEKS, np.arange(35) < 30, np.zeros(1, int), shares)
    height, week = peak.like_past_seasons(season, rng := NoChance())
    assert rng.sizes == [(2 * 7, 1)], "each past season, moved by up to three weeks, has one gain"
    offset = log((1.02 * gain * 0.38 + 0.03) / (gain * 0.38 + 0.03))
    expected = (1.5 * gain + 0.03) * exp(offset * exp(-wait / 3) + 1.25 * 0.14 * sqrt(drift_weeks)) - 0.03
    assert height[0] == pytest.approx([expected] * 4) and week.tolist() == [[15 + wait] * 4]
    past = PastSeasons(np.arange(1), curve[None])
    assert peak.like_past_seasons(season, NoChance()) is None


def test_a_seasons_weeks_and_their_values():
    assert season_weeks(NOW).tolist() == WEEKS.tolist() and season_weeks(np.datetime64("2025-07-05")).size == 0
    found = at_weeks(panel_of({("ed", "GA"): [1, 2, 3]}, length=3), "ed", NOW + np.arange(-3, 2) * WEEK)
    np.testing.assert_array_equal(found[PLACES.index("GA")], [_, 1, 2, 3, _])
    assert without_gaps(np.array([[_, 1, _, 3, _]])).tolist() == [[1, 1, 2, 3, 3]]


def test_past_seasons_lie_a_calendar_year_apart_and_need_four_fifths_of_their_weeks():
    rising = np.arange(170.0)
    panel = panel_of(
        {("ed", "GA"): rising, ("ed", "US"): rising, ("hosp", "OH"): rising, ("hosp", "TX"): rising}, length=170
    )
    # The season's first week is column 159, and those of earlier ones are 52, 104 and 157 weeks before it.
    panel.values["hosp"][PLACES.index("OH"), :114] = panel.values["hosp"][PLACES.index("TX"), :115] = _
    past = PastSeasons.of(panel, ["ed", "hosp"], WEEKS)
    assert [PLACES[place] for place in past.place] == ["GA", "OH", "GA", "GA"]
    assert past.shares[[0, 2, 3], 0] * 0.95 * 169 == pytest.approx([107, 55, 2])
    assert past.shares[1, :9] * (114 + 0.95 * 55) == pytest.approx([114] * 8 + [115])
    assert PastSeasons.of(panel_of(LOW, length=20), ["ed"], WEEKS).shares.shape == (0, 35)


def test_a_shifted_season_keeps_its_ends():
    past = PastSeasons(np.zeros(1), np.array([[1, 2, 3, 4]]))
    assert [past.shifted(weeks).tolist() for weeks in (1, -2)] == [[[1, 1, 2, 3]], [[3, 4, 4, 4]]]


def weeks_around(*chances):
    """The second is this week, 13 December."""
    weeks = {date(2025, 12, 6) + timedelta(weeks=number): chance for number, chance in enumerate(chances)}
    return Peak(date(2025, 12, 13), weeks, {0.05: 3, 0.5: 5, 0.95: 9})


@pytest.mark.parametrize(
    ("chances", "said"),
    [
        ((0.65, 0, 0.35), "The season's peak is probably behind us (65%)."),
        ((0.3, 0.06, 0.64), "It is too soon to tell whether the season's peak is behind us (36%)."),
        ((0.35, 0, 0.65), "still to come (65%), around 20 Dec 2025, with visits at about 5."),
        ((0, 0.25, 0.25, 0.125, 0.375), "still to come (75%), around 27 Dec 2025, with visits at about 5."),
    ],
)
def test_the_briefs_sentence(chances, said):
    assert weeks_around(*chances).summary(str, "visits").endswith(said)


HISTORY = {date(2025, 11, 29): 8, date(2025, 12, 6): 6, date(2025, 12, 13): 4, date(2025, 12, 20): 8}
HEIGHT = "Its height should be about 5, with a 90% chance of 3 to 9."


@pytest.mark.parametrize(
    ("chances", "history", "said"),
    [
        ((0.95, 0, 0.05), HISTORY, "is 95%. The highest week so far ended 6 Dec 2025, at 6."),
        (
            (0.5, 0, 0.5),
            {date(2025, 12, 6): 6},
            "is 50%. The highest of the weeks that are known ended 6 Dec 2025, at 6. A higher one could still come: "
            "there is a 5% chance of more than 9.",
        ),
        (
            (0.05, 0.05, 0.2, 0.62, 0.08),
            HISTORY,
            "is 10%. Its likeliest week ends 27 Dec 2025 (62%); the chance of a week from 13 Dec 2025 to 27 Dec 2025 "
            f"is 87%. {HEIGHT}",
        ),
        ((0.92, 0, 0.08), {}, f"is 92%. Its likeliest week ends 6 Dec 2025 (92%). {HEIGHT}"),
    ],
)
def test_the_consoles_sentence(chances, history, said):
    assert weeks_around(*chances).sentence(str, history) == f"The chance that this season's peak is behind us {said}"


def test_the_last_peak_that_was_made_by_a_day_is_loaded():
    with duckdb.connect(config={"threads": 1}) as con:
        con.execute("""
            CREATE VIEW made AS SELECT *, DATE '2025-12-13' AS week_end, 'ed_pct' AS target, week_end + days AS as_of
            FROM (VALUES ('GA', 6, 5), ('GA', 8, 7), ('OH', 6, 9)) made(state, days, value);
            CREATE VIEW peak_forecasts AS SELECT *, 0.5::DOUBLE AS quantile_level FROM made;
            CREATE VIEW peak_week_chances AS SELECT *, week_end + 7 AS peak_week, 1 AS chance FROM made
        """)
        found = load_peaks(con, date(2025, 12, 13), "GA", date(2025, 12, 19))
    assert found == {"ed_pct": Peak(date(2025, 12, 13), {date(2025, 12, 20): 1}, {0.5: 5})}
