"""The forecaster that is a part of a model. It has the model's id, and is checked, pinned and pruned with it."""

import hashlib
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bsli.errors import MethodError
from bsli.forecast.panel import Panel
from orchestration.run import Run
from orchestration.stages.intake.screening import known_nowcast, screened_streams
from orchestration.stages.learning.model_damage import set_damaged_models_aside
from orchestration.stages.published import publish_waiting_calls
from warehouse.atomic import replacing
from warehouse.store import forecasts

if TYPE_CHECKING:
    from bsli.data.episodes import Episodes
    from bsli.forecast.forecaster import Forecaster


def known_panels(run: Run, week_end: date) -> tuple[Panel, Panel]:
    """The streams as known on the run's day, and with their newest weeks as they are expected to settle."""

    def build() -> tuple[Panel, Panel]:
        panel = Panel.of(screened_streams(run).frames, week_end)
        return panel, panel.as_expected(known_nowcast(run))

    return run.once_for_data(("panels", week_end), build)


def has_new_stream(run: Run, record: forecasts.ForecasterRecord) -> bool:
    streams = known_panels(run, run.week_end)[1].values
    return any(np.isfinite(values).any() and name not in record.streams for name, values in streams.items())


def record_of(run: Run, model_id: str) -> forecasts.ForecasterRecord | None:
    """None for a model without a pool."""
    with run.database() as con:
        return forecasts.with_id(con, model_id)


def load_stored(run: Run, record: forecasts.ForecasterRecord) -> "Forecaster | None":
    """None where the file is missing or damaged."""
    set_damaged_models_aside(run)
    return _load(run, forecasts.model_file(run.home, record.model_id))


def _load(run: Run, file: Path) -> "Forecaster | None":
    try:
        # LightGBM can fail to load, as on a Mac without OpenMP, and that too must not stop the calls.
        from bsli.forecast import storage

        return run.once(file, lambda: storage.load_forecaster(file.read_bytes()))
    except (ImportError, OSError, MethodError):
        return None


def candidate_file(run: Run) -> Path:
    """Where a new model's forecaster waits between the stages."""
    inputs = repr((run.as_of, run.settings.seed, screened_streams(run).rows_digest, screened_streams(run).snapshot_ids))
    return run.home.models / "uncalibrated" / f"{hashlib.sha256(inputs.encode()).hexdigest()[:16]}.json.gz"


def fit_now(run: Run) -> "tuple[Forecaster, bytes]":
    """On all that is known on the run's day; and as it is stored."""
    from bsli.forecast.forecaster import fit_forecaster
    from bsli.forecast.storage import dump_forecaster

    publish_waiting_calls(run)
    model = fit_forecaster(known_panels(run, run.week_end)[1], run.settings.seed % 2**31)
    return model, dump_forecaster(model)


def fit_candidate(run: Run) -> "Forecaster":
    file = candidate_file(run)
    if waiting := _load(run, file):
        return waiting
    model, stored = fit_now(run)
    with replacing(file) as draft:
        draft.write_bytes(stored)
    run.say(f"fitted the forecaster on {model.row_count:,} place-weeks of {', '.join(model.streams)}")
    return run.once(file, lambda: model)


def is_wanted(run: Run) -> bool:
    """Whether a new model is to have a forecaster."""
    return run.settings.outlook.enabled and run.settings.method.calls.pool


def candidate(run: Run) -> "Forecaster | None":
    """None where none is wanted or its fit fails, which the stage `forecaster` tells of. The model then has no pool."""

    def fit() -> "Forecaster | None":
        try:
            return fit_candidate(run)
        except Exception:
            return None

    return run.once_for_data("candidate forecaster", fit) if is_wanted(run) else None


def with_estimator(run: Run, episodes: "Episodes", model: "Forecaster", *, is_held_out: bool) -> "Episodes":
    from bsli.forecast import starts

    return starts.with_estimator(episodes, model, *known_panels(run, run.week_end), is_held_out=is_held_out)
