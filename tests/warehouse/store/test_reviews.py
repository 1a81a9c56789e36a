import sqlite3
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import duckdb
import pytest

from tests.support import query
from tests.warehouse.reviewing import review
from warehouse.errors import UserError
from warehouse.store import published, reviews
from warehouse.store.database import writing
from warehouse.store.publish import publish, publish_reviews


def republish(home):
    with writing(home) as con:
        publish(home, con)


@pytest.mark.parametrize(
    "statement",
    ["UPDATE reviews SET note = 'x'", "DELETE FROM reviews", "INSERT OR REPLACE INTO reviews SELECT * FROM reviews"],
)
def test_the_file_itself_refuses_to_change_a_review(own_home, statement):
    saved = review(own_home, "CO")
    with (
        closing(sqlite3.connect(own_home.reviews_db)) as store,
        pytest.raises(sqlite3.IntegrityError, match="append-only"),
    ):
        store.execute(statement)
    assert reviews.stored(own_home) == [saved]


def test_reviewers_who_all_start_at_once_lose_nothing(own_home):
    with published.connect(own_home), ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: review(own_home, "CO", note=str(number)), range(40)))
    assert sorted(int(one.note) for one in reviews.stored(own_home)) == list(range(40))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"verdict": "maybe", "reviewer": ""}, "Choose agree, override or flag. Give your name."),
        ({"verdict": "override", "phase": "plague"}, "needs a phase"),
        ({"phase": "surge"}, "only with an override"),
        ({"alert": "watch"}, "only with an override"),
        ({"verdict": "override", "alert": "red"}, "one of alert, watch, none"),
        ({"note": "x" * 4001}, "longer than 4000"),
        ({"note": "a\0b"}, "not text"),
    ],
)
def test_a_review_that_makes_no_sense_is_refused(own_home, arguments, message):
    with pytest.raises(UserError, match=message):
        review(own_home, "CO", **arguments)
    assert reviews.stored(own_home) == []


def test_a_review_needs_a_real_decision_and_an_override_another_phase(own_home):
    with published.connect(own_home) as con:
        [(key, phase)] = con.execute("SELECT decision_id, phase FROM decisions WHERE phase NOT NULL LIMIT 1").fetchall()
        with pytest.raises(UserError, match="already"):
            reviews.add(own_home, con, key, "override", "A", override_phase=phase)
        with pytest.raises(UserError, match="no decision"):
            reviews.add(own_home, con, "absent", "agree", "A")


def test_the_alert_can_be_overridden_alone_but_not_to_what_it_is(own_home):
    [(state, level)] = query(own_home, "SELECT state, alert_level FROM latest_decisions WHERE is_alert LIMIT 1")
    with pytest.raises(UserError, match="already"):
        review(own_home, state, "override", alert=level)
    review(own_home, state, "override", alert="watch")
    republish(own_home)
    assert query(own_home, "SELECT override_phase, override_alert FROM reviews") == [(None, "watch")]


def test_a_form_sent_twice_is_stored_once_unless_it_changed(own_home):
    form_id = uuid.uuid4()
    with published.connect(own_home) as con:
        [(key,)] = con.execute("SELECT min(decision_id) FROM decisions").fetchall()
        for verdict in ("agree", "agree", "flag"):
            reviews.add(own_home, con, key, verdict, "A", form_id=form_id)
    assert [one.verdict for one in reviews.stored(own_home)] == ["agree", "flag"]


def test_each_publication_has_every_review_once_even_if_the_file_is_lost(own_home):
    first = review(own_home, "VT", "override", "O'Neil", "two\nlines \\ $1 ? 🦠", "surge")
    republish(own_home)
    republish(own_home)
    own_home.reviews_db.unlink()
    second = review(own_home, "CO")
    republish(own_home)
    with duckdb.connect(own_home.analyst_db, read_only=True) as analyst:
        assert [reviews.Review(*row) for row in analyst.execute("FROM reviews").fetchall()] == [first, second]


def test_a_newer_format_is_left_alone_and_does_not_hold_up_the_week(own_home, capsys):
    review(own_home, "CO")
    with closing(sqlite3.connect(own_home.reviews_db)) as store:
        store.execute(f"PRAGMA user_version = {reviews.FORMAT_VERSION + 1}")
    before, copy = own_home.reviews_db.read_bytes(), published.current(own_home)
    with pytest.raises(UserError, match="Upgrade bsli"):
        review(own_home, "CO")
    republish(own_home)
    assert published.current(own_home) != copy and "without the newest reviews" in capsys.readouterr().err
    assert own_home.reviews_db.read_bytes() == before


def test_publishing_reviews_does_not_publish_half_of_a_run(own_home):
    review(own_home, "CO")
    with writing(own_home) as con:
        con.execute("UPDATE models SET verdict = 'unfinished'")
    assert [publish_reviews(own_home), publish_reviews(own_home)] == [1, 0]
    assert query(
        own_home, "SELECT count(*), (SELECT count(*) FROM models WHERE verdict = 'unfinished') FROM reviews"
    ) == [(1, 0)]
    [(tags,)] = query(own_home, "SELECT tags FROM duckdb_databases() WHERE NOT internal")
    assert tags["storage_version"].startswith("v1.2.0")
