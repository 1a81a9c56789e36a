"""The record of past calls, and how it steers a model through a season."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bsli.data.background import BACKGROUND_WEEKS
from bsli.data.episodes import Episodes
from bsli.data.labels import HORIZON_WEEKS
from bsli.inference.posterior import Embed
from bsli.lifecycle.model import Decisions, Model
from bsli.policy.controls import Control, Recalibration, Steering, has_current_ed
from bsli.policy.error_control import (
    followed_alert_sharpness,
    followed_sharpness,
    followed_shift,
    followed_threshold,
    in_epidemic_weeks,
)
from bsli.policy.routing import cost_of

RECORD_COLUMNS = (
    *("week_end", "state", "budget", "cost", "is_steered", "has_ed"),
    *("is_answered", "likeliest", "confidence", "p_alert"),
)
"""One row per past call. `likeliest` numbers a phase; only calls that were themselves steered teach the thresholds."""
MEMORY = timedelta(weeks=52)
# The record is read only as far as the background reaches, so that no unqueried value comes in by way of a label.
_PHASE_LAG = timedelta(weeks=BACKGROUND_WEEKS)
_ALERT_LAG = timedelta(weeks=BACKGROUND_WEEKS + HORIZON_WEEKS)


def record_of(decided: Decisions, model: Model) -> pd.DataFrame:
    beliefs, episodes, parts = decided.situation.beliefs, decided.episodes, []
    for budget, route in decided.routes.items():
        confidence, likeliest = route.at_end(beliefs.phase).max(-1)
        cost = cost_of(route.terminal, model.config.costs.vector())
        has_ed = route.at_end(has_current_ed(decided.situation.evidence.status))
        tensors = has_ed, route.is_answered, likeliest, confidence, route.at_end(beliefs.alert)
        values = episodes.week_end, episodes.state, budget, cost.numpy(), True, *(one.numpy() for one in tensors)
        parts.append(pd.DataFrame(dict(zip(RECORD_COLUMNS, values, strict=True))))
    return pd.concat(parts, ignore_index=True)


def _scored(record: pd.DataFrame, history: Episodes, week_end: date) -> pd.DataFrame:
    known = history.take(history.labels.known & (history.week_end <= np.datetime64(week_end - _PHASE_LAG)))
    truth = pd.DataFrame(
        {
            "week_end": pd.to_datetime(known.week_end),
            "state": known.state,
            "true_phase": known.labels.phase,
            "true_alert": known.labels.alert,
            "is_epidemic": in_epidemic_weeks(known.week_end, known.labels.phase),
        }
    )
    scored = record[record["is_steered"].astype(bool)].dropna().merge(truth).sort_values("week_end", kind="stable")
    is_right = scored["likeliest"] == scored["true_phase"]
    return scored.assign(
        is_right=is_right.astype(float),
        errors=scored["is_answered"] & ~is_right,
        states=scored.groupby(["week_end", "budget"])["state"].transform("size"),
        weight=1 / scored.groupby("week_end")["state"].transform("size"),
    )


def steer(model: Model, record: pd.DataFrame, history: Episodes, week: Episodes) -> Steering:
    """How to decide `week`, given the `record` of earlier weeks and the labels in `history`."""
    calls, week_end = model.config.calls, week.week_end.max().item()
    steering = model.first_steering(week)
    if not (calls.pacing or calls.error_control or calls.recalibration):
        return steering
    record = record.assign(week_end=pd.to_datetime(record["week_end"]))
    record = record[record["week_end"].between(pd.Timestamp(week_end - MEMORY), pd.Timestamp(week_end), "left")]
    scored = _scored(record, history, week_end)
    groups = [scored[scored["has_ed"] == has_ed] for has_ed in (False, True)]
    controls = {}
    for budget, control in steering.controls.items():
        multiplier, thresholds = control.multiplier, list(control.least_confidence)
        if calls.pacing and budget > 0 and (spending := model.spending_for(week)):
            spent = record[record["budget"] == budget].groupby("week_end")["cost"].mean()
            by_day = {day.date(): cost for day, cost in spent.items()}
            multiplier = spending.paced(budget, multiplier, model.lowest_multiplier(week, budget), by_day, week_end)
        for group, own in enumerate(groups if calls.error_control else ()):
            weeks = own[own["budget"] == budget].groupby("week_end")
            counts = weeks[["is_answered", "errors"]].sum().rename(columns={"is_answered": "answers"})
            every = scored[scored["budget"] == budget].groupby("week_end")[["states", "is_epidemic"]].first()
            followed = followed_threshold(thresholds[group], every.join(counts).fillna(0), calls.max_phase_error)
            thresholds[group] = max(followed, model.config.lowest_threshold)
        controls[budget] = Control(multiplier, (thresholds[0], thresholds[1]))
    if not calls.recalibration:
        return replace(steering, controls=controls)
    free, clinical = (own[own["week_end"] <= pd.Timestamp(week_end - _ALERT_LAG)] for own in groups)
    recalibration = Recalibration(
        sharpness=(followed_sharpness(groups[0]), followed_sharpness(groups[1])),
        alert_shift=(followed_shift(free), followed_shift(clinical)),
        alert_sharpness=(followed_alert_sharpness(free), followed_alert_sharpness(clinical)),
    )
    return Steering(controls, recalibration)


def decide_week_by_week(model: Model, episodes: Episodes, embed: Embed | None = None) -> Iterator[Decisions]:
    """Each week's decisions in turn, steered by those before it, as in a home that starts with the first week."""
    record = pd.DataFrame(columns=RECORD_COLUMNS)
    for week_end in np.unique(episodes.week_end).tolist():
        week = episodes.of_week(week_end)
        decided = model.decide(week, embed, steer(model, record, episodes, week))
        record = pd.concat([record, record_of(decided, model)]) if len(record) else record_of(decided, model)
        yield decided
