"""Each trouble is told once when it begins, and once when it is over."""

import shutil
from collections.abc import Callable
from contextlib import suppress

from bsli.trigger_rules import read_triggers
from orchestration.messages.events import Event
from orchestration.settings import Settings, load_settings, settings_in_force
from warehouse import troubles
from warehouse.errors import UserError
from warehouse.home import Home

SETTINGS, TRIGGERS, DISK, WAREHOUSE = "settings", "triggers", "disk", "warehouse"
# A run writes its releases and a model, and then two copies of the warehouse.
_ROOM_BYTES, _COPIES = 300 * 2**20, 3


def begun(home: Home, key: str, event: str, text: str, kind: str | None = None) -> list[Event]:
    return [Event(event, text, {"trouble": key})] if troubles.note(home, key, text, kind=kind) else []


def ended(home: Home, key: str, text: str) -> list[Event]:
    return [Event("recovered", text, {"trouble": key})] if troubles.close(home, key) else []


def settings_to_tell_by(home: Home) -> Settings | None:
    """Without any good file, a webhook that the environment names can still be told."""
    ways: tuple[Callable[[], Settings], ...] = (lambda: settings_in_force(home), Settings)
    for load in ways:
        with suppress(UserError, ValueError):
            return load()
    return None


def require_settings(home: Home) -> None:
    """Raise unless the home has settings to go by. Nothing is stored."""
    try:
        load_settings(home)
    except UserError:
        settings_in_force(home)


def _read_settings(home: Home) -> Settings | str:
    """Or else their problem. Settings without one become the last good ones."""
    try:
        settings_in_force(home)
    except UserError as error:
        return f"No run can be made. {error}"
    try:
        return load_settings(home)
    except UserError as error:
        return f"The last good settings stay in force. {error}"


def settings_problem(home: Home) -> str | None:
    return found if isinstance(found := _read_settings(home), str) else None


def settings_news(home: Home) -> list[Event]:
    if isinstance(settings := _read_settings(home), str):
        return begun(home, SETTINGS, "settings_refused", settings)
    news = ended(home, SETTINGS, "The settings are corrected, and in force again.")
    if refusals := read_triggers(settings.triggers)[1]:
        text = "\n  ".join([f"The calls go on, but correct these triggers, in {home.settings_file}:", *refusals])
        return news + begun(home, TRIGGERS, "settings_refused", text)
    return news + ended(home, TRIGGERS, "No trigger is refused any more.")


def disk_news(home: Home) -> list[Event]:
    free = shutil.disk_usage(home.root).free
    needed = _ROOM_BYTES + _COPIES * (home.private_db.stat().st_size if home.private_db.exists() else 0)
    if free < needed:
        text = f"The disk of {home.root} has {free / 2**20:,.0f} MB free, and a run may need {needed / 2**20:,.0f} MB."
        return begun(home, DISK, "disk_low", f"{text} Free some space.")
    # With a margin, so that a disk at the limit does not send a message at every look.
    return ended(home, DISK, "The disk has room again.") if free >= 2 * needed else []
