"""FluView: influenza tests at clinical laboratories."""

import numpy as np
import pandas as pd

from warehouse.reading.declaration import STATE_ALIASES, Field, Shape, Stream
from warehouse.reading.sheet import Sheet
from warehouse.streams.missing import missing_reasons
from warehouse.weeks import mmwr_week_end

# FluView's "New York" leaves out the city.
_CITY = "NYC"
_PARTS = {"New York City": _CITY, "NYC": _CITY}
_COUNTS = ["specimens", "positive_a", "positive_b"]


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, places = sheet.in_states("state", _PARTS)
    frame = pd.DataFrame({"state": places, "week_end": _weeks(sheet), **{name: sheet.counts(name) for name in _COUNTS}})
    sheet.refuse(
        (frame["positive_a"] + frame["positive_b"] > frame["specimens"]).to_numpy(),
        "specimens",
        "is less than the positive tests of its row. Correct the counts.",
    )
    return pool(sheet.without_duplicates(frame, ["state", "week_end"]))


def pool(places: pd.DataFrame) -> pd.DataFrame:
    """State positivity from the counts of places. A place with any count suppressed adds nothing."""
    counts = places[_COUNTS].where(places[_COUNTS].notna().all(axis=1), axis=0)
    frame = counts.groupby([places["state"].replace(_CITY, "NY"), places["week_end"]]).sum(min_count=1).reset_index()
    specimens = frame["specimens"]
    return frame.assign(
        positivity_pct=100 * (frame["positive_a"] + frame["positive_b"]) / specimens.where(specimens > 0),
        missing_reason=missing_reasons(suppressed=specimens.isna(), no_specimens=specimens == 0),
    )


def _weeks(sheet: Sheet) -> np.ndarray:
    sheet.require("year")
    sheet.require("week")
    years, weeks = sheet.counts("year"), sheet.counts("week")
    sheet.refuse((years < 2000) | (years >= 2100), "year", "is not a year of this century. Write all four digits.")
    sheet.refuse((weeks < 1) | (weeks > 53), "week", "is not an MMWR week from 1 to 53. Correct it.")
    distinct, codes = np.unique((years * 100 + weeks).astype(int), return_inverse=True)
    ends = []
    for place, year_week in enumerate(distinct.tolist()):
        try:
            ends.append(mmwr_week_end(*divmod(year_week, 100)))
        except ValueError:
            sheet.refuse(codes == place, "week", f"is not an MMWR week of {year_week // 100}. Correct it.")
    return np.array(ends, dtype="datetime64[us]")[codes]


STREAM = Stream(
    "pos",
    "Test positivity (CDC FluView)",
    (
        Shape(
            (
                Field("state", ("REGION", *STATE_ALIASES)),
                Field("year", ("YEAR", "MMWR year")),
                Field("week", ("WEEK", "MMWR week")),
                Field("specimens", ("TOTAL SPECIMENS", "specimens")),
                Field("positive_a", ("TOTAL A", "positive_a")),
                Field("positive_b", ("TOTAL B", "positive_b")),
            ),
            normalise,
        ),
    ),
    zip_member="clinical_labs",
)
