"""Ages and beds for NHSN's table. They follow from its admissions, and so take no random draw."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from bsli.catalog.hospitals import AGE_GROUPS
from bsli.catalog.pathogens import BED_COLUMNS, PATHOGENS
from bsli.catalog.places import STATES
from warehouse.simulator.release_files import Rows

# Older weeks are left empty, as they are in CDC's table.
_SPAN = timedelta(weeks=16)
_AGE_SHARES = {
    "influenza": (0.07, 0.06, 0.17, 0.17, 0.19, 0.34),
    "covid": (0.05, 0.02, 0.11, 0.15, 0.21, 0.46),
    "rsv": (0.48, 0.05, 0.06, 0.09, 0.11, 0.21),
}
# By unit: beds per resident, the share that other patients take, and patients in a bed per weekly admission.
_UNITS = {"inpatient": (0.002, 0.70, 0.7), "icu": (0.0003, 0.65, 0.11)}
_RESIDENTS = {state.code: state.population for state in STATES}
_NAMES = {
    **{
        (name, field): one.columns["hosp"][field][0] for name, one in PATHOGENS.items() for field in AGE_GROUPS.values()
    },
    **{
        (unit, field): BED_COLUMNS[f"{unit}_{field}"][0]
        for unit in _UNITS
        for field in ("beds", "occupied", *PATHOGENS)
    },
}


def with_ages_and_beds(table: Rows, release: date) -> Rows:
    """`table` has the admissions of all three pathogens."""
    header = next(table)
    yield *header, *_NAMES.values()
    places = {name: header.index(one.columns["hosp"]["admissions"][0]) for name, one in PATHOGENS.items()}
    row: Any
    for row in table:
        week, state, _, reporting, *_ = row
        admissions = {name: row[place] for name, place in places.items()}
        is_given = release - week <= _SPAN and state in _RESIDENTS and "" not in admissions.values()
        cells = _cells(admissions, _RESIDENTS[state] * reporting) if is_given else {}
        yield *row, *(cells.get(key, "") for key in _NAMES)


def _cells(admissions: dict[str, float], residents_covered: float) -> dict[tuple[str, str], int]:
    cells: dict[tuple[str, str], int] = {}
    for name, count in admissions.items():
        # Rounding the running total makes the groups add up.
        by_age = np.diff((count * np.cumsum(_AGE_SHARES[name])).round(), prepend=0)
        cells |= {(name, field): int(part) for field, part in zip(AGE_GROUPS.values(), by_age, strict=True)}
    for unit, (per_resident, others_share, per_admission) in _UNITS.items():
        beds = round(residents_covered * per_resident)
        patients = {(unit, name): round(count * per_admission) for name, count in admissions.items()}
        occupied = min(beds, round(beds * others_share) + sum(patients.values()))
        cells |= patients | {(unit, "beds"): beds, (unit, "occupied"): occupied}
    return cells
