"""Columns of text as a `Sheet` holds them: trimmed, null where missing, and with each distinct value kept once."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bsli.catalog.places import find_state
from warehouse.ingest.readers.dates import parse_date

_MISSING = ["", "na", "n/a", "#n/a", "nan", "null", "none", "x", "--", "."]
_REMARK = re.compile(r"[*†(]|#\s|.*[^\W\d]:(\s|$)|(\S+\s+){2}\S|(grand )?totals?$|\d+ (rows|records)", re.IGNORECASE)


def is_remark(text: str) -> bool:
    """Whether a cell reads like a line of a footer, and not like the start of a row that was cut short."""
    text = text.strip()
    return bool(_REMARK.match(text)) and not find_state(text) and not parse_date(text)


def only_repeats(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """By hash, as a dictionary of millions of distinct ids would take a gigabyte to build."""
    if not len(cells):
        return cells
    hashes = [_by_value(chunk, _hash).fill_null(0).to_numpy() for chunk in cells.chunks]
    ordered = np.sort(np.concatenate(hashes))
    repeated = pd.Index(np.unique(ordered[1:][ordered[1:] == ordered[:-1]]))
    return pa.chunked_array(
        _only_rows(chunk.dictionary_encode(), repeated.get_indexer(part) >= 0)
        for chunk, part in zip(cells.chunks, hashes, strict=True)
    )


def only_marks(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """The same text in every cell that is filled."""
    empty = pa.array([*_MISSING, "-", None])

    def mark(texts: pa.Array) -> pa.Array:
        return pc.if_else(pc.is_in(pc.utf8_lower(pc.utf8_trim_whitespace(texts)), empty), None, "filled")

    return pa.chunked_array([_by_value(chunk, mark) for chunk in cells.chunks], pa.string())


def are_same_cells(one: pa.DictionaryArray, other: pa.DictionaryArray) -> bool:
    """Of two columns from `tidy`, without writing either out."""
    places = pc.index_in(one.dictionary, other.dictionary).fill_null(-1)
    return bool(places.take(one.indices).equals(other.indices))


def _by_value(cells: pa.Array, convert: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Each distinct text is converted once, as a long one in every row would take gigabytes written out."""
    coded = cells.dictionary_encode()
    return convert(coded.dictionary).take(coded.indices)


def _hash(texts: pa.Array) -> pa.Array:
    return pa.array(pd.util.hash_array(texts.fill_null("").to_numpy(zero_copy_only=False), categorize=False))


def _only_rows(cells: pa.DictionaryArray, rows: np.ndarray) -> pa.DictionaryArray:
    return compact(pa.DictionaryArray.from_arrays(pc.if_else(rows, cells.indices, None), cells.dictionary))


def plain_spellings(texts: pa.Array) -> pa.Array:
    """Identifiers without what a spreadsheet or a typist varies: case, spaces, CDC's prefix, and a number's zeros."""
    plain = pc.replace_substring_regex(pc.utf8_lower(texts), r"\s+|^id:", "")
    return pc.replace_substring_regex(plain, r"^0*(\d+?)(?:\.0*)?$", r"\1")


def tidy(cells: pa.ChunkedArray, is_dash_a_value: bool) -> pa.DictionaryArray:
    if len(cells) > 100_000:
        # Arrow would keep the last column's working memory, on top of what NumPy takes next.
        pa.default_memory_pool().release_unused()
    column = cells.dictionary_encode().combine_chunks()
    texts = column.dictionary
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pa.array([unicodedata.normalize("NFKC", text or "") for text in texts.to_pylist()], pa.string())
    texts = pc.utf8_trim(texts, " \t\r\n\x00\u200b\ufeff")
    # Spreadsheets guard text as ="01" or '01.
    texts = pc.replace_substring_regex(texts, r"""^(?:="(.*)"|'(.*))$""", r"\1\2")
    missing = pa.array(_MISSING if is_dash_a_value else [*_MISSING, "-"])
    tidied = pc.if_else(pc.is_in(pc.utf8_lower(texts), missing), None, texts).dictionary_encode()
    return pa.DictionaryArray.from_arrays(tidied.indices.take(column.indices), tidied.dictionary)


def compact(column: pa.DictionaryArray) -> pa.DictionaryArray:
    """Forget the values that no row has any more, so that a row left out cannot fail a cast."""
    used = column.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, column.dictionary.take(used.dictionary))
