"""`bsli.calls`."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from bsli.catalog.levels import cut_points
from bsli.catalog.pathogens import Pathogen
from bsli.catalog.places import STATES
from bsli.config import DEFAULT_BUDGET, MAX_ECE, MAX_OVERSPEND, LabelConfig, MethodConfig
from bsli.data.episodes import build_episodes
from bsli.data.folds import split
from bsli.errors import InputError, MethodError
from bsli.explain.tracing import PROBABILITIES, trace
from bsli.forecast.panel import Panel
from bsli.frames import checks
from bsli.frames.weekly_table import Streams, read_streams
from bsli.inference.devices import choose_device
from bsli.lifecycle.calibration import fit_model
from bsli.lifecycle.promotion import Standards, find_faults

_CALL = ["state", "week_end", "phase", "possible_phases", "alert_level", *PROBABILITIES]
_WHY = ["evidence", "cost", "basis", "reason_code", "reason"]


def _config(pathogen: Pathogen, budget: object, seed: int, settings: Mapping[str, Any] | None) -> MethodConfig:
    if not isinstance(settings, Mapping | None):
        raise InputError("settings must be a dict of sections, such as {'labels': {'alert_from_pct': 2}}.")
    own = MethodConfig(labels=LabelConfig.of(pathogen), seed=seed)
    try:
        config = own.changed(**{**(settings or {}), "pathogen_name": pathogen.name})
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors())
        raise InputError(f"settings are wrong. {'; '.join(causes)}.") from None
    if budget not in config.routing.budgets:
        raise InputError(f"budget is {budget!r}. Choose one of routing.budgets, {list(config.routing.budgets)}.")
    return config


def _herds(herds: object, streams: Streams) -> pd.DataFrame:
    """The list is taken to be current."""
    given = pd.DataFrame(columns=["state", "confirmed"]) if herds is None else herds
    given = checks.with_columns(given, "herds", ["state", "confirmed"])
    rows = pd.DataFrame({"state": checks.states(given["state"]), "confirmed": checks.days(given["confirmed"])}).dropna()
    friday = pd.Timestamp(streams.week_end) + pd.Timedelta(days=6)
    return rows[rows["confirmed"] <= friday].assign(release=friday)


def calls(
    data: pd.DataFrame,
    pathogen: str = "influenza",
    *,
    week_end: date | str | None = None,
    budget: float = DEFAULT_BUDGET,
    herds: pd.DataFrame | None = None,
    settings: Mapping[str, Any] | None = None,
    keep_suspects: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """Train a model on `data`, without a text encoder, and give each state's phase and alert for one week.

    Args:
        data: As for `outlook`, with `wval` and `ed_pct` over a winter or more. For influenza, `sites_tested` and
            `sites_detected` are those of H5 in wastewater.
        pathogen: "influenza", "rsv" or "covid".
        week_end: The Saturday of the week to call. By default, the newest that has a value.
        budget: The mean cost of evidence allowed for a state and week. Emergency visits cost 1.
        herds: A current list of infected herds, one a row, with its `state` and the day it was `confirmed`.
        settings: Sections of the method's settings, such as `{"labels": {"alert_from_pct": 2}}`.
        keep_suspects: Use values that look like faults of reporting. Otherwise they are left out, with a warning.
        seed: Of the training.

    Returns:
        One row for each state of `data`. `phase` is missing where no one phase is sure enough, and `alert_level` too
        where a gate fails; `reason` says why. The columns mean what they do in the table `decisions`.

    Raises:
        MethodError: The history is too short to train on, or the model fails the checks of the weekly run.
    """
    streams = read_streams(data, pathogen, week_end)
    config = _config(streams.pathogen, budget, checks.checked_seed(seed), settings)
    streams.require("wastewater")
    streams.require("ed")
    streams = replace(streams, frames=streams.frames | {"dairy": _herds(herds, streams)})
    streams = streams if keep_suspects else streams.screened()

    regions, unsettled = {state.code: state.hhs_region for state in STATES}, streams.unsettled()
    cuts = cut_points(streams.released, streams.pathogen)
    known = build_episodes(streams.frames, regions, cuts, streams.week_end, config.labels, streams.pathogen, unsettled)
    past, week = known.take(known.is_learnable(config)), known.of_week(streams.week_end)
    # Says how much history is lacking before anything is fitted.
    split(past, config.posterior.folds, config.posterior.block_weeks)
    if config.calls.pool:
        from bsli.forecast.forecaster import fit_forecaster
        from bsli.forecast.starts import with_estimator

        panel = Panel.of(streams.frames, streams.week_end)
        expected = panel.as_expected(unsettled)
        forecaster = fit_forecaster(expected, seed)
        past = with_estimator(past, forecaster, panel, expected, is_held_out=True)
        week = with_estimator(week, forecaster, panel, expected)

    model = fit_model(past, config, device=choose_device())
    for objection in find_faults(model, past, Standards(budget, MAX_ECE, MAX_OVERSPEND, np.inf), None):
        if objection.fault != "overspends":
            raise MethodError(f"The model may not decide. {objection.text} Give more states or more seasons.")
        checks.warn(f"The model falls short. {objection.text}")
    made = trace(model.decide(week), config).decisions
    made = made[(made["budget"] == budget) & made["state"].isin(streams.states)]
    return made[[*_CALL, *_WHY]].sort_values("state", ignore_index=True)
