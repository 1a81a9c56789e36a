"""What is wrong with a home's operation right now. It is kept outside the warehouse, which may be what is wrong."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from pydantic import TypeAdapter

from warehouse import clock
from warehouse.atomic import remove_unless_held, write_text
from warehouse.errors import UserError
from warehouse.home import Home

_NOT_RECORDED = "There was a failure ({}), whose cause could not be recorded. Check the free space, and the logs."
# For a home in which not even an empty file can be made.
_UNSAVED: set[Path] = set()


@dataclass(frozen=True)
class Trouble:
    """`text` gives the cause and the remedy, and `kinds` every cause that it has had. `day` is a failed run's."""

    key: str
    text: str
    since: datetime
    kinds: tuple[str, ...] = ()
    day: date | None = None


_FORMAT = TypeAdapter(Trouble)


def _file(home: Home, key: str) -> Path:
    return home.troubles / f"{key}.json"


def find(home: Home, key: str) -> Trouble | None:
    try:
        return _FORMAT.validate_json(_file(home, key).read_bytes())
    except OSError:
        return Trouble(key, _NOT_RECORDED.format(key), clock.now()) if _file(home, key) in _UNSAVED else None
    except ValueError:
        return Trouble(key, _NOT_RECORDED.format(key), clock.now())


def all_open(home: Home) -> list[Trouble]:
    found = (find(home, path.stem) for path in home.troubles.glob("*.json"))
    return sorted(filter(None, found), key=lambda one: one.since)


def note(home: Home, key: str, text: str, *, kind: str | None = None, day: date | None = None) -> bool:
    """Whether this is news. Unless `kind` tells them apart, texts that differ only in numbers and ids are the same."""
    kind, known = kind or re.sub(r"\w*\d\w*", "", text), find(home, key)
    if known is None:
        trouble = Trouble(key, text, clock.now(), (kind,), day)
    else:
        days = filter(None, (known.day, day))
        kinds = tuple(dict.fromkeys((*known.kinds, kind)))
        trouble = replace(known, text=text, kinds=kinds, day=max(days, default=None))
    if trouble != known:
        _save(_file(home, key), trouble)
    return known is None or (bool(known.kinds) and kind not in known.kinds)


def _save(path: Path, trouble: Trouble) -> None:
    try:
        write_text(path, _FORMAT.dump_json(trouble).decode())
    except UserError:
        # A full disk still takes an empty file, which is enough to know that this has been told.
        _UNSAVED.add(path)
        with suppress(OSError):
            path.write_bytes(b"")


def close(home: Home, key: str) -> Trouble | None:
    """The trouble that is now over, if there was one."""
    if known := find(home, key):
        _UNSAVED.discard(_file(home, key))
        with suppress(OSError):
            return known if remove_unless_held(_file(home, key)) else None
    return None
