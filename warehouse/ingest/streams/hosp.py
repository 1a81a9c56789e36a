"""NHSN: new hospital admissions with a confirmed infection."""

from datetime import date

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import INFLUENZA
from bsli.catalog.places import STATES
from warehouse.ingest.readers.declaration import STATE_ALIASES, WEEK_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.streams import flusight, pathogen_signs
from warehouse.ingest.streams.missing import missing_reasons

_POPULATION = {state.code: state.population for state in STATES}


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = pathogen_signs.of_pathogen(sheet, "admissions").in_states("state")
    return _series(sheet, states, sheet.counts("admissions"))


def normalise_flusight(sheet: Sheet) -> pd.DataFrame:
    sheet, states = flusight.newest_rows(sheet, f"wk inc {sheet.pathogen.hub_name} hosp")
    return _series(sheet, states, sheet.counts("value"))


def _series(sheet: Sheet, states: np.ndarray, admissions: np.ndarray) -> pd.DataFrame:
    weeks = sheet.weeks("week_end")
    # Such counts are a small and unknown part of the truth, so they give no rate.
    is_voluntary = weeks < np.datetime64(sheet.pathogen.voluntary_until.get("hosp", date.min))
    rate = admissions * 100_000 / pd.Series(states).map(_POPULATION).to_numpy(float)
    frame = pd.DataFrame(
        {
            "state": states,
            "week_end": weeks,
            "admissions": admissions,
            "admissions_per_100k": np.where(is_voluntary, np.nan, rate),
            "hospitals_reporting_pct": sheet.fractions_as_pct("reporting"),
            "missing_reason": missing_reasons(not_reported=np.isnan(admissions), voluntary_reporting=is_voluntary),
        }
    )
    return sheet.without_duplicates(frame, ["state", "week_end"], ["hospitals_reporting_pct"])


STREAM = Stream(
    "hosp",
    "Influenza admissions (CDC NHSN)",
    (
        TableShape(
            (
                Field("week_end", ("weekendingdate", *WEEK_ALIASES)),
                Field("state", ("jurisdiction", "Geographic aggregation", *STATE_ALIASES, "fips")),
                Field("admissions", (*INFLUENZA.columns["hosp"]["admissions"], "admissions")),
                Field("reporting", INFLUENZA.columns["hosp"]["reporting"], is_required=False),
                pathogen_signs.FIELD,
            ),
            normalise,
        ),
        TableShape(flusight.TIME_SERIES, normalise_flusight, has_fixed_labels=True),
        TableShape(flusight.target_fields(has_rate=True), normalise_flusight, has_fixed_labels=True),
    ),
)
