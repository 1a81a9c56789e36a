"""Fitting a new model, and deciding whether it takes over."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bsli.data.episodes import Episodes
from bsli.data.folds import split
from bsli.inference.devices import choose_device
from bsli.inference.posterior import Posterior
from bsli.inference.training import train_posterior
from bsli.lifecycle import storage
from bsli.lifecycle.calibration import calibrate
from bsli.lifecycle.model import Model
from bsli.lifecycle.promotion import (
    Objection,
    Standards,
    compare_models,
    find_faults,
    hold_out_newest,
    telling_weeks,
    unexcused,
)
from orchestration.run import Run
from orchestration.stages.episodes import Known, known_episodes
from orchestration.stages.learning import own_forecaster
from orchestration.stages.learning.encoders import Adapter
from orchestration.stages.learning.provenance import code_version
from orchestration.stages.learning.serving import config_of, load
from orchestration.stages.learning.stand_in import ModelEmbedder
from warehouse.atomic import replacing
from warehouse.store.models import ModelRecord

if TYPE_CHECKING:
    from bsli.forecast.forecaster import Forecaster

_HASH_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Verdict:
    """A new model, the episodes that it was fitted on, and what was found against it."""

    model: Model
    episodes: Episodes
    found: list[Objection]
    is_accepted: bool
    words: str


@dataclass(frozen=True)
class Training:
    """A training run's inputs. Its forecaster and its posteriors wait in files between the stages.

    `trial` is what the candidate is fitted on: all of `labelled`, or less the newest weeks where the `rival`, the
    model in use, can be compared with it on those.
    """

    run: Run
    adapter: Adapter
    known: Known
    current: ModelRecord | None
    rival: ModelRecord | None
    labelled: Episodes
    trial: Episodes

    @staticmethod
    def of(run: Run, adapter: Adapter, current: ModelRecord | None) -> "Training":
        known, config = known_episodes(run), run.settings.method
        labelled = known.episodes.take(known.episodes.is_learnable(config))
        kept = hold_out_newest(labelled, run.settings.retraining.holdout_weeks)
        # Says how much history is lacking before anything is embedded.
        split(kept, config.posterior.folds, config.posterior.block_weeks)
        trial = labelled.take(labelled.week_end <= kept.week_end.max())
        # A pinned model may have other labels, and its loss would then not be comparable.
        rival = current if current and config_of(current).labels == config.labels else None
        if rival is None or not len(telling_weeks(labelled, _fitted_until(trial, rival))):
            trial = labelled
        return Training(run, adapter, known, current, rival, labelled, trial)

    @cached_property
    def forecaster(self) -> "Forecaster | None":
        """The candidate's."""
        return own_forecaster.candidate(self.run)

    def _as_seen_by(self, forecaster: "Forecaster | None") -> Episodes:
        """The labelled episodes with that forecaster's estimator, out of fold."""
        if forecaster is None:
            return self.labelled
        key = "labelled episodes with the estimator", id(forecaster)
        return self.run.once_for_data(
            key, lambda: own_forecaster.with_estimator(self.run, self.labelled, forecaster, is_held_out=True)
        )

    def _for_the_candidate(self, episodes: Episodes) -> Episodes:
        """`episodes` are the labelled ones up to some week."""
        return self._as_seen_by(self.forecaster).take(self.labelled.week_end <= episodes.week_end.max())

    def posterior(self, episodes: Episodes) -> Posterior:
        config, device = self.run.settings.method, choose_device(self.run.settings.device)
        # Its hash goes before it, so that one that was damaged while it waited is trained again.
        waiting = self._file(episodes).read_bytes() if self._file(episodes).exists() else b""
        if waiting[:_HASH_BYTES] == hashlib.sha256(waiting[_HASH_BYTES:]).digest():
            return storage.load_posterior(waiting[_HASH_BYTES:], device)
        network = train_posterior(self._for_the_candidate(episodes), config, self.adapter.embed, device, self.run.say)
        stored = storage.dump_posterior(network, config)
        with replacing(self._file(episodes)) as draft:
            draft.write_bytes(hashlib.sha256(stored).digest() + stored)
        return network

    def discard_files(self) -> None:
        for episodes in (self.trial, self.labelled):
            self._file(episodes).unlink(missing_ok=True)
        own_forecaster.candidate_file(self.run).unlink(missing_ok=True)

    def judge(self) -> Verdict:
        """Calibrate and check the candidate. One that passes on held-out weeks is fitted again on all of them."""
        run, limits = self.run, self.run.settings.retraining
        standards = Standards(
            run.settings.default_budget, limits.max_ece, limits.max_overspend, limits.max_loss_increase
        )
        candidate, labelled = self._fit(self.trial), self._as_seen_by(self.forecaster)
        found = find_faults(candidate, labelled, standards, self.adapter.embed)
        if self.rival is None:
            # Overspending makes no call wrong, so by itself it must not leave a week without decisions.
            may_pass = self.current is None and all(one.fault == "overspends" for one in found)
            words = _words(found, "It decides only because no other model may." * may_pass, ".")
            return Verdict(candidate, self.trial, found, may_pass or not found, words)
        incumbent = load(run, self.rival)
        embed = self.adapter.embed or ModelEmbedder(run, self.adapter, self.rival)
        record = own_forecaster.record_of(run, self.rival.model_id)
        theirs = self._as_seen_by(own_forecaster.load_stored(run, record) if record else None)
        own = find_faults(incumbent, theirs, standards, embed)
        until = _fitted_until(self.trial, self.rival)
        against = unexcused(found, own) + compare_models(
            candidate, incumbent, labelled, until, standards, embed, theirs
        )
        if against:
            return Verdict(candidate, self.trial, against, False, _words(against, "", ""))
        episodes = self.trial
        if len(self.trial) < len(self.labelled):
            run.say(f"the candidate passed; fitting it again on all {len(self.labelled):,} episodes")
            refit = self._fit(self.labelled)
            faults = find_faults(refit, labelled, standards, self.adapter.embed)
            if not unexcused(faults, own):
                candidate, episodes, found = refit, self.labelled, faults
        excuse = "It takes over because the model before it does no better."
        return Verdict(candidate, episodes, found, True, _words(found, excuse, ", and no worse than the model before."))

    def _fit(self, episodes: Episodes) -> Model:
        return calibrate(
            self.posterior(episodes), self._for_the_candidate(episodes), self.run.settings.method, self.adapter.embed
        )

    def _file(self, episodes: Episodes) -> Path:
        run = self.run
        inputs = (
            run.settings.method,
            len(episodes),
            self.adapter.revision,
            self.known.snapshot_ids,
            bool(self.forecaster),
        )
        digest = hashlib.sha256(repr((run.as_of, code_version(), *inputs)).encode()).hexdigest()[:16]
        return run.home.models / "uncalibrated" / f"{digest}.posterior"


def _fitted_until(trial: Episodes, rival: ModelRecord) -> np.datetime64:
    return max(trial.week_end.max(), np.datetime64(rival.last_week))


def _words(found: list[Objection], excuse: str, if_sound: str) -> str:
    if not found:
        return f"It is finite, within budget and calibrated{if_sound}"
    return " ".join([excuse, *(one.text for one in found)]).strip()
