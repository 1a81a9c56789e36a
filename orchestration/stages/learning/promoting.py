"""Fitting a new model, and deciding whether it takes over."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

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
from orchestration.stages.learning.encoders import Adapter
from orchestration.stages.learning.provenance import code_version
from orchestration.stages.learning.serving import config_of, load
from orchestration.stages.learning.stand_in import ModelEmbedder
from warehouse.atomic import replacing
from warehouse.store.models import ModelRecord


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
    """A training run's inputs. Its posteriors wait in files between the stages.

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

    def posterior(self, episodes: Episodes) -> Posterior:
        config, device = self.run.settings.method, choose_device(self.run.settings.device)
        try:
            return storage.load_posterior(self._file(episodes).read_bytes(), device)
        except FileNotFoundError:
            network = train_posterior(episodes, config, self.adapter.embed, device, self.run.say)
        with replacing(self._file(episodes)) as draft:
            draft.write_bytes(storage.dump_posterior(network, config))
        return network

    def discard_files(self) -> None:
        for episodes in (self.trial, self.labelled):
            self._file(episodes).unlink(missing_ok=True)

    def judge(self) -> Verdict:
        """Calibrate and check the candidate. One that passes on held-out weeks is fitted again on all of them."""
        run, limits = self.run, self.run.settings.retraining
        standards = Standards(
            run.settings.default_budget, limits.max_ece, limits.max_overspend, limits.max_loss_increase
        )
        candidate = self._fit(self.trial)
        found = find_faults(candidate, self.labelled, standards, self.adapter.embed)
        if self.rival is None:
            # Overspending makes no call wrong, so by itself it must not leave a week without decisions.
            may_pass = self.current is None and all(one.fault == "overspends" for one in found)
            words = _words(found, "It decides only because no other model may." * may_pass, ".")
            return Verdict(candidate, self.trial, found, may_pass or not found, words)
        incumbent = load(run, self.rival)
        embed = self.adapter.embed or ModelEmbedder(run, self.adapter, self.rival)
        own = find_faults(incumbent, self.labelled, standards, embed)
        until = _fitted_until(self.trial, self.rival)
        against = unexcused(found, own) + compare_models(candidate, incumbent, self.labelled, until, standards, embed)
        if against:
            return Verdict(candidate, self.trial, against, False, _words(against, "", ""))
        episodes = self.trial
        if len(self.trial) < len(self.labelled):
            run.say(f"the candidate passed; fitting it again on all {len(self.labelled):,} episodes")
            refit = self._fit(self.labelled)
            faults = find_faults(refit, self.labelled, standards, self.adapter.embed)
            if not unexcused(faults, own):
                candidate, episodes, found = refit, self.labelled, faults
        excuse = "It takes over because the model before it does no better."
        return Verdict(candidate, episodes, found, True, _words(found, excuse, ", and no worse than the model before."))

    def _fit(self, episodes: Episodes) -> Model:
        return calibrate(self.posterior(episodes), episodes, self.run.settings.method, self.adapter.embed)

    def _file(self, episodes: Episodes) -> Path:
        run = self.run
        inputs = (run.settings.method, len(episodes), self.adapter.revision, self.known.snapshot_ids)
        digest = hashlib.sha256(repr((run.as_of, code_version(), *inputs)).encode()).hexdigest()[:16]
        return run.home.models / "uncalibrated" / f"{digest}.safetensors"


def _fitted_until(trial: Episodes, rival: ModelRecord) -> np.datetime64:
    return max(trial.week_end.max(), np.datetime64(rival.last_week))


def _words(found: list[Objection], excuse: str, if_sound: str) -> str:
    if not found:
        return f"It is finite, within budget and calibrated{if_sound}"
    return " ".join([excuse, *(one.text for one in found)]).strip()
