"""One pass of the pipeline for one day."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import duckdb

from orchestration.settings import Settings
from warehouse.home import Home
from warehouse.store.database import writing
from warehouse.weeks import decision_week

Retrain = Literal["if_needed", "if_due", "always"]
"""`if_needed`: only when no model may decide. `if_due`: also when the newest is older than the retraining period."""


@dataclass(frozen=True)
class Run:
    """Stages share nothing but this and the home, so each can run in a process of its own."""

    home: Home
    settings: Settings
    as_of: date
    retrain: Retrain = "if_due"
    say: Callable[[str], None] = field(default=lambda message: None, compare=False)

    @property
    def week_end(self) -> date:
        return decision_week(self.as_of)

    def database(self) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        return writing(self.home, self.say)


@dataclass(frozen=True)
class Result:
    """What a stage reports: the table that it feeds, the rows that it handled, and the newest week of data."""

    table: str
    rows: int
    newest_week: date | None
    details: dict[str, str | int | float] = field(default_factory=dict)
