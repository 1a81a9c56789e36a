"""ILINet: the share of outpatient visits that are for influenza-like illness."""

import numpy as np
import pandas as pd

from warehouse.ingest.readers.declaration import STATE_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams.missing import missing_reasons
from warehouse.ingest.streams.pos import mmwr_weeks

# Only the shape of a season is learned, so the rest of the state can stand for New York.
_CITY, _UPSTATE = "NYC", "ny_minus_nyc"
_PARTS = {"New York City": _CITY, "NYC": _CITY, _UPSTATE: _UPSTATE}


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, places = sheet.in_states("state", _PARTS)
    return _series(sheet, places, mmwr_weeks(sheet))


def normalise_delphi(sheet: Sheet) -> pd.DataFrame:
    if not (is_wanted := sheet.is_any_of("signal", "ili")).any():
        raise Unreadable("no row has the signal ili. Ask Delphi for the source fluview_ilinet and that signal.")
    if sheet.has("geo_type"):
        is_wanted &= sheet.is_any_of("geo_type", "state")
    if sheet.has("ages"):
        is_wanted &= sheet.is_missing("ages") | sheet.is_any_of("ages", "all", "all ages", "overall", "total")
    sheet, places = sheet.where(is_wanted).in_states("state", _PARTS)
    return _series(sheet, places, sheet.weeks("week_end"))


def _series(sheet: Sheet, places: np.ndarray, weeks: np.ndarray) -> pd.DataFrame:
    share = sheet.numbers("ili_pct", at_most=100, unit="a percentage from 0 to 100")
    # A week without patients is written as a share of 0.
    share = np.where(sheet.optional_numbers("patients", are_counts=True) == 0, np.nan, share)
    frame = pd.DataFrame({"state": places, "week_end": weeks, "ili_pct": share})
    frame = sheet.without_duplicates(frame, ["state", "week_end"])
    left_out = (_CITY, "NY" if (places == _UPSTATE).any() else _CITY)
    frame = frame[~frame["state"].isin(left_out)].replace({"state": {_UPSTATE: "NY"}})
    return frame.assign(missing_reason=missing_reasons(not_reported=frame["ili_pct"].isna()))


STREAM = Stream(
    "ili",
    "Influenza-like illness (CDC ILINet)",
    (
        TableShape(
            (
                Field("state", ("REGION", *STATE_ALIASES)),
                Field("year", ("YEAR", "MMWR year")),
                Field("week", ("WEEK", "MMWR week")),
                Field("ili_pct", ("%UNWEIGHTED ILI", "unweighted_ili", "ili_pct")),
                Field("patients", ("TOTAL PATIENTS",), is_required=False),
            ),
            normalise,
        ),
        TableShape(
            (
                Field("signal", ("signal",)),
                Field("state", ("geo_value",)),
                Field("week_end", ("reference_time",)),
                Field("ili_pct", ("value",)),
                Field("geo_type", ("geo_type",), is_required=False),
                Field("ages", ("age_group",), is_required=False),
            ),
            normalise_delphi,
        ),
    ),
    zip_member="ilinet",
)
