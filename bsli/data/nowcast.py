"""The one model of revisions: where a stream's newest values are expected to settle, and how surely."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.streams import SETTLED_AGE, VALUE_COLUMNS
from bsli.data.state_arrays import PATIENTS_PER_RESIDENT, RESIDENTS, STATE_CODES

_KINDS = 2
_FINAL_AFTER_DAYS, _PRELIMINARY_AFTER_DAYS = 6, 4
_HALF_LIFE_WEEKS = 8
_LARGEST_REVISION, _OUTLIER_FROM, _LARGEST_MISS = 0.6, 2.0, 6.0
# A print of this many patients counts half, since among few a single one is a large revision.
_FEW_PATIENTS = 25
# In full-weight prints: what the catalog counts beside all states, and all states beside one state's shortfall,
# beside its shortfall at one age and kind, and beside its spread.
_CATALOG_PRINTS, _NATION_PRINTS, _CELL_PRINTS, _SPREAD_PRINTS = 20.0, 0.6, 3.0, 4.0
_SPREAD_PER_SHORTFALL, _LATE_PATIENT_NOISE = 0.45, 0.7


@dataclass(frozen=True)
class Settling:
    """How a stream settles. `left` is the share of a final first print's shortfall that remains, by kind and age.

    The kinds are final and preliminary. `patients` is what a value of 1 stands for, for each resident.
    """

    left: np.ndarray
    least_spread: float
    patients: float
    rounding: float

    def count(self, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        return values * self.patients * np.append(RESIDENTS, np.median(RESIDENTS))[STATE_CODES.get_indexer(states)]

    def spread(self, usual: np.ndarray, left: np.ndarray | float, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The typical miss in the logarithm, where first prints fall short by `usual`."""
        variance = (self.least_spread + _SPREAD_PER_SHORTFALL * np.abs(usual)) ** 2
        variance = variance + _LATE_PATIENT_NOISE * np.abs(usual) / (self.count(values, states) + 1)
        return np.sqrt(variance * left + (self.rounding / (values + 0.01)) ** 2 * np.sqrt(left)) + 1e-4


SETTLING = {
    "ed": Settling(np.array([[1.0, 0.33, 0.12, 0.04, 0.0]] * _KINDS), 0.012, PATIENTS_PER_RESIDENT["ed"], 0.003),
    "hosp": Settling(
        np.array([[1.0, 0.4, 0.22, 0.1, 0.0], [1.8, 0.45, 0.24, 0.1, 0.0]]), 0.025, PATIENTS_PER_RESIDENT["hosp"], 0.0
    ),
}


def _dated(prints: pd.DataFrame) -> pd.DataFrame:
    """With each print's `age` and `kind`. A release is preliminary if it has a week before that week's Friday."""
    days = (prints["released"] - prints["week_end"]).dt.days
    is_preliminary = days.groupby(prints["released"]).transform("min") < _FINAL_AFTER_DAYS
    age = (days - np.where(is_preliminary, _PRELIMINARY_AFTER_DAYS, _FINAL_AFTER_DAYS)) // 7
    return prints.assign(age=age.clip(0, SETTLED_AGE), kind=is_preliminary.astype(int))


