"""What a hub may take beside the states' quantiles: samples, the rate change, the peak, and areas."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bsli.ahead.peak import forecast_peak
from bsli.ahead.rate_change import change_chances
from bsli.catalog.outlook import HORIZONS, NATION, PATH_WEEKS, TARGETS
from bsli.catalog.pathogens import Pathogen
from bsli.catalog.places import fold_place
from bsli.forecast.hub import allowed, hub_rows, in_hub_units, rule_for
from bsli.forecast.panel import Panel
from bsli.forecast.paths import draw_paths, paths_of

RATE_CHANGE, PEAK_HEIGHT, PEAK_WEEK = "wk {} hosp rate change", "peak inc {} hosp", "peak week inc {} hosp"
AREA_SHARE = "Flu ED visits pct"
_WHOLE_STATE = "All"
_DECIMALS = 6

Tasks = Mapping[str, Any]


def _day(forecasts: pd.DataFrame) -> str:
    return f"{forecasts['week_end'].max() + pd.Timedelta(weeks=1):%Y-%m-%d}"


def _summing_to_one(rows: pd.DataFrame, task: list[str]) -> pd.Series:
    """The likeliest takes what rounding leaves over."""
    chance = rows["chance"].round(_DECIMALS)
    by_task = chance.groupby([rows[name] for name in task])
    return (chance + (1 - by_task.transform("sum")) * rows.index.isin(by_task.idxmax())).round(_DECIMALS)


def _samples(forecasts: pd.DataFrame, pathogen: Pathogen, tasks: Tasks) -> Iterator[pd.DataFrame]:
    """Only where a sample is one place's path: ours say nothing of how places move together."""
    for name, own in forecasts.groupby("target"):
        target = TARGETS[str(name)]
        if rule := rule_for(tasks, _day(own), hub_name := target.hub_name.format(pathogen.hub_name), "sample"):
            wanted = rule["output_type"]["sample"]["output_type_id_params"]
            unit = set(wanted.get("compound_taskid_set") or ["horizon"])
            if "location" not in unit or "horizon" in unit:
                continue
            paths = paths_of(own, target, ["state"], wanted["min_samples_per_task"])
            rows = pd.concat(
                [paths.assign(horizon=one, value=paths[PATH_WEEKS[one + 1]]) for one in HORIZONS], ignore_index=True
            )
            # Each belongs to one place and target, and its id has to say so.
            ids = rows["state"] + f"-{target.stream}-" + rows["path"].astype(str)
            if wanted.get("type") == "integer":
                ids = pd.Series(pd.factorize(ids)[0] + 1 + len(paths) * list(TARGETS).index(target.name))
            yield hub_rows(rows, hub_name, "sample", ids, in_hub_units(rows["value"], target, pathogen))


def _peak(paths: pd.DataFrame, pathogen: Pathogen, tasks: Tasks, panel: Panel) -> Iterator[pd.DataFrame]:
    """Among the weeks that the hub lists. Where those are another season's, only its height can be given."""
    height, week = (name.format(pathogen.hub_name) for name in (PEAK_HEIGHT, PEAK_WEEK))
    rule = rule_for(tasks, _day(paths), week, "pmf")
    listed = np.array(sorted(allowed(rule["output_type"]["pmf"]["output_type_id"])) if rule else [], "datetime64[D]")
    heights, chances = forecast_peak(panel, paths, listed)
    if len(chances):
        every = pd.MultiIndex.from_product([chances["state"].unique(), listed], names=["state", "peak_week"])
        rows = chances.set_index(every.names)["chance"].reindex(every, fill_value=0).reset_index()
        rows = rows.assign(week_end=paths["week_end"].max())
        yield hub_rows(rows, week, "pmf", rows["peak_week"].dt.strftime("%Y-%m-%d"), _summing_to_one(rows, ["state"]))
    if rule_for(tasks, _day(paths), height, "quantile"):
        heights = heights if len(heights) else forecast_peak(panel, paths)[0]
        if len(heights):
            yield hub_rows(heights, height, "quantile", heights["quantile_level"], heights["value"].astype(int))


def further_rows(forecasts: pd.DataFrame, pathogen: Pathogen, tasks: Tasks, panel: Panel | None) -> list[pd.DataFrame]:
    """All that the hub lists and that follows from these forecasts. The peak needs the `panel` behind them."""
    forecasts = forecasts[forecasts["state"] != NATION]
    found, admissions = list(_samples(forecasts, pathogen, tasks)), forecasts[forecasts["target"] == "admissions"]
    if admissions.empty or "start_value" not in admissions:
        return found
    paths = draw_paths(admissions)
    if rule_for(tasks, _day(paths), name := RATE_CHANGE.format(pathogen.hub_name), "pmf"):
        rows = change_chances(paths)
        found.append(hub_rows(rows, name, "pmf", rows["category"], _summing_to_one(rows, ["state", "horizon"])))
    return found + (list(_peak(paths, pathogen, tasks, panel)) if panel and pathogen.has_peak_forecast else [])


def at_locations(forecasts: pd.DataFrame, areas: pd.DataFrame, locations: pd.DataFrame, tasks: Tasks) -> pd.DataFrame:
    """The rows of states and areas that Flu MetroCast takes, each with its `location` from the hub's list of them."""
    rule = rule_for(tasks, _day(forecasts), AREA_SHARE, "quantile")
    assert rule
    listed = {fold_place(name): name for name in allowed(rule["task_ids"]["location"])}
    # Its other kinds of place go by other data.
    own = locations[locations["location_type"] == "hsa_nci_id"]
    places = pd.DataFrame(
        {
            "state": own["state_abb"],
            "area_id": own["original_location_code"],
            "location": own["location"].map(fold_place).map(listed),
        }
    ).dropna()
    states = forecasts[forecasts["target"] == "ed_pct"]
    of_state = states[["state", "target", "is_bridged", "widening", "model_id"]].drop_duplicates("state")
    rows = pd.concat([states.assign(area_id=_WHOLE_STATE), areas.merge(of_state)]).merge(places)
    return rows[rows["quantile_level"].isin(allowed(rule["output_type"]["quantile"]["output_type_id"]))]
