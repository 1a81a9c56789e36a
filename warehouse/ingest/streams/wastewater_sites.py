"""NWSS: WVAL by site (`atcp-73re`), and the step from sites to states."""

from datetime import date

import numpy as np
import pandas as pd

from bsli.catalog.levels import LEVELS, cut_points, method_date
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.places import STATES
from warehouse.ingest.readers.declaration import SITE_ALIASES, STATE_ALIASES, WEEK_ALIASES, Field, TableShape
from warehouse.ingest.readers.sheet import Sheet
from warehouse.ingest.streams import local, pathogen_signs
from warehouse.ingest.streams.missing import missing_reasons
from warehouse.ingest.streams.samples import of_target, virus_names

LIMITED_COVERAGE_PCT = 5
# Real sites have been revised by up to a factor of 1.6.
_JUMP = 3
_POPULATION = {state.code: state.population for state in STATES}


def normalise(sheet: Sheet) -> pd.DataFrame:
    sheet, states = of_target(sheet, virus_names(sheet.pathogen)).in_states("state")
    if not len(sheet):
        return pd.DataFrame()
    sheet.require("site")
    sites = pd.DataFrame(
        {
            "state": pd.Categorical(states),
            "site": sheet.identities("site"),
            "week_end": sheet.weeks("week_end"),
            "wval": sheet.numbers("wval"),
            "population": sheet.optional_numbers("population", are_counts=True),
            **local.site_facts(sheet),
        },
        copy=False,
    )
    released = pathogen_signs.computed_on(sheet, sites["week_end"].max().date())
    pathogen_signs.check_categories(sheet, sites["wval"].to_numpy(), released)
    sites = sheet.without_duplicates(sites, ["state", "site", "week_end"], ["population", "name", "counties", "source"])
    local.keep_sites(sheet, sites)
    # CDC judges coverage by these very populations, so here a jump is reported and stands.
    without_population_jumps(sheet, sites, "Coverage counts it as published.")
    return state_medians(sites, method_date(released), sheet.pathogen)


def without_population_jumps(
    sheet: Sheet, rows: pd.DataFrame, effect: str = "Coverage counts the lower of the two."
) -> pd.DataFrame:
    """Warn where a site's population is far from its usual one, and keep a slipped digit from adding coverage."""
    served = rows["population"].where(rows["population"] > 0)
    by_site = served.groupby([rows["state"], rows["site"]], observed=True)
    if not (by_site.max() >= _JUMP * by_site.min()).any():
        return rows
    usual = by_site.transform("quantile", 0.5, interpolation="lower")
    is_high = served >= _JUMP * usual
    odd = rows[is_high | (_JUMP * served <= usual)]
    if odd.empty:
        return rows
    first = odd.iloc[0]
    sheet.notes.append(
        f"The population served jumps in {len(odd)} row(s), such as at a site in {first['state']}: "
        f"{first['population']:,.0f} in the week ending {first['week_end']:%Y-%m-%d}, against its usual "
        f"{usual[odd.index[0]]:,.0f}. {effect}"
    )
    return rows.assign(population=rows["population"].mask(is_high, usual))


def state_medians(sites: pd.DataFrame, method: date, pathogen: Pathogen = INFLUENZA) -> pd.DataFrame:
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
    level = np.array(LEVELS, dtype=object)[np.searchsorted(cut_points(method, pathogen), frame["wval"])]
    return frame.assign(
        level=np.where(has_value, level, np.array(None)),
        is_limited_coverage=has_value & (coverage < LIMITED_COVERAGE_PCT),
        population_coverage_pct=coverage,
        method_date=pd.Timestamp(method).as_unit("us"),
        missing_reason=missing_reasons(not_reported=~has_value),
    )


SHAPE = TableShape(
    (
        Field("state", ("state_territory", *STATE_ALIASES)),
        Field("site", SITE_ALIASES),
        Field("week_end", (*WEEK_ALIASES, "Week_Ending_Date")),
        Field("wval", ("site_wval",)),
        Field("population", ("population_served",)),
        Field("target", ("pathogen_target", "pathogen")),
        Field("level", ("site_wval_category",), is_required=False),
        local.COUNTIES,
        Field("submitter", ("source",), is_required=False),
        Field("updated", ("date_updated",), is_required=False),
    ),
    normalise,
)
