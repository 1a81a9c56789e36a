"""Which model may decide on a given day, and whether a new one is due."""

import json
from dataclasses import dataclass, replace
from datetime import datetime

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
from orchestration.stages.learning import own_forecaster
from orchestration.stages.learning.encoders import Adapter, find_adapter
from orchestration.stages.learning.model_damage import set_damaged_models_aside
from orchestration.stages.learning.reruns import repeated_run, why_it_stays
from orchestration.stages.learning.stand_in import is_encoder_out
from warehouse.store import models
from warehouse.store.damaged_models import was_set_aside
from warehouse.store.decisions import StandingRun
from warehouse.store.models import ModelRecord
from warehouse.store.restatement import restatement

_MOST_WEEKS_NOT_LEARNED = 26
_FILE_IS_MISSING, _FILE_IS_DAMAGED = "the model's file is missing", "the model's file is damaged"


@dataclass(frozen=True)
class Serving:
    """`current` may decide. `retrain_because` is None when no training is called for.

    In a rerun, `kept` is the model that made the week, where `current` has only come by the retraining clock since.
    With `stays_because`, the week's model is gone, and nothing is trained or decided.
    """

    current: ModelRecord | None
    retrain_because: str | None
    ignored_pin: str | None = None
    last_trained: ModelRecord | None = None
    encoder_problem: str | None = None
    kept: ModelRecord | None = None
    stays_because: str | None = None

    @property
    def deciding(self) -> ModelRecord | None:
        return self.kept or self.current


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


def _has_its_files(run: Run, record: ModelRecord) -> bool:
    if not models.weights_file(run.home, record.model_id).is_file():
        return False
    own = own_forecaster.record_of(run, record.model_id)
    return own is None or own_forecaster.load_stored(run, own) is not None


def _obstacle_to(run: Run, adapter: Adapter, record: ModelRecord) -> str | None:
    # An encoder that is only out of reach has not changed, and its vectors are in the cache.
    revision = record.encoder_revision if is_encoder_out(run, adapter) else adapter.revision
    if misfit := _misfit(run.settings, record, revision):
        return misfit
    if not _has_its_files(run, record):
        return _FILE_IS_DAMAGED if was_set_aside(run.home, record.model_id) else _FILE_IS_MISSING
    with run.database() as con:
        return restatement(con, record.snapshot_ids, run.as_of)


def serving(run: Run, adapter: Adapter) -> Serving:
    """A model trained on later releases than the run's day is never considered."""
    set_damaged_models_aside(run)
    with run.database() as con:
        known = [r for r in models.records(con) if r.as_of <= run.as_of and r.status != "retrospective"]
    state = _by_the_models(run, adapter, known)
    repeated = repeated_run(run)
    return _for_a_rerun(run, adapter, known, state, repeated) if repeated else state


def _for_a_rerun(
    run: Run, adapter: Adapter, known: list[ModelRecord], state: Serving, repeated: StandingRun
) -> Serving:
    """A published week keeps its own model, until a person chooses another or changes the settings."""
    own = next((one for one in known if one.model_id == repeated.model_id), None)
    if own is None:
        return state
    other = None if state.current == own else state.current
    is_overruled = other is not None and (
        other.is_pinned or not (repeated.is_past or _came_by_the_clock(run, other, known, repeated.decided_at))
    )
    is_withdrawn = own.status != "accepted" and not own.is_pinned
    still_fits = _obstacle_to(run, adapter, own) in (None, _FILE_IS_MISSING, _FILE_IS_DAMAGED)
    is_kept = still_fits and not (is_overruled or is_withdrawn)
    may_train = run.retrain == "always"
    if not _has_its_files(run, own):
        if may_train or not (is_kept or repeated.is_past):
            return state
        because = why_it_stays(f"The calls of the week ending {run.week_end} stay", own.model_id, run.home)
        return replace(state, current=own, retrain_because=None, stays_because=because)
    if is_kept and repeated.is_past and not may_train:
        return replace(state, current=own, retrain_because=None)
    return replace(state, kept=own) if is_kept and other else state


def _came_by_the_clock(run: Run, model: ModelRecord, known: list[ModelRecord], since: datetime) -> bool:
    """Whether it was trained after `since`, when retraining was due. One that was asked for sooner was not."""
    earlier = [one for one in known if one.trained_at < model.trained_at]
    weeks = weeks_since_training(earlier, model.as_of) or 0
    return model.trained_at > since and weeks >= run.settings.retraining.every_weeks


def _by_the_models(run: Run, adapter: Adapter, known: list[ModelRecord]) -> Serving:
    """As if the week had not been published."""
    settings, lacks_encoder = run.settings, is_encoder_out(run, adapter)
    current, ignored_pin, because = None, None, "there is no model yet"
    for pinned in (record for record in known if record.is_pinned):
        if obstacle := _obstacle_to(run, adapter, pinned):
            ignored_pin = f"The pinned model {pinned.model_id} is not used, because {obstacle}."
        else:
            current = pinned
    newest = next((record for record in known if record.status == "accepted"), None)
    if current is None and newest:
        obstacle = _obstacle_to(run, adapter, newest)
        current, because = (None, obstacle) if obstacle else (newest, because)
    last = known[0] if known else None
    if current is None and because == _FILE_IS_DAMAGED:
        # An earlier model decides if the new one is rejected.
        spare = next((one for one in known if one.status == "accepted" and not _obstacle_to(run, adapter, one)), None)
        is_tried = spare is not None and run.retrain != "always" and was_rejected_this_week(known, run.as_of)
        return Serving(spare, None if is_tried else because, ignored_pin, last)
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
    own = own_forecaster.record_of(run, current.model_id)
    if is_free and own and own_forecaster.is_wanted(run) and own_forecaster.has_new_stream(run, own):
        return replace(state, retrain_because="a stream has come that the forecaster has not learned from")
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
