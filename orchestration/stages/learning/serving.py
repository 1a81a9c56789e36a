"""Which model may decide on a given day, and whether a new one is due."""

import json
from dataclasses import dataclass, replace

import numpy as np

from bsli.config import MethodConfig
from bsli.data.summaries import TASK
from bsli.errors import EncoderUnavailable
from bsli.inference.devices import choose_device
from bsli.lifecycle import storage
from bsli.lifecycle.model import Model
from orchestration.retraining import is_retraining_due, was_rejected_this_week, weeks_since_training
from orchestration.run import Run
from orchestration.settings import Settings
from orchestration.stages.episodes import known_episodes
from orchestration.stages.learning.encoders import Adapter, find_adapter
from orchestration.stages.learning.stand_in import is_encoder_out
from warehouse.store import models
from warehouse.store.models import ModelRecord
from warehouse.store.restatement import restatement

_MOST_WEEKS_NOT_LEARNED = 26


@dataclass(frozen=True)
class Serving:
    """`current` may decide. `retrain_because` is None when no training is called for."""

    current: ModelRecord | None
    retrain_because: str | None
    ignored_pin: str | None = None
    last_trained: ModelRecord | None = None
    encoder_problem: str | None = None


def config_of(record: ModelRecord) -> MethodConfig:
    return MethodConfig.as_stored(json.loads(record.settings))


def load(run: Run, record: ModelRecord) -> Model:
    return storage.load_model(models.read_weights(run.home, record.model_id), choose_device(run.settings.device))


def _settings_differ(settings: Settings, record: ModelRecord) -> bool:
    """A setting that is newer than the model counts only once somebody sets it, so an upgrade keeps the model.

    So does the number of steps, whose default an upgrade may lower.
    """
    wanted, has = settings.method.model_dump(), config_of(record).model_dump()
    recorded, given = json.loads(record.settings), settings.given
    return wanted["seed"] != has["seed"] or any(
        wanted[section][name] != has[section][name]
        for section in wanted.keys() - {"seed", "pathogen_name"}
        for name in (*recorded.get(section, {}).keys() - {"steps"}, *given.get(section, ()))
    )


def _misfit(settings: Settings, record: ModelRecord, encoder_revision: str | None) -> str | None:
    """Why this model does not fit the settings."""
    if not record.knows_the_catalog:
        return "a stream was added to the catalog"
    if record.is_pinned:
        # A pin outlasts a change of settings: the model brings its own.
        if settings.default_budget not in config_of(record).routing.budgets:
            return "the model has no multiplier for the default budget"
        return None if record.encoder_revision in (None, encoder_revision) else "the text encoder changed"
    if _settings_differ(settings, record):
        return "a setting that the model depends on changed"
    return None if record.encoder_revision == encoder_revision else "the text encoder changed"


def serving(run: Run, adapter: Adapter) -> Serving:
    """A model trained on later releases than the run's day is never considered."""
    settings, lacks_encoder = run.settings, is_encoder_out(run, adapter)

    def obstacle_to(record: ModelRecord) -> str | None:
        # An encoder that is only out of reach has not changed, and its vectors are in the cache.
        if misfit := _misfit(settings, record, record.encoder_revision if lacks_encoder else adapter.revision):
            return misfit
        if not models.weights_file(run.home, record.model_id).is_file():
            return "the model's file is missing"
        with run.database() as con:
            return restatement(con, record.snapshot_ids, run.as_of)

    with run.database() as con:
        known = [r for r in models.records(con) if r.as_of <= run.as_of and r.status != "retrospective"]
    current, ignored_pin, because = None, None, "there is no model yet"
    for pinned in (record for record in known if record.is_pinned):
        if obstacle := obstacle_to(pinned):
            ignored_pin = f"The pinned model {pinned.model_id} is not used, because {obstacle}."
        else:
            current = pinned
    newest = next((record for record in known if record.status == "accepted"), None)
    if current is None and newest:
        obstacle = obstacle_to(newest)
        current, because = (None, obstacle) if obstacle else (newest, because)
    last = known[0] if known else None
    if current is None:
        return Serving(None, because, ignored_pin, last)
    state = Serving(current, None, ignored_pin, last)
    weeks, every_weeks = weeks_since_training(known, run.as_of) or 0, settings.retraining.every_weeks
    if current.encoder_revision and lacks_encoder:
        cause = str(adapter.note).removeprefix("Running without the text adapter: ")
        problem = f"The text encoder cannot be loaded, so {current.model_id} decides from cached vectors: {cause}"
        state = replace(state, encoder_problem=problem)
        # Only an encoder that stays away for a whole further period is given up.
        if weeks < 2 * every_weeks:
            return state
    episodes = known_episodes(run).episodes
    may_learn_it = settings.method.calls.clinical_basis and not (
        current.is_pinned or config_of(current).calls.clinical_basis
    )
    if may_learn_it and not episodes.of_week(run.week_end).has_wastewater.any():
        return replace(state, retrain_because="wastewater is out, and the model cannot decide on a clinical basis")
    if run.retrain == "always":
        return replace(state, retrain_because="retraining was asked for")
    if run.retrain == "if_due" and is_retraining_due(known, run.as_of, every_weeks):
        return replace(state, retrain_because=f"the last training was {weeks} weeks ago")
    # As when emergency visits come back after a long gap, and bring their history.
    is_free = not (current.is_pinned or was_rejected_this_week(known, run.as_of))
    labelled = np.unique(episodes.week_end[episodes.is_learnable(settings.method)])
    if is_free and (missed := int((labelled > np.datetime64(current.last_week)).sum())) > _MOST_WEEKS_NOT_LEARNED:
        return replace(state, retrain_because=f"{missed} labelled weeks have arrived that the model has not seen")
    return state


def find_serving(run: Run) -> tuple[Adapter, Serving]:
    """The encoder and the model. A run's stages share one search, until a model is stored."""
    with run.database() as con:
        stored = repr(models.records(con))
    return run.once_for_data(("serving", run.retrain, stored), lambda: _search(run))


def _search(run: Run) -> tuple[Adapter, Serving]:
    """Cached vectors can hide a broken encoder, so it is tried before any training."""
    adapter = find_adapter(run)
    state = serving(run, adapter)
    if state.retrain_because and adapter.embed:
        try:
            adapter.embed.encoder.model.tokenize([TASK])
        except EncoderUnavailable as error:
            adapter = Adapter(None, f"Running without the text adapter: {error}.")
            return adapter, serving(run, adapter)
    return adapter, state
