"""A caller's columns and arguments, in the form that the method reads, or else an error that says what is wrong."""

import sys
import warnings
from calendar import SATURDAY
from collections.abc import Iterable, Sequence
from datetime import date
from numbers import Integral

import numpy as np
import pandas as pd

from bsli.catalog.outlook import NATION
from bsli.catalog.pathogens import PATHOGENS, Pathogen
from bsli.catalog.places import find_state, fold_place, is_out_of_scope
from bsli.errors import InputError, InputWarning

_SHOWN = 5


def warn(message: str) -> None:
    """At the caller's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def some(values: Iterable[object]) -> str:
    distinct = list(dict.fromkeys(map(str, values)))
    return ", ".join(distinct[:_SHOWN]) + (f" and {len(distinct) - _SHOWN} more" if len(distinct) > _SHOWN else "")


def with_columns(table: object, name: str, needed: Sequence[str]) -> pd.DataFrame:
    """A copy whose columns are in lower case, and include any named index."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a pandas DataFrame, not {type(table).__name__}.")
    frame = table.reset_index([one for one in table.index.names if one and one not in table]).reset_index(drop=True)
    frame.columns = pd.Index([str(column).strip().lower().replace(" ", "_") for column in frame.columns])
    if frame.columns.has_duplicates:
        raise InputError(f"{name} has the column {some(frame.columns[frame.columns.duplicated()])} twice.")
    if missing := [column for column in needed if column not in frame]:
        raise InputError(f"{name} lacks the column {some(missing)}. It has: {', '.join(frame.columns) or 'none'}.")
    return frame


def states(column: pd.Series, *, with_nation: bool = False) -> pd.Series:
    """Postal codes. The nation, unless wanted, and regions and territories are missing."""
    names = column.astype(object).where(column.notna(), "an empty cell").map(str)
    codes = {name: state.code for name in names.unique() if (state := find_state(name))}
    if unknown := [name for name in names.unique() if name not in codes and not is_out_of_scope(name)]:
        raise InputError(f"state holds {some(unknown)}. Give a state's postal code, name or FIPS code.")
    if with_nation:
        codes |= {name: NATION for name in names.unique() if fold_place(name) in ("us", "usa", "unitedstates")}
    return names.map(codes)


def _day(value: object) -> date | None:
    # Numbers and such texts as 6/12/2025 are refused, since any reading of them would be a guess.
    if isinstance(value, str):
        try:
            return date.fromisoformat(value.strip()[:10])
        except ValueError:
            return None
    return pd.Timestamp(value).date() if isinstance(value, date | np.datetime64) and pd.notna(value) else None


def days(column: pd.Series, *, are_saturdays: bool = False) -> pd.Series:
    """Without their time of day or zone."""
    values = column.astype(object)
    found = {value: _day(value) for value in values.unique()}
    if bad := [value for value, day in found.items() if day is None]:
        raise InputError(f"{column.name} holds {some(bad)}. Give dates, or texts such as 2025-12-06.")
    if are_saturdays and (bad := [f"{day:%A} {day}" for day in found.values() if day and day.weekday() != SATURDAY]):
        raise InputError(f"{column.name} holds {some(bad)}. A week is named by its Saturday, as CDC does.")
    return values.map(found).astype("datetime64[us]")


def numbers(column: pd.Series, *, least: float = 0, most: float = np.inf) -> pd.Series:
    values = pd.to_numeric(column.astype(object).where(column.notna()), errors="coerce").astype(float)
    is_bad = column.notna() & ~(values.between(least, most) & np.isfinite(values))
    if is_bad.any() or pd.api.types.is_bool_dtype(column):
        limits = f"from {least:g} to {most:g}" if np.isfinite(most) else f"of {least:g} or more"
        shown = some(column[is_bad]) or "True and False"
        raise InputError(f"{column.name} holds {shown}. Give numbers {limits}, and NaN for what is unknown.")
    return values


def flags(column: pd.Series) -> pd.Series:
    """An empty cell is False."""
    values = column.astype(object).where(column.notna(), False)
    if bad := [value for value in values.unique() if value not in (True, False)]:
        raise InputError(f"{column.name} holds {some(bad)}. Give True or False.")
    return values.astype(bool)


def without_repeats(frame: pd.DataFrame, key: list[str], name: str, remedy: str) -> pd.DataFrame:
    """A row that is given twice counts once. Two that differ under one `key` raise."""
    frame = frame.drop_duplicates()
    if (is_second := frame.duplicated(key)).any():
        first = frame[is_second].iloc[0][key].items()
        where = ", ".join(f"{column} {str(value).removesuffix(' 00:00:00')}" for column, value in first)
        raise InputError(f"{name} has different rows for {where}. {remedy}")
    return frame


def pathogen_named(name: object) -> Pathogen:
    for pathogen in PATHOGENS.values():
        if name == pathogen or fold_place(str(name)) in map(fold_place, (pathogen.name, *pathogen.spellings)):
            return pathogen
    raise InputError(f"pathogen is {name!r}. Choose one of {', '.join(PATHOGENS)}.")


def checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**31:
        raise InputError(f"seed is {seed!r}. Give a whole number from 0 to {2**31 - 1}.")
    return int(seed)
