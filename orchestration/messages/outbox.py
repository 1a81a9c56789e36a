"""Events wait here, a file for each and a folder for each channel, until their run has ended and they are delivered."""

import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock
from pydantic import TypeAdapter

from orchestration.messages.channels import Channel, Outcome, channels
from orchestration.messages.events import Event
from orchestration.settings import Settings
from warehouse import clock, troubles
from warehouse.atomic import remove_unless_held, write_text
from warehouse.errors import UserError
from warehouse.home import Home

Say = Callable[[str], None]

CHANNEL_TROUBLE = "channel-"
_FORMAT = TypeAdapter(Event)
_STAMP = "%Y%m%dT%H%M%S%f"
_KEPT = timedelta(weeks=4)
# A sensor that delivers is cut off after a minute. What is left over goes out with the next delivery.
_SECONDS_FOR_EVENTS = 15


def tell(home: Home, settings: Settings, events: Sequence[Event], say: Say, *, more_may_come: bool = False) -> None:
    """Deliver these, and whatever waits. With `more_may_come`, only programs hear now, and people at the next call.

    Nothing that goes wrong with a channel fails a run.
    """
    known = channels(settings)
    if not known and not home.outbox.exists():
        return
    with _turn(home):
        for channel in known:
            own = [one for one in events if channel.only in (None, one.name)]
            unsaved = [one for one in own if not _save(home.outbox / channel.name, one)]
            if unsaved or not more_may_come or (channel.is_for_programs and own):
                _deliver(home, settings, channel, unsaved, say)
        for folder in home.outbox.glob("*/"):
            if folder.name not in [one.name for one in known]:
                shutil.rmtree(folder, ignore_errors=True)
                troubles.close(home, CHANNEL_TROUBLE + folder.name)


def waiting_since(home: Home) -> datetime | None:
    """When the oldest event that is not delivered was made."""
    return min(map(_made_at, home.outbox.glob("*/*.json")), default=None)


@contextmanager
def _turn(home: Home) -> Iterator[None]:
    """So that two processes do not deliver one event. Where no lock can be had, twice is better than never."""
    with ExitStack() as held:
        with suppress(OSError):
            home.outbox.mkdir(parents=True, exist_ok=True)
            held.enter_context(FileLock(home.outbox / "outbox.lock", timeout=20))
        yield


def _save(folder: Path, event: Event) -> bool:
    # The number keeps their order, whatever is done to the clock.
    last = max((int(path.name.partition("-")[0]) for path in _files(folder)), default=0)
    try:
        write_text(folder / f"{last + 1:06}-{clock.now():{_STAMP}}.json", _FORMAT.dump_json(event).decode())
    except UserError:
        return False
    return True


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9][0-9][0-9][0-9][0-9][0-9]-*.json"))


def _made_at(path: Path) -> datetime:
    with suppress(ValueError):
        return datetime.strptime(path.stem.partition("-")[2], _STAMP)
    return datetime.min


def _waiting(folder: Path) -> list[tuple[Path | None, Event]]:
    """Those that are too old or damaged are dropped."""
    found = list[tuple[Path | None, Event]]()
    for path in _files(folder):
        with suppress(OSError, ValueError):
            if clock.now() - _made_at(path) < _KEPT:
                found.append((path, _FORMAT.validate_json(path.read_bytes())))
                continue
        remove_unless_held(path)
    return found


def _deliver(home: Home, settings: Settings, channel: Channel, unsaved: list[Event], say: Say) -> None:
    """`unsaved` are those that a full disk would not take. They get this one try."""
    has_waited = bool(_files(home.outbox / channel.name))
    waiting = [*_waiting(home.outbox / channel.name), *((None, one) for one in unsaved)]
    if not waiting:
        if has_waited:
            troubles.close(home, CHANNEL_TROUBLE + channel.name)
        return
    deadline, outcomes, failed = time.monotonic() + _SECONDS_FOR_EVENTS, list[Outcome](), set[str]()
    for batch in [[one] for one in waiting] if channel.is_for_programs else [waiting]:
        # A program must hear of switches in their order, but one that refuses a kind of event still gets the others.
        kind = batch[0][1].name.partition("_")[0]
        if kind in failed or time.monotonic() > deadline:
            continue
        outcomes.append(channel.send(home, settings, [event for _, event in batch]))
        if not outcomes[-1].is_delivered:
            failed.add(kind)
            continue
        for path in filter(None, (path for path, _ in batch)):
            remove_unless_held(path)
    if problem := next((one.problem for one in outcomes if one.problem), None):
        say(problem)
        troubles.note(home, CHANNEL_TROUBLE + channel.name, problem + (" It is tried again." if failed else ""))
    else:
        troubles.close(home, CHANNEL_TROUBLE + channel.name)
