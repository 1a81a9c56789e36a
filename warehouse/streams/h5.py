"""NWSS: H5 at wastewater sites, from the weekly map or from the samples behind it."""

from datetime import timedelta

import numpy as np
import pandas as pd

from warehouse.reading.declaration import STATE_ALIASES, WEEK_ALIASES, Field, Shape, Stream
from warehouse.reading.sheet import Sheet
from warehouse.reading.unpacking import Unreadable
from warehouse.streams import samples
from warehouse.weeks import decision_week

_RESULTS = {
    "H5 Detection": "detected",
    "No Detection": "not_detected",
    "No Samples in Last Week": "not_tested",
    "No Samples": "not_tested",
    "No Data": "not_tested",
}


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = sheet.in_states("state")
    if not len(sheet):
        return pd.DataFrame()
    # A real map has a site without an id. It counts, as a site of its own.
    ids, is_unnamed = sheet.texts("site"), sheet.is_missing("site")
    ids[is_unnamed] = [f"unnamed {number}" for number in range(is_unnamed.sum())]
    sites = pd.DataFrame(
        {
            "state": states,
            "site": ids,
            "week_end": _weeks(sheet),
            "result": sheet.choices("result", _RESULTS, if_missing="not_tested"),
        }
    )
    return count_sites(sheet.without_duplicates(sites, ["state", "site", "week_end"]))


def normalise_samples(sheet: Sheet) -> pd.DataFrame:
    """A site counts as detected in a week if any of its samples was."""
    if not (sheet.has("detected") or sheet.has("concentration")):
        raise Unreadable("H5 samples need the column pcr_target_detect or pcr_target_avg_conc. Export them with it.")
    taken = samples.read(sheet, samples.H5_TARGETS)
    flags = taken.assign(
        sites_tested=taken["is_detected"] | taken["is_undetected"], sites_detected=taken["is_detected"]
    )
    sites = flags.groupby(["state", "week_end", "site"], observed=True)[["sites_tested", "sites_detected"]].any()
    return sites.groupby(["state", "week_end"], observed=True).sum().reset_index().astype({"state": str})


def count_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """State-week counts from one result for each site and week."""
    flags = sites.assign(sites_tested=sites["result"] != "not_tested", sites_detected=sites["result"] == "detected")
    return flags.groupby(["state", "week_end"], as_index=False)[["sites_tested", "sites_detected"]].sum()


def _weeks(sheet: Sheet) -> np.ndarray:
    if sheet.has("week_end"):
        return sheet.weeks("week_end")
    released = sheet.released
    if released is None and sheet.has("updated"):
        # CDC stamps the map on Thursday and publishes it on Friday.
        released = pd.Timestamp(sheet.dates("updated").max()).date() + timedelta(days=1)
    if released is None:
        raise Unreadable(
            "an H5 site map does not say which week it shows. Give its release date, or start its name with YYYY-MM-DD."
        )
    return np.full(len(sheet), np.datetime64(decision_week(released), "us"))


STREAM = Stream(
    "h5",
    "H5 at wastewater sites (CDC NWSS)",
    (
        Shape(
            (
                Field("site", ("Sewershed_ID", "sewershed", "site")),
                Field("state", ("State/Territory", *STATE_ALIASES)),
                Field("result", ("Detection_Category",)),
                Field("week_end", WEEK_ALIASES, is_required=False),
                Field("updated", ("date_updated",), is_required=False),
            ),
            normalise,
        ),
        Shape(samples.fields(required=("target",)), normalise_samples),
    ),
)
