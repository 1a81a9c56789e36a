"""Finding the header row, and which column holds which field."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from warehouse.errors import UserError
from warehouse.ingest.readers.dates import parse_date
from warehouse.ingest.readers.declaration import Field, Stream, TableShape
from warehouse.ingest.readers.unpacking import Unreadable

# Joins a field's name and a place, for a column that repeats the field's label or, without a name, has no field.
SPARE = "@"
_COLUMNS_SHOWN = 400


class MissingColumns(Unreadable):
    def __init__(self, cause: str, missing: Sequence[Field]) -> None:
        super().__init__(cause)
        self.missing = missing


@dataclass(frozen=True)
class Header:
    candidate: int
    shape: TableShape
    positions: dict[str, int]
    labels: dict[str, str]


@lru_cache(4096)
def fold(label: str) -> str:
    """A label without case, spaces or punctuation, so that API names and display labels meet."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold().replace("%", "percent"))


def listed(texts: Sequence[str], at_most: int = 6, width: int = 40) -> str:
    """For a message: the first few, and how many more there are."""
    more = f" and {len(texts) - at_most:,} more" if len(texts) > at_most else ""
    return (", ".join(text[:width] for text in texts[:at_most]) or "nothing") + more


def map_columns(stream: Stream, columns: Mapping[str, str]) -> Stream:
    """The stream with a department's own column names as the first aliases of their fields."""

    def is_named(field: Field, key: str) -> bool:
        return fold(key) in map(fold, (field.name, *field.aliases))

    def mapped(field: Field) -> Field:
        own = [label for key, label in columns.items() if is_named(field, key)]
        taken = set() if field.is_required else set(map(fold, columns.values()))
        return replace(field, aliases=(*own, *(alias for alias in field.aliases if fold(alias) not in taken)))

    fields = [field for shape in stream.shapes if not shape.has_fixed_labels for field in shape.fields]
    required_first = sorted(fields, key=lambda field: (not field.is_required, field.name))
    names = dict.fromkeys(field.name for field in required_first)
    for key, label in columns.items():
        if not any(is_named(field, key) for field in fields):
            raise UserError(
                f"The {stream.name} stream has no field {key!r}. In --column FIELD=NAME and under "
                f"[columns.{stream.name}] in the settings, use: {', '.join(names)}."
            )
        if not fold(label):
            raise UserError(f"The field {key!r} is mapped to {label!r}. Give the name of a column.")
    shapes = tuple(
        shape if shape.has_fixed_labels else replace(shape, fields=tuple(map(mapped, shape.fields)))
        for shape in stream.shapes
    )
    return replace(stream, shapes=shapes)


def mapping_advice(stream: str, fields: Sequence[str]) -> str:
    flags = " ".join(f"--column {field}=NAME" for field in fields)
    return f"If the file uses other names, give {flags}, or map them under [columns.{stream}] in the settings."


def find_header(
    stream: Stream,
    others: Sequence[Stream],
    candidates: Sequence[Sequence[str]],
    *,
    is_of_one_state: bool = False,
    is_of_one_site: bool = False,
) -> Header:
    """The first candidate row that has every required field of one of the stream's shapes.

    Failing that, a table of one state or one site may lack that column.
    """
    given = [name for name, is_given in (("state", is_of_one_state), ("site", is_of_one_site)) if is_given]
    folded = [[fold(name) for name in names] for names in candidates]
    for excused in ([], given):
        for candidate, names in enumerate(folded):
            for shape in stream.shapes:
                if not _missing(shape, names, excused):
                    # Another column may show that the rows are not all of that place.
                    positions = _positions(shape, names, keeps_all=bool(excused))
                    labels = {field: candidates[candidate][place].strip() for field, place in positions.items()}
                    return Header(candidate, shape, positions, labels)
    for what, signs in stream.lookalikes:
        if any(fold(label) in names for label in signs for names in folded):
            raise Unreadable(f"this is {what}. The {stream.name} stream needs the table of {stream.title}.")
    found, missing = _closest(stream, candidates or [[]], given)
    advice = mapping_advice(stream.name, [field.name for field in missing])
    for field in missing:
        if field.name in ("state", "site"):
            advice += f" If all its rows are of one {field.name}, import it with --{field.name} NAME."
    if any(shape.sought and shape.sought[0] in ("pathogen", "target") for shape in stream.shapes):
        advice += " Unless the file names its pathogen, name that with --pathogen."
    for other in others:
        if any(not _missing(shape, names) for shape in other.shapes for names in folded):
            raise Unreadable(
                f"these are the columns of the {other.name} stream, not of {stream.name}. Give it as {other.name}"
                + (
                    f", or, if it is {stream.name}, add the column {missing[0].aliases[0]}. {advice}"
                    if len(missing) == 1
                    else "."
                )
            )
    raise MissingColumns(
        f"the {stream.name} stream needs the column {' and '.join(field.aliases[0] for field in missing)}. "
        f"Export the table with it. {advice} Columns found: {listed(found, _COLUMNS_SHOWN, width=100)}.",
        missing,
    )


def _closest(
    stream: Stream, candidates: Sequence[Sequence[str]], given: Collection[str]
) -> tuple[list[str], list[Field]]:
    """The row most like a header, and what it lacks of the shape that it is most like."""

    def distance(row: Sequence[str], shape: TableShape) -> tuple[bool, bool, int, int, bool]:
        names = [fold(name) for name in row]
        is_data = any(re.fullmatch(r"[\d.,]+", name) or parse_date(name) for name in row)
        matched = sum(any(fold(alias) in names for alias in field.aliases) for field in shape.fields)
        return len(row) < 2, is_data, -matched, -len(row), not shape.is_derived

    shapes = [shape for shape in stream.shapes if not shape.has_fixed_labels]
    if "state" in given:
        shapes = [one for one in shapes if all(field.name != "state" for field in _missing(one, []))] or shapes
    row, shape = min(((row, shape) for row in candidates for shape in shapes), key=lambda pair: distance(*pair))
    return [name for name in row if name.strip()], _missing(shape, [fold(name) for name in row], given)


def _missing(shape: TableShape, names: Sequence[str], given: Collection[str] = ()) -> list[Field]:
    # A publisher's table is known by all its labels together.
    excused = () if shape.has_fixed_labels else given
    needed = (field for field in shape.fields if field.is_required and field.name not in excused)
    return [field for field in needed if not any(fold(alias) in names for alias in field.aliases)]


def _positions(shape: TableShape, names: list[str], keeps_all: bool) -> dict[str, int]:
    positions, spare = dict[str, int](), dict[str, int]()
    for field in shape.fields:
        if alias := next((fold(alias) for alias in field.aliases if fold(alias) in names), None):
            positions[field.name], *twins = (place for place, name in enumerate(names) if name == alias)
            spare |= {f"{field.name}{SPARE}{place}": place for place in twins}
    is_sought = shape.sought and not set(map(fold, shape.sought[1])) & set(names)
    if keeps_all or is_sought or shape.keeps_other_columns or shape.passed_over is not None:
        useless = set(map(fold, shape.passed_over or ()))
        free = (place for place, name in enumerate(names) if place not in positions.values() and name not in useless)
        spare |= {f"{SPARE}{place}": place for place in free}
    return positions | spare
