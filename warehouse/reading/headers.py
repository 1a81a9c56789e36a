"""Finding the header row, and which column holds which field."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from warehouse.reading.declaration import Field, Shape, Stream
from warehouse.reading.unpacking import Unreadable


@dataclass(frozen=True)
class Header:
    candidate: int
    shape: Shape
    positions: dict[str, int]
    labels: dict[str, str]


def fold(label: str) -> str:
    """A label without case, spaces or punctuation, so that API names and display labels meet."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold().replace("%", "percent"))


def find_header(stream: Stream, others: Sequence[Stream], candidates: Sequence[Sequence[str]]) -> Header:
    """The first candidate row that has every required field of one of the stream's shapes."""
    folded = [[fold(name) for name in names] for names in candidates]
    for candidate, names in enumerate(folded):
        for shape in stream.shapes:
            if not _missing(shape, names):
                positions = _positions(shape, names)
                labels = {field: candidates[candidate][place].strip() for field, place in positions.items()}
                return Header(candidate, shape, positions, labels)
    missing, _, _, closest = min(
        (
            (_missing(shape, names), sum(field.is_required for field in shape.fields), -len(names), candidate)
            for candidate, names in enumerate(folded or [[]])
            for shape in stream.shapes
        ),
        key=lambda attempt: (len(attempt[0]) / attempt[1], *attempt[2:]),
    )
    for other in others:
        if any(not _missing(shape, names) for shape in other.shapes for names in folded):
            raise Unreadable(
                f"these are the columns of the {other.name} stream, not of {stream.name}. Give it as {other.name}"
                + (
                    f", or, if it is {stream.name}, add the column {missing[0].aliases[0]}."
                    if len(missing) == 1
                    else "."
                )
            )
    found = ", ".join(name[:40] for name in candidates[closest][:10]) if candidates else "none"
    raise Unreadable(
        f"the {stream.name} stream needs the column {' and '.join(field.aliases[0] for field in missing)}. "
        f"Export the table with it. Columns found: {found}."
    )


def _missing(shape: Shape, names: Sequence[str]) -> list[Field]:
    return [field for field in shape.fields if field.is_required and not any(fold(a) in names for a in field.aliases)]


def _positions(shape: Shape, names: list[str]) -> dict[str, int]:
    positions = {}
    for field in shape.fields:
        alias = next((alias for alias in field.aliases if fold(alias) in names), None)
        if alias is not None:
            if names.count(fold(alias)) > 1:
                raise Unreadable(f"the column {alias} appears more than once. Remove all but the right one.")
            positions[field.name] = names.index(fold(alias))
    return positions
