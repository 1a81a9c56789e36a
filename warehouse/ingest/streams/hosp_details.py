"""The ages and beds that NHSN's table has beside admissions. Nothing in them ever refuses a file or costs a row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bsli.catalog.hospitals import AGE_COUNTS, AGE_RATES, UNITS
from bsli.catalog.pathogens import BED_COLUMNS, INFLUENZA, PATHOGENS
from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.headers import fold
from warehouse.ingest.readers.sheet import Sheet
from warehouse.schema.hospital_tables import AGES, BEDS

_NAMES = {name: INFLUENZA.columns["hosp"][name] for name in (*AGE_COUNTS, *AGE_RATES)} | BED_COLUMNS
FIELDS = tuple(Field(name, aliases, is_required=False) for name, aliases in _NAMES.items())

# Ten times the nation's beds.
_MOST = 10**7
_KEY = ["state", "week_end"]


def without(sheet: Sheet) -> Sheet:
    """Other columns settle how a number is written, and a stray comma in these must have no say in that."""
    return replace(sheet, columns={name: cells for name, cells in sheet.columns.items() if name not in _NAMES})


def keep(sheet: Sheet, series: pd.DataFrame) -> None:
    """`series` has the admissions, with the places of the sheet's rows as its index."""
    own = replace(sheet, notes=[])
    found = {AGES.name: _ages(_with_own_ages(own), series)}
    # Every shared file is read as influenza's, and its beds are the same for all.
    if sheet.pathogen == INFLUENZA:
        found[BEDS.name] = _beds(own, series)
    sheet.details.update({name: rows for name, rows in found.items() if len(rows)})
    sheet.notes.extend(own.notes[:1])


def _with_own_ages(sheet: Sheet) -> Sheet:
    """A column that a person mapped in a shared file is influenza's, unless each row names its pathogen."""
    if sheet.pathogen == INFLUENZA or sheet.is_pathogen_given or sheet.has("pathogen"):
        return sheet
    own = {fold(alias) for aliases in sheet.pathogen.columns["hosp"].values() for alias in aliases}
    foreign = {name for name in _NAMES if sheet.has(name) and fold(sheet.labels[name]) not in own}
    return replace(sheet, columns={name: cells for name, cells in sheet.columns.items() if name not in foreign})


def _ages(sheet: Sheet, series: pd.DataFrame) -> pd.DataFrame:
    if not any(map(sheet.has, AGE_COUNTS)):
        return pd.DataFrame()
    counts = {name: _numbers(sheet, name) for name in AGE_COUNTS}
    ages = pd.DataFrame(
        {name: np.where(values % 1 > 0, np.nan, values) for name, values in counts.items()}
        | {name: sheet.optional_numbers(name) for name in AGE_RATES}
    )
    mandatory = series[series["missing_reason"] != "voluntary_reporting"]
    return mandatory[[*_KEY, "admissions", "hospitals_reporting_pct"]].join(ages).dropna(subset=AGE_COUNTS, how="all")


def _beds(sheet: Sheet, series: pd.DataFrame) -> pd.DataFrame:
    if not any(map(sheet.has, BED_COLUMNS)):
        return pd.DataFrame()
    reporting = pd.Series(sheet.fractions_as_pct("inpatient_reporting")).fillna(series["hospitals_reporting_pct"])
    units = []
    for unit in UNITS:
        fields = {"beds": "beds", "occupied": "occupied"} | {f"{name}_patients": name for name in PATHOGENS}
        # While hospitals reported daily, these were a week's averages.
        counts = {column: _numbers(sheet, f"{unit}_{field}").round() for column, field in fields.items()}
        shares = {f"{name}_reporting_pct": sheet.fractions_as_pct(f"{unit}_{name}_reporting") for name in PATHOGENS}
        rows = series[_KEY].join(pd.DataFrame(counts | shares).assign(unit=unit, hospitals_reporting_pct=reporting))
        for name, one in PATHOGENS.items():
            if until := one.voluntary_until.get("hosp"):
                rows.loc[rows["week_end"] < pd.Timestamp(until), f"{name}_patients"] = np.nan
        units.append(rows.dropna(subset=list(counts), how="all"))
    return pd.concat(units, ignore_index=True)


def _numbers(sheet: Sheet, field: str) -> np.ndarray:
    values = sheet.optional_numbers(field, are_counts=True)
    return np.where(values > _MOST, np.nan, values)
