"""NWSS: the state Wastewater Viral Activity Level (WVAL) for influenza A."""

from datetime import timedelta

import numpy as np
import pandas as pd

from warehouse.levels import LEVELS, cut_points, method_date
from warehouse.reading.declaration import STATE_ALIASES, WEEK_ALIASES, Field, Shape, Stream
from warehouse.reading.sheet import Sheet
from warehouse.reading.unpacking import Unreadable
from warehouse.streams import wastewater_samples, wastewater_sites
from warehouse.streams.missing import missing_reasons

_LEVELS = {**{level: level for level in LEVELS}, "Minimal": "Very Low", "No Data": None}
# Their rows repeat those of "All Results".
_SHORTER_PERIODS = ("1 Year", "6 Months", "45 Days")
_COVERAGE = {"Limited Coverage": True, "Limited": True, "Adequate": False}

# From 2025-08-15 CDC reordered the cells but not the header. Each field, and the label that stands over it:
_UNDER_STALE_HEADER = {
    "week_end": "state",
    "period": "week_end",
    "state": "period",
    "wval": "wval",
    "level": "national",
    "coverage": "regional",
}


def normalise(sheet: Sheet) -> pd.DataFrame:
    if sheet.is_any_of("week_end", "All Results").any():
        if not all(map(sheet.has, _UNDER_STALE_HEADER.values())):
            raise Unreadable("the header does not match the rows, and columns were removed. Give the whole file.")
        sheet = sheet.relabelled(_UNDER_STALE_HEADER)
    if sheet.has("period"):
        if unknown := int((~sheet.is_any_of("period", "All Results", *_SHORTER_PERIODS)).sum()):
            sheet.notes.append(f"Left out {unknown} row(s) of an unknown Data_Collection_Period.")
        sheet = sheet.where(sheet.is_any_of("period", "All Results"))
        if not len(sheet):
            raise Unreadable("no row has the period 'All Results', the one that holds all history. Export that one.")
    sheet, states = sheet.in_states("state")
    weeks, wval = sheet.weeks("week_end"), sheet.numbers("wval")
    if not len(sheet):
        return pd.DataFrame()
    released = sheet.released or pd.Timestamp(weeks.max()).date() + timedelta(days=6)
    level = sheet.choices("level", _LEVELS)
    by_cut_points = np.array(LEVELS, dtype=object)[np.searchsorted(cut_points(released), wval)]
    level = np.where(pd.isna(level), by_cut_points, level)
    level[np.isnan(wval)] = None
    frame = pd.DataFrame(
        {
            "state": states,
            "week_end": weeks,
            "wval": wval,
            "level": level,
            "is_limited_coverage": sheet.choices("coverage", _COVERAGE, if_missing=False).astype(bool),
            "site_count": np.nan,
            "population_coverage_pct": np.nan,
            "method_date": pd.Timestamp(method_date(released)).as_unit("us"),
            "missing_reason": missing_reasons(not_reported=np.isnan(wval)),
        }
    )
    return sheet.without_duplicates(frame, ["state", "week_end"])


STREAM = Stream(
    "wastewater",
    "Influenza A in wastewater (CDC NWSS)",
    (
        Shape(
            (
                Field("state", ("State/Territory", *STATE_ALIASES)),
                Field("week_end", ("Week_Ending_Date", *WEEK_ALIASES)),
                Field("wval", ("State/Territory_WVAL", "state wval", "wval")),
                # Required though mostly empty: without it, limited coverage would pass for adequate.
                Field("coverage", ("Coverage",)),
                Field("period", ("Data_Collection_Period",), is_required=False),
                Field("level", ("WVAL_Category", "level"), is_required=False),
                Field("national", ("National_WVAL",), is_required=False),
                Field("regional", ("Regional_WVAL",), is_required=False),
            ),
            normalise,
        ),
        wastewater_sites.SHAPE,
        wastewater_samples.SHAPE,
    ),
)
