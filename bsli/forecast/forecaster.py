"""Fitting the forecaster: for each lead, the change in the log value and the spread of its error."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import lightgbm
import numpy as np
import pandas as pd
from sklearn.linear_model import GammaRegressor, Ridge

from bsli.catalog.outlook import HORIZONS, MOST_WEEKS_LATE, QUANTILE_LEVELS
from bsli.data.season_arrays import wave_years
from bsli.errors import MethodError
from bsli.estimate.late_rules import LateRules
from bsli.estimate.start import STAND_IN
from bsli.forecast.features import OTHERS, SOURCES, Features, features, lagged, logs_of
from bsli.forecast.lateness import HeldOut, fit_late_rules
from bsli.forecast.panel import COLUMNS, PLACES, Panel, Peaks
from bsli.threads import on_two_cores

LEADS = len(HORIZONS) + MOST_WEEKS_LATE
# Visits have three seasons, so more folds would hold none of them.
_FOLDS = 3
_LEAST_ROWS = 200
# The standard deviation of a first print's log, once the nowcast has corrected it.
_FIRST_PRINT_NOISE = {"ed": 0.03, "hosp": 0.07, "ili": 0.03}
_SPRING, _SUMMER = (2, 3, 4), (5, 6, 7, 8, 9)
# The constants from here to the trees' share were chosen on the outlook's benchmark, in the seasons up to 2025.
# Under this share of the usual peak, ILI's spring weeks count for less and less.
_TAIL_BELOW = 0.6
# The share of training weeks in which each of the other streams is hidden.
_OUTAGE_SHARE = 0.25
# The standard deviation of the log of the factor by which a training row's season is made milder or worse.
_SEASON_GAIN_SPREAD = 0.3
_ILI_WEIGHT = 2.5
_TREES = {
    "objective": "huber",
    "alpha": 0.4,
    "learning_rate": 0.2,
    "num_leaves": 31,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.4,
    "max_bin": 63,
    "extra_trees": True,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbosity": -1,
}
_ROUNDS = 100
# Leads beyond the fifth serve only data that is two weeks late or more. They are mostly noise, and get fewer trees.
_FULL_LEADS, _LONG_LEAD_ROUNDS = 5, 30
_RIDGE = 20.0
_TREE_SHARE = 0.4


@dataclass(frozen=True)
class Member:
    """Boosted trees in LightGBM's text format, and a linear rule with its intercept last."""

    trees: str
    linear: list[float]

    @cached_property
    def _booster(self) -> lightgbm.Booster:
        return lightgbm.Booster(model_str=self.trees)

    def change(self, inputs: Features) -> np.ndarray:
        by_trees = np.asarray(self._booster.predict(inputs.trees, num_threads=1))
        return _TREE_SHARE * by_trees + (1 - _TREE_SHARE) * _linear(inputs.linear, self.linear)


@dataclass(frozen=True)
class Lead:
    """`width` gives the log of the mean absolute error, and `shape` the error's quantiles in that unit.

    `held_out` has, for each member, the weeks that it was fitted without, as days since 1970.
    """

    members: list[Member]
    width: list[float]
    shape: list[float]
    held_out: list[list[int]] = field(default_factory=list)

    def change(self, inputs: Features) -> np.ndarray:
        return np.mean([member.change(inputs) for member in self.members], axis=0)

    def held_out_change(self, inputs: Features, weeks: np.ndarray) -> np.ndarray:
        """By the member that was fitted without each row's week. All forecast a week that none has seen."""
        change, is_left = np.zeros(len(weeks)), np.ones(len(weeks), bool)
        for member, days in zip(self.members, self.held_out, strict=False):
            if (rows := np.isin(_days(weeks), days)).any():
                change[rows], is_left[rows] = member.change(inputs.take(rows)), False
        if is_left.any():
            change[is_left] = self.change(inputs.take(is_left))
        return change

    def spread(self, inputs: Features) -> np.ndarray:
        return np.exp(_linear(inputs.width, self.width).clip(max=0.5))


@dataclass(frozen=True)
class Forecaster:
    """`late_rules` are by stream. A model of format 1 or 2 has none, and only five leads."""

    peaks: Peaks
    leads: list[Lead]
    streams: list[str]
    row_count: int
    late_rules: dict[str, LateRules] | None = None


def _days(weeks: np.ndarray) -> np.ndarray:
    return weeks.astype("datetime64[D]").astype(int)


def _linear(inputs: np.ndarray, weights: list[float]) -> np.ndarray:
    """A model of format 1 has no weights for the last columns."""
    return inputs[:, : len(weights) - 1] @ np.array(weights[:-1]) + weights[-1]


def only(panel: Panel, streams: Collection[str]) -> Panel:
    return panel.changed(**{name: np.full_like(v, np.nan) for name, v in panel.values.items() if name not in streams})


def _weights(source: str, logs: np.ndarray, weeks: np.ndarray) -> np.ndarray:
    """Errors at the peak cost most on counts, but a steeper weight does worse on the log scale."""
    weight = 0.7 * np.exp(logs / 8).clip(max=1.1)
    if source != "ili":
        return weight
    # Less its baseline, ILI ends a season at 0. The targets have a long tail.
    is_tail = pd.DatetimeIndex(weeks).month.isin(_SPRING)
    return _ILI_WEIGHT * weight * np.where(is_tail, (np.exp(logs) / _TAIL_BELOW).clip(max=1) ** 2, 1)


