"""One state's artefact, in an epidemic made up for the purpose, and on the real releases."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from bsli.catalog.pathogens import PATHOGENS
from bsli.catalog.places import STATES
from bsli.catalog.streams import VALUE_COLUMNS
from bsli.data.suspects import find_suspects, without_suspects
from bsli.forecast.panel import PLACES, Panel
from tests.shared_work import shared_reader

WEEKS = pd.date_range("2022-10-01", "2025-12-13", freq="7D")
LAST = WEEKS[-1].date()


def epidemic():
    """Every winter peaks at 7% of visits in mid-January, so the last week is a steep rise."""
    curve = np.exp(-(((WEEKS.day_of_year + 168) % 365 - 183) ** 2) / (2 * 28**2))
    key = {"state": np.repeat([state.code for state in STATES], len(WEEKS)), "week_end": np.tile(WEEKS, len(STATES))}
    values = {"ed": 0.15 + 7 * curve, "hosp": 0.2 + 10 * curve, "wastewater": 1 + 12 * curve, "pos": 1 + 25 * curve}
    frames = {name: pd.DataFrame(key | {VALUE_COLUMNS[name]: np.tile(one, 51)}) for name, one in values.items()}
    return frames | {"pos": frames["pos"].assign(specimens=2000)}


def times(frames, stream, factor, *back, states=("OH",)):
    frame = frames[stream].copy()
    rows = frame["state"].isin(states) & frame["week_end"].isin([WEEKS[-1 - weeks] for weeks in back])
    frame.loc[rows, VALUE_COLUMNS[stream]] *= factor
    return frames | {stream: frame}


def held(frames, **options):
    return [(one.stream, one.state, (LAST - one.week_end).days // 7) for one in find_suspects(frames, **options)]


@pytest.mark.parametrize("stream", ["ed", "hosp", "pos", "wastewater"])
@pytest.mark.parametrize("factor", [0, 0.1, 10])
def test_a_false_zero_or_a_slipped_decimal_is_held_back_and_nothing_else(stream, factor):
    frames = times(epidemic(), stream, factor, 0)
    assert held(frames) == [(stream, "OH", 0)]
    assert len(without_suspects(frames, find_suspects(frames))[stream]) == len(frames[stream]) - 1


def test_a_surge_passes_that_another_stream_or_the_neighbours_bear_out():
    assert held(times(epidemic(), "hosp", 5, 0)) == [("hosp", "OH", 0)]
    assert held(times(times(epidemic(), "hosp", 5, 0), "ed", 3, 0)) == []
    assert held(times(epidemic(), "hosp", 5, 0, states=("OH", "IN", "MI", "IL", "WI"))) == []


def test_wastewater_may_leap_from_its_baseline():
    frames = epidemic()
    frames["wastewater"] = frames["wastewater"].assign(wval=1.0)
    assert held(times(frames, "wastewater", 12, 0)) == []


def test_the_next_week_confirms_a_value_or_contradicts_it_but_a_second_zero_confirms_nothing():
    assert held(times(epidemic(), "hosp", 10, 1, 0)) == []
    assert held(times(epidemic(), "hosp", 10, 1), is_repeated=lambda one: True) == [("hosp", "OH", 1)]
    assert held(times(epidemic(), "hosp", 0, 2, 1, 0)) == [("hosp", "OH", back) for back in (2, 1, 0)]


@pytest.mark.parametrize("witness", ["is_accepted", "is_repeated"])
def test_a_person_or_a_repeat_a_week_later_lets_the_newest_value_count(witness):
    assert held(times(epidemic(), "ed", 10, 0), **{witness: lambda one: True}) == []


def test_a_state_that_joins_with_a_falsely_low_history_does_not_set_its_scale_by_it():
    frames = epidemic()
    for factor, first, last in ((0.03, 125, 168), (0.55, 72, 125), (0.3, 20, 72)):
        frames = times(frames, "ed", factor, *range(first, last), states=("MO",))
    suspects = find_suspects(frames)
    assert [(one.state, one.week_end.year) for one in suspects if one.first_week < one.week_end] == [
        ("MO", year) for year in (2023, 2024, 2025)
    ]
    peaks = Panel.of(without_suspects(frames, suspects), LAST).peaks()["ed"]
    assert peaks[PLACES.index("MO")] == pytest.approx(peaks[PLACES.index("KS")])


def test_a_season_that_was_mild_in_admissions_too_is_believed():
    mild = range(20, 72)
    assert held(times(times(epidemic(), "ed", 0.4, *mild), "hosp", 0.4, *mild)) == []


@pytest.mark.parametrize("pathogen", PATHOGENS.values(), ids=list(PATHOGENS))
@pytest.mark.slow
def test_on_the_real_releases_few_values_are_suspect_and_none_at_an_onset(real_cdc, pathogen, monkeypatch):
    from benchmarks.suspects import onsets, read_file, releases_of

    monkeypatch.setattr("benchmarks.suspects.read_file", shared_reader(read_file))
    suspects = {}
    for _, known in releases_of(real_cdc / "releases", pathogen):
        suspects |= {one.suspect_id: one for one in find_suspects(known, pathogen) if one.week_end > date(2024, 11, 1)}
    began = onsets(known["ed"], pathogen)
    assert 0 < len(suspects) < 25 and len(began) > 250
    assert not [one for one in suspects.values() if one.stream == "ed" or (one.state, one.week_end) in began]
