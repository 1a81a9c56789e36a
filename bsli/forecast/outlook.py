"""A week's quantiles, from a fitted forecaster and whatever is known."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bsli.catalog.outlook import HORIZONS, MOST_WEEKS_LATE, QUANTILE_LEVELS, TARGETS, Target
from bsli.estimate.late_rules import Estimate
from bsli.estimate.start import STAND_IN, Start
from bsli.forecast.features import features, from_logs, logs_of
from bsli.forecast.forecaster import Forecaster, only
from bsli.forecast.panel import PLACES, POPULATION, WEEK, Panel
from bsli.forecast.paths import SPREAD_TO_DEVIATION
from bsli.forecast.wastewater_course import wastewater_course

_THIS_WEEK = -1
"""The horizon of the week being decided."""
_HISTORY_WEEKS = 160
# A model without late rules takes the error of bridging to be 0.1 after a week, and to grow as a random walk's does, up
# to 0.3. Beyond its longest lead the median stays, and the spread grows by this power of the lead.
_FIXED_DRIFT, _MOST_FIXED_DRIFT, _SPREAD_GROWTH = 0.1, 0.3, 0.75


@dataclass(frozen=True)
class Projection:
    """Quantiles by place and target: `forecasts` of each horizon, and `estimates` of the week being decided."""

    forecasts: pd.DataFrame
    estimates: pd.DataFrame


def _by_fixed_rules(start: Start, changes: np.ndarray, spreads: np.ndarray) -> Estimate:
    leads = np.arange(1, start.age.max() + len(HORIZONS) + 1)
    learned = leads.clip(max=changes.shape[1])
    spreads = spreads[:, learned - 1] * (leads / learned) ** _SPREAD_GROWTH
    drift = np.minimum(_FIXED_DRIFT * np.sqrt(start.weeks_bridged), _MOST_FIXED_DRIFT)
    return Estimate.without_rules(start, changes[:, learned - 1], spreads, drift, np.zeros(len(changes), bool))


def _estimate(model: Forecaster, panel: Panel, stream: str) -> tuple[np.ndarray, Estimate] | None:
    """The places that have one, and their estimate."""
    logs = logs_of(panel, model.peaks)
    start = Start.of(logs[stream], logs[STAND_IN[stream]])
    place = np.flatnonzero(start.is_tested if model.late_rules else start.last_known >= 0)
    if not len(place):
        return None
    if model.late_rules and len(blended := np.flatnonzero(start.is_blended)):
        inputs = features(
            stream, logs[stream], logs, panel.weeks, (blended, start.last_known[blended]), peaks=model.peaks
        )
        own = np.full((len(PLACES), MOST_WEEKS_LATE), np.nan)
        own[blended] = np.column_stack([lead.change(inputs) for lead in model.leads[:MOST_WEEKS_LATE]])
        start = start.drawn_towards(own, model.late_rules[stream].bridge_trust)
    logs[stream], start = start.logs, start.take(place)
    inputs = features(stream, logs[stream], logs, panel.weeks, (place, start.week), peaks=model.peaks)
    changes = np.column_stack([lead.change(inputs) for lead in model.leads])
    spreads = np.column_stack([lead.spread(inputs) for lead in model.leads])
    if model.late_rules is None:
        return place, _by_fixed_rules(start, changes, spreads)
    wastewater = wastewater_course(panel, place, start.week + start.age)
    return place, Estimate.of(start, changes, spreads, model.late_rules[stream], wastewater)


def _of_target(model: Forecaster, panel: Panel, target: Target, widening: float) -> list[pd.DataFrame]:
    """A frame for this week, and for each horizon."""
    if (found := _estimate(model, panel, target.stream)) is None:
        return []
    place, estimate = found
    start, shapes = estimate.start, np.array([lead.shape for lead in model.leads])
    unit = np.array(model.peaks[target.stream])[place] * (POPULATION[place] / 1e5 if target.is_count else 1.0)
    # The record is of weeks that had their data, so it may widen a late place's intervals but not narrow them.
    factor = np.where((start.age > 0) & (model.late_rules is not None), max(widening, 1.0), widening)

    def median_and_spread(horizon: int) -> tuple[np.ndarray, np.ndarray]:
        median, spread = estimate.at(horizon + 1)
        if horizon == _THIS_WEEK:
            # A week that was reported has yet to settle.
            doubt = panel.doubt.get(target.stream, np.zeros(len(PLACES)))[place]
            return median, np.where(start.age > 0, spread * factor, np.hypot(spread, doubt))
        return median, spread * factor

    def quantiles(horizon: int) -> np.ndarray:
        (median, spread), lead = median_and_spread(horizon), estimate.lead_of(horizon + 1)
        shape = shapes[lead.clip(1, len(shapes)) - 1]
        values = from_logs(median[:, None] + spread[:, None] * shape, unit[:, None])
        # The nowcast's doubt is of the value's own logarithm.
        settling = from_logs(median, unit)[:, None] * np.exp(
            SPREAD_TO_DEVIATION * np.outer(spread, ndtri(QUANTILE_LEVELS))
        )
        values = np.where(((lead == 0) & (start.weeks_bridged == 0))[:, None], settling, values)
        return values.round() if target.is_count else values.clip(max=100)

    median, spread = median_and_spread(_THIS_WEEK)
    facts = {
        "state": np.array(PLACES)[place],
        "last_known_week": panel.weeks[start.last_known],
        "is_bridged": start.weeks_bridged > 0,
        "is_from_wastewater": estimate.is_from_wastewater,
        "start_value": from_logs(median, unit),
        "start_spread": spread,
        "widening": factor,
    }
    rows = pd.DataFrame({name: np.repeat(column, len(QUANTILE_LEVELS)) for name, column in facts.items()})
    return [
        rows.assign(
            target=target.name,
            horizon=horizon,
            target_end_date=panel.weeks[-1] + (horizon + 1) * WEEK,
            quantile_level=np.tile(QUANTILE_LEVELS, len(place)),
            value=quantiles(horizon).ravel(),
            week_end=panel.weeks[-1],
        )
        for horizon in (_THIS_WEEK, *HORIZONS)
    ]


def project(model: Forecaster, panel: Panel, widening: Mapping[str, float] | None = None) -> Projection:
    """A place has no rows for a target that was never known, or that is too late for what the model has learned.

    `widening` multiplies each target's spread.
    """
    panel = only(panel.part(slice(-_HISTORY_WEEKS, None)), model.streams).with_nation(model.peaks)
    parts = [
        part for name, one in TARGETS.items() for part in _of_target(model, panel, one, (widening or {}).get(name, 1.0))
    ]
    if not parts:
        return Projection(pd.DataFrame(columns=["week_end"]), pd.DataFrame(columns=["week_end"]))
    made = pd.concat(parts, ignore_index=True)
    is_now = made["horizon"] == _THIS_WEEK
    return Projection(made[~is_now].reset_index(drop=True), made[is_now].reset_index(drop=True))


def forecast(model: Forecaster, panel: Panel, widening: Mapping[str, float] | None = None) -> pd.DataFrame:
    """One row per place, target, horizon and level.

    The newest week is expected to settle at `start_value`, and to miss that by `start_spread` on average, in the
    logarithm.
    """
    return project(model, panel, widening).forecasts
