"""The records of a JSON file, one at a time: a list of them, one on each line, or a list inside an object."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from warehouse.reading import unpacking
from warehouse.reading.unpacking import Unreadable

_CHUNK = 2**20
_BETWEEN_VALUES = re.compile(r"[\s,]*")


def read(path: Path) -> Iterator[dict[str, Any]]:
    count = 0
    for value in _values(path):
        lists = [part for part in value.values() if isinstance(part, list)] if isinstance(value, dict) else []
        is_wrapper = not count and len(lists) == 1 and all(isinstance(record, dict) for record in lists[0])
        for record in lists[0] if is_wrapper else [value]:
            if not isinstance(record, dict):
                raise _no_records()
            count += 1
            unpacking.check_rows(count)
            yield record
    if not count:
        raise _no_records()


def _no_records() -> Unreadable:
    return Unreadable("the JSON holds no list of records. Download the table's rows, as JSON or CSV.")


def _values(path: Path) -> Iterator[Any]:
    """Each value at the top level or in a list there, so that a whole table is never in memory as objects."""
    decode, is_in_list = json.JSONDecoder().raw_decode, False
    with path.open(encoding="utf-8") as file:
        text, place = "", 0
        while True:
            place = _BETWEEN_VALUES.match(text, place).end()  # type: ignore[union-attr]
            if text[place : place + 1] == ("]" if is_in_list else "["):
                is_in_list, place = not is_in_list, place + 1
                continue
            try:
                value, place = decode(text, place)
            except (ValueError, RecursionError) as error:
                text, place = text[place:], 0
                unpacking.check_size(len(text), unpacking.MAX_DOCUMENT_BYTES)
                # An error far from the end of what was read is damage, not the end of a chunk.
                is_damaged = isinstance(error, json.JSONDecodeError) and len(error.doc) - error.pos > _CHUNK
                if not is_damaged and (more := file.read(max(_CHUNK, len(text)))):
                    text += more
                elif text or is_in_list:
                    cause = getattr(error, "msg", error)
                    raise Unreadable(f"the JSON is damaged or cut short ({cause}). Download it again.") from error
                else:
                    return
            else:
                yield value
