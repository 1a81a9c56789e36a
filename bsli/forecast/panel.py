"""Every stream as places by weeks, on one scale: as a share of the place's usual peak."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from bsli.catalog.outlook import NATION
from bsli.catalog.places import STATES
from bsli.data.state_arrays import IN_SAME_REGION, RESIDENTS, STATE_CODES, of_states

PLACES = (*STATE_CODES, NATION)
POPULATION = np.append(RESIDENTS, RESIDENTS.sum())
_IN_REGION = np.vstack([IN_SAME_REGION, np.ones(len(STATES), bool)])
COLUMNS = {
    "ed": "ed_pct",
    "hosp": "admissions_per_100k",
    "pos": "positivity_pct",
    "wastewater": "wval",
    "ili": "ili_pct",
}
WEEK = np.timedelta64(7, "D")

# Distancing flattened these seasons, and COVID-19 passed for influenza-like illness.
_PANDEMIC = np.datetime64("2020-03-01"), np.datetime64("2022-02-01")
_LEAST_REPORTING_PCT = 60
_PEAK_QUANTILE, _BASELINE_QUANTILE = 0.95, 0.45
_LEAST_WEEKS_FOR_A_PEAK = 40

Peaks = dict[str, list[float]]


@dataclass(frozen=True)
class Panel:
    """`values` are [places, weeks] in each stream's own unit, NaN where unknown. The last place is the nation.

    `doubt` is how far each place's value of the last week may still move, as the nowcast's spread.
    """

    weeks: np.ndarray
    values: Mapping[str, np.ndarray]
    doubt: Mapping[str, np.ndarray] = field(default_factory=dict)

    @staticmethod
    def of(frames: Mapping[str, pd.DataFrame], week_end: date) -> "Panel":
        """From the streams as known on a day, up to the week that was due."""
        last = np.datetime64(week_end)
        known = {name: frames[name] for name in COLUMNS if name in frames and len(frames[name])}
        first = min([last - 52 * WEEK, *(np.datetime64(one["week_end"].min(), "D") for one in known.values())])
        weeks = np.arange(first, last + WEEK, WEEK)
        values = {name: np.full((len(PLACES), len(weeks)), np.nan) for name in COLUMNS}
        for name, frame in known.items():
            values[name] = _grid(_usable(of_states(frame)), COLUMNS[name], weeks)
            values[name][:, (weeks >= _PANDEMIC[0]) & (weeks < _PANDEMIC[1])] = np.nan
        # Other illnesses keep ILI well above zero all summer.
        values["ili"] = (values["ili"] - _quantile(values["ili"], _BASELINE_QUANTILE)[:, None]).clip(min=0)
        return Panel(weeks, values)

    def changed(self, **values: np.ndarray) -> "Panel":
        return replace(self, values={**self.values, **values})

    def as_expected(self, unsettled: pd.DataFrame) -> "Panel":
        """With each value of this nowcast where it is expected to settle."""
        values, doubt = dict(self.values), {}
        for name, own in unsettled.groupby("stream"):
            values[str(name)] = values[str(name)] * np.nan_to_num(_grid(own, "factor", self.weeks), nan=1.0)
            doubt[str(name)] = np.nan_to_num(_grid(own, "spread", self.weeks)[:, -1])
        return Panel(self.weeks, values, doubt)

    def frames(self) -> dict[str, pd.DataFrame]:
        """The states' values, as `of` takes them."""
        keys = {"state": np.repeat(PLACES[:-1], len(self.weeks)), "week_end": np.tile(self.weeks, len(STATES))}
        return {name: pd.DataFrame(keys | {COLUMNS[name]: values[:-1].ravel()}) for name, values in self.values.items()}

    def part(self, weeks: slice) -> "Panel":
        last_stays = weeks.stop is None
        values = {name: values[:, weeks] for name, values in self.values.items()}
        return Panel(self.weeks[weeks], values, self.doubt if last_stays else {})

    def with_nation(self, peaks: Peaks) -> "Panel":
        """States are weighted by population. One that is missing counts as far along as those that reported."""
        filled = {}
        for name, values in self.values.items():
            peak, weights = np.array(peaks[name][:-1]), POPULATION[:-1] / POPULATION[-1]
            is_known = np.isfinite(values[:-1])
            with np.errstate(invalid="ignore", divide="ignore"):
                nation = weights @ np.nan_to_num(values[:-1]) / ((weights * peak) @ is_known) * (weights @ peak)
            filled[name] = np.vstack([values[:-1], np.where(weights @ is_known >= 0.5, nation, np.nan)])
        return self.changed(**filled)

    def peaks(self) -> Peaks:
        """Each place's usual peak. A state with a short history borrows the others'."""
        found = {}
        for name, values in self.values.items():
            own = _quantile(values[:-1], _PEAK_QUANTILE)
            typical = np.median(own[own > 0]) if (own > 0).any() else 1.0
            is_telling = np.isfinite(values[:-1]).sum(axis=1) >= _LEAST_WEEKS_FOR_A_PEAK
            own = np.where(is_telling, own, typical).clip(min=typical / 4)
            found[name] = [*own.tolist(), float(np.average(own, weights=POPULATION[:-1]))]
        return found


def pooled(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the states in each place's region, and of all. Large states count more, but do not drown the rest."""
    weights, states = np.sqrt(POPULATION[:-1]), values[:-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        regional = (_IN_REGION * weights) @ np.nan_to_num(states) / ((_IN_REGION * weights) @ np.isfinite(states))
    return regional, np.broadcast_to(regional[-1], values.shape)


def _usable(frame: pd.DataFrame) -> pd.DataFrame:
    if "hospitals_reporting_pct" in frame:
        return frame[~(frame["hospitals_reporting_pct"] < _LEAST_REPORTING_PCT)]
    return frame[~frame["is_limited_coverage"].astype(bool)] if "is_limited_coverage" in frame else frame


def _grid(frame: pd.DataFrame, column: str, weeks: np.ndarray) -> np.ndarray:
    grid = np.full((len(PLACES), len(weeks)), np.nan)
    row = pd.Index(PLACES).get_indexer(frame["state"])
    week = (frame["week_end"].to_numpy().astype("datetime64[D]") - weeks[0]) // WEEK
    inside = (row >= 0) & (week >= 0) & (week < len(weeks))
    grid[row[inside], week[inside]] = frame[column].to_numpy(float, na_value=np.nan)[inside]
    return grid


def _quantile(values: np.ndarray, level: float) -> np.ndarray:
    """Of each row, without its NaN. `np.nanquantile` would take the rows one by one."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    place = level * (np.isfinite(values).sum(axis=1) - 1).clip(min=0)
    low, high = ordered[rows, np.floor(place).astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return low + (high - low) * (place % 1)
