from datetime import date

import numpy as np
import pandas as pd
import pytest

from bsli.ahead.peak import forecast_peak
from bsli.catalog.places import STATES
from bsli.forecast.panel import Panel
from bsli.forecast.paths import draw_paths

WEEKS = pd.date_range("2022-10-01", "2026-07-25", freq="W-SAT")
PEAK = pd.Timestamp("2026-01-10")


def curve(weeks):
    """Every winter peaks at 8% in the middle of January."""
    apart = ((weeks - PEAK).days.to_numpy() / 7 + 26) % 52 - 26
    return 0.1 + 7.9 * np.exp(-0.5 * (apart / 4) ** 2)


@pytest.fixture
def peak(outlook_of):
    def forecast(day, ahead=None, since=WEEKS[0], unknown=(), **options):
        weeks = WEEKS[(since <= WEEKS) & (day >= WEEKS)].difference(unknown)
        rows = [pd.DataFrame({"state": state.code, "week_end": weeks, "ed_pct": curve(weeks)}) for state in STATES[:12]]
        panel = Panel.of({"ed": pd.concat(rows)}, date.fromisoformat(day))
        ahead = ahead or curve(pd.date_range(day, periods=5, freq="7D"))
        heights, chances = forecast_peak(panel, draw_paths(outlook_of({"GA": ahead}, week=day, spread=0.1)), **options)
        if chances.empty:
            return None
        return heights.set_index("quantile_level")["value"], chances.set_index("peak_week")["chance"]

    return forecast


def test_before_the_peak_it_is_expected_when_and_as_high_as_in_past_seasons(peak):
    heights, weeks = peak("2025-11-15")
    assert weeks.sum() == pytest.approx(1) and weeks[:"2025-11-15"].sum() < 0.01
    assert abs(weeks.idxmax() - PEAK) <= pd.Timedelta(weeks=1)
    assert heights[0.25] < 8 < heights[0.9] and heights.is_monotonic_increasing


def test_after_the_peak_it_is_behind_us_but_never_for_certain(peak):
    heights, weeks = peak("2026-03-07")
    assert 0.97 < weeks[:"2026-03-07"].sum() < 1 and weeks.idxmax() == PEAK
    assert heights[0.5] == pytest.approx(8, rel=0.02)


def test_a_second_wave_in_the_outlook_reopens_the_question(peak):
    heights, weeks = peak("2026-02-07", ahead=[4.9, 6, 8, 10, 9])
    assert weeks[:"2026-02-07"].sum() < 0.2 and heights[0.5] > 9


def test_only_the_listed_weeks_count_where_a_hub_lists_some(peak):
    listed = np.array(["2026-02-07", "2026-02-14", "2026-02-21"], "datetime64[D]")
    heights, weeks = peak("2026-03-07", among=listed)
    assert len(weeks) == 3 and weeks.iloc[0] > 0.95 and heights[0.5] == pytest.approx(4.9, abs=0.2)


def test_there_is_none_in_summer_without_a_past_season_or_with_much_of_this_one_unknown(peak):
    assert peak("2026-07-04") is None
    assert peak("2025-11-15", since="2025-06-07") is None
    assert peak("2026-03-07", unknown=pd.date_range("2025-12-20", periods=7, freq="7D")) is None