def _examples(panel: Panel, peaks: Peaks, rng: np.random.Generator) -> tuple[Features, pd.DataFrame]:
    logs, inputs, facts = logs_of(panel.with_nation(peaks), peaks), [], []
    for source in SOURCES:
        settled = logs[source]
        now = settled + rng.laplace(0, _FIRST_PRINT_NOISE[source] / 2**0.5, settled.shape)
        now[-1] = settled[-1]
        # In summer ILI is all other illnesses.
        is_used = (source != "ili") | ~pd.DatetimeIndex(panel.weeks).month.isin(_SUMMER)
        place, week = np.nonzero(np.isfinite(settled + lagged(settled, 2) + lagged(settled, -1)) & is_used)
        rows = place, week
        # The other streams are out in some weeks, so that the model can do without each.
        seen = {name: np.where(rng.random(len(panel.weeks)) < _OUTAGE_SHARE, np.nan, logs[name]) for name in OTHERS}
        # No past season exceeds its own peak, but the next may, and must not be expected to turn there.
        gain = rng.lognormal(0, _SEASON_GAIN_SPREAD, settled.shape)
        inputs.append(features(source, now, seen | {source: settled}, panel.weeks, rows, gain, peaks))
        changes = {lead: (lagged(settled, -lead - 1) - now)[rows] for lead in range(LEADS)}
        weight = _weights(source, settled[rows], panel.weeks[week])
        keys = {"source": source, "place": place, "column": week}
        facts.append(pd.DataFrame(keys | {"week": panel.weeks[week], "weight": weight} | changes))
    joined = (np.vstack([getattr(one, part) for one in inputs]) for part in ("trees", "linear", "width"))
    return Features(*joined), pd.concat(facts, ignore_index=True)


def _folds(weeks: pd.Series) -> np.ndarray:
    """Whole seasons are held out, so that the errors are those of a season not seen. With too few, quarters are."""
    seasons = pd.Series(wave_years(weeks))
    blocks = seasons if seasons.nunique() >= _FOLDS else weeks.dt.year * 4 + weeks.dt.quarter
    return blocks.rank(method="dense").to_numpy(int) % _FOLDS


def _member(inputs: Features, change: np.ndarray, weight: np.ndarray, seed: int, rounds: int) -> Member:
    ridge = Ridge(_RIDGE).fit(inputs.linear, change, weight)
    trees = lightgbm.train(_TREES | {"seed": seed}, lightgbm.Dataset(inputs.trees, change, weight=weight), rounds)
    return Member(trees.model_to_string(), [*ridge.coef_.tolist(), float(ridge.intercept_)])


def _lead(inputs: Features, facts: pd.DataFrame, lead: int, seed: int) -> tuple[Lead, pd.DataFrame]:
    """The lead, and its out-of-fold change, error and spread for those of `facts` that have an outcome."""
    known = facts[lead].notna().to_numpy()
    inputs, facts = inputs.take(known), facts[known]
    change, weight, folds = facts[lead].to_numpy(), facts["weight"].to_numpy(), _folds(facts["week"])
    if len(facts) < _LEAST_ROWS or len(set(folds)) < _FOLDS:
        raise MethodError(
            f"The outlook needs {_LEAST_ROWS} state-weeks of emergency visits or admissions, over most of a year. "
            "Import a longer history."
        )
    members, held_out, error = [], [], np.zeros(len(facts))
    rounds = _ROUNDS if lead < _FULL_LEADS else _LONG_LEAD_ROUNDS
    for fold in range(_FOLDS):
        out = folds == fold
        members.append(_member(inputs.take(~out), change[~out], weight[~out], seed + fold, rounds))
        held_out.append(np.unique(_days(facts["week"].to_numpy()[out])).tolist())
        error[out] = change[out] - members[-1].change(inputs.take(out))
    width = GammaRegressor(alpha=1e-3, solver="newton-cholesky").fit(inputs.width, np.abs(error) + 1e-3, weight)
    scaled = np.abs(error) / width.predict(inputs.width)
    levels = np.array(QUANTILE_LEVELS)
    shape = np.quantile(scaled, np.abs(2 * levels - 1), weights=weight, method="inverted_cdf") * np.sign(levels - 0.5)
    fitted = Lead(members, [*width.coef_.tolist(), float(width.intercept_)], shape.tolist(), held_out)
    return fitted, pd.DataFrame(
        {"change": change - error, "error": error, "spread": fitted.spread(inputs)}, facts.index
    )


def _held_out(facts: pd.DataFrame, by_lead: list[pd.DataFrame], stream: str) -> HeldOut:
    """The states' rows of one target."""
    own = facts[(facts["source"] == stream) & (facts["place"] < len(PLACES) - 1)]
    rows = [one.reindex(own.index) for one in by_lead]
    parts = (np.column_stack([one[name] for one in rows]) for name in ("change", "error", "spread"))
    return HeldOut(own["place"].to_numpy(), own["column"].to_numpy(), wave_years(own["week"]), *parts)


def fit_forecaster(panel: Panel, seed: int = 0, streams: Collection[str] = COLUMNS) -> Forecaster:
    """On all that the panel holds of `streams`."""
    panel = only(panel, streams)
    peaks = panel.peaks()
    inputs, facts = _examples(panel, peaks, np.random.default_rng(seed))
    used = [name for name, values in panel.values.items() if np.isfinite(values).any()]
    fits = on_two_cores(lambda lead: _lead(inputs, facts, lead, seed), range(LEADS))
    leads, by_lead, logs = [lead for lead, _ in fits], [rows for _, rows in fits], logs_of(panel, peaks)
    late_rules = {
        stream: fit_late_rules(panel, logs[stream], logs[other], _held_out(facts, by_lead, stream))
        for stream, other in STAND_IN.items()
    }
    return Forecaster(peaks, leads, used, len(facts), late_rules)
