"""Whether stated chances come true as often as they say, and the rate change against FluSight's ensemble."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.ahead.fridays import WEEK, Made, ratios, table
from bsli.ahead.area_panel import AREA, AreaPanel
from bsli.ahead.areas import area_paths
from bsli.ahead.rate_change import category_of, change_chances
from bsli.ahead.wastewater_paths import wastewater_paths
from bsli.catalog.outlook import CHANGE_CATEGORIES, PATH_WEEKS, TARGETS
from bsli.forecast.panel import PLACES, Panel
from bsli.forecast.paths import PATH_COUNT

_BINS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
_AHEAD = pd.to_timedelta(7 * np.arange(len(PATH_WEEKS)), "D")
# Levels to cross, as multiples of the newest value.
_UP, _DOWN = (1.25, 2.0), (0.8, 0.5)
_EVERY_FEW_STATES = 3


def _switches(weeks: np.ndarray, now: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """`weeks` are [places, paths, horizons], and `now` is [places, 1, 1]."""
    for factor in _UP:
        yield "reaching a level", (weeks >= factor * now).any(axis=2)
    for factor in _DOWN:
        is_under = weeks < factor * now
        yield "two weeks under a level", (is_under[..., 1:] & is_under[..., :-1]).any(axis=2)


def _pairs(of: str, paths: np.ndarray, came: np.ndarray, now: np.ndarray) -> Iterator[pd.DataFrame]:
    """The chance of each event beside whether it came. `came` is [places, PATH_WEEKS]."""
    is_known = np.isfinite(came).all(axis=1) & (now > 0)
    paths, came, now = paths[is_known], came[is_known, None], now[is_known, None, None]
    events = zip(_switches(paths[..., -4:], now), _switches(came[..., 1:], now), strict=True)
    found = [(event, stated, happened) for (event, stated), (_, happened) in events]
    if np.isfinite(paths).all() and paths.shape[2] == len(PATH_WEEKS):
        found.append(("a rise in two weeks", *(one[..., 2] > one[..., 0] for one in (paths, came))))
    for event, stated, happened in found:
        yield pd.DataFrame({"of": of, "event": event, "stated": stated.mean(axis=1), "came": happened[:, 0]})


def _drawn(paths: pd.DataFrame) -> np.ndarray:
    return paths[list(PATH_WEEKS)].to_numpy().reshape(-1, PATH_COUNT, len(PATH_WEEKS))


def _of_states(one: Made, truth: pd.DataFrame, settled: Panel) -> Iterator[pd.DataFrame]:
    for name, own in one.paths.groupby("target"):
        wide = truth[truth["target"] == name].pivot(index="state", columns="target_end_date", values="observed")
        came, paths = wide.reindex(index=own["state"].unique(), columns=one.week_end + _AHEAD).to_numpy(), _drawn(own)
        yield from _pairs(f"states' {TARGETS[str(name)].title}", paths, came, np.median(paths[..., 0], axis=1))
    levels = pd.DataFrame(settled.values["wastewater"], columns=pd.DatetimeIndex(settled.weeks))
    visits = one.paths[one.paths["target"] == "ed_pct"]
    # Each takes a fit, so the states take turns.
    for state in visits["state"].unique()[one.week_end.week % _EVERY_FEW_STATES :: _EVERY_FEW_STATES]:
        known = one.expected.values["wastewater"][place := PLACES.index(state)]
        if (
            drawn := wastewater_paths(one.expected, place, known, _drawn(visits[visits["state"] == state])[0])
        ) is not None:
            came = levels.reindex(index=[place], columns=one.week_end + _AHEAD).to_numpy()
            yield from _pairs("states' wastewater", drawn[None], came, known[-1:])


def score_chances(
    made: list[Made],
    outlooks: list[tuple[Made, AreaPanel, pd.DataFrame]],
    truth: pd.DataFrame,
    shares: pd.DataFrame,
    settled: Panel,
) -> None:
    pairs = [pair for one in made for pair in _of_states(one, truth, settled)]
    wide = shares.pivot(index=AREA, columns="week_end", values="ed_pct")
    for one, areas, forecasts in outlooks:
        starts = areas.names[AREA].assign(start_value=areas.shares[:, -1], start_spread=0.0).dropna()
        paths = area_paths(forecasts.merge(starts))
        names = pd.MultiIndex.from_frame(paths[AREA].drop_duplicates())
        came, drawn = wide.reindex(index=names, columns=one.week_end + _AHEAD).to_numpy(), _drawn(paths)
        pairs += _pairs("areas' emergency visits", drawn, came, drawn[:, 0, 0])
    calibration(pd.concat(pairs), ["of", "event"], "Chances")


def calibration(pairs: pd.DataFrame, by: list[str], title: str) -> None:
    bins = pairs.groupby([*by, pd.cut(pairs["stated"], _BINS, include_lowest=True).rename("bin")], observed=True)
    cells = bins.apply(lambda own: f"{own['stated'].mean():.0%}: {own['came'].mean():.0%} of {len(own):,}")
    table(f"{title}: the mean stated, and how often it came true", cells.unstack("bin", fill_value=""))


def _ranked(chances: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    task = [name for name in ("period", "week_end", "state", "horizon") if name in chances]
    wide = chances.pivot(index=task, columns="category", values="chance")[list(CHANGE_CATEGORIES)].reset_index()
    counts = truth[truth["target"] == "admissions"].set_index(["state", "target_end_date"])["observed"]
    before, after = (
        counts.reindex(pd.MultiIndex.from_arrays([wide["state"], wide["week_end"] + weeks * WEEK])).to_numpy()
        for weeks in (0, wide["horizon"] + 1)
    )
    wide, change = wide[np.isfinite(after - before)], (after - before)[np.isfinite(after - before), None]
    came = category_of(change, wide["state"], wide[["horizon"]].to_numpy()) <= np.arange(len(CHANGE_CATEGORIES))
    return wide[task].assign(rps=((wide[list(CHANGE_CATEGORIES)].to_numpy().cumsum(axis=1) - came) ** 2).sum(axis=1))


def score_rate_change(made: list[Made], truth: pd.DataFrame, hub: pd.DataFrame) -> None:
    ours = pd.concat(change_chances(one.paths).assign(period=one.period) for one in made if one.run)
    theirs = hub[hub["target"].str.contains("rate change")].dropna(subset="state").astype({"horizon": int})
    theirs = theirs.rename(columns={"output_type_id": "category", "value": "chance"})
    table(
        "Rate change: RPS over the ensemble's",
        ratios(_ranked(ours, truth), _ranked(theirs, truth), ["period"], ["rps"]),
    )
