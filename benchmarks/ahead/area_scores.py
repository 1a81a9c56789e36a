"""The areas' outlook against the state's, scaled, and against Flu MetroCast's ensemble."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.ahead.fridays import WEEK, Made, of_hub, ratios, table
from bsli.ahead.area_gaps import GapHistory
from bsli.ahead.area_panel import AREA, AreaPanel
from bsli.ahead.areas import forecast_areas
from bsli.catalog.outlook import AREA_LEVELS
from bsli.catalog.places import fold_place
from bsli.forecast.panel import Panel
from bsli.forecast.scoring import weighted_interval_score
from orchestration.stages.area_forecasts import known_areas
from orchestration.stages.hubs.rule_book import read_locations

_NINE = np.array(AREA_LEVELS[1:-1])
_TASK = ["week_end", *AREA, "horizon"]
_SIZES = {"under 300": 0, "300 to 1,000": 300, "1,000 to 3,000": 1000, "over 3,000": 3000}


def area_outlooks(
    made: list[Made], shares: pd.DataFrame, settled: Panel
) -> Iterator[tuple[Made, AreaPanel, pd.DataFrame]]:
    """Where the Friday is simulated, an area's gap is from settled values: it is revised much as its state is."""
    for one in made:
        if one.run:
            areas = known_areas(one.run, one.week_end.date())
        else:
            areas = AreaPanel.of(shares, settled.part(slice(int((settled.weeks <= one.week_end).sum()))))
        if len(forecasts := forecast_areas(areas, one.forecasts)):
            yield one, areas, forecasts


def _scored(forecasts: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    wide = forecasts.pivot(index=_TASK, columns="quantile_level", values="value")[_NINE].reset_index()
    truth = shares[[*AREA, "week_end", "ed_pct"]].rename(columns={"week_end": "end"})
    tasks = wide.assign(end=wide["week_end"] + (wide["horizon"] + 1) * WEEK).merge(truth)
    came = tasks["ed_pct"]
    return tasks[_TASK].assign(
        wis=weighted_interval_score(tasks[_NINE].to_numpy(), came.to_numpy(), _NINE),
        in_50=came.between(tasks[0.25], tasks[0.75]),
        in_95=came.between(tasks[0.025], tasks[0.975]),
    )


def _scaled(areas: AreaPanel, of_states: pd.DataFrame) -> pd.DataFrame:
    """The state's quantiles, times the area's ratio to it in three weeks, which is drawn towards the year's."""
    history = GapHistory(areas)
    ratio = (history.ratio * np.exp(history.gap(3, 10, history.ratio)))[:, -1]
    rows = areas.names[AREA].assign(ratio=ratio).merge(of_states[of_states["target"] == "ed_pct"])
    return rows.assign(value=rows["value"] * rows["ratio"])


def _metrocast(hub: Path, shares: pd.DataFrame) -> pd.DataFrame:
    rows, places = of_hub(pd.read_parquet(hub / "forecasts.parquet")).drop(columns="state"), read_locations(hub)
    places = places[places["location_type"] == "hsa_nci_id"]
    ids = dict(zip(places["location"].map(fold_place), places["original_location_code"], strict=True))
    rows = rows.assign(
        area_id=rows["location"].map(fold_place).map(ids), quantile_level=rows["output_type_id"].astype(float)
    )
    return _scored(rows.astype({"horizon": int}).merge(shares[[*AREA, "area_id"]].drop_duplicates()), shares)


def score_areas(outlooks: list[tuple[Made, AreaPanel, pd.DataFrame]], shares: pd.DataFrame, hub: Path | None) -> None:
    ours = pd.concat(
        _scored(forecasts, shares)
        .merge(forecasts[[*AREA, "weekly_visits"]].drop_duplicates())
        .assign(period=one.period)
        for one, _, forecasts in outlooks
    )
    scaled = pd.concat(
        _scored(_scaled(areas, one.forecasts), shares).assign(period=one.period) for one, areas, _ in outlooks
    )
    table("Areas: WIS over that of the state's outlook, scaled", ratios(ours, scaled, ["period"], ["wis"]))
    if hub:
        table("Areas: WIS over MetroCast's ensemble's", ratios(ours, _metrocast(hub, shares), ["period"], ["wis"]))
    size = pd.cut(ours["weekly_visits"], [*_SIZES.values(), np.inf], labels=list(_SIZES))
    by_size = ours.groupby(["period", size], observed=True)
    table(
        "Areas: coverage by size", by_size.agg(tasks=("wis", "size"), in_50=("in_50", "mean"), in_95=("in_95", "mean"))
    )
