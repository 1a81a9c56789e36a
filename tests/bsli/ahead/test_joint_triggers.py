"""Sums, any_of, weeks running and fixed seasons, by the published rules of four departments and hospitals."""

from datetime import date

import numpy as np
import pytest
from scipy.special import ndtri

from bsli.ahead.joint_chances import joint_chances
from bsli.ahead.switching import Readings, follow
from bsli.trigger_rules import Trigger, read_triggers
from tests.bsli.ahead.test_triggers import course, week

ADMISSIONS = "admissions_per_100k"
MARYLAND = Trigger(name="M", place="MD", pathogen="combined", measure=ADMISSIONS, on_from=10, off_after_weeks=2)
PUGET_SOUND = Trigger(
    name="P",
    place="WA",
    any_of=[
        {"pathogen": "rsv", "on_from": 0.3},
        {"pathogen": "flu", "on_from": 1},
        {"pathogen": "covid", "on_from": 3},
        {"pathogen": "covid", "measure": ADMISSIONS, "on_from": 10},
    ],
    off_after_weeks=2,
)
BRIGHAM = Trigger(name="B", place="MA", on_from=1.9, on_after_weeks=2)
BAY_AREA = Trigger(name="C", place="CA", always_on=["11-01", "03-31"])
WINTER_OR_HIGH = Trigger(name="W", place="CA", on_from=2, always_on=["11-08", "11-15"])


def courses(trigger, rows):
    """A row for each week, with a value for each series."""
    return {one: course(*values) for one, values in zip(trigger.series, zip(*rows, strict=True), strict=True)}


def standings(trigger, *rows):
    found = follow(trigger, Readings.of(trigger, courses(trigger, rows)), week(len(rows) - 1))
    signs = {one.week_end: "-+"[one.is_on] for one in found}
    return "".join(signs.get(week(number), "?") for number in range(len(rows)))


def chances(trigger, rows, *paths):
    known, now = courses(trigger, rows), week(len(rows) - 1)
    last = follow(trigger, Readings.of(trigger, known), now)[-1]
    ahead = {one: np.array(own, float) for one, own in zip(trigger.series, paths, strict=True) if own is not None}
    found = joint_chances(trigger, known, ahead, last, now)
    return found and (found.on, found.of_switching)


def test_a_sum_with_a_missing_part_is_unknown_unless_the_rest_reaches_the_level():
    assert standings(MARYLAND, (3, 3, 3.99), (3.3, 3.4, 3.3), (3, 3, 3), (3, 3, 3)) == "-++-"
    assert standings(MARYLAND, (3, 3, 3), (6, 3, None), (7, 3, None), (1, 1, 1), (1, 1, None), (1, 1, 1)) == "-?++?+"


def test_any_known_part_switches_it_on_and_only_all_parts_count_towards_off():
    low, late = (0.1, 0.5, 1, 5), (0.1, 0.5, 1, None)
    assert standings(PUGET_SOUND, low, late, (None, None, None, 10), low, late, low, low) == "-?++?+-"
    assert standings(PUGET_SOUND, (0.3, 0.5, 1, 5), low, (0.1, 1, 1, 5), low, low) == "++++-"


def test_weeks_running_must_be_in_a_row_and_known():
    assert standings(BRIGHAM, *zip([2, 1.8, 2, None, 2, 1.9, 1.8])) == "---?-+-"
    assert standings(BRIGHAM, *zip([2, 2])) == "-+"


def test_a_fixed_season_crosses_new_year_and_needs_no_data():
    def last(day):
        now = follow(BAY_AREA, Readings.of(BAY_AREA, {}), day)[-1]
        return now.is_on, now.since

    assert last(date(2025, 10, 25)) == (False, date(2025, 4, 5))
    assert last(date(2025, 11, 1)) == last(date(2026, 3, 28)) == (True, date(2025, 11, 1))
    assert last(date(2026, 4, 4)) == (False, date(2026, 4, 4))
    assert standings(WINTER_OR_HIGH, *zip([1, None, 1, None, 2, 1])) == "-++?+-"


def test_the_chance_counts_the_week_that_has_reached_the_level_already():
    paths = [[2, 2, 1, 1, 1], [2, 1, 2, 1, 2], [2, 1, 1, 2, 2], [2, 1, 1, 1, 1]]
    assert chances(BRIGHAM, [(1,), (1,)], paths) == (0, 0.25)
    assert chances(BRIGHAM, [(1,), (2,)], paths) == (0, 0.5)


def test_the_viruses_of_a_sum_move_together_in_part():
    """Three of N(2.5, 1) with 0.3 between them add up to N(7.5, 4.8): 12.7% pass 10. Apart 7.4%, as one 20.2%."""
    paths = np.tile(2.5 + ndtri((np.arange(256) + 0.5) / 256)[:, None], 5)
    assert chances(MARYLAND, [(1, 1, 1)], paths, paths, paths)[1] == pytest.approx(0.127, abs=0.015)


def test_a_late_part_is_estimated_while_the_reported_ones_stay_as_they_are():
    late = [[1] * 5, [2] * 5, [3] * 5, [4] * 5]
    assert chances(MARYLAND, [(1, 1, 1), (4, 4, None)], [[0] * 5], [[0] * 5], late) == (0.75, 0.75)


def test_a_part_without_paths_leaves_no_chance_unless_it_cannot_matter():
    assert chances(MARYLAND, [(1, 1, 1)], [[1] * 5], [[1] * 5], None) is None
    assert chances(MARYLAND, [(1, 1, 1)], [[9] * 5], [[1] * 5], None) == (0, 1)
    assert chances(WINTER_OR_HIGH, [(1,)], None) == (0, 1)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, "on_from is missing."),
        ({"always_on": ["11-01", "03-31"], "measure": "wval"}, "on_from is missing."),
        ({"always_on": ["11-01"]}, "a first and a last day"),
        ({"always_on": ["11-01", "31-03"]}, '"31-03", which is no month and day'),
        ({"always_on": ["12-30", "01-02"]}, "a week or more"),
        ({"on_from": 2, "pathogen": "combined", "measure": "wval"}, "cannot be added up"),
        ({"on_from": 2, "pathogen": "rsv", "measure": "positivity"}, "for influenza alone"),
        ({"on_from": 2, "on_after_weeks": 0}, "on_after_weeks"),
        ({"any_of": []}, "a list of thresholds"),
        ({"any_of": [{"on_from": 1}], "on_from": 2}, "inside each"),
        ({"any_of": [{"on_from": 1}, {"on_from": 2}]}, "the same pathogen and measure twice"),
        ({"any_of": [{"on_from": 1}, {"pathogen": "rsv"}]}, "in part 2 of any_of, on_from is missing."),
        ({"any_of": [{"on_from": 1, "off_after_weeks": 2}]}, "holds for the whole trigger"),
    ],
)
def test_a_mistake_is_refused_in_plain_words(given, said):
    sound, [refusal] = read_triggers([{"name": "Masks", "place": "GA"} | given])
    assert not sound and said in refusal and "Also" not in refusal
