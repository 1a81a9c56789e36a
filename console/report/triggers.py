"""A department's triggers as they stood in a week, in words."""

from dataclasses import dataclass, field, fields
from datetime import date

import duckdb

from bsli.catalog.measures import LIKELY_FROM, MEASURES
from bsli.catalog.pathogens import Pathogen
from bsli.catalog.places import find_state
from console.report import words
from console.report.query import Row, rows
from warehouse.schema.pathogen_schemas import cursors

NEAR_FROM = 0.25


@dataclass(frozen=True)
class TriggerWeek:
    """A row of `trigger_weeks`."""

    week_end: date
    name: str
    state: str
    area: str | None
    measure: str
    on_from: float
    off_below: float
    off_after_weeks: int
    value: float | None = None
    is_on: bool | None = None
    since: date | None = None
    chance_of_switching: float | None = None
    note: str | None = None

    @staticmethod
    def of(row: Row) -> "TriggerWeek":
        return TriggerWeek(**{one.name: getattr(row, one.name, None) for one in fields(TriggerWeek)})  # type: ignore[arg-type]

    @property
    def place(self) -> str:
        state = find_state(self.state)
        return self.area or (state.name if state else self.state)

    @property
    def standing(self) -> str:
        return "unknown" if self.is_on is None else "on" if self.is_on else "off"

    @property
    def is_near(self) -> bool:
        return self.is_on is False and (self.chance_of_switching or 0) >= NEAR_FROM

    @property
    def is_likely_to_switch(self) -> bool:
        return (self.chance_of_switching or 0) >= LIKELY_FROM

    def amount(self, value: float) -> str:
        return MEASURES[self.measure].amount.format(f"{value:g}")

    @property
    def rule(self) -> str:
        weeks = f" for {self.off_after_weeks} weeks" * (self.off_after_weeks > 1)
        is_plain = self.off_below == self.on_from and not weeks
        unit = "%" * (self.measure == "ed_pct")
        return f"on from {self.amount(self.on_from)}" + f", off under {self.off_below:g}{unit}{weeks}" * (not is_plain)

    @property
    def chance(self) -> str:
        if self.chance_of_switching is None:
            return "no forecast"
        return f"{words.percent(self.chance_of_switching)} chance of switching {'off' if self.is_on else 'on'}"

    @property
    def sentence(self) -> str:
        """What follows its name."""
        if self.value is None:
            return f"unknown. {self.note}"
        chance = (
            "There is no forecast of it." if self.chance_of_switching is None else f"{self.chance} within four weeks."
        )
        now = f"{self.standing} since the week ending {words.day(self.since)}; now {self.amount(self.value)}."
        return " ".join(filter(None, [now, self.note, chance]))


def load_triggers(con: duckdb.DuckDBPyConnection, week_end: date, state: str | None = None) -> list[TriggerWeek]:
    sql = "FROM trigger_weeks WHERE is_current AND week_end = $week AND state = coalesce($state, state)"
    return [TriggerWeek.of(row) for row in rows(con, f"{sql} ORDER BY state, name", week=week_end, state=state)]


def _problem(con: duckdb.DuckDBPyConnection, week_end: date) -> str | None:
    """Why some trigger was not judged in the week's last run."""
    sql = "FROM checks WHERE name = 'triggers_were_judged' AND as_of - $week BETWEEN 6 AND 12 ORDER BY as_of DESC"
    return next((row.message for row in rows(con, sql, week=week_end)[:1] if not row.passed), None)


@dataclass(frozen=True)
class Triggers:
    """Those of every pathogen in a week, and why any was not judged. On come first, then unknown, then the nearest."""

    found: list[tuple[Pathogen, TriggerWeek]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @staticmethod
    def load(con: duckdb.DuckDBPyConnection, week_end: date, state: str | None = None) -> "Triggers":
        found, problems = [], list[str]()
        for pathogen, own in cursors(con):
            found += [(pathogen, one) for one in load_triggers(own, week_end, state)]
            problems += filter(None, [_problem(own, week_end)])
        found.sort(key=lambda pair: (not pair[1].is_on, pair[1].is_on is not None, -(pair[1].chance_of_switching or 0)))
        return Triggers(found, list(dict.fromkeys(problems)))
