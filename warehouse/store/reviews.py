"""Reviews: an append-only SQLite file, which no run writes to, and their way into DuckDB."""

import sqlite3
import uuid
from collections.abc import Container, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime

import duckdb

from bsli.catalog.phases import ALERT_LEVELS, PHASES
from warehouse.clock import now
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.review_tables import REVIEWS
from warehouse.schema.table import literal, read_sql

FORMAT_VERSION = 2
VERDICTS = ("agree", "override", "flag")
MAX_NAME_LENGTH = 200
MAX_NOTE_LENGTH = 4000

_WAIT_SECONDS = 30
_COLUMNS = ", ".join(column.name for column in REVIEWS.columns)


@dataclass(frozen=True)
class Review:
    """A row of the `reviews` table, in the order of its columns."""

    review_id: str
    decision_id: str
    week_end: date
    state: str
    verdict: str
    override_phase: str | None
    note: str
    reviewer: str
    is_signed_in: bool
    reviewed_at: datetime
    override_alert: str | None = None
    is_bulk: bool | None = None


def add(
    home: Home,
    con: duckdb.DuckDBPyConnection,
    decision_id: str,
    verdict: str,
    reviewer: str,
    note: str = "",
    override_phase: str | None = None,
    *,
    is_signed_in: bool = False,
    form_id: uuid.UUID | None = None,
    override_alert: str | None = None,
    is_bulk: bool = False,
) -> Review:
    """Store a review of a decision that `con`, a published copy, holds.

    The same review sent twice with one `form_id`, as by a double click, is stored once.
    """
    details = verdict, reviewer, note, override_phase, override_alert
    review = _drawn_up(con, decision_id, *details, is_signed_in=is_signed_in, is_bulk=is_bulk, form_id=form_id)
    with _saving(home) as store:
        _insert(store, review)
    return review


def agree_in_bulk(
    home: Home,
    con: duckdb.DuckDBPyConnection,
    decision_ids: Sequence[str],
    reviewer: str,
    *,
    is_signed_in: bool = False,
    form_id: uuid.UUID | None = None,
) -> list[Review]:
    """Agree with all of these decisions or, after an error, with none. One with a verdict by hand is passed over."""
    drawn_up = [
        _drawn_up(con, key, "agree", reviewer, "", None, None, is_signed_in=is_signed_in, is_bulk=True, form_id=form_id)
        for key in decision_ids
    ]
    with _saving(home) as store:
        by_hand = {key for (key,) in store.execute("SELECT decision_id FROM reviews WHERE is_bulk IS NULL")}
        saved = [review for review in drawn_up if review.decision_id not in by_hand]
        for review in saved:
            _insert(store, review)
    return saved


def _drawn_up(
    con: duckdb.DuckDBPyConnection,
    decision_id: str,
    verdict: str,
    reviewer: str,
    note: str,
    override_phase: str | None,
    override_alert: str | None,
    *,
    is_signed_in: bool,
    is_bulk: bool,
    form_id: uuid.UUID | None,
) -> Review:
    sql = "SELECT week_end, state, phase, alert_level FROM all_decisions WHERE decision_id = ?"
    if (decision := con.execute(sql, [decision_id]).fetchone()) is None:
        raise UserError(f"There is no decision {decision_id!r} to review. Reload the page.")
    week_end, state, phase, level = decision
    reviewer, note = reviewer.strip(), note.strip()
    if problems := [
        *_verdict_problems(verdict, override_phase, override_alert, phase, level),
        *text_problems(reviewer, note),
    ]:
        raise UserError(" ".join(problems))
    content = decision_id, verdict, override_phase, override_alert, note, reviewer, is_bulk
    return Review(
        uuid.uuid5(form_id or uuid.uuid4(), repr(content)).hex,
        decision_id,
        week_end,
        state,
        verdict,
        override_phase,
        note,
        reviewer,
        is_signed_in,
        now(),
        override_alert,
        is_bulk or None,
    )


def _insert(store: sqlite3.Connection, review: Review) -> None:
    row = [str(value) if isinstance(value, date) else value for value in vars(review).values()]
    unless_stored = "WHERE NOT EXISTS (SELECT 1 FROM reviews WHERE review_id = ?)"
    store.execute(
        f"INSERT INTO reviews ({_COLUMNS}) SELECT {', '.join('?' * len(row))} {unless_stored}", [*row, review.review_id]
    )


@contextmanager
def _saving(home: Home) -> Iterator[sqlite3.Connection]:
    """One transaction, in which an older file is upgraded too. After an error, closing the file undoes it."""
    with opened(home) as store:
        store.execute("BEGIN IMMEDIATE")
        if _version(store) < FORMAT_VERSION:
            for statement in read_sql("reviews_sqlite").split(";\n"):
                store.execute(statement)
        yield store
        store.execute("COMMIT")


