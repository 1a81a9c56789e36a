"""A department's triggers as they stood in a week, in words."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date, timedelta
from typing import Literal

import duckdb

from bsli.catalog.fixed_season import FixedSeason
from bsli.catalog.lists import listed
from bsli.catalog.measures import CALENDAR, LIKELY_FROM
from bsli.catalog.outlook import PATH_WEEKS
from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.places import find_state
from console.report import trigger_parts, words
from console.report.facts.fact import Fact
from console.report.facts.streams import NOT_REPORTED
from console.report.query import Row, report_sql, rows
from console.report.trigger_parts import TriggerPart
from warehouse.schema.pathogen_schemas import cursors

NEAR_FROM = 0.25
# An estimate is tested by its 90% interval, so nothing is claimed of what lies beyond that.
_LEAST_ESTIMATED_CHANCE = 0.05


@dataclass(frozen=True)
class TriggerWeek:
    """A row of `trigger_weeks`. `stood_on` is how the weeks before last showed it, if any did."""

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
    last_known_week: date | None = None
    last_is_on: bool | None = None
    last_value: float | None = None
    last_chance: float | None = None
    chance_on: float | None = None
    on_after_weeks: int = 1
    always_on: tuple[str, ...] = ()
    parts: tuple[TriggerPart, ...] = ()
    is_joint: bool = False
    rule_key: str | None = None
    is_first_known: bool = False
    stood_on: bool | None = None

    @staticmethod
    def of(row: Row) -> "TriggerWeek":
        stored = {one.name: getattr(row, one.name, None) for one in fields(TriggerWeek)}
        stored["always_on"] = tuple(stored["always_on"] or ())
        stored["parts"] = tuple(TriggerPart(**one) for one in stored["parts"] or ())
        return TriggerWeek(**{name: value for name, value in stored.items() if value is not None or name == "area"})  # type: ignore[arg-type]

    @property
    def season(self) -> FixedSeason | None:
        return FixedSeason(*self.always_on) if self.always_on else None

    @property
    def _leading(self) -> TriggerPart | None:
        return max(self.parts, key=lambda one: one.share_of_level, default=None)

    def pathogen_name(self, pathogen: Pathogen) -> str | None:
        """Whose `value` is: a pathogen's, the sum's, or none for the calendar."""
        if self.measure == CALENDAR:
            return None
        return self._leading.pathogen if self._leading else pathogen.name

    def subject(self, pathogen: Pathogen) -> str:
        """What it is about, in running text. `pathogen` is the one with which it is kept."""
        if self.measure == CALENDAR:
            return "the calendar"
        return listed(list(dict.fromkeys(one.title for one in self.parts)), word="or") or pathogen.title

    def lines(self, pathogen: Pathogen) -> list[tuple[str, str, float]]:
        """The pathogen or "combined", the measure and `on_from` of each threshold that holds for the whole state."""
        if self.area or self.measure == CALENDAR:
            return []
        own = [(one.pathogen, one.measure, one.on_from) for one in self.parts]
        return own or [(pathogen.name, self.measure, self.on_from)]

    @property
    def switched(self) -> Literal["on", "off"] | None:
        """Against what was last shown, and so also where the value that did it is that of an earlier, late week."""
        if self.is_on is None:
            return None
        if self.stood_on is None:
            has_switched = self.since == self.week_end and not self.is_first_known
        else:
            has_switched = self.stood_on != self.is_on
        return ("on" if self.is_on else "off") if has_switched else None

    @property
    def _is_now_a_date(self) -> bool:
        """Whether the calendar, and no value, is what there is to tell of the week."""
        if self.measure == CALENDAR:
            return True
        share = self._leading.share_of_level if self._leading else (self.value or 0) / self.on_from
        return share < 1 and self.season is not None and self.season.holds(self.week_end)

    @property
    def now(self) -> str:
        """This week's reading in a few words. Empty where it is unknown."""
        if self.is_on is None:
            return ""
        if (season := self.season) and self._is_now_a_date:
            if season.holds(self.week_end):
                return f"in its fixed season, to {season.ends}"
            return f"outside its fixed season, which begins on {season.begins}"
        if leading := self._leading:
            return f"{leading.title} at {leading.read}" if len(self.parts) > 1 else leading.read
        return "" if self.value is None else self.amount(self.value)

    @property
    def is_by_the_calendar(self) -> bool:
        """Whether its fixed season alone settles if it switches within four weeks."""
        if self.season is None or self.is_on is None:
            return False
        ahead = [self.season.holds(self.week_end + timedelta(weeks=lead)) for lead in range(1, len(PATH_WEEKS))]
        return self.measure == CALENDAR or (all(ahead) if self.is_on else any(ahead))

    @property
    def place(self) -> str:
        state = find_state(self.state)
        return self.area or (state.name if state else self.state)

    @property
    def standing(self) -> str:
        return "unknown" if self.is_on is None else "on" if self.is_on else "off"

    @property
    def fact(self) -> Fact[bool]:
        """Whether it is on."""
        last = Fact(self.last_known_week, self.last_is_on) if self.last_known_week else None
        return Fact(self.week_end, self.is_on, NOT_REPORTED if self.is_on is None else None, last)

    @property
    def was_on(self) -> bool:
        """Whether it is unknown, and was on when last known."""
        return self.is_on is None and bool(self.last_is_on)

    @property
    def was_near(self) -> bool:
        """Whether it was off but near when last known, and no estimate has said more since."""
        is_unknown = self.is_on is None and self.chance_on is None
        return is_unknown and self.last_is_on is False and (self.last_chance or 0) >= NEAR_FROM

    @property
    def is_likely_on(self) -> bool:
        """Whether it has no value, and by the estimate would more likely be on than off."""
        return self.chance_on is not None and self.chance_on >= LIKELY_FROM

    def percent(self, chance: float) -> str:
        """One of its chances. Without a value, it is never said to be surer than an estimate can be."""
        if self.is_on is None and chance < _LEAST_ESTIMATED_CHANCE:
            return f"<{_LEAST_ESTIMATED_CHANCE:.0%}"
        if self.is_on is None and chance > 1 - _LEAST_ESTIMATED_CHANCE:
            return f">{1 - _LEAST_ESTIMATED_CHANCE:.0%}"
        return words.percent(chance)

    @property
    def estimate(self) -> str:
        """A sentence, where it has no value but an estimate."""
        if self.chance_on is None:
            return ""
        return f"The estimated chance that it would be on is {self.percent(self.chance_on)}."

    @property
    def last_stood(self) -> str:
        """A sentence, where it has no value this week."""
        if self.is_on is not None:
            return ""
        if self.last_known_week is None:
            return "It has never been known."
        value = "" if self.last_value is None else f", at {self.amount(self.last_value)}"
        near = f", with a {words.percent(self.last_chance)} chance of switching on" if self.was_near else ""
        when = f"when last known, in the week ending {words.day(self.last_known_week)}"
        return f"It was {'on' if self.last_is_on else 'off'} {when}{value}{near}."

    def unknown_in(self, week_end: date, note: str) -> "TriggerWeek":
        """In a later week, in which it was not judged."""
        later = replace(self, week_end=week_end, note=note, value=None, is_on=None, since=None)
        unread = tuple(replace(one, reading=None, at_least=None) for one in self.parts)
        later = replace(later, chance_of_switching=None, chance_on=None, parts=unread)
        if self.is_on is None:
            return later
        return replace(
            later,
            last_known_week=self.week_end,
            last_is_on=self.is_on,
            last_value=self.value if len(self.parts) < 2 else None,
            last_chance=self.chance_of_switching,
        )

    @property
    def is_near(self) -> bool:
        return self.is_on is False and (self.chance_of_switching or 0) >= NEAR_FROM

    @property
    def is_likely_to_switch(self) -> bool:
        return (self.chance_of_switching or 0) >= LIKELY_FROM

    def amount(self, value: float) -> str:
        return trigger_parts.amount(self.measure, value)

    @property
    def _levels(self) -> str:
        running = f" for {self.on_after_weeks} weeks" if self.on_after_weeks > 1 else ""
        if len(self.parts) > 1:
            ending = f"; off after {self.off_after_weeks} weeks with none" if self.off_after_weeks > 1 else ""
            return f"on from {trigger_parts.any_of(self.parts)}{running and ','}{running}{ending}"
        weeks = f" for {self.off_after_weeks} weeks" if self.off_after_weeks > 1 else ""
        is_plain = self.off_below == self.on_from and not weeks
        ending = "" if is_plain else f", off under {trigger_parts.number(self.measure, self.off_below)}{weeks}"
        return f"on from {self.amount(self.on_from)}{running}{ending}"

    @property
    def rule(self) -> str:
        if self.season is None:
            return self._levels
        span = f"from {self.season.begins} to {self.season.ends}"
        return f"on {span}" if self.measure == CALENDAR else f"{self._levels}; always on {span}"

    @property
    def chance(self) -> str:
        if self.chance_of_switching is None:
            return "no forecast"
        way = "off" if self.is_on or self.was_on else "on"
        if self.is_by_the_calendar:
            return f"certain to switch {way}" if self.chance_of_switching else f"certain to stay {self.standing}"
        return f"{self.percent(self.chance_of_switching)} chance of switching {way}"

    @property
    def sentence(self) -> str:
        """What follows its name."""
        if self.is_on is None:
            ahead = "" if self.chance_of_switching is None else f"{self.chance}, this week or in the next four."
            return " ".join(filter(None, ["unknown.", self.note, self.last_stood, self.estimate, ahead]))
        if self.chance_of_switching is None:
            chance = "There is no forecast of it."
        elif self.is_by_the_calendar:
            chance = f"It is {self.chance} {'within' if self.chance_of_switching else 'for the next'} four weeks."
        else:
            chance = f"{self.chance} within four weeks."
        when = "" if self._is_now_a_date else f" in the week ending {words.day(self.week_end)}"
        now = f"{self.standing} since the week ending {words.day(self.since)}; {self.now}{when}."
        return " ".join(filter(None, [now, self.note, chance]))


