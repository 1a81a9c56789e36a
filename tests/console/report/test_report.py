"""The review queue, and a week as the console and the brief read it."""

import csv
import io
from dataclasses import replace
from datetime import date

import pytest

from console.report import decided_runs, triage
from console.report.calls import Call, Readings, Thresholds
from console.report.signoff import load_sign_off
from console.report.spreadsheet import write_csv
from console.report.week import load_week
from tests.warehouse.reviewing import review, supersede
from warehouse.store import published, reviews
from warehouse.store.database import writing

LIMITS = Thresholds(1.0, 3.0, 3.0)
SURE = {"baseline": 0.97, "emerging": 0.01, "surge": 0.01, "declining": 0.01}
QUIET = Call("id", "CO", "Colorado", "baseline", False, "", "answered", SURE, 0.02, "WW", 0, False, 0.5)
ALERT = replace(QUIET, is_alert=True, p_alert=0.9)
NO_CALL = replace(QUIET, phase=None, is_alert=None, reason_code="coverage")
UNSURE = replace(QUIET, chances=SURE | {"baseline": 0.7, "emerging": 0.28})


@pytest.mark.parametrize(
    ("call", "before", "readings", "kinds"),
    [
        (QUIET, QUIET, Readings("Low", 0.5), []),
        (ALERT, QUIET, Readings(), ["New alert"]),
        (ALERT, None, Readings(), ["New alert"]),
        (ALERT, ALERT, Readings(), []),
        (replace(QUIET, is_ambiguous=True), QUIET, Readings(), ["Ambiguous source"]),
        (NO_CALL, QUIET, Readings(ed_pct=2.99), ["No call"]),
        (NO_CALL, QUIET, Readings(ed_pct=3.0), ["Clinical surge", "No call"]),
        (NO_CALL, QUIET, Readings(admissions_per_100k=9), ["Clinical surge", "No call"]),
        (QUIET, QUIET, Readings("Low", 4.0), ["Clinical surge"]),
        (replace(QUIET, phase="surge", evidence="WW+ED"), QUIET, Readings("Low", 4.0), ["Streams at odds"]),
        (QUIET, QUIET, Readings("High", 0.5), ["Streams at odds"]),
        (QUIET, QUIET, Readings(None, 2.4, 15), []),
        (QUIET, QUIET, Readings(None, 2.4, 15, age_weeks={"ED": 1, "HOSP": 2}), []),
        (QUIET, QUIET, Readings(None, 2.4, 15, age_weeks={"ED": 2}), ["Clinical surge"]),
        (QUIET, QUIET, Readings("High", 0.5, None, 25, age_weeks={"ED": 2, "POS": 1}), ["Clinical surge"]),
        (replace(QUIET, evidence="WW+ED"), QUIET, Readings(None, 2.4, 15, age_weeks={"ED": 2}), ["Clinical surge"]),
        (replace(QUIET, p_alert=0.45), QUIET, Readings(), ["Near tie"]),
        (replace(QUIET, chances=SURE | {"baseline": 0.53, "emerging": 0.45}), QUIET, Readings(), ["Near tie"]),
        (replace(UNSURE, stop_margin=0.01), QUIET, Readings(), ["Near tie"]),
        (UNSURE, QUIET, Readings(), []),
        (replace(QUIET, stop_margin=0.01), QUIET, Readings(), []),
    ],
)
def test_a_call_is_queued_for_the_right_reasons(call, before, readings, kinds):
    assert [concern.kind for concern in triage.concerns(call, before, readings, LIMITS)] == kinds


def test_the_queue_puts_the_largest_hidden_surge_first_and_quiet_calls_last():
    cases = [
        (NO_CALL, 6.0),
        (NO_CALL, 3.5),
        (replace(QUIET, is_ambiguous=True), 0.5),
        (ALERT, 2),
        (NO_CALL, 2),
        (QUIET, 0.5),
    ]
    keys = [triage.urgency(call, triage.concerns(call, QUIET, Readings(ed_pct=ed), LIMITS)) for call, ed in cases]
    assert keys == sorted(keys) and keys[0] != keys[1]


def test_only_a_stream_that_was_not_queried_is_marked_as_context():
    call = replace(NO_CALL, evidence="WW+HOSP")
    surge, _ = triage.concerns(call, None, Readings(None, 5.65, 8.0), LIMITS)
    assert surge.text == "Admissions 8.0 per 100,000; emergency visits 5.65% (context, not used by the decision)."


def test_changes_tell_an_ended_alert_from_one_lost_to_no_call(own_home):
    with writing(own_home) as con:
        con.execute(
            "UPDATE all_decisions SET phase = 'emerging', is_alert = state IN ('CO', 'TX', 'WA'), p_alert = 0.9, "
            "alert_level = NULL"
        )
        for state, change in {
            "CO": "is_alert = false",
            "TX": "is_alert = NULL, phase = NULL",
            "NY": "is_alert = true, phase = 'surge'",
        }.items():
            con.execute(f"UPDATE all_decisions SET {change} WHERE state = ? AND week_end = '2025-12-06'", [state])
        changes = load_week(con, decided_runs.require(con, "published")).changes()
    assert {heading: [call.state for call in calls] for heading, calls in changes.items()} == {
        "New alert": ["NY"],
        "Alert ended": ["CO"],
        "Had an alert, now no call": ["TX"],
        "Now surge": ["NY"],
        "Now no call": ["TX"],
    }


def test_a_week_with_a_late_release_shows_its_newest_run(own_home):
    supersede(own_home)
    with published.connect(own_home) as con:
        assert decided_runs.require(con, "published", date(2025, 12, 6)).as_of == date(2025, 12, 13)


def test_new_data_returns_only_the_changed_call_to_the_queue(own_home):
    def sign_off():
        with published.connect(own_home) as con:
            reviews.show_new(con, own_home)
            return load_sign_off(con, load_week(con, decided_runs.require(con, "published")))

    for entry in sign_off().week.entries.values():
        review(own_home, entry.call.state)
    supersede(own_home, "OH")
    after = sign_off()
    assert [call.state for call in after.waiting] == ["OH"]
    assert "Changed call" in [concern.kind for concern in after.week.entries["OH"].concerns]
    [kept] = after.standing(after.week.entries["TX"].call)
    assert after.status(after.week.entries["TX"].call) == "Agreed"
    assert after.about(kept).startswith("Reviewed as it stood on 2025-12-12")


def test_one_reviewers_agreement_does_not_hide_anothers_flag(own_home):
    for verdict, name in (("agree", "A"), ("flag", "A"), ("agree", "B")):
        review(own_home, "CO", verdict, name)
    with published.connect(own_home) as con:
        reviews.show_new(con, own_home)
        run = decided_runs.require(con, "published")
        shown, other = (load_sign_off(con, load_week(con, run, budget)) for budget in (1.2, 0.5))
    assert shown.status(shown.week.entries["CO"].call) == "Flagged; Agreed"
    assert other.status(other.week.entries["CO"].call) == "Not reviewed"


def test_no_cell_of_a_csv_starts_a_formula():
    file = io.StringIO()
    write_csv(file, ["a", "b", "c"], [["=1+1", "fine\r=2+2", -3]])
    assert list(csv.reader(io.StringIO(file.getvalue(), newline=""))) == [
        ["a", "b", "c"],
        ["'=1+1", "fine\r=2+2", "-3"],
    ]
