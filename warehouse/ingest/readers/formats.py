"""CSV, xlsx, JSON and Parquet, each reduced to the same thing: the wanted columns, as text."""

import csv
import re
import zipfile
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from warehouse.ingest.readers import delimited, json_records, parquet_columns, unpacking
from warehouse.ingest.readers.bad_rows import BadRow, LeftOut
from warehouse.ingest.readers.cells import compact
from warehouse.ingest.readers.delimited import OnBad
from warehouse.ingest.readers.headers import SPARE, Header, MissingColumns
from warehouse.ingest.readers.unpacking import Unreadable

# Given rows that might be the header, best first, says which one is.
FindHeader = Callable[[Sequence[Sequence[str]]], Header]

_HEADER_SEARCH_ROWS = 30
_DELIMITERS = ",\t;|"
_BATCH_ROWS = 50_000
_BATCH_CELLS = 2_000_000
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
    # True when the rows have more cells than the header has names, so that no label is sure to be over its cells.
    is_header_short: bool = False


def _refuse(row: LeftOut) -> None:
    raise BadRow(row.cause, row.where)


def decode(path: Path, scratch: Path, find_header: FindHeader, on_bad: OnBad = _refuse) -> Decoded:
    """`on_bad` is told of each row that cannot be split into cells, and the row is left out."""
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
    is_json = first in b"[{" or json_records.has_a_record_a_line(path)
    decoded = (_json if is_json else _delimited)(path, find_header, on_bad)
    return replace(decoded, guessed_encoding=guess)


def _parquet(path: Path, find_header: FindHeader) -> Decoded:
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            names, kinds = file.schema_arrow.names, file.schema_arrow.types
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            unpacking.check_rows(max(file.metadata.num_rows, sum(group.num_rows for group in groups)))
            header = find_header([names])
            wanted = {}
            for field, place in header.positions.items():
                is_nested = parquet_columns.is_nested(kinds[place])
                if field.startswith(SPARE) and (is_nested or "binary" in str(kinds[place])):
                    continue
                if is_nested:
                    raise Unreadable(f"the column {names[place]} holds lists or records. Give it one value a row.")
                wanted[field] = place
            columns = parquet_columns.read_columns(path, file, list(wanted.values()))
            cells = dict(zip(wanted, map(_as_text, columns), strict=True))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise Unreadable(f"the Parquet file is damaged ({error}). Download it again.") from error
    return Decoded(header, cells, lambda row: f"row {row + 1}")


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = pa.chunked_array([compact(chunk).cast(_TEXT) for chunk in column.chunks], _TEXT)
        column.validate(full=True)
        return column
    column = column.cast(pa.string())
    column.validate(full=True)
    coded = column.dictionary_encode()
    # The chunks share one dictionary, which work that is done by chunk would go through once for each.
    return pa.chunked_array([coded.combine_chunks()]) if coded.num_chunks > 1 else coded


def _json(path: Path, find_header: FindHeader, on_bad: OnBad) -> Decoded:
    # Socrata leaves a null field out of its record, so no single record has all the names.
    seen, count = dict[str, Any](), 0
    for _, record in json_records.read_numbered(path, on_bad):
        seen.update(record)
        count += 1
    names = list(seen)
    try:
        header = find_header([names])
    except MissingColumns as error:
        absent = " or ".join(field.aliases[0] for field in error.missing)
        raise Unreadable(f"no row has a value for {absent}, and {error}") from error
    # Records that each bring names of their own make a table far larger than the file.
    unpacking.check_size(count * len(header.positions) * unpacking.CELL_BYTES, unpacking.MAX_UNPACKED_BYTES)
    wanted, numbers = [names[place] for place in header.positions.values()], array("i")

    def rows() -> Iterator[list[str]]:
        for number, record in json_records.read_numbered(path, lambda row: None):
            numbers.append(number)
            yield ["" if (cell := record.get(name)) is None else str(cell) for name in wanted]

    places = {field: place for place, field in enumerate(header.positions)}
    return Decoded(header, _collect(rows(), places), lambda row: f"record {numbers[row]}")


def _workbook(path: Path, find_header: FindHeader) -> Decoded:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with path.open("rb") as file, closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            starts, size = [], 0
            for sheet in book.worksheets:
                # Some writers record a wrong size, and rows past it would be lost.
                sheet.reset_dimensions()
                starts.append((sheet, list(islice(_sheet_rows(sheet), _HEADER_SEARCH_ROWS))))
                # The search for the header copies every cell of these rows.
                size += sum(map(_count_bytes, starts[-1][1]))
                unpacking.check_size(size, unpacking.MAX_DOCUMENT_BYTES)
            candidates = [(sheet, place, row) for sheet, rows in starts for place, row in enumerate(rows)]
            header = find_header([row for _, _, row in candidates])
            sheet, place, names = candidates[header.candidate]
            if any(other is not sheet and row == names for other, _, row in candidates):
                raise Unreadable("more than one sheet holds this table. Save the one to read as its own file.")
            # One stray cell far to the right would make its row thousands of cells wide.
            width = max(header.positions.values(), default=0) + 1
            rows = _unmerged(_sheet_rows(sheet, width), _merged_ranges(path, sheet), place + 1)
            cells = _collect(rows, header.positions)
    except (LookupError, SyntaxError, TypeError, *unpacking.DAMAGED_ARCHIVE) as error:
        raise Unreadable(f"the workbook is damaged ({error}). Save it again, or as CSV.") from error
    return Decoded(header, cells, lambda row: f"sheet {sheet.title}, row {place + row + 2}")


