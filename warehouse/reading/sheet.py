"""A decoded table as a normaliser sees it: named fields, strict casts, and errors that point at a line."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from warehouse.reading.dates import readings_of
from warehouse.reading.formats import Decoded
from warehouse.reading.headers import fold
from warehouse.reading.numbers import BadNumber, matches, parse_numbers
from warehouse.reading.unpacking import Unreadable
from warehouse.states import find_state, fold_place
from warehouse.weeks import SATURDAY

_MISSING = pa.array(["", "na", "n/a", "#n/a", "nan", "null", "none", "x", "-", "--", "."])
# Places that the sources carry and that get no decision. Leaving them out deserves no warning.
_OUT_OF_SCOPE = re.compile(
    r"us|usa|unitedstates|national|nat|0+|(hhs|region|hhsregion|cen)\d+|(60|66|69|72|78)(000)?"
    r"|pr|puertorico|gu|guam|vi|(us)?virginislands|as|americansamoa|mp|(commonwealthofthe)?northernmarianaislands"
)
_MAX_COUNT = 10**8
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Sheet:
    """Cells are trimmed text, null where missing. Columns are cast by distinct value, as tables repeat themselves."""

    columns: Mapping[str, pa.DictionaryArray]
    labels: Mapping[str, str]
    rows: np.ndarray
    decoded: Decoded
    released: date | None
    # The state of every row, where the file names none.
    state: str | None
    notes: list[str]

    @classmethod
    def of(cls, decoded: Decoded, released: date | None, state: str | None) -> "Sheet":
        for field in decoded.header.shape.fields:
            if field.is_row_id and field.name in decoded.cells:
                decoded.cells[field.name] = _only_repeats(decoded.cells[field.name])
        # Taken out one at a time, so that a large table is never in memory twice.
        columns = {name: _tidy(decoded.cells.pop(name)) for name in list(decoded.cells)}
        rows = np.arange(len(next(iter(columns.values()))), dtype=np.int32)
        sheet = cls(columns, decoded.header.labels, rows, decoded, released, state, [])
        for name in columns if decoded.guessed_encoding else ():
            if text := next((text for text in sheet.distinct(name) if not text.isascii()), None):
                sheet.notes.append(
                    f"The file is not UTF-8 and was read as {decoded.guessed_encoding}, which gives "
                    f"{sheet.labels[name]} {text[:40]!r}. If that is wrong, save it as UTF-8."
                )
        is_filled = np.logical_or.reduce([~sheet.is_missing(name) for name in columns])
        # Files pasted together repeat their header.
        is_header = np.logical_and.reduce([sheet.is_any_of(name, sheet.labels[name]) for name in list(columns)[:2]])
        return sheet.where(is_filled & ~is_header)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, field: str) -> bool:
        return field in self.columns

    def where(self, keep: np.ndarray) -> "Sheet":
        if keep.all():
            return self
        mask = pa.array(keep)
        columns = {name: _compact(column.filter(mask)) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def relabelled(self, sources: Mapping[str, str]) -> "Sheet":
        """A sheet in which each field of `sources` is read from the column of another."""
        columns = {field: self.columns[source] for field, source in sources.items() if self.has(source)}
        return replace(self, columns=columns, labels={field: self.labels.get(field, field) for field in columns})

    def blanked(self, field: str, pattern: str) -> tuple["Sheet", np.ndarray]:
        """A sheet in which the cells that match a pattern are missing, and the rows where that was so."""
        if not self.has(field) or not (is_match := self._matches(field, pattern)).any():
            return self, np.zeros(len(self), bool)
        column = self.columns[field]
        kept = pa.DictionaryArray.from_arrays(pc.if_else(is_match, None, column.indices), column.dictionary)
        return replace(self, columns={**self.columns, field: _compact(kept)}), is_match

    def refuse(self, is_bad: np.ndarray, field: str, cause: str) -> None:
        """Refuse the file at the first bad row, if there is one."""
        if is_bad.any():
            self._refuse_row(int(np.argmax(is_bad)), field, cause)

    def distinct(self, field: str) -> list[str]:
        return self.columns[field].dictionary.to_pylist()

    def is_missing(self, field: str) -> np.ndarray:
        return self.columns[field].is_null().to_numpy(zero_copy_only=False)

    def is_any_of(self, field: str, *texts: str) -> np.ndarray:
        if not self.has(field):
            return np.zeros(len(self), bool)
        wanted = {fold(text) for text in texts}
        return self._map(field, lambda text: fold(text) in wanted, False, bool)

    def identities(self, field: str) -> np.ndarray:
        """A number for each cell, the same for the same text in any case; -1 where it is missing."""
        if not self.has(field):
            return np.full(len(self), -1, np.int8)
        folded = pc.utf8_lower(self.columns[field].dictionary).dictionary_encode()
        return np.append(folded.indices.to_numpy(), np.int32(-1))[self._codes(field)]

    def texts(self, field: str) -> np.ndarray:
        if not self.has(field):
            return np.full(len(self), None)
        return self._map(field, lambda text: " ".join(text.split()), None, object)

    def note_unknown(self, field: str, known: str) -> None:
        """Report the rows about to be left out that do not match `known`, a pattern of folded text."""
        is_unknown = self._map(field, lambda text: not re.fullmatch(known, fold(text)), True, bool)
        if is_unknown.any():
            first = self.columns[field][int(np.argmax(is_unknown))].as_py() or ""
            self.notes.append(
                f"Left out {is_unknown.sum()} row(s) of an unknown {self.labels[field]}, such as {first[:40]!r}."
            )

    def require(self, field: str) -> None:
        self.refuse(self.is_missing(field), field, "is empty. Fill it in or remove the row.")

    def choices(self, field: str, meanings: Mapping[str, Any], if_missing: Any = None) -> np.ndarray:
        """Each cell's meaning, from a closed list of spellings."""
        if not self.has(field):
            return np.full(len(self), if_missing)
        known = {fold(text): meaning for text, meaning in meanings.items()}
        is_unknown = self._map(field, lambda text: fold(text) not in known, False, bool)
        self.refuse(is_unknown, field, f"is not one of: {', '.join(meanings)}. Correct it.")
        return self._map(field, lambda text: known[fold(text)], if_missing, object)

    def numbers(self, field: str, *, at_most: float = np.inf, unit: str = "", are_counts: bool = False) -> np.ndarray:
        """Floats from 0 to `at_most`, NaN where missing."""
        if not self.has(field):
            return np.full(len(self), np.nan)
        try:
            distinct = parse_numbers(
                self.columns[field].dictionary,
                are_counts=are_counts,
                is_semicolon_separated=self.decoded.is_semicolon_separated,
            )
        except BadNumber as error:
            self._refuse_row(int(np.argmax(self._codes(field) == error.place)), field, str(error))
        values = np.append(distinct, np.nan)[self._codes(field)]
        self.refuse((values < 0) | np.isinf(values), field, "is negative or infinite. Correct it or leave it empty.")
        self.refuse(values > at_most, field, f"is above {at_most:g}. The column must hold {unit}.")
        return values

    def counts(self, field: str) -> np.ndarray:
        values = self.numbers(field, at_most=_MAX_COUNT, unit="counts", are_counts=True)
        self.refuse(values % 1 > 0, field, "is not a whole number. The column must hold counts, not rates.")
        return values

    def fractions_as_pct(self, field: str) -> np.ndarray:
        """A share published as 0-1, on the scale 0-100.

        A cell with a percent sign is on that scale already, as is a column that is nearly all above 1.
        """
        values = self.numbers(field)
        if self.has(field):
            has_sign = self._matches(field, "%$")
            if (values > 1).sum() > _NEARLY_ALL * (values > 0).sum():
                has_sign[:] = True
            values = np.where(has_sign, values, values * 100).round(10)
            self.refuse(values > 100, field, "is in the wrong unit. The column must hold a share from 0 to 1.")
        return values

    def dates(self, field: str, *, are_saturdays: bool = False) -> np.ndarray:
        self.require(field)
        reading, *rivals = readings_of(self.distinct(field), are_saturdays)
        if rivals and self.decoded.is_semicolon_separated:
            self._refuse_row(0, field, "could be month first or day first. Write the dates as YYYY-MM-DD.")
        if rivals:
            self.notes.append(f"{self.labels[field]} could be day first; it was read month first, as in US sources.")
        days = np.array(reading, dtype="datetime64[D]")[self._codes(field)]
        self.refuse(np.isnat(days), field, "is not a date. Write it as YYYY-MM-DD.")
        if are_saturdays:
            is_saturday = np.is_busday(days, weekmask=[day == SATURDAY for day in range(7)])
            self.refuse(~is_saturday, field, "is not a Saturday. Name each MMWR week by the day that ends it.")
        return days.astype("datetime64[us]")

    def weeks(self, field: str) -> np.ndarray:
        return self.dates(field, are_saturdays=True)

    def in_states(self, field: str, parts: Mapping[str, str] | None = None) -> tuple["Sheet", np.ndarray]:
        """The rows of the 50 states and DC, and their postal codes. `parts` names further places and their codes."""
        if not self.has(field):
            if self.state is None:
                raise Unreadable("no column names the state. Add one called state, or give --state.")
            return self, np.array([self.state], object).repeat(len(self))
        extra = {fold_place(name): code for name, code in (parts or {}).items()}

        def code_of(text: str) -> str:
            state = find_state(text)
            return state.code if state else extra.get(fold_place(text), "")

        unknown = [
            text for text in self.distinct(field) if not code_of(text) and not _OUT_OF_SCOPE.fullmatch(fold_place(text))
        ]
        if unknown:
            shown = ", ".join(repr(text[:40]) for text in sorted(unknown)[:10])
            more = f" and {len(unknown) - 10} more" if len(unknown) > 10 else ""
            self.notes.append(f"Left out the rows of unknown places: {shown}{more}.")
        if blank := int(self.is_missing(field).sum()):
            self.notes.append(f"Left out {blank} row(s) with an empty {self.labels[field]}.")
        codes = self._map(field, code_of, "", object)
        is_state = codes != ""
        return self.where(is_state), codes[is_state]

    def without_duplicates(self, frame: pd.DataFrame, key: list[str]) -> pd.DataFrame:
        """`frame`, which has this sheet's rows in order, less exact repeats. Rows that disagree are refused."""
        if not frame.duplicated(key).any():
            return frame
        frame = frame.reset_index(drop=True).drop_duplicates()
        clashes = frame[frame.duplicated(key)]
        if clashes.empty:
            return frame
        clash = clashes.iloc[0][key]
        earlier = frame.index[(frame[key] == clash).all(axis=1)][0]
        named = " ".join(self._shown(name, clashes.index[0], part) for name, part in clash.items())
        raise Unreadable(
            f"{named} is also on {self._locate(earlier)}, with other values. Remove the duplicate that is wrong.",
            self._locate(clashes.index[0]),
        )

    def _shown(self, field: str, row: int, value: object) -> str:
        """A key's part, as in the file where the frame holds only its `identities`."""
        if isinstance(value, int | np.integer) and self.has(field):
            value = self.columns[field][row].as_py()
        return str(value).removesuffix(" 00:00:00")

    def _matches(self, field: str, pattern: str) -> np.ndarray:
        return np.append(matches(self.columns[field].dictionary, pattern), False)[self._codes(field)]

    def _codes(self, field: str) -> np.ndarray:
        return self.columns[field].indices.fill_null(-1).to_numpy()

    def _map(self, field: str, convert: Callable[[str], Any], if_missing: Any, dtype: type) -> np.ndarray:
        return np.array([*map(convert, self.distinct(field)), if_missing], dtype=dtype)[self._codes(field)]

    def _locate(self, row: int) -> str:
        return self.decoded.locate(int(self.rows[row]))

    def _refuse_row(self, row: int, field: str, cause: str) -> NoReturn:
        cell = self.columns[field][row].as_py()
        shown = "" if cell is None else f" {cell[:60]!r}"
        raise Unreadable(f"{self.labels[field]}{shown} {cause}", self._locate(row))


def _only_repeats(cells: pa.ChunkedArray) -> pa.ChunkedArray:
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


def _tidy(cells: pa.ChunkedArray) -> pa.DictionaryArray:
    # Arrow would keep the last column's working memory, on top of what NumPy takes next.
    pa.default_memory_pool().release_unused()
    column = cells.dictionary_encode().combine_chunks()
    texts = column.dictionary
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pa.array([unicodedata.normalize("NFKC", text or "") for text in texts.to_pylist()], pa.string())
    texts = pc.utf8_trim(texts, " \t\r\n\x00\u200b\ufeff")
    # Spreadsheets guard text as ="01" or '01.
    texts = pc.replace_substring_regex(texts, r"""^(?:="(.*)"|'(.*))$""", r"\1\2")
    tidied = pc.if_else(pc.is_in(pc.utf8_lower(texts), _MISSING), None, texts).dictionary_encode()
    return pa.DictionaryArray.from_arrays(tidied.indices.take(column.indices), tidied.dictionary)


def _compact(column: pa.DictionaryArray) -> pa.DictionaryArray:
    """Forget the values that no row has any more, so that a row left out cannot fail a cast."""
    used = column.indices.dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, column.dictionary.take(used.dictionary))
