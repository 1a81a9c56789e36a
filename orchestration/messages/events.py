"""An event, which a program gets by itself, and the one message that a person gets of several."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bsli.catalog.lists import listed

WEEK_PUBLISHED = "week_published"
# The most pressing first.
TITLES = {
    "run_failed": "a run failed",
    "service_stopped": "the services stopped",
    "warehouse_damaged": "the warehouse is damaged",
    "week_late": "the week is late",
    "settings_refused": "the settings have a mistake",
    "disk_low": "the disk is nearly full",
    WEEK_PUBLISHED: "a new week is published",
    "trigger_switched": "a trigger switched",
    "new_alert": "new alerts",
    "trigger_likely": "a trigger is likely to switch",
    "model_damaged": "a model was damaged",
    "stream_problem": "data is late or unusable",
    "recovered": "recovered",
    "stream_recovered": "late data has come",
    "test_message": "a test",
}
_TITLES_SHOWN = 3


@dataclass(frozen=True)
class Event:
    """A program gets `text` and the `details`. A person gets the `lines`, where there are any, and else `text`.

    `about` names the pathogen of lines that do not name it themselves.
    """

    name: str
    text: str
    details: dict[str, Any] = field(default_factory=dict)
    lines: tuple[str, ...] = ()
    about: str | None = None


def said_once(lines: Iterable[tuple[str | None, str]]) -> list[str]:
    """Each distinct line, after the names of all whom it is about."""
    owners: dict[str, dict[str | None, None]] = {}
    for about, line in lines:
        owners.setdefault(line, {})[about] = None
    return [line if None in own else f"{listed(list(map(str, own)))}: {line}" for line, own in owners.items()]


def by_urgency(events: Sequence[Event]) -> list[Event]:
    order = list(TITLES)
    return sorted(events, key=lambda one: order.index(one.name) if one.name in TITLES else len(order))


def subject(events: Sequence[Event]) -> str:
    titles = dict.fromkeys(TITLES.get(one.name, one.name) for one in by_urgency(events))
    return f"BSLI: {'; '.join(list(titles)[:_TITLES_SHOWN])}"


def paragraphs(events: Sequence[Event]) -> list[str]:
    """A trigger's news stays in the order in which it came, so that a later switch follows an earlier one."""
    return said_once((one.about, line) for one in by_urgency(events) for line in one.lines or (one.text,))