def _sheet_rows(sheet: Any, width: int | None = None) -> Iterator[list[str]]:
    def shown(cell: Any) -> str:
        if isinstance(cell.value, int | float) and "%" in cell.number_format and '"%' not in cell.number_format:
            return f"{cell.value * 100:.12g}%"
        return "" if cell.value is None else str(cell.value)

    return ([shown(cell) for cell in row] for row in sheet.iter_rows(max_col=width))


def _merged_ranges(path: Path, sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By its first row, the column and last row of each merged cell, from 0. openpyxl omits them when it streams."""
    from openpyxl.utils import range_boundaries

    found, text = set(), b""
    with zipfile.ZipFile(path) as archive, archive.open(sheet._worksheet_path) as part:
        while chunk := part.read(2**20):
            text = text[-100:] + chunk
            found.update(re.findall(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""", text))
    ranges: dict[int, list[tuple[int, int]]] = {}
    for name in found:
        column, first, _, last = range_boundaries(name.decode())
        ranges.setdefault(first - 1, []).append((column - 1, last - 1))
    return ranges


def _unmerged(rows: Iterable[list[str]], ranges: Mapping[int, list[tuple[int, int]]], skip: int) -> Iterator[list[str]]:
    """The rows after the first `skip`, with a merged cell's text in every row that it spans."""
    # By column, so that ranges which overlap cannot multiply the work for a row.
    spanning: dict[int, tuple[int, str]] = {}
    for number, row in islice(enumerate(rows), skip, None):
        spanning = {column: span for column, span in spanning.items() if span[0] >= number}
        for column, (_, text) in spanning.items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        spanning |= {column: (last, row[column]) for column, last in ranges.get(number, ()) if column < len(row)}
        yield row


def _delimited(path: Path, find_header: FindHeader, on_bad: OnBad) -> Decoded:
    start = [line.decode(errors="replace") for line in unpacking.head(path, 2**17 - 1).splitlines()]

    def split(line: str, delimiter: str) -> list[str]:
        return next(csv.reader([line], delimiter=delimiter), [])

    candidates = [
        (place, delimiter, split(line, delimiter))
        for place, line in enumerate(start[:_HEADER_SEARCH_ROWS])
        # R's write.table puts spaces between quoted names.
        for delimiter in _DELIMITERS + " " * ('" "' in line)
    ]
    header = find_header([names for _, _, names in candidates])
    place, delimiter, names = candidates[header.candidate]
    skip, is_header_short = place + 1, False
    first_rows = [split(line, delimiter) for line in start[skip : skip + _HEADER_SEARCH_ROWS] if line.strip()]
    if delimited.has_row_names(first_rows, len(names)):
        names = ["row name", *names]
        header = replace(header, positions={field: place + 1 for field, place in header.positions.items()})
    elif header.shape.keeps_other_columns and any("".join(row[len(names) :]).strip() for row in first_rows):
        unnamed = {f"{SPARE}{place}": place for place in range(len(names), min(map(len, first_rows)))}
        names, is_header_short = [*names, *unnamed], bool(unnamed)
        labels = header.labels | dict.fromkeys(unnamed, "")
        header = replace(header, positions=header.positions | unnamed, labels=labels)
    lines = array("i")

    def rows() -> Iterator[list[str]]:
        for line, row in delimited.read_rows(path, delimiter, skip, names, on_bad):
            lines.append(line)
            yield row

    @cache
    def filled_lines() -> Sequence[int]:
        with path.open(encoding="utf-8") as file:
            return array("i", (line for line, text in enumerate(file, start=1) if line > skip and text != "\n"))

    try:
        cells = _read_regular(path, header, delimiter, skip, width=len(names))
    except pa.ArrowInvalid:
        cells = _collect(rows(), header.positions)

    def locate(row: int) -> str:
        return f"line {(lines or filled_lines())[row]}"

    return Decoded(header, cells, locate, delimiter == ";", is_header_short=is_header_short)


def _read_regular(path: Path, header: Header, delimiter: str, skip: int, width: int) -> dict[str, pa.ChunkedArray]:
    """The quick way, for files whose rows are all as wide as the header, and each on one line."""
    wanted = list(dict.fromkeys(str(place) for place in header.positions.values()))
    batches, count = [], 0
    quotes, lines = delimited.count_marks(path)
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
        table = pa.Table.from_batches(batches, reader.schema)
    if quotes and lines != skip + count:
        # Two stray quotes look to Arrow like one cell, which swallows the rows between them.
        raise pa.ArrowInvalid("cells may span lines")
    return {field: table[str(place)] for field, place in header.positions.items()}


def _count_bytes(cells: Sequence[str]) -> int:
    return len(cells) * unpacking.CELL_BYTES + sum(map(len, cells))


def _collect(rows: Iterable[Sequence[str]], positions: Mapping[str, int]) -> dict[str, pa.ChunkedArray]:
    schema = pa.schema([(field, _TEXT) for field in positions])
    batches, count, size, remaining = [], 0, 0, iter(rows)
    batch_rows = min(_BATCH_ROWS, 1 + _BATCH_CELLS // (1 + max(positions.values(), default=0)))
    while batch := list(islice(remaining, batch_rows)):
        count += len(batch)
        unpacking.check_rows(count)
        columns = [[row[place] if place < len(row) else "" for row in batch] for place in positions.values()]
        # A workbook holds a shared or merged text once, however many cells show it.
        size += sum(map(_count_bytes, columns))
        unpacking.check_size(size, unpacking.MAX_UNPACKED_BYTES)
        batches.append(pa.record_batch(columns, schema=schema))
    return dict(zip(positions, pa.Table.from_batches(batches, schema).columns, strict=True))
