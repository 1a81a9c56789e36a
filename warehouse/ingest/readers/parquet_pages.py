"""The page headers of a Parquet file. Arrow allocates what they say, whatever the footer claims, and hides them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa
from pyarrow.parquet import ColumnChunkMetaData

# By a page's type: the field of PageHeader that describes a data page, and the field of that with its encoding.
_DATA_PAGES = {0: (5, 2), 3: (8, 4)}
_DICTIONARY_PAGE = 2
_DELTA_LENGTH_BYTE_ARRAY, _DELTA_BYTE_ARRAY = 6, 7
# The types of Thrift's compact protocol that a page header has.
_TRUE, _FALSE, _I16, _I32, _I64, _BINARY, _STRUCT = 1, 2, 4, 5, 6, 8, 12
_MAX_DEPTH = 8


@dataclass(frozen=True)
class ParquetPage:
    packed_bytes: int
    unpacked_bytes: int
    # 0 for a page that is not of data.
    rows: int
    # Whether text that it holds once can stand for many cells: a dictionary's, or a prefix that cells share.
    can_repeat: bool
    is_delta_text: bool


def read_pages(file: IO[bytes], chunk: ColumnChunkMetaData) -> Iterator[ParquetPage]:
    """The pages of one column in one row group, none of them unpacked. Raises `ArrowInvalid` for a damaged header."""
    start, rows = chunk.data_page_offset, 0
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    end = start + chunk.total_compressed_size
    while rows < chunk.num_values and start < end:
        file.seek(start)
        try:
            page = _describe(_read_struct(file), file.tell() - start)
        except (LookupError, TypeError, ValueError) as error:
            raise pa.ArrowInvalid(f"no page starts at byte {start}") from error
        yield page
        start += page.packed_bytes
        rows += page.rows


def _describe(header: dict[int, Any], header_bytes: int) -> ParquetPage:
    kind, unpacked, packed = header[1], header[2], header[3]
    rows, encoding = 0, None
    if kind in _DATA_PAGES:
        details, encoding_field = _DATA_PAGES[kind]
        rows, encoding = header[details][1], header[details][encoding_field]
    if min(unpacked, packed, rows) < 0:
        raise ValueError("a negative size")
    return ParquetPage(
        packed_bytes=header_bytes + packed,
        # A page that is not compressed is taken as it lies in the file.
        unpacked_bytes=max(unpacked, packed),
        rows=rows,
        can_repeat=kind == _DICTIONARY_PAGE or encoding == _DELTA_BYTE_ARRAY,
        is_delta_text=encoding in (_DELTA_LENGTH_BYTE_ARRAY, _DELTA_BYTE_ARRAY),
    )


def _read_struct(file: IO[bytes], depth: int = 0) -> dict[int, Any]:
    """A Thrift struct's integers and structs, by the number of their field."""
    fields, number = dict[int, Any](), 0
    while tag := file.read(1)[0]:
        step, kind = divmod(tag, 16)
        number = number + step if step else _read_signed(file)
        if kind in (_I16, _I32, _I64):
            fields[number] = _read_signed(file)
        elif kind == _BINARY:
            length = _read_unsigned(file)
            file.seek(file.tell() + length)
        elif kind == _STRUCT and depth < _MAX_DEPTH:
            fields[number] = _read_struct(file, depth + 1)
        elif kind not in (_TRUE, _FALSE):
            raise ValueError("not a field of a page header")
    return fields


def _read_signed(file: IO[bytes]) -> int:
    zigzag = _read_unsigned(file)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _read_unsigned(file: IO[bytes]) -> int:
    value = 0
    for shift in range(0, 64, 7):
        has_more, bits = divmod(file.read(1)[0], 128)
        value |= bits << shift
        if not has_more:
            return value
    raise ValueError("an integer without an end")
