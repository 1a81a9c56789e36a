"""NWSS: WVAL by site (`atcp-73re`), and the step from sites to states."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from warehouse.levels import LEVELS, cut_points, method_date
from warehouse.reading.declaration import SITE_ALIASES, STATE_ALIASES, WEEK_ALIASES, Field, Shape
from warehouse.reading.sheet import Sheet
from warehouse.states import STATES
from warehouse.streams.missing import missing_reasons
from warehouse.streams.samples import FLU_A_TARGETS, of_target

LIMITED_COVERAGE_PCT = 5
# Published values are rounded, so a few at a cut point fall on its other side.
_TOLERATED_MISMATCH = 0.02
_POPULATION = {state.code: state.population for state in STATES}


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = of_target(sheet, ("Influenza A virus", *FLU_A_TARGETS)).in_states("state")
    if not len(sheet):
        return pd.DataFrame()
    sheet.require("site")
    sites = pd.DataFrame(
        {
            "state": pd.Categorical(states),
            "site": sheet.identities("site"),
            "week_end": sheet.weeks("week_end"),
            "wval": sheet.numbers("wval"),
            "population": sheet.numbers("population", are_counts=True),
        },
        copy=False,
    )
    released = sheet.released or sites["week_end"].max().date() + timedelta(days=6)
    if sheet.has("updated") and not sheet.is_missing("updated").any():
        # A file may be imported long after it was computed, and under a later method.
        released = pd.Timestamp(sheet.dates("updated").max()).date()
    _check_cut_points(sheet, sites["wval"].to_numpy(), released)
    return state_medians(sheet.without_duplicates(sites, ["state", "site", "week_end"]), method_date(released))


def state_medians(sites: pd.DataFrame, method: date) -> pd.DataFrame:
    """The wastewater series from one row per site and week. As at CDC, a state is the unweighted median."""
    served = sites.assign(population=sites["population"].where(sites["wval"].notna()))
    frame = (
        served.groupby(["state", "week_end"], observed=True)
        .agg(wval=("wval", "median"), site_count=("wval", "count"), served=("population", "sum"))
        .reset_index()
        .astype({"state": str})
    )
    # Sewersheds overlap and cross borders, so the sum can pass the state's population.
    coverage = (100 * frame["served"] / frame["state"].map(_POPULATION)).clip(upper=100)
    has_value = frame["wval"].notna()
    level = np.array(LEVELS, dtype=object)[np.searchsorted(cut_points(method), frame["wval"])]
    return frame.assign(
        level=np.where(has_value, level, np.array(None)),
        is_limited_coverage=has_value & (coverage < LIMITED_COVERAGE_PCT),
        population_coverage_pct=coverage,
        method_date=pd.Timestamp(method).as_unit("us"),
        missing_reason=missing_reasons(not_reported=~has_value),
    )


def _check_cut_points(sheet: Sheet, wval: np.ndarray, released: date) -> None:
    published = np.full(len(sheet), -1, np.int8)
    for rank, level in enumerate(LEVELS):
        published[sheet.is_any_of("level", level)] = rank
    is_known = (published >= 0) & ~np.isnan(wval)
    differing = (np.searchsorted(cut_points(released), wval) != published)[is_known]
    # Most values are at the floor under any method, so the share is taken of the others.
    if differing.sum() > _TOLERATED_MISMATCH * max((published > 0).sum(), 1):
        sheet.notes.append(
            f"{differing.sum()} site value(s) have another category than the cut points of {method_date(released)} "
            "give. CDC may have changed the WVAL method: check the release date, and for a newer bsli."
        )


SHAPE = Shape(
    (
        Field("state", ("state_territory", *STATE_ALIASES)),
        Field("site", SITE_ALIASES),
        Field("week_end", (*WEEK_ALIASES, "Week_Ending_Date")),
        Field("wval", ("site_wval",)),
        Field("population", ("population_served",)),
        Field("target", ("pathogen_target", "pathogen")),
        Field("level", ("site_wval_category",), is_required=False),
        Field("updated", ("date_updated",), is_required=False),
    ),
    normalise,
)
