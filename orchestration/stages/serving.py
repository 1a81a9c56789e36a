"""Which model may decide on a given day, and whether a new one is due."""

from dataclasses import dataclass

from bsli.config import MethodConfig
from orchestration.encoders import Adapter
from orchestration.run import Run
from warehouse import models
from warehouse.models import ModelRecord
from warehouse.restatement import restatement
from warehouse.weeks import decision_week


@dataclass(frozen=True)
class Serving:
    """`current` may decide. `retrain_because` is None when no training is called for."""

    current: ModelRecord | None
    retrain_because: str | None
    ignored_pin: str | None = None
    last_trained: ModelRecord | None = None


def config_of(record: ModelRecord) -> MethodConfig:
    return MethodConfig.model_validate_json(record.settings)


def _obstacle(run: Run, adapter: Adapter, record: ModelRecord) -> str | None:
    """Why this model must not decide on the run's day."""
    config = config_of(record)
    if record.is_pinned:
        # A pin outlasts a change of settings: the model brings its own.
        if run.settings.default_budget not in config.routing.budgets:
            return "the model has no multiplier for the default budget"
        if record.encoder_revision not in (None, adapter.revision):
            return "the text encoder changed"
    elif config != run.settings.method:
        return "a setting that the model depends on changed"
    elif record.encoder_revision != adapter.revision:
        return "the text encoder changed"
    if not models.weights_file(run.home, record.model_id).is_file():
        return "the model's file is missing"
    with run.database() as con:
        return restatement(con, record.snapshot_ids, run.as_of)


def serving(run: Run, adapter: Adapter) -> Serving:
    """A model trained on later releases than the run's day is never considered."""
    with run.database() as con:
        known = [r for r in models.records(con) if r.as_of <= run.as_of and r.status != "retrospective"]
    current, ignored_pin, because = None, None, "there is no model yet"
    for pinned in (record for record in known if record.is_pinned):
        if obstacle := _obstacle(run, adapter, pinned):
            ignored_pin = f"The pinned model {pinned.model_id} is not used, because {obstacle}."
        else:
            current = pinned
    newest = next((record for record in known if record.status == "accepted"), None)
    if current is None and newest:
        obstacle = _obstacle(run, adapter, newest)
        current, because = (None, obstacle) if obstacle else (newest, because)
    last = known[0] if known else None
    if current is None:
        return Serving(None, because, ignored_pin, last)
    if run.retrain == "always":
        return Serving(current, "retraining was asked for", ignored_pin, last)
    weeks = (run.week_end - decision_week(known[0].as_of)).days // 7
    is_due = run.retrain == "if_due" and weeks >= run.settings.retraining.every_weeks
    return Serving(current, f"the last training was {weeks} weeks ago" if is_due else None, ignored_pin, last)
