"""Counts that travel together, such as a state's beds and their patients, as one place's fact."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Generic, TypeVar

from bsli.catalog.outlook import NATION
from bsli.catalog.places import STATES
from console.report.facts.fact import LONGEST_GAP, Fact
from console.report.facts.streams import NOT_REPORTED, PRELIMINARY, can_stand_for_the_nation

T = TypeVar("T")

FEW_STATES = "too few states reported"
# A state's last known week is sought in a year of its rows. The nation's costs 51 times as much, and so in a few.
_STATE_WEEKS, _NATION_WEEKS = 53, 4


def scope(place: str, week_end: date, day: date) -> dict[str, object]:
    """The parameters with which a query gives the rows behind a place's fact."""
    if place == NATION:
        return {"day": day, "week": week_end, "since": week_end - LONGEST_GAP, "state": None, "weeks": _NATION_WEEKS}
    return {"day": day, "week": week_end, "since": date.min, "state": place, "weeks": _STATE_WEEKS}


@dataclass(frozen=True)
class Tallies(Generic[T]):
    """`facts` are by state and week. The nation leaves out values that are not whole, if the rest can stand for it."""

    facts: Mapping[tuple[str, date], Fact[T]]
    add_up: Callable[[Sequence[T]], T]
    is_whole: Callable[[T], bool] = lambda value: True

    def of(self, place: str, week_end: date) -> Fact[T]:
        earlier = sorted({week for _, week in self.facts if week < week_end}, reverse=True)
        if place == NATION:
            return self._of_nation(week_end, earlier)
        last = next((one for week in earlier if (one := self.facts.get((place, week))) and one.is_known), None)
        return replace(self.facts.get((place, week_end), Fact(week_end, cause=NOT_REPORTED)), last=last)

    def _of_nation(self, week_end: date, earlier: Sequence[date]) -> Fact[T]:
        states = self._known(week_end)
        if not can_stand_for_the_nation(states):
            weeks = (week for week in earlier if can_stand_for_the_nation(self._known(week)))
            last = next((self._total(self._known(week), week) for week in weeks), None)
            has_any = any(week == week_end for _, week in self.facts)
            return Fact(week_end, cause=FEW_STATES if has_any else NOT_REPORTED, last=last)
        for week in earlier:
            if can_stand_for_the_nation(both := states & self._known(week)):
                return replace(self._total(both, week_end), last=self._total(both, week))
        return self._total(states, week_end)

    def _values(self, week_end: date) -> dict[str, T]:
        found = ((state.code, self.facts.get((state.code, week_end))) for state in STATES)
        return {state: one.value for state, one in found if one and one.value is not None}

    def _known(self, week_end: date) -> set[str]:
        values = self._values(week_end)
        whole = {state for state, value in values.items() if self.is_whole(value)}
        return whole if can_stand_for_the_nation(whole) else set(values)

    def _total(self, states: set[str], week_end: date) -> Fact[T]:
        causes = [self.facts[state, week_end].cause for state in states]
        notes = [PRELIMINARY] if PRELIMINARY in causes else []
        if len(states) < len(STATES):
            notes.insert(0, f"from {len(states)} of {len(STATES)} states")
        elif any(causes) and not notes:
            notes.append("incomplete")
        values = [value for state, value in self._values(week_end).items() if state in states]
        return Fact(week_end, self.add_up(values), ", and ".join(notes) or None)