def _standing(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """The last year's values. Without a release date, they are taken to be of the Friday after the newest week."""
    frame = frame[frame[column].notna()]
    weeks = pd.to_datetime(frame["week_end"]).astype("datetime64[us]")
    released = frame["release"] if "release" in frame else weeks.max() + pd.Timedelta(days=_FINAL_AFTER_DAYS)
    found = pd.DataFrame({"state": frame["state"], "week_end": weeks, "released": released, "value": frame[column]})
    is_recent = weeks > weeks.max() - pd.Timedelta(weeks=52)
    return found[is_recent & found["state"].isin(STATE_CODES)].astype({"released": "datetime64[us]", "value": float})


class _Revisions:
    """What `pairs` of an earlier print and today's value say. Each estimate is drawn towards the next wider one."""

    def __init__(self, settling: Settling, pairs: pd.DataFrame, weeks_ago: np.ndarray, catalog: float) -> None:
        states, before, now = (pairs[name].to_numpy() for name in ("state", "value", "value_now"))
        state, level = STATE_CODES.get_indexer(states), (before + now) / 2
        kind, age, kind_now, age_now = (pairs[name].to_numpy(int) for name in ("kind", "age", "kind_now", "age_now"))
        revision = ((now - before) / level).clip(-_LARGEST_REVISION, _LARGEST_REVISION)
        due = settling.left[kind, age] - settling.left[kind_now, age_now]
        patients = settling.count(level, states)
        weight = patients / (patients + _FEW_PATIENTS) * level / (level + 16 * settling.rounding)
        weight = weight * 0.5 ** (weeks_ago / _HALF_LIFE_WEEKS)

        def by_state(values: np.ndarray) -> np.ndarray:
            return np.bincount(state, values, len(STATE_CODES))

        self.prints, tamed = by_state(weight * due**2), revision
        for _ in range(2):
            nation = ((weight * due) @ tamed + _CATALOG_PRINTS * catalog) / (self.prints.sum() + _CATALOG_PRINTS)
            self.usual = (by_state(weight * due * tamed) + _NATION_PRINTS * nation) / (self.prints + _NATION_PRINTS)
            expected, spread = due * self.usual[state], settling.spread(self.usual[state], due, level, states)
            tamed = expected + (revision - expected).clip(-_OUTLIER_FROM * spread, _OUTLIER_FROM * spread)

        def shrunk(groups: np.ndarray, count: int, values: np.ndarray, prior: float) -> np.ndarray:
            return np.bincount(groups, weight * values, count) / (np.bincount(groups, weight, count) + prior)

        cell, cells = kind * SETTLED_AGE + age, _KINDS * SETTLED_AGE
        shared = shrunk(cell, cells, tamed - expected, _CATALOG_PRINTS)
        own = shrunk(state * cells + cell, len(STATE_CODES) * cells, tamed - expected - shared[cell], _CELL_PRINTS)
        left = settling.left[:, :SETTLED_AGE].ravel()
        self.shift = (np.outer(self.usual, left) + shared + own.reshape(-1, cells)).reshape(-1, _KINDS, SETTLED_AGE)
        miss = (np.abs(revision - expected - shared[cell]) / spread).clip(max=_LARGEST_MISS)
        weight = weight * due.clip(max=1)
        overall = (weight @ miss + _CATALOG_PRINTS) / (weight.sum() + _CATALOG_PRINTS)
        self.unruliness = (by_state(weight * miss) + _SPREAD_PRINTS * overall) / (by_state(weight) + _SPREAD_PRINTS)


def _of_stream(stream: str, frame: pd.DataFrame, prints: pd.DataFrame | None, pathogen: Pathogen) -> pd.DataFrame:
    settling, standing = SETTLING[stream], _dated(_standing(frame, VALUE_COLUMNS[stream]))
    earlier = standing.iloc[:0] if prints is None or prints.empty else _dated(prints[prints["stream"] == stream])
    pairs = earlier.merge(standing, on=["state", "week_end"], suffixes=("", "_now"))
    pairs = pairs[(pairs["age"] < pairs["age_now"]) & (pairs["value"] + pairs["value_now"] > 0)]
    weeks_ago = (standing["week_end"].max() - pairs["week_end"]).dt.days.to_numpy() / 7 if len(pairs) else np.zeros(0)
    median, tenth = -np.log(pathogen.first_print(stream))
    learned = _Revisions(settling, pairs, weeks_ago, median)

    new = standing[standing["age"] < SETTLED_AGE]
    states, reported, kind, age = (new[name].to_numpy() for name in ("state", "value", "kind", "age"))
    state, kind, age = STATE_CODES.get_indexer(states), kind.astype(int), age.astype(int)
    left, factor = settling.left[kind, age], np.exp(learned.shift[state, kind, age])
    spread = settling.spread(learned.usual[state], left, reported * factor, states) * learned.unruliness[state]
    # Until a state's own prints are known, it may be one of those that run lowest.
    unknown = (tenth - median) / 2 * left * _NATION_PRINTS / (learned.prints[state] + _NATION_PRINTS)
    return new[["state", "week_end", "age"]].assign(
        stream=stream,
        is_preliminary=kind == 1,
        reported=reported,
        factor=factor,
        spread=np.hypot(spread, unknown),
        is_states_own=learned.prints[state] > _NATION_PRINTS,
    )


def nowcast(
    frames: Mapping[str, pd.DataFrame], prints: pd.DataFrame | None = None, pathogen: Pathogen = INFLUENZA
) -> pd.DataFrame:
    """One row for each value of `frames` that has yet to settle, by `stream`, `state` and `week_end`.

    It is expected to settle at `reported` times `factor`, and to miss that by `spread` on average, in the logarithm.
    `is_states_own` where the state's own revisions count most. `prints` are earlier releases' values, with the columns
    stream, state, week_end, released and value. Without any, the pathogen's usual figures hold.
    """
    return pd.concat([_of_stream(name, frames[name], prints, pathogen) for name in SETTLING], ignore_index=True)
