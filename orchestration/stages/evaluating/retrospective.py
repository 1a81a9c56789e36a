"""The benchmark's default model as traces, so that reviewers can browse past seasons."""

from datetime import timedelta

import numpy as np
import pandas as pd

from bsli.evaluation.seasons import Origin
from bsli.explain.tracing import trace
from bsli.inference.devices import choose_device
from bsli.lifecycle import storage
from bsli.lifecycle.steering import decide_week_by_week
from orchestration.run import Run
from orchestration.stages.evaluating.benchmark_fits import with_seasons_outlook
from orchestration.stages.learning.encoders import Adapter
from orchestration.stages.learning.provenance import code_version, model_record
from warehouse.store import decisions, models

_TO_FRIDAY = timedelta(days=6)


def save_traces(run: Run, origin: Origin, weights: bytes, snapshot_ids: list[str], adapter: Adapter) -> None:
    model = storage.load_model(weights, choose_device(run.settings.device))
    record = model_record(
        run,
        model,
        weights,
        origin.training,
        snapshot_ids,
        adapter,
        status="retrospective",
        because=f"the benchmark tests the season {origin.season.name}",
        verdict="It never decides a published week.",
    )
    provenance = decisions.Provenance(
        mode="retrospective",
        as_of={week: week + _TO_FRIDAY for week in np.unique(origin.weeks.week_end).tolist()},
        data_as_of=run.as_of,
        model_id=record.model_id,
        snapshot_ids=snapshot_ids,
        default_budget=run.settings.default_budget,
        code_version=code_version(),
    )
    [season] = with_seasons_outlook(run, origin, model.config, origin.weeks)
    weeks = [trace(one, model.config).frames() for one in decide_week_by_week(model, season, adapter.embed)]
    frames = {name: pd.concat([week[name] for week in weeks], ignore_index=True) for name in weeks[0]}
    with run.database() as con:
        models.register(con, run.home, record, weights)
        decisions.save(con, frames, provenance)
    run.say(f"{origin.season.name}: {len(frames['decisions']):,} retrospective decisions stored")