def load_triggers(con: duckdb.DuckDBPyConnection, week_end: date, state: str | None = None) -> list[TriggerWeek]:
    """Those that were judged in the week."""
    return [TriggerWeek.of(row) for row in rows(con, report_sql("triggers"), week=week_end, state=state)]


def _not_judged(
    con: duckdb.DuckDBPyConnection, week_end: date, state: str | None, judged: Sequence[TriggerWeek], *, are_joint: bool
) -> list[TriggerWeek]:
    """Those that have dropped out since all were last judged, because a run failed or a trigger is mistyped."""
    [last] = rows(con, report_sql("last_judged_jointly" if are_joint else "last_judged"), week=week_end)
    if last.week_end in (None, week_end):
        return []
    names = {(one.name, one.state) for one in judged}
    return [
        one.unknown_in(week_end, "It was not judged this week.")
        for one in load_triggers(con, last.week_end, state)
        if one.is_joint == are_joint and (one.name, one.state) not in names
    ]


def _problem(con: duckdb.DuckDBPyConnection, week_end: date, check: str) -> str | None:
    """Why some trigger was not judged in the week's last run."""
    sql = "FROM checks WHERE name = $name AND as_of - $week BETWEEN 6 AND 12 ORDER BY as_of DESC"
    return next((row.message for row in rows(con, sql, week=week_end, name=check)[:1] if not row.passed), None)


