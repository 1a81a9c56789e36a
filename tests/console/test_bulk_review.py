"""Agreeing with all unqueued calls in one step never stands in for a person's reading."""

import csv
import sqlite3
from contextlib import closing

import pytest

from console.report import decided_runs
from console.report.exports import exports
from console.report.signoff import load_sign_off
from console.report.week import load_week
from tests.console.reading import text
from tests.warehouse.reviewing import review, supersede
from warehouse.errors import UserError
from warehouse.store import published, reviews
from warehouse.store.database import writing
from warehouse.store.publish import publish

NAME = "Test reviewer"


def sign_off(home):
    with published.connect(home) as con:
        reviews.show_new(con, home)
        return load_sign_off(con, load_week(con, decided_runs.require(con, "published")))


def status(home, state):
    found = sign_off(home)
    return found.status(found.week.entries[state].call)


def agree_with_all(app):
    app.text_input(key="bulk_name").set_value(NAME)
    return next(button for button in app.button if button.label.startswith("Agree with")).click().run()


def find_a_herd(home, state):
    """A rerun whose call for the state is the same, but whose source is now ambiguous."""
    supersede(home)
    with writing(home) as con:
        con.execute(
            "UPDATE all_decisions SET is_ambiguous = true WHERE state = ? AND as_of = '2025-12-13'",
            [state],
        )
        publish(home, con)


@pytest.fixture
def quiet(own_home):
    """Two states that are not in the queue."""
    return [entry.call.state for entry in sign_off(own_home).week.rest if not entry.call.is_ambiguous][:2]


def test_it_lapses_for_a_call_that_is_queued_later_and_holds_for_the_others(visit, own_home, quiet):
    agree_with_all(visit(own_home))
    find_a_herd(own_home, quiet[0])
    after = sign_off(own_home)
    assert quiet[0] in [call.state for call in after.waiting]
    assert status(own_home, quiet[0]).startswith("Not reviewed")
    assert status(own_home, quiet[1]) == "Agreed with all unqueued"
    files = exports(after)
    listed = csv.DictReader(files["reviews"].content.decode("utf-8-sig").splitlines())
    assert [row["state"] for row in listed if row["is_standing"] == "False"] == [quiet[0]]
    assert "It no longer counts" in files["brief"].content.decode()


@pytest.mark.parametrize(("verdict", "then"), [("agree", "Not reviewed (agreed before"), ("flag", "Flagged")])
def test_of_verdicts_by_hand_only_an_agreement_lapses_when_animals_turn_up(own_home, quiet, verdict, then):
    review(own_home, quiet[0], verdict)
    find_a_herd(own_home, quiet[0])
    assert status(own_home, quiet[0]).startswith(then)


def test_an_older_tab_leaves_out_what_was_flagged_or_queued_since_and_says_so(visit, own_home, quiet):
    older_tab = visit(own_home)
    review(own_home, quiet[0], "flag", NAME)
    find_a_herd(own_home, quiet[1])
    assert f"since this page was drawn: {' '.join(sorted(quiet))}." in text(agree_with_all(older_tab))
    in_bulk = {one.state for one in reviews.stored(own_home) if one.is_bulk}
    assert in_bulk and in_bulk.isdisjoint(quiet) and status(own_home, quiet[0]) == "Flagged"


def test_one_that_an_earlier_version_stored_over_a_flag_does_not_hide_it(own_home, quiet):
    flag = review(own_home, quiet[0], "flag", NAME)
    with published.connect(own_home) as con:
        reviews.add(own_home, con, flag.decision_id, "agree", NAME, is_bulk=True)
    assert status(own_home, quiet[0]) == "Flagged"


def test_it_is_saved_whole_or_not_at_all(own_home):
    first = review(own_home, sign_off(own_home).week.queue[0].call.state)
    calls = sign_off(own_home).open_to_bulk
    with closing(sqlite3.connect(own_home.reviews_db)) as store:
        store.execute(
            f"CREATE TRIGGER full BEFORE INSERT ON reviews WHEN NEW.state = '{calls[-1].state}' "
            "BEGIN SELECT RAISE(ABORT, 'disk is full'); END"
        )
    with published.connect(own_home) as con, pytest.raises(UserError, match="disk is full"):
        reviews.agree_in_bulk(own_home, con, [call.decision_id for call in calls], NAME)
    assert len(calls) > 1 and reviews.stored(own_home) == [first]
