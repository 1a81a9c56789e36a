"""CSV, xlsx, JSON and Parquet, each reduced to the same thing: the wanted columns, as text."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from warehouse.reading import json_records, unpacking
from warehouse.reading.headers import Header
from warehouse.reading.unpacking import Unreadable

# Given rows that might be the header, best first, says which one is.
FindHeader = Callable[[Sequence[Sequence[str]]], Header]

_HEADER_SEARCH_ROWS = 30
_DELIMITERS = ",\t;|"
_BATCH_ROWS = 50_000
# Tables repeat themselves, so this is a fraction of the size of plain text.
_TEXT = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True)
class Decoded:
    header: Header
    cells: dict[str, pa.ChunkedArray]
    # Where a row of `cells` is in the file, in words such as "line 12".
    locate: Callable[[int], str]
    is_semicolon_separated: bool = False
    guessed_encoding: str | None = None


def decode(path: Path, scratch: Path, find_header: FindHeader) -> Decoded:
    start = unpacking.head(path)
    if start.startswith(b"PAR1"):
        return _parquet(path, find_header)
    if start.startswith(b"PK"):
        return _workbook(path, find_header)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable("this is an old .xls workbook or one with a password. Save it as xlsx or CSV.")
    path, guess = unpacking.to_utf8(path, scratch)
    first = unpacking.head(path, 2**16).lstrip()[:1]
    if not first:
        raise Unreadable("the file is empty. Download it again.")
    if first == b"<":
        raise Unreadable("this is a web page or XML, not a table. Download the data as CSV.")
    decoded = _json(path, find_header) if first in b"[{" else _delimited(path, find_header)
    return replace(decoded, guessed_encoding=guess)


def _parquet(path: Path, find_header: FindHeader) -> Decoded:
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            meta, names = file.metadata, file.schema_arrow.names
            unpacking.check_rows(meta.num_rows)
            size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
            unpacking.check_size(size, unpacking.MAX_UNPACKED_BYTES)
            header = find_header([names])
            cells = {}
            for field, place in header.positions.items():
                column = file.read([names[place]])[0].cast(pa.string())
                column.validate(full=True)
                cells[field] = column.dictionary_encode()
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise Unreadable(f"the Parquet file is damaged ({error}). Download it again.") from error
    return Decoded(header, cells, lambda row: f"row {row + 1}")


def _json(path: Path, find_header: FindHeader) -> Decoded:
    # Socrata leaves a null field out of its record, so no single record has all the names.
    names = list({name: None for record in json_records.read(path) for name in record})
    header = find_header([names])
    wanted = [names[place] for place in header.positions.values()]
    rows = (
        ["" if (cell := row.get(name)) is None else str(cell) for name in wanted] for row in json_records.read(path)
    )
    places = {field: place for place, field in enumerate(header.positions)}
    return Decoded(header, _collect(rows, places), lambda row: f"record {row + 1}")


def _workbook(path: Path, find_header: FindHeader) -> Decoded:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with path.open("rb") as file, closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            starts = []
            for sheet in book.worksheets:
                # Some writers record a wrong size, and rows past it would be lost.
                sheet.reset_dimensions()
                starts.append((sheet, list(islice(_sheet_rows(sheet), _HEADER_SEARCH_ROWS))))
            candidates = [(sheet, place, row) for sheet, rows in starts for place, row in enumerate(rows)]
            header = find_header([row for _, _, row in candidates])
            sheet, place, names = candidates[header.candidate]
            if any(other is not sheet and row == names for other, _, row in candidates):
                raise Unreadable("more than one sheet holds this table. Save the one to read as its own file.")
            cells = _collect(islice(_sheet_rows(sheet), place + 1, None), header.positions)
    except (LookupError, SyntaxError, TypeError, *unpacking.DAMAGED_ARCHIVE) as error:
        raise Unreadable(f"the workbook is damaged ({error}). Save it again, or as CSV.") from error
    return Decoded(header, cells, lambda row: f"sheet {sheet.title}, row {place + row + 2}")


def _sheet_rows(sheet: Any) -> Iterator[list[str]]:
    def shown(cell: Any) -> str:
        if isinstance(cell.value, int | float) and "%" in cell.number_format and '"%' not in cell.number_format:
            return f"{cell.value * 100:.12g}%"
        return "" if cell.value is None else str(cell.value)

    return ([shown(cell) for cell in row] for row in sheet.iter_rows())


def _delimited(path: Path, find_header: FindHeader) -> Decoded:
    lines = unpacking.head(path, 2**17 - 1).splitlines()[:_HEADER_SEARCH_ROWS]
    candidates = [
        (place, delimiter, next(csv.reader([line.decode(errors="replace")], delimiter=delimiter), []))
        for place, line in enumerate(lines)
        for delimiter in _DELIMITERS
    ]
    header = find_header([names for _, _, names in candidates])
    place, delimiter, names = candidates[header.candidate]

    def records() -> Iterator[tuple[int, list[str]]]:
        """Each row below the header with its first line, which differs from its count where cells span lines."""
        with path.open(encoding="utf-8", newline="") as file:
            reader = csv.reader(islice(file, place + 1, None), delimiter=delimiter, strict=True)
            line = place + 2
            try:
                for row in reader:
                    if row:
                        yield line, row
                    line = place + 2 + reader.line_num
            except csv.Error as error:
                raise Unreadable(f"the quoting is broken ({error}). Fetch the file again.", f"line {line}") from error

    try:
        cells = _read_regular(path, header, delimiter, skip=place + 1, width=len(names))
    except pa.ArrowInvalid:
        cells = _collect(_evened(records(), names), header.positions)
    return Decoded(header, cells, lambda row: f"line {next(islice(records(), row, None))[0]}", delimiter == ";")


def _read_regular(path: Path, header: Header, delimiter: str, skip: int, width: int) -> dict[str, pa.ChunkedArray]:
    """The quick way, for files whose rows are all as wide as the header."""
    wanted = [str(place) for place in header.positions.values()]
    batches, count = [], 0
    with path.open("rb") as file:
        quotes = sum(chunk.count(b'"') for chunk in iter(lambda: file.read(2**20), b""))
    if quotes % 2:
        # Arrow would take an unclosed quote as one cell that runs to the end of the file.
        raise pa.ArrowInvalid("unbalanced quotes")
    with pyarrow.csv.open_csv(
        path,
        pyarrow.csv.ReadOptions(skip_rows=skip, column_names=[str(place) for place in range(width)]),
        pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        pyarrow.csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, _TEXT)),
    ) as reader:
        for batch in reader:
            count += batch.num_rows
            unpacking.check_rows(count)
            batches.append(batch)
        return dict(zip(header.positions, pa.Table.from_batches(batches, reader.schema).columns, strict=True))


def _evened(records: Iterable[tuple[int, list[str]]], names: Sequence[str]) -> Iterator[list[str]]:
    """Let blank rows, comments and trailing delimiters through. Any other ragged row may have shifted cells."""
    width = max(place for place, name in enumerate(names) if name.strip()) + 1
    for line, row in records:
        if not "".join(row).strip() or row[0].startswith("#"):
            yield []
        elif len(row) < width or "".join(row[len(names) :]).strip():
            raise Unreadable(
                f"the row has {len(row)} cells but the header has {width}. "
                "The file may be cut short, or hold a note or an unquoted delimiter: mend the row or remove it.",
                f"line {line}",
            )
        else:
            yield row


def _collect(rows: Iterable[Sequence[str]], positions: Mapping[str, int]) -> dict[str, pa.ChunkedArray]:
    schema = pa.schema([(field, _TEXT) for field in positions])
    batches, count, remaining = [], 0, iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        count += len(batch)
        unpacking.check_rows(count)
        columns = [[row[place] if place < len(row) else "" for row in batch] for place in positions.values()]
        batches.append(pa.record_batch(columns, schema=schema))
    return dict(zip(positions, pa.Table.from_batches(batches, schema).columns, strict=True))
