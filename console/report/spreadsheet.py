"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TextIO

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula. Numbers are left alone."""
    if isinstance(cell, str) and (cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_STARTS)):
        return "'" + cell
    return cell


def write_csv(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in chain([header], rows):
        # Python quotes a carriage return only when its line ending has one. Unquoted, it would start a new row.
        line = io.StringIO()
        csv.writer(line, lineterminator="\r\n").writerow(map(as_text, row))
        file.write(line.getvalue().removesuffix("\r\n") + "\n")
