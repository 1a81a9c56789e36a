"""FluView: influenza tests at clinical laboratories."""

from datetime import date

import numpy as np
import pandas as pd

from warehouse.ingest.readers.declaration import STATE_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams.missing import missing_reasons
from warehouse.weeks import mmwr_week_end

# FluView's "New York" leaves out the city.
_CITY = "NYC"
_PARTS = {"New York City": _CITY, "NYC": _CITY}
_UPSTATE = "ny_minus_nyc"
_COUNTS = ["specimens", "positive_a", "positive_b"]
DELPHI_SIGNALS = dict(zip(("total_specimens", "positive_a", "positive_b"), _COUNTS, strict=True))


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, places = sheet.in_states("state", _PARTS)
    # A table that is not FluView's and never names the city may be a department's own, of the whole state.
    if sheet.labels["state"].casefold() == "region" or (places == _CITY).any():
        places = np.where(places == "NY", _UPSTATE, places)
    frame = pd.DataFrame(
        {"state": places, "week_end": mmwr_weeks(sheet), **{name: sheet.counts(name) for name in _COUNTS}}
    )
    sheet.refuse(
        (frame["positive_a"] + frame["positive_b"] > frame["specimens"]).to_numpy(),
        "specimens",
        "is less than the positive tests of its row. Correct the counts.",
    )
    return _pool_with_note(sheet, sheet.without_duplicates(frame, ["state", "week_end"]))


def normalise_delphi(sheet: Sheet) -> pd.DataFrame:
    """Delphi's table has a row for each signal, and a pooled New York beside its two parts."""
    sheet.note_unknown("signal", r"totalspecimens|positive[ab]|pctpositive[ab]?")
    sheet = sheet.where(sheet.is_any_of("signal", *DELPHI_SIGNALS))
    if absent := [signal for signal in DELPHI_SIGNALS if not sheet.is_any_of("signal", signal).any()]:
        raise Unreadable(f"no row has the signal {' or '.join(absent)}. Ask for {', '.join(DELPHI_SIGNALS)}.")
    if sheet.has("geo_type"):
        sheet.note_unknown("geo_type", "state|hhs|censusdivision|nation")
        sheet = sheet.where(sheet.is_any_of("geo_type", "state"))
    if sheet.has("ages") and len(sheet.distinct("ages")) + sheet.is_missing("ages").any() > 1:
        sheet = sheet.where(sheet.is_missing("ages") | sheet.is_any_of("ages", "all", "all ages", "overall", "total"))
    sheet, places = sheet.in_states("state", {**_PARTS, _UPSTATE: _UPSTATE})
    if not len(sheet):
        return pd.DataFrame()
    key = ["state", "week_end"]
    rows = pd.DataFrame({"state": places, "week_end": sheet.weeks("week_end"), "value": sheet.counts("value")})
    rows = sheet.without_duplicates(rows.assign(signal=sheet.choices("signal", DELPHI_SIGNALS)), [*key, "signal"])
    frame = rows.pivot(index=key, columns="signal", values="value").reindex(columns=_COUNTS).reset_index()
    excess = frame[frame["positive_a"] + frame["positive_b"] > frame["specimens"]]
    if len(excess):
        is_of_it = pd.MultiIndex.from_arrays([places, sheet.weeks("week_end")]).isin(excess.set_index(key).index)
        is_of_it &= sheet.is_any_of("signal", "total_specimens")
        sheet.refuse(is_of_it, "value", "is less than the positive tests of its week. Correct the counts.")
    pooled_weeks = frame.loc[frame["state"] == "NY", "week_end"]
    is_counted_twice = frame["state"].isin([_CITY, _UPSTATE]) & frame["week_end"].isin(pooled_weeks)
    return _pool_with_note(sheet, frame[~is_counted_twice].rename_axis(columns=None))


def pool(places: pd.DataFrame) -> pd.DataFrame:
    """State positivity from the counts of places. A place with any count suppressed adds nothing."""
    counts = places[_COUNTS].where(places[_COUNTS].notna().all(axis=1), axis=0)
    counts["halves"] = places["state"].isin([_CITY, _UPSTATE]) & counts["specimens"].gt(0)
    states = places["state"].replace([_CITY, _UPSTATE], "NY")
    frame = counts.groupby([states, places["week_end"]]).sum(min_count=1).reset_index()
    is_partial = frame.pop("halves") == 1
    specimens = frame["specimens"]
    return frame.assign(
        positivity_pct=100 * (frame["positive_a"] + frame["positive_b"]) / specimens.where(specimens > 0),
        missing_reason=missing_reasons(suppressed=specimens.isna(), no_specimens=specimens == 0),
        is_partial_state=is_partial.astype("boolean").where(specimens > 0),
    )


def _pool_with_note(sheet: Sheet, places: pd.DataFrame) -> pd.DataFrame:
    frame = pool(places)
    # The city seldom reports. What misleads, and so deserves a warning, is a series that is whole in some weeks only.
    is_partial = frame.loc[frame["state"] == "NY", "is_partial_state"].dropna()
    if is_partial.any() and not is_partial.all():
        sheet.notes.append(
            f"New York is partial in {is_partial.sum()} of {len(is_partial)} week(s): only the city or only the rest "
            "of the state reported. is_partial_state marks them."
        )
    return frame


def mmwr_weeks(sheet: Sheet) -> np.ndarray:
    sheet.require("year")
    sheet.require("week")
    years, weeks = sheet.counts("year"), sheet.counts("week")
    sheet.refuse((years < 2000) | (years >= 2100), "year", "is not a year of this century. Write all four digits.")
    sheet.refuse((weeks < 1) | (weeks > 53), "week", "is not an MMWR week from 1 to 53. Correct it.")
    distinct, codes = np.unique((years * 100 + weeks).astype(int), return_inverse=True)
    ends: list[date | None] = []
    for year_week in distinct.tolist():
        try:
            ends.append(mmwr_week_end(*divmod(year_week, 100)))
        except ValueError:
            ends.append(None)
    days = np.array(ends, dtype="datetime64[us]")[codes]
    for year in np.unique(years[np.isnat(days)]):
        sheet.refuse(np.isnat(days) & (years == year), "week", f"is not an MMWR week of {year:.0f}. Correct it.")
    return sheet.by_release(days, "week")


STREAM = Stream(
    "pos",
    "Test positivity (CDC FluView)",
    (
        TableShape(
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
        TableShape(
            (
                Field("signal", ("signal",)),
                Field("state", ("geo_value",)),
                Field("week_end", ("reference_time",)),
                Field("value", ("value",)),
                Field("geo_type", ("geo_type",), is_required=False),
                Field("ages", ("age_group",), is_required=False),
            ),
            normalise_delphi,
        ),
    ),
    zip_member="clinical_labs",
)
