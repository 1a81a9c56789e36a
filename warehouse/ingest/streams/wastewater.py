"""NWSS: the state Wastewater Viral Activity Level (WVAL)."""

import numpy as np
import pandas as pd

from bsli.catalog.levels import LEVELS, cut_points, method_date
from warehouse.ingest.readers.declaration import STATE_ALIASES, WEEK_ALIASES, Field, Stream, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.ingest.streams import pathogen_signs, samples, wastewater_columns, wastewater_samples, wastewater_sites
from warehouse.ingest.streams.missing import missing_reasons

_LEVELS = {
    **{text: LEVELS[rank] for text, rank in pathogen_signs.RANKS.items()},
    "No Data": None,
    "Limited/No Data": None,
}
# Their rows repeat those of "All Results".
_SHORTER_PERIODS = ("1 Year", "6 Months", "45 Days")
_COVERAGE = {
    **dict.fromkeys(("Limited Coverage", "Limited", "Limited/No Data"), True),
    **dict.fromkeys(("Adequate", "Adequate Coverage", "Sufficient", "Sufficient Coverage", "Full Coverage"), False),
}


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet = samples.of_target(
        wastewater_columns.by_cells(pathogen_signs.with_names(sheet, "target")), sheet.pathogen.spellings
    )
    sheet, states = _whole_history(sheet).in_states("state")
    weeks, wval = sheet.weeks("week_end"), sheet.numbers("wval")
    if not len(sheet):
        return pd.DataFrame()
    released = pathogen_signs.computed_on(sheet, pd.Timestamp(weeks.max()).date())
    pathogen_signs.check_categories(sheet, wval, released)
    level, _ = sheet.categories("level", _LEVELS, "their level follows from the cut points")
    by_cut_points = np.array(LEVELS, dtype=object)[np.searchsorted(cut_points(released, sheet.pathogen), wval)]
    level = np.where(pd.isna(level), by_cut_points, level)
    level[np.isnan(wval)] = None
    is_limited, is_unknown = sheet.categories("coverage", _COVERAGE, "they count as of limited coverage")
    frame = pd.DataFrame(
        {
            "state": states,
            "week_end": weeks,
            "wval": wval,
            "level": level,
            "is_limited_coverage": is_limited.astype(bool) | is_unknown,
            "site_count": np.nan,
            "population_coverage_pct": np.nan,
            "method_date": pd.Timestamp(method_date(released)).as_unit("us"),
            "missing_reason": missing_reasons(not_reported=np.isnan(wval)),
        }
    )
    return sheet.without_duplicates(frame, ["state", "week_end"], ["level"])


def _whole_history(sheet: Sheet) -> Sheet:
    """The rows of the period 'All Results', or of the longest period if CDC has renamed that one."""
    if not sheet.has("period"):
        return sheet
    whole, is_shorter = "All Results", sheet.is_any_of("period", *_SHORTER_PERIODS)
    if not sheet.is_any_of("period", whole).any():
        others = pd.Series(sheet.texts("period")[~is_shorter]).mode()
        if others.empty:
            raise Unreadable("no row has the period 'All Results', the one that holds all history. Export that one.")
        whole = others[0]
        sheet.notes.append(f"No row has the period 'All Results', so the longest was read: {whole[:40]!r}.")
    is_whole = sheet.is_any_of("period", whole)
    if unknown := int((~is_whole & ~is_shorter).sum()):
        sheet.notes.append(f"Left out {unknown} row(s) of an unknown Data_Collection_Period.")
    return sheet.where(is_whole)


_STATE_FIELDS = (
    Field("state", ("State/Territory", *STATE_ALIASES)),
    Field("week_end", ("Week_Ending_Date", *WEEK_ALIASES)),
    Field("wval", ("State/Territory_WVAL", "state wval", "wval")),
    Field("period", ("Data_Collection_Period",), is_required=False),
    Field("level", ("WVAL_Category", "State/Territory_WVAL_Category", "level"), is_required=False),
    Field("national", ("National_WVAL",), is_required=False),
    Field("regional", ("Regional_WVAL",), is_required=False),
    Field("target", ("Pathogen_Target", "pathogen"), is_required=False),
    Field("updated", ("Date_Updated",), is_required=False),
)
# Needed though mostly empty: without it, limited coverage would pass for adequate.
_COVERAGE_FIELD = Field("coverage", ("Coverage",))

STREAM = Stream(
    "wastewater",
    "Influenza A in wastewater (CDC NWSS)",
    (
        TableShape((*_STATE_FIELDS, _COVERAGE_FIELD), normalise, keeps_other_columns=True),
        wastewater_sites.SHAPE,
        wastewater_samples.SHAPE,
        # Last, a state table whose coverage can be found only by its cells.
        TableShape(_STATE_FIELDS, normalise, keeps_other_columns=True),
    ),
)
