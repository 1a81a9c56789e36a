"""A reviewer's paragraph for a week's brief. It is kept beside influenza's reviews, and never changed or removed."""

from dataclasses import dataclass
from datetime import date

from bsli.catalog.pathogens import INFLUENZA
from warehouse.clock import now
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.store.reviews import opened, text_problems

# So that the brief keeps to its two pages.
MAX_LENGTH, _MAX_LINES = 700, 12
_TABLE = """CREATE TABLE IF NOT EXISTS brief_paragraphs (
    week_end TEXT NOT NULL, place TEXT NOT NULL, text TEXT NOT NULL, author TEXT NOT NULL, written_at TEXT NOT NULL
)"""


@dataclass(frozen=True)
class Paragraph:
    text: str
    author: str = ""


def checked(text: str, author: str = "") -> Paragraph:
    """Its lines stay, so that a list does."""
    text = "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
    if (lines := text.count("\n") + 1) > _MAX_LINES:
        raise UserError(f"The paragraph has {lines} lines, and the brief has room for {_MAX_LINES}.")
    if len(text) > MAX_LENGTH:
        raise UserError(f"The paragraph has {len(text)} characters, and the brief has room for {MAX_LENGTH}.")
    return Paragraph(text, author.strip())


def add(home: Home, week_end: date, place: str, text: str, author: str) -> None:
    """`place` is a postal code, or US. The newest is the one that is printed, so an empty one takes it off."""
    one = checked(text, author)
    if problems := list(text_problems(one.author, one.text)):
        raise UserError(" ".join(problems))
    with opened(home.of(INFLUENZA.name)) as store:
        store.execute(_TABLE)
        store.execute(
            "INSERT INTO brief_paragraphs VALUES (?, ?, ?, ?, ?)",
            [str(week_end), place, one.text, one.author, str(now())],
        )


def newest(home: Home, week_end: date, place: str) -> Paragraph | None:
    first = home.of(INFLUENZA.name)
    if not first.reviews_db.exists():
        return None
    with opened(first) as store:
        if not store.execute("SELECT 1 FROM sqlite_master WHERE name = 'brief_paragraphs'").fetchone():
            return None
        sql = "SELECT text, author FROM brief_paragraphs WHERE week_end = ? AND place = ? ORDER BY rowid DESC"
        row = store.execute(sql, [str(week_end), place]).fetchone()
    return Paragraph(*row) if row and row[0] else None
