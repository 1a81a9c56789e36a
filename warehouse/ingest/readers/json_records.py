"""The records of a JSON file, one at a time: a list of them, one on each line, or a list inside an object."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from warehouse.ingest.readers import unpacking
from warehouse.ingest.readers.bad_rows import LeftOut
from warehouse.ingest.readers.unpacking import Unreadable

_CHUNK = 2**20
_SAMPLE = 20
_BETWEEN_VALUES = re.compile(r"[\s,]*")


def read(path: Path) -> Iterator[dict[str, Any]]:
    def refuse(row: LeftOut) -> None:
        raise Unreadable(row.cause, row.where)

    return (record for _, record in read_numbered(path, refuse))


def read_numbered(path: Path, on_bad: Callable[[LeftOut], None]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each record with its number. A line or an item that is no record goes to `on_bad`."""
    values = _lines(path) if has_a_record_a_line(path) else _values(path)
    start = list(islice(values, 2))
    if len(start) == 1 and isinstance(start[0], dict):
        lists = [part for part in start[0].values() if isinstance(part, list)]
        if len(lists) == 1 and (not lists[0] or any(isinstance(record, dict) for record in lists[0])):
            start = lists[0]
    start += islice(values, _SAMPLE)
    if not any(isinstance(record, dict) for record in start):
        raise _no_records()
    for number, record in enumerate(chain(start, values), start=1):
        unpacking.check_rows(number)
        if isinstance(record, dict):
            yield number, record
        else:
            on_bad(LeftOut(f"record {number}", "this is no JSON record, or is damaged or cut short. Fetch it again."))


def has_a_record_a_line(path: Path) -> bool:
    lines = [line for line in unpacking.head(path, 2**17).splitlines() if line.strip()][:_SAMPLE]
    is_list = bool(lines) and lines[0].lstrip().startswith(b"[")
    return len(lines) > 1 and not is_list and 2 * sum(isinstance(_parse(line), dict) for line in lines) >= len(lines)


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _lines(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        while line := file.readline(unpacking.MAX_DOCUMENT_BYTES):
            if line.strip():
                yield _parse(line.rstrip(b", \r\n"))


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
