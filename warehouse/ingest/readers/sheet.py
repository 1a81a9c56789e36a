"""A decoded table as a normaliser sees it: with strict casts to numbers, dates, places and choices."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from bsli.catalog.places import find_state, fold_place, is_out_of_scope
from warehouse.ingest.readers.bad_rows import FEW_ROWS, BadRows, LeftOut
from warehouse.ingest.readers.checked_table import CheckedTable
from warehouse.ingest.readers.dates import readings_of
from warehouse.ingest.readers.headers import fold
from warehouse.ingest.readers.numbers import BadNumber, find_decimal_mark, parse_numbers
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.weeks import SATURDAY

_MAX_COUNT = 10**8
# More cells than this share out of range are a wrong unit, in which the cells within range are wrong too.
_STRAY_SHARE = 0.01


class Sheet(CheckedTable):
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
            raise Unreadable("no column names the state. Add one, or give --state or --column state=NAME.")
        extra = {fold_place(name): code for name, code in (parts or {}).items()}

        def code_of(text: str) -> str:
            state = find_state(text)
            return state.code if state else extra.get(fold_place(text), "")

        unknown = [text for text in self.distinct(field) if not code_of(text) and not is_out_of_scope(text)]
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

    def _decimal_mark(self, field: str) -> str | None:
        others = (column.dictionary for name, column in self.columns.items() if name != field)
        # Nobody counts people to three decimals.
        is_grouped = field != "population" and self.is_like("population", r"^\d{1,3},\d{3}$").any()
        return find_decimal_mark(others) or ("." if is_grouped else None)