@dataclass(frozen=True)
class Triggers:
    """Those of every pathogen in a week, and why any was not judged. On come first, then unknown, then the nearest."""

    found: list[tuple[Pathogen, TriggerWeek]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @staticmethod
    def load(
        con: duckdb.DuckDBPyConnection, week_end: date, state: str | None = None, monitored: Collection[str] = PATHOGENS
    ) -> "Triggers":
        """A pathogen that is `monitored` keeps its triggers in a week without a run.

        A rule of several pathogens or of none is paired with influenza, in whose schema it is kept.
        """
        found, problems = [], list[str]()
        for pathogen, own in cursors(con):
            judged = load_triggers(own, week_end, state)
            if pathogen.name in monitored:
                judged += _not_judged(own, week_end, state, judged, are_joint=False)
            if pathogen == INFLUENZA:
                judged += _not_judged(own, week_end, state, judged, are_joint=True)
                problems += filter(None, [_problem(own, week_end, "joint_triggers_were_judged")])
            found += [(pathogen, one) for one in judged]
            problems += filter(None, [_problem(own, week_end, "triggers_were_judged")])
        return Triggers(sorted(found, key=lambda pair: _urgency(pair[1])), list(dict.fromkeys(problems)))


def _urgency(one: TriggerWeek) -> tuple[bool, bool, bool, bool, float]:
    chance = one.last_chance if one.chance_of_switching is None else one.chance_of_switching
    return not one.is_on, not one.is_likely_on, not one.was_on, one.is_on is not None, -(chance or 0)
