"""A decoded table as named fields of text, and choosing among its rows and columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from dataclasses import field as attribute
from datetime import date
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from warehouse.ingest.readers.bad_rows import Tally
from warehouse.ingest.readers.cells import (
    are_same_cells,
    compact,
    is_remark,
    only_marks,
    only_repeats,
    plain_spellings,
    tidy,
)
from warehouse.ingest.readers.formats import Decoded
from warehouse.ingest.readers.headers import SPARE, fold
from warehouse.ingest.readers.numbers import matches
from warehouse.ingest.readers.unpacking import Unreadable

_MAX_FOOTER_ROWS = 30


@dataclass(frozen=True)
class TextTable:
    """Cells are trimmed text, null where missing. Work is done by distinct value, as tables repeat themselves."""

    columns: Mapping[str, pa.DictionaryArray]
    labels: Mapping[str, str]
    rows: np.ndarray
    decoded: Decoded
    released: date | None
    # The state of every row, where the file names none.
    state: str | None
    notes: list[str]
    tally: Tally = attribute(default_factory=Tally)
    pathogen: Pathogen = INFLUENZA
    # Where a normaliser puts the rows of sites or areas.
    local: list[pd.DataFrame] = attribute(default_factory=list)
    # True when a person said that the file is of `pathogen`, so that it need not say so itself.
    is_pathogen_given: bool = False
    # Where a normaliser puts the early versions of a hub's values.
    versions: list[pd.DataFrame] = attribute(default_factory=list)
    # Where a normaliser puts ages and beds, by the name of their series.
    details: dict[str, pd.DataFrame] = attribute(default_factory=dict)

    @classmethod
    def whole(cls, decoded: Decoded, released: date | None = None, state: str | None = None) -> Self:
        """With every row of the file, also one that is no data."""
        for field in decoded.header.shape.fields:
            if field.is_row_id and field.name in decoded.cells:
                decoded.cells[field.name] = only_repeats(decoded.cells[field.name])
            if field.is_mark and field.name in decoded.cells:
                decoded.cells[field.name] = only_marks(decoded.cells[field.name])
        # Taken out one at a time, so that a large table is never in memory twice.
        dashed = {field.name for field in decoded.header.shape.fields if field.is_dash_a_value}
        columns = {name: tidy(decoded.cells.pop(name), name.split(SPARE)[0] in dashed) for name in list(decoded.cells)}
        rows = np.arange(len(next(iter(columns.values()))), dtype=np.int32)
        return cls(columns, decoded.header.labels, rows, decoded, released, state, [])

    @classmethod
    def of(cls, decoded: Decoded, released: date | None, state: str | None) -> Self:
        sheet = cls.whole(decoded, released, state)
        sheet = replace(sheet, columns=(columns := dict(sheet.columns)))
        named = [name for name in columns if SPARE not in name]
        for field in decoded.header.shape.fields:
            for twin in [name for name in columns if name.startswith(field.name + SPARE)]:
                if not are_same_cells(columns.pop(twin), columns[field.name]):
                    cause = f"the column {sheet.labels[field.name]} appears more than once, with other cells."
                    if field.is_required:
                        raise Unreadable(f"{cause} Remove all but the right one.")
                    sheet.notes.append(f"The first was read where {cause}")
        for name in named if decoded.guessed_encoding else ():
            if text := next((text for text in sheet.distinct(name) if not text.isascii()), None):
                sheet.notes.append(
                    f"The file is not UTF-8 and was read as {decoded.guessed_encoding}, which gives "
                    f"{sheet.labels[name]} {text[:40]!r}. If that is wrong, save it as UTF-8."
                )
        filled = np.zeros(len(sheet), np.int8)
        for name in named:
            filled += ~sheet.is_missing(name)
        is_filled = filled > 0
        for row in np.flatnonzero(is_filled)[: -_MAX_FOOTER_ROWS - 1 : -1]:
            if filled[row] > 1 or not any(is_remark(sheet._cell(name, row) or "") for name in named):
                break
            is_filled[row] = False
        # Files pasted together repeat their header.
        is_header = np.logical_and.reduce([sheet.is_any_of(name, sheet.labels[name]) for name in named[:2]])
        return sheet.where(is_filled & ~is_header)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, field: str) -> bool:
        return field in self.columns

    def where(self, keep: np.ndarray) -> Self:
        if keep.all():
            return self
        mask = pa.array(keep)
        columns = {name: compact(column.filter(mask)) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def relabelled(self, sources: Mapping[str, str]) -> Self:
        """A sheet in which each field of `sources` is read from the column of another."""
        columns = {field: self.columns[source] for field, source in sources.items() if self.has(source)}
        return replace(self, columns=columns, labels={field: self.labels.get(field, field) for field in columns})

    def with_field(self, field: str, source: str) -> Self:
        """A sheet in which a field is read from a column that was found by its cells. Its earlier one becomes spare."""
        columns = {**self.columns, field: self.columns[source]}
        labels = {**self.labels, field: self.labels[source] or field}
        if self.has(field):
            columns[source], labels[source] = self.columns[field], self.labels[field]
        return replace(self, columns=columns, labels=labels)

    def with_constant(self, field: str, text: str) -> Self:
        """A sheet with a further field, which is the same in every row."""
        column = pa.DictionaryArray.from_arrays(np.zeros(len(self), np.int32), pa.array([text]))
        return replace(self, columns={**self.columns, field: column}, labels={**self.labels, field: field})

    def rewritten(self, field: str, convert: Callable[[str], str]) -> Self:
        texts = pa.array(map(convert, self.distinct(field)), pa.string())
        column = pa.DictionaryArray.from_arrays(self.columns[field].indices, texts)
        return replace(self, columns={**self.columns, field: column})

    def spare_columns(self) -> list[str]:
        """Those that no field has taken."""
        return [name for name in self.columns if name.startswith(SPARE)]

    def filled_down(self, field: str, rows: np.ndarray) -> Self:
        """A sheet in which the field of these rows is that of the nearest other row above."""
        above = np.maximum.accumulate(np.where(rows, 0, np.arange(len(self))))
        return replace(self, columns={**self.columns, field: self.columns[field].take(above)})

    def blanked(self, field: str, pattern: str) -> tuple[Self, np.ndarray]:
        """A sheet in which the cells that match a pattern are missing, and the rows where that was so."""
        is_match = self.is_like(field, pattern)
        return self._without_cells(field, is_match), is_match

    def distinct(self, field: str) -> list[str]:
        return self.columns[field].dictionary.to_pylist()

    def is_missing(self, field: str) -> np.ndarray:
        return self.columns[field].is_null().to_numpy(zero_copy_only=False)

    def is_any_of(self, field: str, *texts: str) -> np.ndarray:
        if not self.has(field):
            return np.zeros(len(self), bool)
        wanted = {fold(text) for text in texts}
        return self._map(field, lambda text: fold(text) in wanted, False, bool)

    def is_like(self, field: str, pattern: str) -> np.ndarray:
        """Whether a regular expression is found in each cell."""
        if not self.has(field):
            return np.zeros(len(self), bool)
        return np.append(matches(self.columns[field].dictionary, pattern), False)[self._codes(field)]

    def identities(self, field: str) -> np.ndarray:
        """A number for each cell, the same for each spelling of one identifier; -1 where it is missing."""
        if not self.has(field):
            return np.full(len(self), -1, np.int8)
        folded = plain_spellings(self.columns[field].dictionary).dictionary_encode()
        return np.append(folded.indices.to_numpy(), np.int32(-1))[self._codes(field)]

    def names(self, field: str) -> pd.Categorical:
        """Each cell in one spelling of its identifier, the first in sorted order, and without a spreadsheet's `.0`."""
        if not self.has(field):
            return pd.Categorical.from_codes(np.full(len(self), -1, np.int8), pd.Index([], dtype=str))
        written = [re.sub(r"^ID:|(?<=\d)\.0+$", "", " ".join(t.split())) for t in self.distinct(field)]
        plain = plain_spellings(self.columns[field].dictionary).to_pylist()
        first = dict(sorted(zip(plain, written, strict=True), reverse=True))
        names = pd.Categorical([first[one] for one in plain])
        return pd.Categorical.from_codes(np.append(names.codes, -1)[self._codes(field)], names.categories)

    def texts(self, field: str) -> np.ndarray:
        if not self.has(field):
            return np.full(len(self), None)
        return self._map(field, lambda text: " ".join(text.split()), None, object)

    def _without_cells(self, field: str, rows: np.ndarray) -> Self:
        if not rows.any():
            return self
        column = self.columns[field]
        kept = pa.DictionaryArray.from_arrays(pc.if_else(rows, None, column.indices), column.dictionary)
        return replace(self, columns={**self.columns, field: compact(kept)})

    def _cell(self, field: str, row: int) -> str | None:
        return self.columns[field][row].as_py() if self.has(field) else None

    def _codes(self, field: str) -> np.ndarray:
        return self.columns[field].indices.fill_null(-1).to_numpy()

    def _map(self, field: str, convert: Callable[[str], Any], if_missing: Any, dtype: type) -> np.ndarray:
        return np.array([*map(convert, self.distinct(field)), if_missing], dtype=dtype)[self._codes(field)]
