"""A call as facts: what is news in it, how it is counted, and how it stands in a week without a run."""

from dataclasses import replace
from datetime import date, timedelta

import duckdb
import pytest

from bsli.catalog.pathogens import COVID, INFLUENZA, RSV
from console.report.facts import pathogen_facts
from console.report.facts.fact import WEEK, Change, Count, Fact
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.standing import NO_CALL, NO_PHASE, WITHOUT_VISITS, Answer, Standing, alert_level, changes
from console.report.facts.streams import NOT_REPORTED, StreamFacts
from console.report.query import Row

NOW = date(2025, 12, 20)
BEFORE = NOW - WEEK
QUIET, WATCH, SURGE = Answer("baseline", "none"), Answer("emerging", "watch"), Answer("surge", "alert")
HIGH, UNSURE, SILENT = Answer(None, "none", ["surge", "declining"]), Answer(None, "none"), Answer(None, None)
THREE = Answer(None, "none", ["baseline", "emerging", "surge"])


def standing(*answers, has_visits=True):
    """The last answer is this week's."""
    past = Standing.after({NOW - back * WEEK: one for back, one in enumerate(reversed(answers)) if back})
    return Standing.of(NOW, answers[-1], past, has_visits=has_visits)


def test_an_alerts_level():
    stored = (None, "watch"), (True, None), (False, "watch"), (False, None)
    assert [alert_level(*one) for one in stored] == [None, "alert", "watch", "none"]


@pytest.mark.parametrize(
    ("answer", "phases", "label"),
    [
        (HIGH._replace(phase="baseline"), 1, "baseline"),
        (HIGH, 2, "surge or declining"),
        (THREE, 3, NO_PHASE),
        (Answer(None, "none", ["surge"]), 0, NO_PHASE),
        (HIGH._replace(alert=None), 0, NO_CALL),
    ],
)
def test_one_phase_or_two_are_an_answer(answer, phases, label):
    one = standing(answer)
    assert (len(one.possible), one.label, one.has_two_phases) == (phases, label, phases == 2)
    assert [one.may_be_in(phase) for phase in ("surge", "baseline")] == [phases > 1, phases > 2]


def test_each_part_of_a_call_remembers_when_it_was_last_known():
    then = NOW - 3 * WEEK
    assert standing(QUIET, SURGE, HIGH, SILENT, UNSURE, has_visits=False) == Standing(
        Fact(NOW, None, NO_PHASE, Fact(then, "surge")),
        Fact(NOW, "none", WITHOUT_VISITS, Fact(then + WEEK, "none")),
        Fact(NOW, None, NO_PHASE, Fact(then + WEEK, ("surge", "declining"))),
    )
    assert standing(SILENT) == Standing(*[Fact(NOW, cause=NO_CALL)] * 3)
    assert standing(SURGE, has_visits=False) == Standing(
        *(Fact(NOW, value, WITHOUT_VISITS) for value in ("surge", "alert", ("surge",))), ("surge",)
    )
    assert Standing.of(NOW, SURGE).phase.is_reported


def test_each_kind_of_news_names_its_states():
    standings = {
        "AL": standing(WATCH, SURGE),
        "AK": standing(SURGE, SURGE),
        "AZ": standing(QUIET, WATCH),
        "AR": standing(WATCH, WATCH),
        "CA": standing(SURGE, WATCH),
        "CO": standing(SURGE, HIGH, has_visits=False),
        "CT": standing(SURGE, SILENT),
        "DE": standing(SURGE._replace(alert="none"), UNSURE),
        "FL": standing(QUIET, UNSURE),
        "GA": standing(QUIET),
    }
    before = dict.fromkeys(["AK", "CA", "CO", "CT", "DE"], "surge") | dict.fromkeys(["AL", "AR"], "emerging")
    assert changes(standings, before | {"AZ": "baseline", "FL": "baseline"}) == {
        "New alert": ["AL"],
        "New watch": ["AZ"],
        "Alert ended": ["CA"],
        "Had an alert, and may still: visits are missing": ["CO"],
        "Had an alert, now no call": ["CT"],
        "Was in surge, now no phase": ["DE"],
        "Now surge": ["AL"],
        "Now emerging": ["AZ", "CA"],
        "Now surge or declining": ["CO"],
        "Now no phase": ["FL"],
        "Now no call": ["CT"],
    }


