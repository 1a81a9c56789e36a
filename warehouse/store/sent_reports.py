"""Each sending of a report by email. It is kept beside influenza's reviews, and never changed or removed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from bsli.catalog.pathogens import INFLUENZA
from warehouse.clock import now
from warehouse.home import Home
from warehouse.store.reviews import opened

_TABLE = """CREATE TABLE IF NOT EXISTS sent_reports (
    week_end TEXT NOT NULL, place TEXT NOT NULL, digest TEXT NOT NULL, sender TEXT NOT NULL, recipients TEXT NOT NULL,
    sent_at TEXT NOT NULL
)"""


@dataclass(frozen=True)
class SentReport:
    """`digest` is of what the report said. `sent_at` is in UTC."""

    digest: str
    sender: str
    sent_at: datetime


def add(home: Home, week_end: date, place: str, digest: str, sender: str, recipients: Sequence[str]) -> None:
    with opened(home.of(INFLUENZA.name)) as store:
        store.execute(_TABLE)
        row = [str(week_end), place, digest, sender, ", ".join(recipients), str(now())]
        store.execute("INSERT INTO sent_reports VALUES (?, ?, ?, ?, ?, ?)", row)


def last(home: Home, week_end: date, place: str) -> SentReport | None:
    first = home.of(INFLUENZA.name)
    if not first.reviews_db.exists():
        return None
    with opened(first) as store:
        if not store.execute("SELECT 1 FROM sqlite_master WHERE name = 'sent_reports'").fetchone():
            return None
        sql = "SELECT digest, sender, sent_at FROM sent_reports WHERE week_end = ? AND place = ? ORDER BY rowid DESC"
        row = store.execute(sql, [str(week_end), place]).fetchone()
    return SentReport(row[0], row[1], datetime.fromisoformat(row[2])) if row else None
