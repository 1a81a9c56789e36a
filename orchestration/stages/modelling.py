"""Embedding, training and calibrating. The last two do nothing unless a new model is called for."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from bsli import storage
from bsli.calibration import calibrate, texts_needed
from bsli.devices import choose_device
from bsli.episodes import Episodes
from bsli.evidence import gather_evidence
from bsli.folds import split
from bsli.model import Model
from bsli.posterior import Posterior
from bsli.promotion import Standards, hold_out_newest, objections
from bsli.summaries import TASK
from bsli.training import train_posterior
from orchestration.encoders import Adapter, find_adapter
from orchestration.run import Result, Run
from orchestration.stages.episodes import Known, known_episodes
from orchestration.stages.provenance import code_version, model_record
from orchestration.stages.serving import config_of, serving
from warehouse import models
from warehouse.atomic import replacing
from warehouse.checks import Finding

_TOLERATED = "It decides only because no other model may. "


@dataclass(frozen=True)
class _Training:
    """A training run's inputs. Its posterior waits in a file between the two stages."""

    run: Run
    adapter: Adapter
    known: Known
    episodes: Episodes

    @staticmethod
    def of(run: Run, adapter: Adapter) -> "_Training":
        known, config = known_episodes(run), run.settings.method.posterior
        episodes = hold_out_newest(known.episodes, run.settings.retraining.holdout_weeks)
        # Says how much history is lacking before anything is embedded.
        split(episodes, config.folds, config.block_weeks)
        return _Training(run, adapter, known, episodes)

    @property
    def file(self) -> Path:
        run = self.run
        inputs = (run.settings.method, run.settings.retraining, self.adapter.revision, self.known.snapshot_ids)
        digest = hashlib.sha256(repr((run.as_of, code_version(), *inputs)).encode()).hexdigest()[:16]
        return run.home.models / "uncalibrated" / f"{digest}.safetensors"

    def posterior(self) -> Posterior:
        config, device = self.run.settings.method, choose_device(self.run.settings.device)
        try:
            return storage.load_posterior(self.file.read_bytes(), device)
        except FileNotFoundError:
            network = train_posterior(self.episodes, config, self.adapter.embed, device, self.run.say)
        with replacing(self.file) as draft:
            draft.write_bytes(storage.dump_posterior(network, config))
        return network


def load(run: Run, record: models.ModelRecord) -> Model:
    return storage.load_model(models.read_weights(run.home, record.model_id), choose_device(run.settings.device))


def embed(run: Run) -> Result:
    adapter, config = find_adapter(run), run.settings.method
    if adapter.embed is None:
        run.say(str(adapter.note))
        return Result("embeddings", 0, run.week_end, {"encoder": "none", "note": str(adapter.note)})
    texts = set(gather_evidence(known_episodes(run).episodes.of_week(run.week_end), config).texts)
    if serving(run, adapter).retrain_because:
        texts |= set(texts_needed(_Training.of(run, adapter).episodes, config))
    adapter.embed(sorted(texts), TASK)
    found, computed = adapter.embed.found, adapter.embed.computed
    run.say(f"{computed} texts embedded by {adapter.name}, {found} found in the cache")
    details: dict[str, str | int | float] = {"encoder": str(adapter.name), "embedded": computed, "cached": found}
    return Result("embeddings", len(texts), run.week_end, details)


def train(run: Run) -> Result:
    adapter = find_adapter(run)
    state = serving(run, adapter)
    if state.current and not state.retrain_because:
        run.say(f"keeping the model {state.current.model_id}")
        return Result("models", state.current.episode_count, state.current.last_week, {"trained": "no"})
    training = _Training.of(run, adapter)
    device = choose_device(run.settings.device)
    run.say(f"training on {len(training.episodes):,} episodes ({device.type}), because {state.retrain_because}")
    training.posterior()
    details: dict[str, str | int | float] = {"trained": f"because {state.retrain_because}", "device": device.type}
    return Result("models", len(training.episodes), training.episodes.week_end.max().item(), details)


def calibrate_and_promote(run: Run) -> Result:
    adapter, settings = find_adapter(run), run.settings
    state = serving(run, adapter)
    if state.current and not state.retrain_because:
        return _describe(state.current)
    training = _Training.of(run, adapter)
    model = calibrate(training.posterior(), training.episodes, settings.method, adapter.embed)
    # A pinned model may have other labels, and its loss would then not be comparable.
    rival = state.current if state.current and config_of(state.current).labels == model.config.labels else None
    limits = settings.retraining
    standards = Standards(settings.default_budget, limits.max_ece, limits.max_overspend, limits.max_loss_increase)
    judge = partial(
        objections,
        model,
        load(run, rival) if rival else None,
        training.known.episodes,
        max(training.episodes.week_end.max(), np.datetime64(rival.last_week if rival else "1970-01-01")),
        embed=adapter.embed,
    )
    found = judge(standards)
    # Overspending makes no call wrong, so by itself it must not leave a week without decisions.
    is_tolerated = bool(found) and state.current is None and not judge(replace(standards, max_overspend=math.inf))
    passed = "It is finite, within budget and calibrated" + (", and no worse than the model before." if rival else ".")
    weights = storage.dump_model(model)
    record = model_record(
        run,
        model,
        weights,
        training.episodes,
        training.known.snapshot_ids,
        adapter,
        status="rejected" if found and not is_tolerated else "accepted",
        because=str(state.retrain_because),
        verdict=_TOLERATED * is_tolerated + " ".join(found) or passed,
    )
    if state.current is None or record.model_id != state.current.model_id:
        with run.database() as con:
            models.register(con, run.home, record, weights)
    training.file.unlink(missing_ok=True)
    run.say(f"the model {record.model_id} is {record.status}. {record.verdict}")
    return _describe(record)


def _describe(record: models.ModelRecord) -> Result:
    details: dict[str, str | int | float] = {"model_id": record.model_id, "status": record.status}
    return Result("models", record.episode_count, record.last_week, details | {"verdict": record.verdict})


def a_model_may_decide(run: Run) -> Finding:
    """Some model passed its checks, and fits the settings and the wastewater history of this day."""
    state = serving(run, find_adapter(run))
    if state.current:
        return Finding(True, f"The model {state.current.model_id} decides.")
    last = state.last_trained
    rejection = f" The new one was rejected: {last.verdict}" if last and last.status == "rejected" else ""
    return Finding(False, f"No model may decide: {state.retrain_because}.{rejection} Review the settings and the data.")


def new_model_took_over(run: Run) -> Finding:
    """The newest model passed its checks, and any pin is honoured."""
    state = serving(run, find_adapter(run))
    last = state.last_trained
    problems = [state.ignored_pin] if state.ignored_pin else []
    if last and last.status == "rejected":
        stays = f", so {state.current.model_id} stays" if state.current else ""
        problems.append(f"The model {last.model_id} was rejected{stays}. {last.verdict}")
    if state.current and state.current.verdict.startswith(_TOLERATED):
        problems.append(f"The model {state.current.model_id} overspends. {state.current.verdict}")
    return Finding.of(problems, "No model was turned down.")
