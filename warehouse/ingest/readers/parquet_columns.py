"""The columns of a Parquet file, read only once it is known that they unpack to no more than the limit.

The sizes in the footer do not tell: they are of encoded pages, in which one text can stand for millions of cells.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import FileMetaData, ParquetFile

from warehouse.ingest.readers import unpacking
from warehouse.ingest.readers.parquet_pages import read_pages

_VALUE_BYTES = {"BOOLEAN": 1, "INT32": 4, "FLOAT": 4, "INT64": 8, "DOUBLE": 8, "INT96": 12, "BYTE_ARRAY": 0}
# The most that one batch can unpack to while a column is measured.
_BATCH_BYTES = 256 * 2**20


@dataclass
class _Extent:
    """What a column's page headers say of its size."""

    rows: int = 0
    page_bytes: int = 0
    # Its size when read, but for text that is repeated.
    known_bytes: int = 0
    # No repeated text is longer than this. 0 where the encodings repeat none.
    longest_repeat: int = 0
    has_delta_text: bool = False


def is_nested(kind: pa.DataType) -> bool:
    return bool(pa.types.is_nested(getattr(kind, "storage_type", kind)))


def read_columns(path: Path, file: ParquetFile, places: Sequence[int]) -> Iterator[pa.ChunkedArray]:
    """The columns at `places`, none of them nested. Text may come as a dictionary, with values that no row has.

    Raises `Unreadable` before the first column if together they are too large.
    """
    # Names can repeat, so a column is asked for by its number among the leaves of the schema.
    first_leaves = [0, *accumulate(_count_leaves(kind) for kind in file.schema_arrow.types)]
    leaves = [first_leaves[place] for place in places]
    extents = _read_extents(path, file.metadata, leaves)
    size = sum(extents[leaf].known_bytes for leaf in leaves)
    unpacking.check_size(size, unpacking.MAX_UNPACKED_BYTES)
    # Arrow cannot read the delta encodings into a dictionary.
    coded = [leaf for leaf, extent in extents.items() if extent.longest_repeat and not extent.has_delta_text]
    dictionaries = {}
    with ParquetFile(path, metadata=file.metadata, read_dictionary=coded) as coded_file:
        kinds = coded_file.schema_arrow.types
        for place, leaf in zip(places, leaves, strict=True):
            if not extents[leaf].longest_repeat:
                continue
            if pa.types.is_dictionary(kinds[place]):
                dictionaries[leaf] = _read_leaf(coded_file, leaf)
                parts = dictionaries[leaf].chunks
            else:
                parts = _read_in_batches(file, leaf, max(1, _BATCH_BYTES // extents[leaf].longest_repeat))
            size -= extents[leaf].page_bytes
            for part in parts:
                size += _count_text_bytes(part)
                unpacking.check_size(size, unpacking.MAX_UNPACKED_BYTES)
    for leaf in leaves:
        yield dictionaries[leaf] if leaf in dictionaries else _read_leaf(file, leaf)


def read_frame(path: Path) -> pd.DataFrame:
    """All columns that are not nested, within the same limits."""
    with ParquetFile(path) as file:
        flat = {place: field for place, field in enumerate(file.schema_arrow) if not is_nested(field.type)}
        columns = zip(flat.values(), read_columns(path, file, list(flat)), strict=True)
        return pa.table({field.name: _as_stored(column, field.type) for field, column in columns}).to_pandas()


def _as_stored(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    if column.type == kind:
        return column
    # A plain array of text holds only 2 GiB.
    return column.cast(pa.dictionary(pa.int32(), pa.large_string())).cast(pa.large_string())


def _count_leaves(kind: pa.DataType) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(place).type) for place in range(kind.num_fields)) or 1


def _read_extents(path: Path, meta: FileMetaData, leaves: Sequence[int]) -> dict[int, _Extent]:
    extents = {leaf: _Extent() for leaf in leaves}
    file_bytes, packed_bytes = path.stat().st_size, 0
    with path.open("rb") as file:
        for group in map(meta.row_group, range(meta.num_row_groups)):
            for leaf, extent in extents.items():
                chunk, rows = group.column(leaf), 0
                for page in read_pages(file, chunk):
                    rows += page.rows
                    packed_bytes += page.packed_bytes
                    extent.page_bytes += page.unpacked_bytes
                    extent.has_delta_text |= page.is_delta_text
                    if page.can_repeat and chunk.physical_type == "BYTE_ARRAY":
                        extent.longest_repeat = max(extent.longest_repeat, page.unpacked_bytes)
                if packed_bytes > file_bytes:
                    raise pa.ArrowInvalid("its pages are longer than the file")
                extent.rows += max(rows, chunk.num_values, group.num_rows)
    for leaf, extent in extents.items():
        column = meta.schema.column(leaf)
        width = _VALUE_BYTES.get(column.physical_type, column.length)
        extent.known_bytes = extent.rows * unpacking.CELL_BYTES + max(extent.rows * width, extent.page_bytes)
    page_bytes = sum(extent.page_bytes for extent in extents.values())
    unpacking.check_size(page_bytes, unpacking.MAX_UNPACKED_BYTES)
    unpacking.check_ratio(page_bytes, file_bytes, "Save it as CSV.")
    return extents


def _read_leaf(file: ParquetFile, leaf: int) -> pa.ChunkedArray:
    return file.reader.read_all(column_indices=[leaf], use_threads=False).column(0)


def _read_in_batches(file: ParquetFile, leaf: int, rows: int) -> Iterator[pa.Array]:
    groups = range(file.num_row_groups)
    for batch in file.reader.iter_batches(min(rows, 2**16), groups, column_indices=[leaf], use_threads=False):
        yield batch.column(0)


def _count_text_bytes(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return max(0, int(cells.nbytes) - len(cells) * unpacking.CELL_BYTES)
    return int(pc.sum(pc.binary_length(cells.dictionary).take(cells.indices), min_count=0).as_py())
