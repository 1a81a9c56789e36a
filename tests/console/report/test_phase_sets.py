"""Two phases are an answer, three are none, and neither is good news."""

from dataclasses import replace

import pytest

from bsli.catalog.outlook import NATION
from console.report import fact_words
from console.report.brief.viruses import leading
from console.report.brief.what_changed import call_in_nation, call_in_state
from console.report.brief.where import where_in_nation
from console.report.facts.standing import Answer, Standing
from console.report.signoff import SignOff
from tests.console.report.made_up_weeks import NAMES, NOW, WEEK, Losses, Season
from tests.console.report.test_late_data import page

HIGH, LOW = ["surge", "declining"], ["baseline", "emerging"]
RAISED = ["emerging", "surge", "declining"]


@pytest.mark.parametrize(
    ("answer", "label"),
    [
        (Answer(None, "alert", HIGH), "surge or declining"),
        (Answer("emerging", "alert", HIGH), "emerging"),
        (Answer(None, "alert", RAISED), "no phase"),
        (Answer(None, "alert", None), "no phase"),
        (Answer(None, None, None), "no call"),
    ],
)
def test_only_two_phases_are_named_and_a_phase_replaces_them(answer, label):
    assert answer.label == Standing.of(NOW, answer).label == label


def brief_with(place, answers, before, *, has_visits=False):
    """Of influenza alone. A state that `answers` leaves out is at baseline, now and in the week `before`."""
    brief = Season(0).brief(place, Losses({} if has_visits else {("influenza", "ed"): 1}))
    section, quiet, entries = brief.sections[0], Answer("baseline", "none"), {}
    for state, entry in section.week.entries.items():
        phase, alert, possible = answers.get(state, quiet)
        said = {"phase": phase, "alert_level": alert, "is_alert": alert and alert == "alert"}
        entries[state] = replace(entry, call=replace(entry.call, possible_phases=possible, **said))
    past = {state: {NOW - WEEK: before.get(state, quiet)} for state in NAMES}
    week = replace(section.week, entries=entries, past_calls=past)
    return replace(brief, sections=[replace(section, sign_off=SignOff(week, []))])


@pytest.mark.parametrize(
    ("now", "before", "has_visits", "said"),
    [
        ((None, HIGH), ("surge", None), False, "is estimated to be either in surge or declining (it was in surge)."),
        ((None, HIGH), (None, HIGH), True, "is still either in surge or declining."),
        (("surge", None), (None, LOW), True, "is in surge (it was at baseline or emerging)."),
        ((None, RAISED), ("surge", None), False, "has no phase, but is unlikely to be at baseline (it was in surge)."),
        ((None, [*LOW, "declining"]), (None, HIGH), False, "has no phase (it was in surge or declining)."),
    ],
)
def test_a_states_sentence_gives_both_phases_and_what_came_before(now, before, has_visits, said):
    now, before = ({"CO": Answer(phase, "none", possible)} for phase, possible in (now, before))
    assert call_in_state(leading(brief_with("CO", now, before, has_visits=has_visits))) == f"It {said}"


def test_a_state_without_a_call_last_stood_at_its_two_phases():
    past = Standing.after({NOW - 2 * WEEK: Answer("baseline", "none"), NOW - WEEK: Answer(None, "alert", HIGH)})
    said = fact_words.last_call(Standing.of(NOW, Answer(None, None), past))
    assert said == "in surge or declining with an alert in the week ending 3 Jan 2026"


def test_the_nation_counts_and_names_those_that_may_be_in_surge():
    sets = {"GA": HIGH, "OH": RAISED, "TX": LOW, "VT": None}
    now = {"CO": Answer("surge", "none")} | {state: Answer(None, "none", one) for state, one in sets.items()}
    brief = brief_with(NATION, now, dict.fromkeys(("CO", "GA", "OH"), Answer("surge", "none")))
    assert call_in_nation(brief.facts[0]).startswith(
        "It is in surge in at least 1 of 51 jurisdictions (2 more may be in surge; 2 others have no single "
        "phase; 2 of those not counted were in surge when last known)"
    )
    assert (
        where_in_nation(brief.sections[0])
        == "Influenza is in surge in Colorado; it was in surge when last known in Ohio."
    )
    said = page(brief)
    assert "1 surge, 1 surge or declining, 1 baseline or emerging, 46 baseline, 2 no phase" in said
    assert "surge CO surge or declining GA baseline or emerging TX baseline AK" in said and "no phase OH VT" in said


def test_two_phases_without_surge_are_no_all_clear():
    brief = brief_with(NATION, {"TX": Answer(None, "none", LOW)}, {}, has_visits=True)
    said = "It is not known to have a surge or an alert anywhere (1 has no single phase)."
    assert call_in_nation(brief.facts[0]) == said


def test_surge_or_declining_comes_before_a_virus_that_has_no_phase():
    high, unsure = (brief_with("CO", {"CO": Answer(None, "none", one)}, {}).sections[0] for one in (HIGH, None))
    assert high.urgency > unsure.urgency
