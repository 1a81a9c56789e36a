"""NHSN: new hospital admissions with a confirmed infection."""

from datetime import date

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import INFLUENZA
from bsli.catalog.places import STATES
from warehouse.ingest.readers.declaration import STATE_ALIASES, WEEK_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams import delphi_export, flusight, hosp_details, pathogen_signs
from warehouse.ingest.streams.missing import missing_reasons

_POPULATION = {state.code: state.population for state in STATES}


def _residents(states: np.ndarray) -> np.ndarray:
    return np.fromiter(map(_POPULATION.get, states.tolist()), float, len(states))


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = pathogen_signs.of_pathogen(sheet, "admissions").in_states("state")
    plain = hosp_details.without(sheet)
    series = _series(plain, states, plain.weeks("week_end"), plain.counts("admissions"))
    hosp_details.keep(sheet, series)
    return series


def normalise_flusight(sheet: Sheet) -> pd.DataFrame:
    sheet, states = flusight.newest_rows(
        sheet, f"wk inc {sheet.pathogen.hub_name} hosp", lambda codes: 100_000 / _residents(codes)
    )
    return _series(sheet, states, sheet.weeks("week_end"), sheet.counts("value"))


def normalise_unnamed(sheet: Sheet) -> pd.DataFrame:
    if not (
        sheet.is_pathogen_given or sheet.has("output_type") or pathogen_signs.with_names(sheet, "target").has("target")
    ):
        raise Unreadable(
            "nothing in it says which pathogen these admissions are of. Name it with `bsli import --pathogen`; "
            "the COVID-19 hub's file has these columns."
        )
    return normalise_flusight(sheet)


def normalise_delphi(sheet: Sheet) -> pd.DataFrame:
    sheet, states, weeks = delphi_export.newest_rows(sheet, "hosp")
    return _series(sheet, states, weeks, sheet.counts("value"))


def _series(sheet: Sheet, states: np.ndarray, weeks: np.ndarray, admissions: np.ndarray) -> pd.DataFrame:
    # Such counts are a small and unknown part of the truth, so they give no rate.
    is_voluntary = weeks < np.datetime64(sheet.pathogen.voluntary_until.get("hosp", date.min))
    rate = admissions * 100_000 / _residents(states)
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
        # First, so that no mapping of its columns takes it for influenza's.
        TableShape(flusight.UNNAMED_ADMISSIONS, normalise_unnamed, has_fixed_labels=True, sought=("target", ())),
        TableShape(
            (
                Field("week_end", ("weekendingdate", *WEEK_ALIASES)),
                Field("state", ("jurisdiction", "Geographic aggregation", *STATE_ALIASES, "fips")),
                Field("admissions", (*INFLUENZA.columns["hosp"]["admissions"], "admissions")),
                Field("reporting", INFLUENZA.columns["hosp"]["reporting"], is_required=False),
                pathogen_signs.FIELD,
                *hosp_details.FIELDS,
            ),
            normalise,
            sought=pathogen_signs.clinical_search("hosp"),
        ),
        TableShape(flusight.TIME_SERIES, normalise_flusight, has_fixed_labels=True),
        TableShape(
            flusight.target_fields(has_rate=True), normalise_flusight, has_fixed_labels=True, sought=("target", ())
        ),
        TableShape(delphi_export.FIELDS, normalise_delphi, has_fixed_labels=True),
    ),
)