def _verdict_problems(
    verdict: str, override_phase: str | None, override_alert: str | None, phase: str | None, level: str | None
) -> Iterator[str]:
    if verdict not in VERDICTS:
        yield "Choose agree, override or flag."
    elif verdict != "override":
        if override_phase is not None or override_alert is not None:
            yield "A phase or an alert goes only with an override. Choose to override, or clear it."
    elif override_phase not in (*PHASES, None) or override_phase is override_alert is None:
        yield f"An override needs a phase ({', '.join(PHASES)}), an alert level, or both."
    elif override_alert not in (*ALERT_LEVELS, None):
        yield f"The alert level is one of {', '.join(ALERT_LEVELS)}."
    elif override_phase in (phase, None) and override_alert in (level, None):
        yield f"The call is {override_phase or override_alert} already. Agree with it, or override something else."


def text_problems(reviewer: str, note: str) -> Iterator[str]:
    if not reviewer:
        yield "Give your name."
    for what, text, limit in (("name", reviewer, MAX_NAME_LENGTH), ("note", note, MAX_NOTE_LENGTH)):
        if len(text) > limit:
            yield f"The {what} is longer than {limit} characters."
        if any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in text):
            yield f"The {what} holds a character that is not text. Type it again."


def stored(home: Home, except_ids: Container[str] = ()) -> list[Review]:
    """The reviews in the SQLite file, oldest first."""
    rows = _select(home, "SELECT * FROM reviews ORDER BY reviewed_at")
    day, moment = date.fromisoformat, datetime.fromisoformat
    return [
        Review(
            key,
            decision,
            day(week),
            state,
            verdict,
            phase,
            note,
            name,
            bool(signed),
            moment(saved),
            alert,
            bulk and True,
        )
        # A file of format 1 lacks the last two, and stays as it is until the next review.
        for key, decision, week, state, verdict, phase, note, name, signed, saved, alert, bulk, *_ in (
            (*row, None, None) for row in rows
        )
        if key not in except_ids
    ]


def missing_from(con: duckdb.DuckDBPyConnection, home: Home) -> list[Review]:
    """The reviews that the `reviews` table of `con` does not have yet."""
    # Both only grow, so the same count and the same newest review mean the same reviews. This spares every page
    # of the console a reading of all of them.
    extent = "SELECT count(*), max(reviewed_at) FROM reviews"
    [(count, newest)] = con.execute(extent).fetchall()
    if _select(home, extent) == [(count, str(newest))]:
        return []
    known = {review_id for (review_id,) in con.execute("SELECT review_id FROM reviews").fetchall()}
    return stored(home, known)


def copy_into(con: duckdb.DuckDBPyConnection, home: Home) -> int:
    """Add the missing reviews to a writable database, and return how many. It only adds, so it can lose none."""
    if new := missing_from(con, home):
        con.execute(f"INSERT INTO reviews ({_COLUMNS}) {_as_query(new)}")
    return len(new)


def show_new(con: duckdb.DuckDBPyConnection, home: Home) -> None:
    """Make `reviews` include, for this read-only connection, those saved since its copy was published."""
    if new := missing_from(con, home):
        [(copy, schema)] = con.execute("SELECT current_database(), current_schema()").fetchall()
        published = f'SELECT {_COLUMNS} FROM "{copy}".{schema}.reviews'
        con.execute(f"CREATE TEMP VIEW reviews AS {published} UNION ALL {_as_query(new)}")


def _as_query(reviews: Sequence[Review]) -> str:
    # Quoted literals: reading SQLite would download an extension, and parameters make DuckDB import pandas.
    rows = (", ".join("NULL" if cell is None else literal(str(cell)) for cell in vars(one).values()) for one in reviews)
    casts = ", ".join(f"col{place}::{column.type.split()[0]}" for place, column in enumerate(REVIEWS.columns))
    return f"SELECT {casts} FROM (VALUES ({'), ('.join(rows)}))"


def _select(home: Home, sql: str) -> list[tuple]:
    """No rows before the first review. Reading never creates the file."""
    if not home.reviews_db.exists():
        return []
    with opened(home) as store:
        return store.execute(sql).fetchall() if _version(store) else []


def _version(store: sqlite3.Connection) -> int:
    return store.execute("PRAGMA user_version").fetchone()[0]


@contextmanager
def opened(home: Home) -> Iterator[sqlite3.Connection]:
    # The rollback journal, not WAL: every saved review is then in the one file, which is all that a backup needs.
    try:
        with closing(sqlite3.connect(home.reviews_db, timeout=_WAIT_SECONDS, isolation_level=None)) as store:
            if (found := _version(store)) > FORMAT_VERSION:
                raise UserError(
                    f"{home.reviews_db} has format {found}, but this bsli knows only format {FORMAT_VERSION}. "
                    "Upgrade bsli. Nothing was changed."
                )
            yield store
    except sqlite3.Error as error:
        raise UserError(
            f"Cannot use the reviews in {home.reviews_db}: {error}. Check its permissions and the free space. "
            "If it is damaged, move it aside: the reviews already published stay in the warehouse."
        ) from error
