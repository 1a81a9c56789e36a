"""Which column of the state WVAL table holds what. CDC's labels have been wrong, so the cells have the last word."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bsli.catalog.places import find_state
from warehouse.ingest.readers.dates import parse_date
from warehouse.ingest.readers.headers import SPARE, mapping_advice
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams import pathogen_signs

# From 2025-08-15 CDC reordered the cells but not the header. Each field, and the label that stands over it:
_UNDER_STALE_HEADER = {
    "week_end": "state",
    "period": "week_end",
    "state": "period",
    "level": "national",
    "coverage": "regional",
}
_REGIONS = 4


def by_cells(sheet: Sheet) -> Sheet:
    """A sheet whose fields are the columns that hold them, also where a label is stale or was changed."""
    if _holds_dates(sheet, "state"):
        return sheet.relabelled(_under_stale_header(sheet))
    if sheet.decoded.is_header_short:
        raise Unreadable("the rows have more cells than the header has names. Name every column.")
    found = _search(sheet, {name: name for name in sheet.columns if SPARE not in name}, {})
    if "coverage" not in found:
        advice = mapping_advice("wastewater", ["coverage"])
        raise Unreadable(f"the wastewater stream needs the column Coverage. Export the table with it. {advice}")
    return sheet.relabelled(found)


def _under_stale_header(sheet: Sheet) -> dict[str, str]:
    usual = {field: name for field, name in _UNDER_STALE_HEADER.items() if sheet.has(name)}
    found = _search(sheet, {name: name for name in ("target", "updated") if sheet.has(name)}, usual)
    order = sorted(sheet.columns, key=lambda name: sheet.decoded.header.positions[name])
    following = dict(zip(order, [*order[1:], ""], strict=True))
    if "state" in found:
        # A column added to the rows alone can put the state's label over the national or regional value.
        candidates = (name for name in ("wval", following[found["state"]]) if _varies_by_state(sheet, name))
        found["wval"] = next(candidates, "wval")
        # Renamed categories, or an empty column, leave only the place to go by.
        for field, before in (("period", "week_end"), ("level", "wval"), ("coverage", "level")):
            for name in (usual.get(field, ""), following.get(found.get(before, ""), "")):
                if sheet.has(name) and name not in found.values() and not _holds_numbers(sheet, name):
                    found.setdefault(field, name)
    if not {"state", "coverage"} <= set(found):
        raise Unreadable("the header does not match the rows, and columns were removed. Give the whole file.")
    return found


def _search(sheet: Sheet, known: dict[str, str], usual: dict[str, str]) -> dict[str, str]:
    """`known`, and for each other field a free column whose cells fit it: the usual one, if that does."""
    holds: dict[str, Callable[[str], object]] = {
        "week_end": lambda name: _holds_dates(sheet, name),
        "period": lambda name: sheet.is_any_of(name, "All Results").any(),
        "state": lambda name: _is_mostly(sheet, name, lambda text: text[0].isalpha() and find_state(text)),
        "level": lambda name: _is_most(sheet, name, sheet.is_any_of(name, *pathogen_signs.RANKS)),
        "coverage": lambda name: sheet.is_any_of(name, "Limited Coverage").any(),
        "target": lambda name: _is_most(sheet, name, sheet.is_like(name, pathogen_signs.NAMES)),
    }
    found = dict(known)
    for field, fits in holds.items():
        free = (name for name in (usual.get(field, ""), *sheet.columns) if sheet.has(name))
        if field not in found and (name := next((n for n in free if n not in found.values() and fits(n)), None)):
            found[field] = name
    return found


def _holds_dates(sheet: Sheet, name: str) -> bool:
    # A state's FIPS code as a county, such as 39000, is also a spreadsheet's number for a day.
    return _is_mostly(sheet, name, lambda text: not find_state(text) and parse_date(text))


def _holds_numbers(sheet: Sheet, name: str) -> bool:
    return _is_most(sheet, name, sheet.is_like(name, r"^[-+]?[\d.,]+([eE][-+]?\d+)?$"))


def _varies_by_state(sheet: Sheet, name: str) -> bool:
    if not sheet.has(name) or not _holds_numbers(sheet, name):
        return False
    # The weeks stand under the state's label.
    weeks = pd.Series(sheet.identities(name)).groupby(sheet.identities("state"))
    return weeks.size().max() <= _REGIONS**2 or weeks.nunique().max() > _REGIONS + 1


def _is_mostly(sheet: Sheet, name: str, fits: Callable[[str], object]) -> bool:
    fitting = [text for text in sheet.distinct(name) if fits(text)]
    return bool(fitting) and _is_most(sheet, name, pd.Series(sheet.texts(name)).isin(fitting).to_numpy())


def _is_most(sheet: Sheet, name: str, fits: np.ndarray) -> bool:
    return bool(2 * fits.sum() > (~sheet.is_missing(name)).sum())
