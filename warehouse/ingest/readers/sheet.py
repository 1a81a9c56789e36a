"""A decoded table as a normaliser sees it: named fields, strict casts, and errors that point at a line."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as attribute
from datetime import date
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.places import find_state, fold_place
from warehouse.ingest.readers.bad_rows import FEW_ROWS, BadRows, LeftOut, Tally
from warehouse.ingest.readers.cells import compact, is_remark, only_marks, only_repeats, plain_spellings, tidy
from warehouse.ingest.readers.dates import parse_date, readings_of
from warehouse.ingest.readers.formats import Decoded
from warehouse.ingest.readers.headers import SPARE, fold
from warehouse.ingest.readers.numbers import BadNumber, find_decimal_mark, matches, parse_numbers
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.weeks import SATURDAY, mmwr_week_end, week_end_of

# Places that the sources carry and that get no decision. Leaving them out deserves no warning.
_OUT_OF_SCOPE = re.compile(
    r"us|usa|unitedstates|national|nat|0+|(hhs|region|hhsregion|cen)\d+|(60|66|69|72|78)(000)?"
    r"|pr|puertorico|gu|guam|vi|(us)?virginislands|as|americansamoa|mp|(commonwealthofthe)?northernmarianaislands"
)
_MAX_COUNT = 10**8
_MAX_FOOTER_ROWS = 30
# More cells than this share out of range are a wrong unit, in which the cells within range are wrong too.
_STRAY_SHARE = 0.01


@dataclass(frozen=True)
class Sheet:
    """Cells are trimmed text, null where missing. Columns are cast by distinct value, as tables repeat themselves.

    A failed check raises `BadRows` with all the rows that fail it, so a normaliser never sees a bad value.
    """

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

    @classmethod
    def whole(cls, decoded: Decoded, released: date | None = None, state: str | None = None) -> "Sheet":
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
    def of(cls, decoded: Decoded, released: date | None, state: str | None) -> "Sheet":
        sheet = cls.whole(decoded, released, state)
        sheet = replace(sheet, columns=(columns := dict(sheet.columns)))
        named = [name for name in columns if SPARE not in name]
        for field in decoded.header.shape.fields:
            for twin in [name for name in columns if name.startswith(field.name + SPARE)]:
                if not columns.pop(twin).cast(pa.string()).equals(columns[field.name].cast(pa.string())):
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

    def where(self, keep: np.ndarray) -> "Sheet":
        if keep.all():
            return self
        mask = pa.array(keep)
        columns = {name: compact(column.filter(mask)) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def relabelled(self, sources: Mapping[str, str]) -> "Sheet":
        """A sheet in which each field of `sources` is read from the column of another."""
        columns = {field: self.columns[source] for field, source in sources.items() if self.has(source)}
        return replace(self, columns=columns, labels={field: self.labels.get(field, field) for field in columns})

    def with_field(self, field: str, source: str) -> "Sheet":
        """A sheet in which a field is read from a column that was found by its cells."""
        label = self.labels[source] or field
        return replace(
            self, columns={**self.columns, field: self.columns[source]}, labels={**self.labels, field: label}
        )

    def rewritten(self, field: str, convert: Callable[[str], str]) -> "Sheet":
        texts = pa.array(map(convert, self.distinct(field)), pa.string())
        column = pa.DictionaryArray.from_arrays(self.columns[field].indices, texts)
        return replace(self, columns={**self.columns, field: column})

    def spare_columns(self) -> list[str]:
        """Those that no field has taken."""
        return [name for name in self.columns if name.startswith(SPARE)]

    def filled_down(self, field: str, rows: np.ndarray) -> "Sheet":
        """A sheet in which the field of these rows is that of the nearest other row above."""
        above = np.maximum.accumulate(np.where(rows, 0, np.arange(len(self))))
        return replace(self, columns={**self.columns, field: self.columns[field].take(above)})

    def blanked(self, field: str, pattern: str) -> tuple["Sheet", np.ndarray]:
        """A sheet in which the cells that match a pattern are missing, and the rows where that was so."""
        is_match = self.is_like(field, pattern)
        return self._without_cells(field, is_match), is_match

    def refuse(self, is_bad: np.ndarray, field: str, cause: str) -> None:
        """Raise `BadRows`, if there are any."""
        if is_bad.any():
            rows = np.flatnonzero(is_bad)
            first = self._fault(rows[0], field, cause)
            raise BadRows(
                first, self.rows[rows], lambda: [self._fault(row, field, cause) for row in rows.tolist()], len(rows)
            )

    def refuse_file(self, is_sign: np.ndarray, field: str, cause: str) -> None:
        """Refuse the file for a fault of the whole column, which leaving out the rows that show it would hide."""
        if is_sign.any():
            self._refuse_row(int(np.argmax(is_sign)), field, cause)

    def report(self, is_unused: np.ndarray, field: str, cause: str, note: str | None = None) -> None:
        """Tell of rows that the caller does not use, and that refuse no file unless they are most of it."""
        if not is_unused.any():
            return
        rows = np.flatnonzero(is_unused)
        if len(rows) > max(FEW_ROWS, len(self) / 2):
            self._refuse_row(rows[0], field, f"{cause} That is so in {len(rows):,} of {len(self):,} rows.")
        if note:
            self.notes.append(note)
        self.tally.dropped.append(lambda: [self._fault(row, field, cause) for row in rows.tolist()])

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

    def categories(self, field: str, meanings: Mapping[str, Any], treated_as: str) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's meaning from an open list of spellings, and the cells that are not on it. Those get a note."""
        if not self.has(field):
            return np.full(len(self), None), np.zeros(len(self), bool)
        # A sign has no letters to fold.
        known = {fold(text) or text: meaning for text, meaning in meanings.items()}
        is_new = self._map(field, lambda text: (fold(text) or text) not in known, False, bool)
        if is_new.any():
            first = self._cell(field, int(np.argmax(is_new))) or ""
            self.notes.append(
                f"{is_new.sum()} row(s) have an unknown {self.labels[field]}, such as {first[:40]!r}; {treated_as}."
            )
        return self._map(field, lambda text: known.get(fold(text) or text), None, object), is_new

    def numbers(self, field: str, *, at_most: float = np.inf, unit: str = "", are_counts: bool = False) -> np.ndarray:
        """Floats from 0 to `at_most`, NaN where missing."""
        if not self.has(field):
            return np.full(len(self), np.nan)
        try:
            distinct = parse_numbers(
                self.columns[field].dictionary,
                are_counts=are_counts,
                is_semicolon_separated=self.decoded.is_semicolon_separated,
                mark_elsewhere=lambda: self._decimal_mark(field),
            )
        except BadNumber as error:
            self.refuse(np.isin(self._codes(field), error.places), field, str(error))
            raise
        values = np.append(distinct, np.nan)[self._codes(field)]
        self.refuse((values < 0) | np.isinf(values), field, "is negative or infinite. Correct it or leave it empty.")
        if (is_above := values > at_most).any():
            cause, rest = f"is above {at_most:g}. The column must hold {unit}.", values[values <= at_most]
            if is_above.sum() > FEW_ROWS + _STRAY_SHARE * len(rest) or 2 * (rest > at_most / 4).sum() > len(rest):
                self.refuse_file(is_above, field, cause)
            self.refuse(is_above, field, cause)
        return values

    def optional_numbers(self, field: str, *, are_counts: bool = False) -> np.ndarray:
        """Like `numbers`, for a column that a row can do without: a cell that cannot be read is missing."""
        sheet = self
        while True:
            try:
                return sheet.numbers(field, are_counts=are_counts)
            except BadRows as error:
                self._note_ignored(field, len(error.rows), LeftOut(error.where or "", str(error)))
                sheet = sheet._without_cells(field, np.isin(sheet.rows, error.rows))

    def counts(self, field: str) -> np.ndarray:
        values = self.numbers(field, at_most=_MAX_COUNT, unit="counts", are_counts=True)
        self.refuse(values % 1 > 0, field, "is not a whole number. The column must hold counts, not rates.")
        return values

    def fractions_as_pct(self, field: str) -> np.ndarray:
        """An optional share published as 0-1, on the scale 0-100. A cell whose unit is in doubt is missing.

        A cell with a percent sign is on that scale already, as is a column that is mostly above 1.
        """
        values, has_sign = self.optional_numbers(field), self.is_like(field, "%$")
        is_low = (values > 0) & (values <= 1) & ~has_sign
        if (values > 1).sum() > is_low.sum():
            # Many low cells are fractions from before a change of unit, and not weeks in which under 1% reported.
            is_doubtful = is_low & (is_low.sum() > FEW_ROWS + _STRAY_SHARE * len(self))
        else:
            values, is_doubtful = np.where(has_sign, values, values * 100), np.zeros(len(self), bool)
        values = values.round(10)
        if (is_doubtful := is_doubtful | (values > 100)).any():
            first = self._fault(int(np.argmax(is_doubtful)), field, "may be in the wrong unit.")
            self._note_ignored(field, is_doubtful.sum(), first)
        return np.where(is_doubtful, np.nan, values)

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
        return self.by_release(self.dates(field, are_saturdays=True), field)

    def by_release(self, days: np.ndarray, field: str) -> np.ndarray:
        """`days`, none of which may come after the file's release."""
        if self.released:
            self.refuse(
                days > np.datetime64(self.released),
                field,
                f"is after its release date {self.released}. Correct it, or give the day the file was published.",
            )
        return days

    def stamp(self, field: str) -> date | None:
        """The day on which most rows say that they were computed. Cells that are no date do not count."""
        if not self.has(field) or not (texts := self.distinct(field)):
            return None
        days, codes = readings_of(texts, are_saturdays=False)[0], self._codes(field)
        uses = zip(np.bincount(codes[codes >= 0], minlength=len(days)), days, strict=True)
        return max(((count, day) for count, day in uses if day), default=(0, None))[1]

    def in_states(self, field: str, parts: Mapping[str, str] | None = None) -> tuple["Sheet", np.ndarray]:
        """The rows of the 50 states and DC, and their postal codes. `parts` names further places and their codes."""
        if not self.has(field):
            if self.state is None:
                raise Unreadable("no column names the state. Add one, or give --state or --column state=NAME.")
            self.tally.in_scope = len(self)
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
        codes = self._map(field, code_of, "", object)
        is_state = codes != ""
        # FluView's national table names no place at all, and is refused for having no state.
        if is_state.any():
            is_blank = self.is_missing(field)
            note = f"Left out {is_blank.sum()} row(s) with an empty {self.labels[field]}."
            self.report(is_blank, field, "is empty. Fill it in, also where cells were merged.", note)
        self.tally.in_scope = int(is_state.sum())
        return self.where(is_state), codes[is_state]

    def without_duplicates(self, frame: pd.DataFrame, key: list[str], descriptive: Sequence[str] = ()) -> pd.DataFrame:
        """`frame`, which has this sheet's rows in order, less repeats. Rows that disagree are all bad.

        Rows may differ in their `descriptive` columns; the first then stands.
        """
        is_repeated = frame.duplicated(key, keep=False).to_numpy()
        if not is_repeated.any():
            return frame
        frame = frame.reset_index(drop=True)
        repeated = frame[is_repeated]
        versions = repeated.drop_duplicates([name for name in frame if name not in descriptive])
        is_clash = versions.duplicated(key).to_numpy()
        if not is_clash.any():
            return frame.drop_duplicates(key)
        groups = repeated.groupby(key, observed=True).ngroup()
        first_of = {group: row for row, group in groups[versions.index[~is_clash]].items()}
        second_of = {group: row for row, group in groups[versions.index[is_clash]].items()}
        rows = groups.index[groups.isin(second_of)].to_numpy()

        def fault(row: int) -> LeftOut:
            other = second_of[groups[row]] if row == first_of[groups[row]] else first_of[groups[row]]
            named = " ".join(self._shown(name, row, frame[name].iat[row]) for name in key)
            cause = f"{named} is also on {self._locate(other)}, with other values. Remove the duplicate that is wrong."
            return self._left_out(row, cause)

        first, faults = fault(versions.index[is_clash][0]), len(rows) - len(second_of)
        raise BadRows(first, self.rows[rows], lambda: [fault(row) for row in rows], faults)

    def _shown(self, field: str, row: int, value: object) -> str:
        """A key's part, as in the file where the frame holds only its `identities`."""
        if isinstance(value, int | np.integer) and self.has(field):
            value = self.columns[field][row].as_py()
        return str(value).removesuffix(" 00:00:00")

    def _decimal_mark(self, field: str) -> str | None:
        others = (column.dictionary for name, column in self.columns.items() if name != field)
        # Nobody counts people to three decimals.
        is_grouped = field != "population" and self.is_like("population", r"^\d{1,3},\d{3}$").any()
        return find_decimal_mark(others) or ("." if is_grouped else None)

    def _without_cells(self, field: str, rows: np.ndarray) -> "Sheet":
        if not rows.any():
            return self
        column = self.columns[field]
        kept = pa.DictionaryArray.from_arrays(pc.if_else(rows, None, column.indices), column.dictionary)
        return replace(self, columns={**self.columns, field: compact(kept)})

    def _note_ignored(self, field: str, count: int, first: LeftOut) -> None:
        self.notes.append(f"Took {count} cell(s) of {self.labels[field]} as empty. On {first.where}, {first.cause}")

    def _cell(self, field: str, row: int) -> str | None:
        return self.columns[field][row].as_py() if self.has(field) else None

    def _codes(self, field: str) -> np.ndarray:
        return self.columns[field].indices.fill_null(-1).to_numpy()

    def _map(self, field: str, convert: Callable[[str], Any], if_missing: Any, dtype: type) -> np.ndarray:
        return np.array([*map(convert, self.distinct(field)), if_missing], dtype=dtype)[self._codes(field)]

    def _locate(self, row: int) -> str:
        return self.decoded.locate(int(self.rows[row]))

    def _refuse_row(self, row: int, field: str, cause: str) -> NoReturn:
        fault = self._fault(row, field, cause)
        raise Unreadable(fault.cause, fault.where)

    def _fault(self, row: int, field: str, cause: str) -> LeftOut:
        cell = self._cell(field, row)
        shown = "" if cell is None else f" {cell[:60]!r}"
        return self._left_out(row, f"{self.labels[field]}{shown} {cause}")

    def _left_out(self, row: int, cause: str) -> LeftOut:
        state = find_state(self._cell("state", row) or self.state or "")
        return LeftOut(self._locate(row), cause, state.code if state else None, self._week_of(row))

    def _week_of(self, row: int) -> date | None:
        for field in ("week_end", "collected", "confirmed"):
            if day := parse_date(self._cell(field, row) or ""):
                return week_end_of(day)
        try:
            return mmwr_week_end(int(self._cell("year", row) or ""), int(self._cell("week", row) or ""))
        except (ValueError, OverflowError):
            return None
