"""The one model of revisions: where a stream's newest values are expected to settle, and how surely.

A print is a week's value as one release gave it. Its shortfall is log(settled value / print).

Where a constant gives no derivation it is a judgement, made on the releases that docs/accuracy.md scores. No search
over the constants is on record.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.streams import SETTLED_AGE, VALUE_COLUMNS
from bsli.data.state_arrays import PATIENTS_PER_RESIDENT, RESIDENTS, STATE_CODES, of_states
from bsli.errors import InputError

# A print is final (0) or preliminary (1).
_KINDS = 2
# CDC first prints a week on the Friday after its Saturday, and preliminary tables on the Wednesday.
_FINAL_AFTER_DAYS = 6
_PRELIMINARY_AFTER_DAYS = 4
# A state's shortfall lasts for months but not for ever. A print of a year ago has 1% of the weight, and is the last.
_HALF_LIFE_WEEKS = 8
_WINDOW_WEEKS = 52
# A print of this many patients counts half, since among few a single one is a large revision.
_FEW_PATIENTS = 25
# So does a value of this many rounding errors, which is about 0.05% of visits.
_FEW_ROUNDING_ERRORS = 16

# Three limits keep a batch of late reports from passing for a habit. A revision is cut to this share of its level,
_LARGEST_REVISION = 0.6
# is winsorised at so many spreads from what was expected,
_WINSORISE_AT = 2.0
# and counts for at most so many spreads when the spread itself is scaled.
_LARGEST_MISS = 6.0
# The first pass gives the expectation around which the second winsorises.
_PASSES = 2

# The weights of the priors, each in first prints of full weight.
# The catalog's figure beside all states' prints, of which one release brings up to 51.
_CATALOG_PRINTS = 20.0
# All states' shortfall beside one state's. It is small, since a shortfall is mostly a state's own habit.
_NATION_PRINTS = 0.6
# No correction, beside a state's own for one age and kind.
_CELL_PRINTS = 3.0
# All states' misses beside one state's.
_SPREAD_PRINTS = 4.0

# The a and b of `Settling.spread`. A larger shortfall varies more from week to week,
_SPREAD_PER_SHORTFALL = 0.45
# and late patients are a count. Poisson noise alone would give 2 / pi, as a spread is a mean absolute miss.
_LATE_PATIENT_NOISE = 0.7
# The least step of a printed share, which keeps the rounding error of a 0 finite.
_PRINTED_STEP = 0.01
# Misses are divided by the spread, so it is never 0.
_SPREAD_FLOOR = 1e-4


@dataclass(frozen=True)
class Settling:
    """How a stream settles. `left` is the share of a final first print's shortfall that remains, by kind and age.

    The kinds are final and preliminary. `least_spread` is that of a large state without a shortfall. `patients` is what
    a value of 1 stands for, for each resident. `rounding` is the standard deviation of a value's rounding error.
    """

    left: np.ndarray
    least_spread: float
    patients: float
    rounding: float

    def count(self, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The patients behind each value. A place that is no state has the median state's residents."""
        residents = np.append(RESIDENTS, np.median(RESIDENTS))[STATE_CODES.get_indexer(states)]
        return values * self.patients * residents

    def spread(self, usual: np.ndarray, left: np.ndarray | float, values: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The typical miss in the logarithm, where first prints fall short by `usual`.

        spread^2 = left * [(least_spread + a |usual|)^2 + b |usual| / (patients + 1)]
                   + sqrt(left) * (rounding / value)^2
        """
        of_habit = (self.least_spread + _SPREAD_PER_SHORTFALL * np.abs(usual)) ** 2
        of_late_patients = _LATE_PATIENT_NOISE * np.abs(usual) / (self.count(values, states) + 1)
        of_rounding = (self.rounding / (values + _PRINTED_STEP)) ** 2
        return np.sqrt((of_habit + of_late_patients) * left + of_rounding * np.sqrt(left)) + _SPREAD_FLOOR


# `left` is only where the estimate starts: each age and kind gets a correction from the prints.
SETTLING = {
    "ed": Settling(
        left=np.array([[1.0, 0.33, 0.12, 0.04, 0.0]] * _KINDS),
        least_spread=0.012,
        patients=PATIENTS_PER_RESIDENT["ed"],
        # Shares are printed to two decimals: 0.01 / sqrt(12).
        rounding=0.003,
    ),
    "hosp": Settling(
        left=np.array([[1.0, 0.4, 0.22, 0.1, 0.0], [1.8, 0.45, 0.24, 0.1, 0.0]]),
        least_spread=0.025,
        patients=PATIENTS_PER_RESIDENT["hosp"],
        rounding=0.0,
    ),
}


def _dated(prints: pd.DataFrame) -> pd.DataFrame:
    """With each print's `age` and `kind`. A release is preliminary if it has a week before that week's Friday."""
    days = (prints["released"] - prints["week_end"]).dt.days
    is_preliminary = days.groupby(prints["released"]).transform("min") < _FINAL_AFTER_DAYS
    age = (days - np.where(is_preliminary, _PRELIMINARY_AFTER_DAYS, _FINAL_AFTER_DAYS)) // 7
    return prints.assign(age=age.clip(0, SETTLED_AGE), kind=is_preliminary.astype(int))


def _current_prints(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """The last year's values. Without a release date, they are taken to be of the Friday after the newest week."""
    frame = of_states(frame[frame[column].notna()])
    weeks = pd.to_datetime(frame["week_end"]).astype("datetime64[us]")
    released = frame["release"] if "release" in frame else weeks.max() + pd.Timedelta(days=_FINAL_AFTER_DAYS)
    found = pd.DataFrame({"state": frame["state"], "week_end": weeks, "released": released, "value": frame[column]})
    is_recent = weeks > weeks.max() - pd.Timedelta(weeks=_WINDOW_WEEKS)
    return found[is_recent].astype({"released": "datetime64[us]", "value": float})


@dataclass(frozen=True)
class _Revisions:
    """One entry for each earlier print, set against today's value of its week.

    `level` is the mean of the two, and `size` = (today's - earlier) / level, which is nearly the log of their ratio.
    `due` is the share of a first print's shortfall that should have been made up between them. `state` is the position
    of `code`, and `cell` numbers the earlier print's kind and age.
    """

    code: np.ndarray
    state: np.ndarray
    cell: np.ndarray
    level: np.ndarray
    size: np.ndarray
    due: np.ndarray
    weight: np.ndarray

    @staticmethod
    def between(earlier: pd.DataFrame, current: pd.DataFrame, settling: Settling) -> "_Revisions":
        pairs = earlier.merge(current, on=["state", "week_end"], suffixes=("", "_now"))
        pairs = pairs[(pairs["age"] < pairs["age_now"]) & (pairs["value"] + pairs["value_now"] > 0)]
        code = pairs["state"].to_numpy()
        before, now = pairs["value"].to_numpy(), pairs["value_now"].to_numpy()
        kind, age = pairs["kind"].to_numpy(int), pairs["age"].to_numpy(int)
        kind_now, age_now = pairs["kind_now"].to_numpy(int), pairs["age_now"].to_numpy(int)
        level = (before + now) / 2

        patients = settling.count(level, code)
        precision = patients / (patients + _FEW_PATIENTS) * level / (level + _FEW_ROUNDING_ERRORS * settling.rounding)
        days_ago = (current["week_end"].max() - pairs["week_end"]).dt.days.to_numpy() if len(pairs) else np.zeros(0)
        recency = 0.5 ** (days_ago / 7 / _HALF_LIFE_WEEKS)
        return _Revisions(
            code=code,
            state=STATE_CODES.get_indexer(code),
            cell=kind * SETTLED_AGE + age,
            level=level,
            size=((now - before) / level).clip(-_LARGEST_REVISION, _LARGEST_REVISION),
            due=settling.left[kind, age] - settling.left[kind_now, age_now],
            weight=precision * recency,
        )

    def sum_by_state(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.state, values, len(STATE_CODES))


@dataclass(frozen=True)
class _RevisionModel:
    """By state: the `usual` shortfall of a final first print, the `prints` behind it, and a factor for the spread.

    `shortfall` is what to expect of a print, [states, kinds, ages].
    """

    usual: np.ndarray
    prints: np.ndarray
    spread_scale: np.ndarray
    shortfall: np.ndarray


def _shrink(total: np.ndarray, weight: np.ndarray, prior: np.ndarray | float, prior_weight: float) -> np.ndarray:
    """Shrinkage of the mean total / weight: (total + prior_weight * prior) / (weight + prior_weight)."""
    return (total + prior_weight * prior) / (weight + prior_weight)


def _shrunk_effects(groups: np.ndarray, count: int, values: np.ndarray, weight: np.ndarray, prior: float) -> np.ndarray:
    """The weighted mean of each of `count` groups, shrunk towards 0 with the weight `prior`."""
    return _shrink(np.bincount(groups, weight * values, count), np.bincount(groups, weight, count), 0.0, prior)


def _fit_revisions(revisions: _Revisions, settling: Settling, catalog_shortfall: float) -> _RevisionModel:
    """Weighted least squares on winsorised revisions, with empirical-Bayes shrinkage.

    size = due * usual[state] + shared[cell] + own[state, cell] + error

    A state's `usual` is shrunk towards all states', and that towards the catalog's. The two corrections are then fitted
    in turn to the residuals, and shrunk towards 0. The states' prior mean comes from the data; its weight is fixed.
    """
    state, cell = revisions.state, revisions.cell
    weight, due = revisions.weight, revisions.due
    prints = revisions.sum_by_state(weight * due**2)
    winsorised = revisions.size
    for _ in range(_PASSES):
        national = _shrink((weight * due) @ winsorised, prints.sum(), catalog_shortfall, _CATALOG_PRINTS)
        usual = _shrink(revisions.sum_by_state(weight * due * winsorised), prints, national, _NATION_PRINTS)
        expected = due * usual[state]
        spread = settling.spread(usual[state], due, revisions.level, revisions.code)
        winsorised = expected + (revisions.size - expected).clip(-_WINSORISE_AT * spread, _WINSORISE_AT * spread)

    cells = _KINDS * SETTLED_AGE
    residual = winsorised - expected
    shared = _shrunk_effects(cell, cells, residual, weight, _CATALOG_PRINTS)
    own = _shrunk_effects(state * cells + cell, len(STATE_CODES) * cells, residual - shared[cell], weight, _CELL_PRINTS)
    left = settling.left[:, :SETTLED_AGE].ravel()
    shortfall = np.outer(usual, left) + shared + own.reshape(-1, cells)

    miss = np.abs(revisions.size - expected - shared[cell]) / spread
    return _RevisionModel(usual, prints, _spread_scale(revisions, miss), shortfall.reshape(-1, _KINDS, SETTLED_AGE))


def _spread_scale(revisions: _Revisions, miss: np.ndarray) -> np.ndarray:
    """Each state's mean `miss`, which is in spreads. It is shrunk towards all states', and that towards 1."""
    miss = miss.clip(max=_LARGEST_MISS)
    weight = revisions.weight * revisions.due.clip(max=1)
    national = _shrink(weight @ miss, weight.sum(), 1.0, _CATALOG_PRINTS)
    return _shrink(revisions.sum_by_state(weight * miss), revisions.sum_by_state(weight), national, _SPREAD_PRINTS)


def _of_stream(stream: str, frame: pd.DataFrame, prints: pd.DataFrame | None, pathogen: Pathogen) -> pd.DataFrame:
    settling = SETTLING[stream]
    current = _dated(_current_prints(frame, VALUE_COLUMNS[stream]))
    earlier = current.iloc[:0] if prints is None or prints.empty else _dated(prints[prints["stream"] == stream])
    median_shortfall, large_shortfall = -np.log(pathogen.first_print(stream))
    model = _fit_revisions(_Revisions.between(earlier, current, settling), settling, median_shortfall)

    unsettled = current[current["age"] < SETTLED_AGE]
    code = unsettled["state"].to_numpy()
    state = STATE_CODES.get_indexer(code)
    kind, age = unsettled["kind"].to_numpy(int), unsettled["age"].to_numpy(int)
    reported = unsettled["value"].to_numpy()
    left = settling.left[kind, age]
    factor = np.exp(model.shortfall[state, kind, age])
    spread = settling.spread(model.usual[state], left, reported * factor, code) * model.spread_scale[state]
    # Until a state's own prints are known, it may be one of those that run lowest. So half the way to the catalog's
    # lowest tenth is added to its spread, in the measure in which its shortfall still rests on the prior.
    between_states = (large_shortfall - median_shortfall) / 2 * left
    doubt_of_usual = between_states * _NATION_PRINTS / (model.prints[state] + _NATION_PRINTS)
    return unsettled[["state", "week_end", "age"]].assign(
        stream=stream,
        is_preliminary=kind == 1,
        reported=reported,
        factor=factor,
        spread=np.hypot(spread, doubt_of_usual),
        is_states_own=model.prints[state] > _NATION_PRINTS,
    )


def nowcast(
    frames: Mapping[str, pd.DataFrame], prints: pd.DataFrame | None = None, pathogen: Pathogen = INFLUENZA
) -> pd.DataFrame:
    """One row for each value of `frames` that has yet to settle, by `stream`, `state` and `week_end`.

    It is expected to settle at `reported` times `factor`, and to miss that by `spread` on average, in the logarithm.
    `is_states_own` where the state's own revisions count most. `prints` are earlier releases' values, with the columns
    stream, state, week_end, released and value. Without any, the pathogen's usual figures hold.
    """
    if not (streams := [name for name in SETTLING if name in frames]):
        raise InputError(f"The nowcast needs one of the streams {', '.join(SETTLING)}.")
    return pd.concat([_of_stream(name, frames[name], prints, pathogen) for name in streams], ignore_index=True)
