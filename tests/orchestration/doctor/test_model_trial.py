"""The doctor's trial of the device and the encoder, and what a run says of a GPU that it passes over."""

import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import huggingface_hub as hub
import pytest
import torch
from huggingface_hub import constants

from bsli.catalog.pathogens import RSV
from bsli.inference.text_encoder import LARGE_MODEL
from orchestration.doctor.model_process import ModelRequest, trying_model
from orchestration.doctor.model_trial import try_device, try_encoder
from orchestration.run import Run
from orchestration.settings import Settings
from orchestration.stages import embeddings
from orchestration.stages.learning import encoders
from tests.gpu import NO_KERNEL, stand_in_gpu
from tests.real_encoder import minilm_folder
from tests.warehouse.loopback import Agencies
from warehouse.home import Home

CPU = torch.device("cpu")


@pytest.fixture
def asked(tmp_path):
    return ModelRequest(str(tmp_path / "home"), str(tmp_path), "cpu", "auto", None, 3)


@pytest.fixture
def downloads(monkeypatch):
    """A hub on loopback with an empty cache. The list takes the folder of each download."""
    folders = []

    def download(name, *, local_files_only, cache_dir, **options):
        if local_files_only:
            raise FileNotFoundError
        folders.append(cache_dir)
        return minilm_folder()

    with Agencies() as server:
        monkeypatch.setattr(constants, "ENDPOINT", server.url)
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(hub, "snapshot_download", download)
        monkeypatch.setattr(encoders, "_share_certificates_with_hub", lambda: None)
        yield folders


def test_the_trial_reports_from_a_process_of_its_own(asked):
    with trying_model(replace(asked, model="./gone"), time.monotonic() + 600) as collect:
        device, encoder = collect()
    assert (device.status, encoder.status) == ("ok", "FAILED")
    assert "on the CPU" in device.text and "there is no folder" in encoder.text


def test_the_small_encoder_is_downloaded_to_scratch_and_loaded(asked, downloads):
    if_stopped = []
    finding = try_encoder(asked, CPU, if_stopped.append)
    assert finding.status == "ok" and "384 numbers" in finding.text
    assert downloads == [Path(asked.scratch, "hub")]
    assert [one.status for one in if_stopped if "download did not end" in one.text] == ["warning"]


def test_a_large_encoder_is_never_downloaded(asked, downloads, monkeypatch):
    large = replace(asked, model=LARGE_MODEL)
    finding = try_encoder(large, CPU, lambda finding: None)
    assert finding.status == "warning" and "hub can be reached" in finding.text
    monkeypatch.setattr(constants, "ENDPOINT", "http://127.0.0.1:1")
    finding = try_encoder(large, CPU, lambda finding: None)
    assert finding.status == "FAILED" and "could not be fetched from the hub" in finding.text
    assert downloads == []


@pytest.mark.parametrize(
    ("setting", "fails_at", "status", "words", "device"),
    [
        ("auto", None, "ok", "on the Stand-in GPU", "cuda"),
        ("auto", "launch", "warning", NO_KERNEL, "cpu"),
        ("cuda", "launch", "FAILED", NO_KERNEL, "cpu"),
    ],
)
def test_a_gpu_is_judged_by_a_kernel(monkeypatch, setting, fails_at, status, words, device):
    stand_in_gpu(monkeypatch, fails_at)
    finding, chosen = try_device(setting)
    assert (finding.status, chosen.type) == (status, device) and words in finding.text


def test_a_run_says_once_that_it_fell_back(tmp_path, monkeypatch):
    stand_in_gpu(monkeypatch, "launch")
    state = SimpleNamespace(encoder_problem=None)
    monkeypatch.setattr(embeddings, "find_serving", lambda run: (encoders.Adapter(None, "No adapter."), state))
    said = []
    run = Run(Home(tmp_path), Settings(), date(2026, 1, 16), say=said.append, memo={})
    for own in (run, run.of(RSV)):
        embeddings.embed(own)
    assert sum("Using the CPU" in line and NO_KERNEL in line for line in said) == 1