def facts_of(**standings):
    return PathogenFacts(RSV, NOW, standings, {"ed": StreamFacts("ed", NOW, {"CO": {NOW: Fact(NOW, 2)}})}, BEFORE)


def test_states_are_counted_by_phase_and_alert():
    facts = facts_of(CO=standing(QUIET, SURGE), OH=standing(SURGE, HIGH), TX=standing(QUIET, WATCH))
    assert facts.in_phase("surge") == Count(3, 1, 1, 1, 0, Change(BEFORE, 0, 1, 2), possible=1)
    assert facts.with_alert() == Count(3, 1, 0, 0, 0, Change(BEFORE, 1, 1, 3))
    assert (facts.with_alert("watch").change, facts.with_two_phases) == (Change(BEFORE, 0, 1, 3), 1)
    assert (facts.value("ed", "CO"), facts.value("hosp", "CO")) == (Fact(NOW, 2), Fact(NOW, cause=NOT_REPORTED))
    assert facts_of(CO=standing(WATCH), OH=standing(WATCH)).urgency("US") == (6, 2)
    assert facts.stream("hosp") == StreamFacts("hosp", NOW)
    assert (facts.urgency("US"), facts.urgency("TX")) == ((7 + 4 + 3, 1), (3, 1))


@pytest.mark.parametrize(
    ("one", "urgency"),
    [
        (standing(SURGE, QUIET), 0),
        (standing(SILENT), 1),
        (standing(Answer("declining", "none")), 2),
        (standing(HIGH), 3),
        (standing(Answer(None, "none", ["baseline", "emerging"])), 1),
        (standing(HIGH, QUIET, has_visits=False), 3),
        (standing(SURGE, QUIET, has_visits=False), 7),
        (standing(SURGE, HIGH, SILENT), 4),
    ],
)
def test_late_data_does_not_make_a_virus_less_urgent(one, urgency):
    assert (facts_of(CO=one).urgency("CO"), facts_of(CO=one).is_quiet("CO")) == ((urgency, 0), urgency == 0)


def signed_off(week_end):
    """Of a week in which Colorado was in surge."""
    week = Row(pathogen=RSV, run=Row(week_end=week_end), streams={"ed": "then"}, week_before=week_end - WEEK)
    week.standing = lambda call: Standing.of(week_end, call.answer)
    return Row(week=week, calls=[Row(state="CO", answer=SURGE)])


def test_a_signed_off_week_as_facts():
    expected = PathogenFacts(RSV, NOW, {"CO": standing(SURGE)}, {"ed": "then"}, BEFORE)
    assert PathogenFacts.of(signed_off(NOW)) == expected


