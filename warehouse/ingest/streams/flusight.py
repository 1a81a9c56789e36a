"""FluSight's target data: a file for each target, or the hubverse time series of all targets in all versions."""

import numpy as np
import pandas as pd

from warehouse.ingest.readers.declaration import Field
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable

_AS_OF = Field("as_of", ("as_of",), is_required=False)

TIME_SERIES = (
    Field("week_end", ("target_end_date", "date")),
    Field("state", ("location", "location_name")),
    Field("value", ("observation",)),
    Field("target", ("target",)),
    _AS_OF,
)


def target_fields(has_rate: bool) -> tuple[Field, ...]:
    """A file of one target does not name it. Only that of admissions has a weekly rate."""
    return (
        Field("week_end", ("date",)),
        Field("state", ("location_name", "location") if has_rate else ("location_name",)),
        Field("value", ("value",)),
        Field("weekly_rate", ("weekly_rate",), is_required=has_rate),
        Field("target", ("target", "pathogen", "disease"), is_required=False),
        Field("output_type", ("output_type", "quantile", "horizon"), is_required=False),
        _AS_OF,
    )


def newest_rows(sheet: Sheet, target: str) -> tuple[Sheet, np.ndarray]:
    """The target's rows for states, each in the newest version known at the release, and their postal codes."""
    if sheet.has("output_type"):
        raise Unreadable("this is a table of forecasts, not of observations. Give the hub's target data.")
    if sheet.has("target"):
        if not (is_wanted := sheet.is_any_of("target", target)).any():
            found = ", ".join(text[:40] for text in sheet.distinct("target")[:6]) or "nothing"
            raise Unreadable(f"no row has the target {target!r}; it holds {found}. Give FluSight's table of it.")
        sheet = sheet.where(is_wanted)
    sheet, states = sheet.in_states("state")
    if not sheet.has("as_of") or not len(sheet):
        return sheet, states
    versions = pd.Series(sheet.dates("as_of"))
    if sheet.released:
        versions = versions.where(versions <= pd.Timestamp(sheet.released))
        if versions.isna().all():
            raise Unreadable(f"every as_of is after its release date {sheet.released}. Give the day it was published.")
    weeks = sheet.dates("week_end", are_saturdays=True)
    is_newest = (versions == versions.groupby([states, weeks]).transform("max")).to_numpy()
    sheet.tally.in_scope = int(is_newest.sum())
    return sheet.where(is_newest), states[is_newest]
