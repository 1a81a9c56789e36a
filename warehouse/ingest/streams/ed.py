"""NSSP: the share of emergency visits that are for a pathogen."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS
from warehouse.ingest.readers.bad_rows import Tally
from warehouse.ingest.readers.dates import parse_date
from warehouse.ingest.readers.declaration import STATE_ALIASES, WEEK_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams import delphi_export, flusight, local, pathogen_signs
from warehouse.ingest.streams.missing import missing_reasons
from warehouse.schema import local_tables
from warehouse.weeks import SATURDAY

# What a state's own row has for its county.
WHOLE_STATE = ("All", "All counties", "Statewide")
# A table with midwinter weeks passes this percentage somewhere; as a fraction, no state has come near it.
_LOWEST_WINTER_PEAK_PCT = 0.25


def normalise(sheet: Sheet) -> pd.DataFrame:
    if sheet.has("county"):
        _keep_areas(sheet)
        if blank := int(sheet.is_missing("county").sum()):
            sheet.notes.append(f"Left out {blank} row(s) with an empty county; a state's own row has 'All' there.")
        sheet = sheet.where(sheet.is_any_of("county", *WHOLE_STATE))
    sheet, states = pathogen_signs.of_pathogen(sheet, "ed_pct").in_states("state")
    weeks = sheet.weeks("week_end")
    share = sheet.numbers("ed_pct", at_most=100, unit="a percentage from 0 to 100")
    if not (share >= _LOWEST_WINTER_PEAK_PCT * sheet.pathogen.scale).any():
        sheet.refuse_file(
            (share > 0) & (pd.DatetimeIndex(weeks).month <= 2),
            "ed_pct",
            "looks like a fraction, as does the whole column. It must hold a percentage from 0 to 100.",
        )
    return _series(sheet, states, weeks, share)


def _keep_areas(sheet: Sheet) -> None:
    """Every county repeats its health service area's value. A state's own row is kept for CDC's level and trend."""
    if not any(map(sheet.has, ("area", "cdc_level", "cdc_trend"))):
        return
    # What is wrong with these rows is no concern of the states' series.
    rest = replace(sheet, notes=[], tally=Tally())
    with suppress(Unreadable):
        rest, states = pathogen_signs.of_pathogen(rest, "ed_pct").in_states("state")
        days = local.labels(rest, "week_end")
        saturdays = [
            day if (day := parse_date(text)) and day.weekday() == SATURDAY else None for text in days.categories
        ]
        share = rest.optional_numbers("ed_pct")
        # There CDC writes a share of 0.
        is_absent = rest.is_any_of("cdc_trend", "Data Unavailable") | (share > 100)
        areas = pd.DataFrame(
            {
                "state": pd.Categorical(states),
                "area": np.where(rest.is_any_of("county", *WHOLE_STATE), local_tables.WHOLE_STATE, rest.texts("area")),
                "week_end": np.array([*saturdays, None], "datetime64[us]")[days.codes],
                "ed_pct": np.where(is_absent, np.nan, share),
                **{name: local.labels(rest, name) for name in ("counties", "cdc_level", "cdc_trend", "area_id")},
            }
        )
        key = ["state", "area", "week_end"]
        sheet.local.append(areas.dropna(subset=key).sort_values("ed_pct", kind="stable").drop_duplicates(key))


def normalise_flusight(sheet: Sheet) -> pd.DataFrame:
    """The hub gives the share as a proportion."""
    if sheet.has("weekly_rate") and not sheet.has("target"):
        raise Unreadable("this is FluSight's table of admissions, not of emergency visits. Give it as hosp.")
    sheet, states = flusight.newest_rows(sheet, f"wk inc {sheet.pathogen.hub_name} prop ed visits", lambda _: 100.0)
    share = sheet.numbers("value", at_most=1, unit="a proportion from 0 to 1")
    return _series(sheet, states, sheet.weeks("week_end"), (100 * share).round(10))


def normalise_delphi(sheet: Sheet) -> pd.DataFrame:
    sheet, states, weeks = delphi_export.newest_rows(sheet, "ed")
    return _series(sheet, states, weeks, sheet.numbers("value", at_most=100, unit="a percentage from 0 to 100"))


def _series(sheet: Sheet, states: np.ndarray, weeks: np.ndarray, share: np.ndarray) -> pd.DataFrame:
    # NSSP writes 0 for a state that did not report. Where 0 can be true, only another pathogen's 0 shows that.
    others = [] if sheet.pathogen.is_never_zero else list(filter(sheet.has, PATHOGENS))
    is_false_zero = (share == 0) & (sheet.pathogen.is_never_zero or bool(others))
    for other in others:
        is_false_zero &= ~(sheet.optional_numbers(other) > 0)
    frame = pd.DataFrame(
        {
            "state": states,
            "week_end": weeks,
            "ed_pct": np.where(is_false_zero, np.nan, share),
            "missing_reason": missing_reasons(reported_as_zero=is_false_zero, not_reported=np.isnan(share)),
        }
    )
    return sheet.without_duplicates(frame, ["state", "week_end"])


STREAM = Stream(
    "ed",
    "Emergency visits for influenza (CDC NSSP)",
    (
        TableShape(
            (
                Field("week_end", WEEK_ALIASES),
                Field("state", ("geography", *STATE_ALIASES, "fips")),
                Field("ed_pct", (*INFLUENZA.columns["ed"]["ed_pct"], "ed_pct")),
                Field("county", ("county",), is_required=False),
                pathogen_signs.FIELD,
                Field("area", ("hsa",), is_required=False),
                Field("area_id", ("hsa_nci_id",), is_required=False),
                local.COUNTIES,
                *(Field(name, INFLUENZA.columns["ed"][name], is_required=False) for name in ("cdc_level", "cdc_trend")),
            ),
            normalise,
            sought=pathogen_signs.clinical_search("ed"),
        ),
        TableShape(flusight.TIME_SERIES, normalise_flusight, has_fixed_labels=True),
        TableShape(
            flusight.target_fields(has_rate=False), normalise_flusight, has_fixed_labels=True, sought=("target", ())
        ),
        TableShape(delphi_export.FIELDS, normalise_delphi, has_fixed_labels=True),
    ),
)
