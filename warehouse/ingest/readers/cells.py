"""Columns of text as a `Sheet` holds them: trimmed, null where missing, and with each distinct value kept once."""

import re
import unicodedata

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
    texts = (chunk.cast(pa.string()).fill_null("").to_numpy(zero_copy_only=False) for chunk in cells.chunks)
    hashes = [pd.util.hash_array(part, categorize=False) for part in texts]
    ordered = np.sort(np.concatenate(hashes))
    repeated = pd.Index(np.unique(ordered[1:][ordered[1:] == ordered[:-1]]))
    return pa.chunked_array(
        pc.if_else(repeated.get_indexer(part) >= 0, chunk.cast(pa.string()), None).dictionary_encode()
        for chunk, part in zip(cells.chunks, hashes, strict=True)
    )


def only_marks(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """The same text in every cell that is filled."""
    texts = (pc.utf8_lower(pc.utf8_trim_whitespace(chunk.cast(pa.string()))) for chunk in cells.chunks)
    empty = pa.array([*_MISSING, "-", None])
    return pa.chunked_array([pc.if_else(pc.is_in(part, empty), None, "filled") for part in texts], pa.string())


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
