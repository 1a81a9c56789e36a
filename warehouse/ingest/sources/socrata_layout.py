"""What a Socrata table calls its columns and rows today. A query that names one that is gone gets nothing."""

import csv
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.headers import fold, map_columns
from warehouse.ingest.sources.http import Client, FetchFailed, Rejected
from warehouse.ingest.streams import find_stream

_FIELD_NAME = re.compile(r"\w+", re.ASCII)
_MOST_LABELS = 50_000
_NAMES_SHOWN = 30


def list_columns(client: Client, table: str) -> list[str] | None:
    """None if the service will not say. From CSV, as JSON leaves a row's empty cells out."""
    with suppress(Rejected):
        return client.get(f"resource/{table}.csv", {"$limit": 1}, _header)
    return None


def match_columns(
    stream: str, declared: Sequence[str], present: Sequence[str], own: Mapping[str, str]
) -> dict[str, str]:
    """Each declared column's name of today, by the reader's aliases. One that is gone and not needed is left out."""
    plain = find_stream(stream)
    shapes = zip(plain.shapes, map_columns(plain, own).shapes, strict=True)
    shape, mapped = max(shapes, key=lambda pair: sum(_column_of(f, declared) is not None for f in pair[0].fields))
    found, missing = {}, []
    for field, with_own_names in zip(shape.fields, mapped.fields, strict=True):
        if name := _column_of(field, declared):
            if today := _column_of(with_own_names, present):
                found[name] = today
            elif field.is_required:
                missing.append(f"{name} (field {field.name})")
    if missing:
        others = [name for name in present if name not in found.values()]
        raise FetchFailed(
            f"CDC's table no longer has the column {' or '.join(missing)}. If it was renamed, give the field its new "
            f"name under [columns.{stream}] in the settings. Its other columns: {', '.join(others[:_NAMES_SHOWN])}"
            + (", ..." if len(others) > _NAMES_SHOWN else ".")
        )
    return {name: found[name] for name in declared if name in found}


def match_rows(client: Client, table: str, column: str, labels: Sequence[str]) -> str | None:
    """A condition for the rows that hold one of `labels`, however it is spelt.

    None if no row does. The whole table is then fetched: CDC keeps no versions, and a later reader may know the label.
    """
    query: dict[str, str | int] = {"$select": column, "$group": column, "$limit": _MOST_LABELS}
    held = client.get(f"resource/{table}.json", query, lambda body: [row.get(column) for row in parse_records(body)])
    wanted = set(map(fold, labels))
    quoted = sorted("'" + text.replace("'", "''") + "'" for text in held if text and fold(str(text)) in wanted)
    if len(quoted) > 1:
        return f"{column} in ({', '.join(quoted)})"
    return f"{column} = {quoted[0]}" if quoted else None


def parse_records(body: bytes) -> list[dict]:
    page = json.loads(body)
    if not isinstance(page, list) or not all(isinstance(record, dict) for record in page):
        raise ValueError("it is not a list of records")
    return page


def _column_of(field: Field, names: Sequence[str]) -> str | None:
    by_fold = {fold(name): name for name in names}
    return next((by_fold[fold(alias)] for alias in field.aliases if fold(alias) in by_fold), None)


def _header(body: bytes) -> list[str]:
    line, line_end, _ = body.decode("utf-8-sig", "replace").partition("\n")
    # They go into queries, so anything but a plain name is passed over.
    names = [name for name in next(csv.reader([line[:100_000].strip()]), []) if _FIELD_NAME.fullmatch(name)]
    if not (names and line_end):
        raise ValueError("it has no header")
    return names
