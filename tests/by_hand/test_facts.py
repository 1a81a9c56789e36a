"""Facts, counts and a stream's values, worked by hand."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from bsli.catalog.places import STATES
from console.report import fact_words
from console.report.facts.fact import Change, Count, Fact
from console.report.facts.standing import Answer, Standing
from console.report.facts.streams import stream_facts
from console.report.query import Row

NOW, BEFORE = date(2025, 12, 20), date(2025, 12, 13)


def count(now, before):
    """A letter for each place: y holds, n does not, e is estimated not to, and ? is unknown."""

    def fact(week, letter, last=None):
        return Fact(week, None if letter == "?" else letter == "y", "late" if letter in "e?" else None, last)

    facts = [fact(NOW, one, fact(BEFORE, then) if then != "?" else None) for one, then in zip(now, before, strict=True)]
    return Count.of(facts, bool, BEFORE)


@pytest.mark.parametrize(
    ("now", "before", "expected"),
    [
        ("ynn", "yyn", Count(3, 1, 0, 0, 0, Change(BEFORE, 2, 1, 3))),
        ("yn??", "yyyn", Count(4, 1, 2, 1, 0, None)),
        ("ynn?", "yyyn", Count(4, 1, 1, 0, 0, Change(BEFORE, 3, 1, 3))),
        ("yy?y", "yny?", Count(4, 3, 1, 1, 0, Change(BEFORE, 1, 2, 2))),
        ("y?", "yn", Count(2, 1, 1, 0, 0, None)),
        ("ee", "yn", Count(2, 0, 0, 1, 2, None)),
    ],
)
def test_a_count_falls_only_where_the_unknown_places_could_not_undo_that(now, before, expected):
    assert count(now, before) == expected


def test_what_is_estimated_to_hold_is_counted_and_not_doubted():
    assert Count.of([Fact(NOW, True, "late")], bool) == Count(1, 1, 0, 0, 0, None)


def test_none_needs_every_place_to_be_reported():
    assert [count(now, "nn").is_none for now in ("nn", "n?", "ne", "ny")] == [True, False, False, False]


def test_an_unknown_fact_has_a_cause():
    with pytest.raises(ValueError, match="needs a cause"):
        Fact(NOW)


@pytest.mark.parametrize(
    ("past", "is_new"),
    [(["none"], True), (["alert"], False), (["alert", None, None], False), (["alert", "watch"], True)],
)
def test_weeks_without_a_call_do_not_make_an_alert_new(past, is_new):
    calls = {BEFORE - timedelta(weeks=len(past) - number): Answer(None, level) for number, level in enumerate(past)}
    assert Standing.of(NOW, Answer(None, "alert"), Standing.after(calls)).is_new_alert == is_new


def row(value, week=NOW, state="CO", reporting=None, days=6):
    return Row(state=state, week_end=week, value=value, reporting_pct=reporting, released=week + timedelta(days))


@pytest.mark.parametrize(
    ("now", "said", "cause"),
    [
        (row(80, reporting=95), "down from 100", None),
        (row(80, days=4), "against 100", "preliminary, so likely too low"),
        (row(80, reporting=84), "against 100", "from 84% of hospitals"),
        (row(180, reporting=70), "up 80% from 100", "from 70% of hospitals"),
        (row(40, reporting=45), "", "left out, as too few hospitals reported"),
    ],
)
def test_admissions_do_not_fall_because_hospitals_have_yet_to_report(now, said, cause):
    fact = stream_facts("hosp", NOW, [row(100, BEFORE, reporting=95), now]).of("CO")
    assert (fact_words.moved("hosp", fact), fact.cause) == (said, cause)


def test_a_suspect_value_is_unknown_and_says_what_came_before_it():
    held = Row(stream="ed", state="CO", first_week=NOW, week_end=NOW)
    fact = stream_facts("ed", NOW, [row(4.2, BEFORE), row(0.5)], [held]).of("CO")
    said = "left out, as the value looks wrong; 4.20% in the week ending 13 Dec 2025"
    assert fact_words.last_known("ed", fact) == said


def test_the_nation_is_compared_over_the_states_that_have_both_weeks():
    before = [row(1000 if state.code == "NY" else 10, BEFORE, state.code) for state in STATES]
    now = [row(9, NOW, state.code) for state in STATES if state.code != "NY"]
    stream = stream_facts("hosp", NOW, before + now)
    fact = stream.of("US")
    assert (fact.value, fact.last.value, stream.lapsed) == (450, 500, ["NY"])
    assert fact_words.moved("hosp", fact) == "against 500"
    assert fact_words.moved("hosp", replace(fact, cause=None)) == "down from 500"
    few = stream_facts("hosp", NOW, before + now[:10]).of("US")
    assert (few.value, few.last.value, few.last.week_end) == (None, 1500, BEFORE)
