"""Which area a trigger means, and how it stood in earlier runs."""

from dataclasses import dataclass

from bsli.ahead.area_names import Area, fitting, stored_as
from bsli.catalog.measures import CALENDAR
from bsli.trigger_rules import Threshold, Trigger, nearest
from orchestration.run import Run
from orchestration.stages.ahead.area_screening import areas_in
from warehouse.errors import UserError
from warehouse.store import triggers
from warehouse.store.triggers import KnownWeek


class UnknownArea(UserError):
    """`note` says why in a few words. `dropped` is the one area that the name fitted in earlier releases, if any."""

    def __init__(self, trigger: Trigger, note: str, advice: str, dropped: Area | None = None) -> None:
        super().__init__(f"The trigger {trigger.name!r} is refused: {note} {advice}")
        self.note, self.dropped = note, dropped


def area_of(trigger: Trigger, areas: list[Area]) -> Area | None:
    """Among its state's `areas`, by CDC's name, past or present, by its id, by one of its counties or by its city."""
    if trigger.area is None:
        return None
    listed = [one for one in areas if one.is_listed]
    found = fitting(listed, trigger.area)
    if len(found) == 1:
        return found[0]
    if found:
        note = f"{trigger.area!r} fits {len(found)} areas of {trigger.place}."
        named = " and ".join(map(_described, found))
        raise UnknownArea(trigger, note, f"They are {named}. Give the whole name of the one that you mean, or its id.")
    shown = {one.name: one.name for one in listed}
    shown |= {county: f"{county} (a county in {one.name})" for one in listed for county in one.counties}
    matches = nearest(trigger.area, shown) if listed else "This home's emergency visits have no areas of that state."
    dropped = fitting(areas, trigger.area)
    note = f"{trigger.place} has no area {trigger.area!r}."
    raise UnknownArea(trigger, note, matches, dropped[0] if len(dropped) == 1 else None)


def _described(area: Area) -> str:
    facts = [f"id {area.area_id}"] if area.area_id else []
    facts += [f"counties: {', '.join(area.counties)}"] if area.counties else []
    return f'"{area.name}" ({"; ".join(facts)})' if facts else f'"{area.name}"'


def level_columns(threshold: Threshold | None) -> dict[str, object]:
    if threshold is None:
        return {"measure": CALENDAR, "on_from": 0.0, "off_below": 0.0}
    return threshold.model_dump(exclude={"pathogen"})


def rule_columns(trigger: Trigger, area: Area | None) -> dict[str, object]:
    """What its row of `trigger_weeks` takes from the settings."""
    has_parts = trigger.any_of or (trigger.thresholds and trigger.is_joint)
    unread = {"reading": None, "at_least": None}
    return {
        **trigger.model_dump(include={"name", "area", "on_after_weeks", "off_after_weeks"}),
        **level_columns(next(iter(trigger.thresholds), None)),
        "state": trigger.place,
        "area_id": area.area_id if area else None,
        "always_on": list(trigger.always_on) if trigger.always_on else None,
        "parts": [one.model_dump() | unread for one in trigger.thresholds] if has_parts else None,
        "is_joint": trigger.is_joint,
        "rule_key": trigger.rule_key,
    }


@dataclass(frozen=True)
class TriggerRecord:
    """`areas` are those of its state, if it names one. `weeks` are its rule's rows with a value, newest first."""

    areas: list[Area]
    weeks: list[KnownWeek]

    @staticmethod
    def load(run: Run, trigger: Trigger) -> "TriggerRecord":
        areas = areas_in(run, trigger.place) if trigger.area else []
        with run.database() as con:
            weeks = triggers.known_weeks(con, rule_columns(trigger, None), run.as_of, run.week_end)
        return TriggerRecord(areas, [one for one in weeks if (one.area is None) == (trigger.area is None)])

    def last_week(self, area: Area | None) -> KnownWeek | None:
        """The newest of the state or of this area, under whatever name it then had."""
        for one in self.weeks:
            if one.area is None or (area and stored_as(self.areas, one.area, one.area_id) == area):
                return one
        return None
