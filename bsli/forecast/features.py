"""What the forecaster reads of a series and of the other streams, for every place and week."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bsli.data.state_arrays import PATIENTS_PER_RESIDENT
from bsli.forecast.panel import POPULATION, Panel, Peaks, pooled

SOURCES = ("ed", "hosp", "ili")
"""The series whose course is learned. They share one model, so that ILINet's older seasons teach the other two."""
OTHERS = ("ed", "hosp", "pos", "wastewater")
_FLOOR = 0.03
_RECENT_WEEKS, _SEASON_WEEKS = 12, 26
_HOLIDAY_WEEKS = range(-6, 4)
_PATIENTS = PATIENTS_PER_RESIDENT | {"ili": PATIENTS_PER_RESIDENT["ed"]}


def to_logs(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return np.log(values / peaks + _FLOOR)


def from_logs(logs: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return ((np.exp(logs) - _FLOOR) * peaks).clip(min=0)


def logs_of(panel: Panel, peaks: Peaks) -> dict[str, np.ndarray]:
    return {name: to_logs(values, np.array(peaks[name])[:, None]) for name, values in panel.values.items()}


def lagged(values: np.ndarray, weeks: int) -> np.ndarray:
    """The value so many weeks before; a negative number looks ahead."""
    shifted = np.roll(values, weeks, axis=1)
    shifted[:, slice(weeks) if weeks >= 0 else slice(weeks, None)] = np.nan
    return shifted


@dataclass(frozen=True)
class Features:
    """[rows, columns] for the trees, for the linear rule and for the width. Only the first may hold NaN."""

    trees: np.ndarray
    linear: np.ndarray
    width: np.ndarray

    def take(self, rows: np.ndarray) -> "Features":
        return Features(self.trees[rows], self.linear[rows], self.width[rows])


def _course(now: np.ndarray, settled: np.ndarray) -> dict[str, np.ndarray]:
    """`now` stands for the newest week, and `settled` for those before it."""
    past = pd.DataFrame(lagged(settled, 1).T)
    before = [lagged(settled, weeks) for weeks in (1, 2, 3, 5)]
    return {
        "level": now,
        "growth_1": now - before[0],
        "growth_2": before[0] - before[1],
        "growth_3": before[1] - before[2],
        "growth_5": (before[2] - before[3]) / 2,
        "under_peak": (now - past.rolling(_RECENT_WEEKS, 1).max().to_numpy().T).clip(max=0),
        "total": (np.exp(past).rolling(_SEASON_WEEKS, 1).sum().to_numpy().T + np.exp(now)) / 10,
    }


def _weeks_from_christmas(weeks: np.ndarray) -> np.ndarray:
    """0 for the week that holds 25 December, from -21 in August on."""
    days = pd.DatetimeIndex(weeks)
    christmas = pd.to_datetime({"year": days.year - (days.month < 8), "month": 12, "day": 25})
    return (days - pd.DatetimeIndex(christmas)).days.to_numpy() / 7


def _count_noise(source: str, logs: np.ndarray, peaks: Peaks) -> np.ndarray:
    """The standard deviation that chance alone gives a count of this size, on the scale of the logs."""
    share = (np.exp(logs) - _FLOOR).clip(min=0)
    at_peak = (np.array(peaks[source]) * POPULATION * _PATIENTS[source])[:, None]
    return np.nan_to_num(np.sqrt(share * at_peak + 1) / (at_peak * (share + _FLOOR) + 1))


def _jitter(now: np.ndarray, settled: np.ndarray) -> np.ndarray:
    """How far the place's growth has lately changed from week to week, which its counts do not fully explain."""
    before, earlier = lagged(settled, 1), lagged(settled, 2)
    past = pd.DataFrame(lagged(np.abs(settled - 2 * before + earlier), 1).T).rolling(_RECENT_WEEKS, 1).mean()
    return np.nan_to_num(0.85 * past.to_numpy().T + 0.15 * np.abs(now - 2 * before + earlier), nan=0.2).clip(max=1)


def features(
    source: str,
    now: np.ndarray,
    logs: dict[str, np.ndarray],
    weeks: np.ndarray,
    rows: tuple[np.ndarray, np.ndarray],
    gain: np.ndarray | float = 1.0,
    peaks: Peaks | None = None,
) -> Features:
    """At `rows`, which are places and weeks. `now` is the source as first printed, and `gain` rescales its season.

    With `peaks`, the columns that tell how few patients are behind a value follow the others.
    """
    own = _course(now, logs[source])
    regional, national = (_course(*pair) for pair in zip(pooled(now), pooled(logs[source]), strict=True))
    for course in (own, regional, national):
        course["level"] = np.log((np.exp(course["level"]) - _FLOOR).clip(min=0) * gain + _FLOOR)
        # Bounded, or the linear rule would take a record season to collapse.
        course["total"] = np.tanh(course["total"] * gain)
    leads = []
    for name in OTHERS:
        other = logs[name] if source not in (name, "ili") else np.full_like(now, np.nan)
        for series, course in ((other, own), (pooled(other)[1], national)):
            # How much faster the other stream has grown, over one week and over two.
            leads.append(series - lagged(series, 1) - course["growth_1"])
            leads.append(series - lagged(series, 2) - course["growth_1"] - course["growth_2"])

    def at(columns: list) -> np.ndarray:
        return np.column_stack([np.broadcast_to(column, now.shape)[rows] for column in columns]).astype(np.float32)

    calendar, size = _weeks_from_christmas(weeks), np.log(POPULATION / 5e6)[:, None]
    kinds = at([float(source == name) for name in SOURCES])
    courses = at([*own.values(), *regional.values(), *national.values()])
    # The trees are not told the source: they would learn the few seasons of the two targets by heart.
    trees = np.hstack([courses, at([calendar, size])])

    growth = np.nan_to_num(at([c[f"growth_{n}"] for c in (own, regional, national) for n in (1, 2, 3)]))
    level, season = at([own["level"]]), at([calendar])
    holidays = np.maximum(0, 1 - np.abs(season - 0.5 - np.array(_HOLIDAY_WEEKS)))
    months = np.maximum(0, 1 - np.abs(season - np.arange(-20, 32, 4)) / 4)
    is_hosp, is_ili = kinds[:, 1:2], kinds[:, 2:]
    linear = np.hstack(
        [
            *(np.nan_to_num(courses), np.nan_to_num(at(leads)), holidays, holidays * is_hosp, months, kinds),
            *(growth * is_hosp, growth * is_ili, growth * (level + 1), growth[:, :3] * at([size]), (level + 1) ** 2),
        ]
    )
    pace = np.abs(growth[:, :2]), np.abs(growth[:, 6:8].sum(axis=1, keepdims=True))
    winter = np.exp(-0.5 * ((season - 1) / 5) ** 2)
    width = np.hstack([kinds, kinds * at([size]), level + 1, (level + 1) ** 2, *pace, winter, growth[:, 6:7]])
    if peaks is not None:
        noise = at([_count_noise(source, now, peaks)])
        jitter = at([_jitter(now, logs[source])])
        apart = np.nan_to_num(at([own["level"] - regional["level"], own["level"] - national["level"]]))
        linear = np.hstack([linear, noise * growth, noise, noise * apart, jitter * growth[:, :3]])
        width = np.hstack([width, np.log(noise + 0.05), noise, np.log(jitter + 0.03)])
    return Features(trees, linear.astype(np.float32), width.astype(np.float32))