@pytest.fixture
def without_a_run(monkeypatch):
    """`without_a_run(decided weeks, checks)` of RSV. The checks are in DuckDB, and the loaders of a week stand in."""

    def load(weeks, checks):
        def loader(name, result, module=pathogen_facts):
            monkeypatch.setattr(module, name, lambda own, *rest, **named: {con: result}[own](*rest, **named))

        with duckdb.connect(config={"threads": 1}) as con:
            con.execute("""
                CREATE TABLE checks(as_of DATE, name TEXT, passed BOOLEAN, is_blocking BOOLEAN, message TEXT);
                CREATE TABLE suspect_values AS SELECT DATE '2025-01-03' AS as_of;
                INSERT INTO checks VALUES ('2025-01-03', 'no_value_is_suspect', false, false, '');
                CREATE MACRO standing_snapshots(stream, day) AS TABLE
                    SELECT stream || day AS snapshot_id WHERE stream = 'ed'
            """)
            for days, *check in checks:
                con.execute("INSERT INTO checks VALUES (?, ?, ?, ?, 'why')", [NOW + timedelta(days), *check])
            loader("weeks", {"published": weeks}.get, pathogen_facts.decided_runs)
            loader("require", lambda mode, week: mode and week, pathogen_facts.decided_runs)
            loader("load_week", lambda run, *, for_brief: for_brief is False and run)
            loader("load_sign_off", signed_off)
            loader("selected", lambda: RSV)
            loader("load_estimates", lambda week: {"of": week})
            loader("state_histories", lambda day: {"CO": day})
            loader("history", lambda target, place, day: (target.name, place, day))
            loader("load_streams", lambda *given: given)
            return pathogen_facts._without_a_run(con, NOW)

    return load


STREAMS = NOW, ["ed2026-01-01"], [Row(as_of=date(2025, 1, 3))], {"of": NOW}
HISTORIES = {"CO": date(2026, 1, 1), "US": ("ed_pct", "US", date(2026, 1, 1))}
UNFINISHED = "its run has not finished", None


@pytest.mark.parametrize(
    ("checks", "why"),
    [
        ([], UNFINISHED),
        ([(6, "has_wastewater", False, True)], ("its data is late", "why")),
        ([(12, "is_calibrated", False, True)], ("its run failed", "why")),
        (
            [(6, "has_wastewater", False, True), (7, "has_wastewater", True, True), (7, "other", False, False)],
            UNFINISHED,
        ),
        (
            [(5, "other", False, True), (13, "other", False, True), (7, "joint_triggers_were_judged", False, True)],
            UNFINISHED,
        ),
    ],
)
def test_without_a_run_a_pathogen_stands_as_in_its_last_week_and_says_why(without_a_run, checks, why):
    then = NOW - 2 * WEEK
    parts = (Fact(NOW, None, NO_CALL, Fact(then, value)) for value in ("surge", "alert", ("surge",)))
    found = without_a_run([NOW + WEEK, NOW, then, then - WEEK], checks)
    assert found == PathogenFacts(RSV, NOW, {"CO": Standing(*parts)}, STREAMS, then, *why, HISTORIES)


def test_a_pathogen_that_never_ran_has_facts_only_once_it_was_tried(without_a_run):
    found = without_a_run([], [(6, "has_wastewater", False, True)])
    assert replace(found, standings={}) == PathogenFacts(
        RSV, NOW, {}, STREAMS, None, "its data is late", "why", HISTORIES
    )
    assert list(found.standings.values()) == [standing(SILENT)] * 51 and without_a_run([], []) is None


@pytest.mark.parametrize(
    ("shown", "allowed", "expected"),
    [((), "rsv covid influenza", ["rsv"]), ([RSV], "rsv covid", []), ((), "covid", [])],
)
def test_only_monitored_pathogens_without_calls_are_told_of(monkeypatch, shown, allowed, expected):
    """Influenza has a run, and COVID-19 was not yet monitored."""
    home, reviewed = Row(of=str.upper), []
    monkeypatch.setattr(pathogen_facts, "allowed_pathogens", lambda own: own is home and allowed.split())
    monkeypatch.setattr(pathogen_facts, "cursors", {"con": [(one, one.name) for one in (INFLUENZA, COVID, RSV)]}.get)
    monkeypatch.setattr(pathogen_facts.decided_runs, "newest", lambda *run: run == ("influenza", "published", NOW))
    monkeypatch.setattr(pathogen_facts, "show_new", lambda *given: reviewed.append(given))
    monkeypatch.setattr(pathogen_facts, "_without_a_run", lambda own, week: week == NOW and own != "covid" and own)
    assert pathogen_facts.without_a_run("con", home, NOW, shown) == expected
    assert (("rsv", "RSV") in reviewed) == bool(expected)
