"""A share of visits against its past, at each boundary. The levels begin above 0.2, 2.2, 4.2 and 6.2%."""

from dataclasses import replace
from datetime import date

import duckdb
import pytest

from console.report.facts.estimate import Estimate
from console.report.facts.fact import Fact
from console.report.facts.severity import Severity, state_histories
from tests.console.report.made_up_weeks import NOW, PAST_SEASONS, WEEK

AUTUMN = {date(2025, 10, 4) + number * WEEK: 0.2 for number in range(15)}


def severity(now, before=None, cause=None, ago=1, estimate=None, **earlier):
    """`ago_5=3` sets the share of five weeks ago."""
    last = None if before is None else Fact(NOW - ago * WEEK, before)
    history = PAST_SEASONS | AUTUMN | {NOW - int(name[4:]) * WEEK: share for name, share in earlier.items()}
    quantiles = estimate and Estimate(dict(zip((0.05, 0.5, 0.95), estimate, strict=True)), 1)
    return Severity(Fact(NOW, now, cause or ("late" if now is None else None), last, quantiles), history | {NOW: 99})


@pytest.mark.parametrize(
    ("own", "level", "rank"),
    [
        (severity(0.0, 7), "very low", 0),
        (severity(4.3, 7), "high", 3),
        (severity(None), None, 0),
        (severity(None, 7, ago=13, estimate=(1, 3, 9)), None, 4),
        (severity(None, 7, ago=14, estimate=(1, 3, 9)), None, 2),
        (replace(severity(5), history={}), None, 0),
    ],
)
def test_a_level_is_of_a_known_value_and_a_rank_of_the_worst_that_is_known(own, level, rank):
    assert (replace(own).level, replace(own).rank) == (level, rank)


@pytest.mark.parametrize(
    ("own", "direction"),
    [
        (severity(3.3, 3), "rising"),
        (severity(3.29, 3), "steady"),
        (severity(2.7, 3), "falling"),
        (severity(0.13, 0.1), "rising"),
        (severity(0.12, 0.1), "steady"),
        (severity(4, 3, "incomplete"), "rising"),
        (severity(2, 3, "incomplete"), None),
        (severity(4, 3, ago=2), None),
        (severity(None, 3), None),
    ],
)
def test_a_change_is_a_tenth_and_three_hundredths(own, direction):
    assert own.direction == direction


@pytest.mark.parametrize(
    ("own", "found"),
    [
        (severity(8.21), (True, True, False)),
        (severity(8.204), (False, False, False)),
        (severity(8.5, ago_1=9), (False, True, False)),
        (severity(8.24, ago_52=8.236), (False, False, False)),
        (severity(8.24, ago_52=8.23), (True, True, False)),
        (severity(None, estimate=(8.3, 9, 10)), (False, False, True)),
        (severity(None, estimate=(8.1, 9, 10)), (False, False, False)),
        (replace(severity(9), history=AUTUMN), (False, False, False)),
    ],
)
def test_a_record_beats_every_earlier_week_as_printed(own, found):
    assert (own.is_record, own.is_above_earlier_seasons, own.is_probably_a_record) == found


def test_the_weeks_that_it_is_set_against():
    own = severity(4, ago_14=9)
    assert (own.first_week, own.earlier_high) == (date(2023, 10, 7), Fact(date(2024, 1, 13), 8.2))
    assert own.year_ago == Fact(date(2025, 1, 11), 5)
    bare = replace(own, history={})
    assert (bare.first_week, bare.earlier_high, bare.year_ago) == (None, None, None)


@pytest.mark.parametrize(
    ("own", "weeks_ago"),
    [(severity(4, ago_21=4), 21), (severity(4, ago_20=4), None), (severity(9), None), (severity(None), None)],
)
def test_the_highest_since_a_week_before_this_wave(own, weeks_ago):
    assert own.highest_since == (weeks_ago and NOW - weeks_ago * WEEK)


@pytest.mark.parametrize(
    ("own", "peak"),
    [
        (severity(4, ago_20=5), Fact(NOW - 20 * WEEK, 5)),
        (severity(0, ago_3=1.2, ago_2=2.3), Fact(NOW - 2 * WEEK, 2.3)),
        (severity(4.01, ago_20=5), None),
        (severity(4, ago_21=5), None),
        (severity(1, ago_2=2.1), None),
        (severity(1, cause="incomplete", ago_2=5), None),
        (replace(severity(1), history={}), None),
    ],
)
def test_a_peak_is_behind_once_a_fifth_is_lost(own, peak):
    assert own.peak_behind == peak


def test_each_states_history_is_without_its_suspect_weeks():
    with duckdb.connect(config={"threads": 1}) as con:
        con.execute("""
            CREATE MACRO ed_as_of(day) AS TABLE
                SELECT 'CO' AS state, day - 7 * ago::INTEGER AS week_end, ago AS ed_pct, NULL AS missing_reason
                FROM range(3) weeks(ago);
            CREATE TABLE checks AS SELECT 'no_value_is_suspect' AS name, DATE '2026-01-10' AS as_of;
            CREATE TABLE suspect_values AS
                SELECT 'ed' AS stream, 'CO' AS state, as_of, as_of - 7 AS first_week, as_of - 7 AS week_end FROM checks
        """)
        assert state_histories(con, NOW) == {"CO": {NOW - 2 * WEEK: 2, NOW: 0}}
