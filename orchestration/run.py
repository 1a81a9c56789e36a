"""One pass of the pipeline for one day."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, TypeVar

import duckdb

from bsli.catalog.pathogens import Pathogen
from orchestration.messages.events import Event
from orchestration.settings import Settings
from warehouse.home import Home
from warehouse.store.database import writing
from warehouse.weeks import decision_week

T = TypeVar("T")

Retrain = Literal["if_needed", "if_due", "always"]
"""`if_needed`: only when no model may decide. `if_due`: also when the newest is older than the retraining period."""


@dataclass(frozen=True)
class Run:
    """Stages share nothing but this and the home, so each can run in a process of its own.

    `memo` only saves work among the stages of one process. It must end with the turn in which it was filled.
    """

    home: Home
    settings: Settings
    as_of: date
    retrain: Retrain = "if_due"
    say: Callable[[str], None] = field(default=lambda message: None, compare=False)
    memo: dict[Hashable, Any] | None = field(default=None, compare=False, repr=False)
    # For a reader who waits in the console. Unlike what is said, it is kept in no log.
    show: Callable[[str], None] = field(default=lambda message: None, compare=False)
    # True where something tells people of all its events at once, when it has ended.
    holds_messages: bool = field(default=False, compare=False)

    @property
    def week_end(self) -> date:
        return decision_week(self.as_of)

    def of(self, pathogen: Pathogen) -> "Run":
        """Influenza's run, for another pathogen."""
        return replace(self, home=self.home.of(pathogen.name), settings=self.settings.of(pathogen))

    def database(self) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
        return writing(self.home, self.say)

    def tell(self, events: Sequence[Event]) -> None:
        from orchestration.messages.outbox import tell

        tell(self.home, self.settings, events, self.say, more_may_come=self.holds_messages)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gave for this day, these settings and this key, which names all else that it depends on."""
        if self.memo is None:
            return make()
        key = self.as_of, self.home.pathogen.name, self.settings.model_dump_json(), key
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def once_for_data(self, key: Hashable, make: Callable[[], T]) -> T:
        """As `once`, for what also depends on the stored releases."""
        from warehouse.store.series import fingerprint

        if self.memo is None:
            return make()
        with self.database() as con:
            stored = fingerprint(con)
        return self.once((stored, key), make)


@dataclass(frozen=True)
class Result:
    """What a stage reports: the table that it feeds, the rows that it handled, and the newest week of data."""

    table: str
    rows: int
    newest_week: date | None
    details: dict[str, str | int | float] = field(default_factory=dict)
