"""How old each stream is, and whether a week is overdue."""

from dataclasses import dataclass
from datetime import date, timedelta

import duckdb

from bsli.catalog.streams import CALL_STREAMS
from console.report import words
from console.report.query import report_sql, rows
from warehouse.schema.pathogen_schemas import selected
from warehouse.weeks import decision_week


@dataclass(frozen=True)
class Age:
    """`weeks` counts back from the week in question; all is None for a stream that has no release."""

    stream: str
    released: date | None = None
    newest_week: date | None = None
    weeks: int | None = None

    @property
    def name(self) -> str:
        return words.STREAM_NAMES[self.stream]

    @property
    def text(self) -> str:
        if self.weeks is None:
            return "absent"
        return f"{words.counted(self.weeks, 'week')} old" if self.weeks else "current"


def stream_ages(con: duckdb.DuckDBPyConnection, week_end: date, snapshot_ids: list[str] | None = None) -> list[Age]:
    """Of the given snapshots, or else of all that were accepted."""
    found = {row.stream: row for row in rows(con, report_sql("stream_ages"), snapshots=snapshot_ids)}
    ages = []
    for stream in (name for name in selected(con).streams if name in CALL_STREAMS):
        if (row := found.get(stream)) is None:
            ages.append(Age(stream))
            continue
        # A herd list without a recent herd is good news, not an old list.
        reaches = row.released - timedelta(days=6) if stream == "dairy" else row.newest_week
        weeks = None if reaches is None else max((week_end - reaches).days // 7, 0)
        ages.append(Age(stream, row.released, row.newest_week, weeks))
    return ages


def due_week(today: date) -> date:
    """The newest week that should have calls. CDC has all of Friday to release, so a week is late from Saturday."""
    return decision_week(today - timedelta(days=1))


def lateness(newest_week: date, today: date) -> str | None:
    due = due_week(today)
    if newest_week >= due:
        return None
    behind = words.counted((due - newest_week).days // 7, "week")
    return f"The newest calls are {behind} late: the week ending {words.day(due)} is due."
