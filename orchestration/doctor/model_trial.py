"""Running a kernel and loading the encoder. `model_process` starts this module as a program."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch

from bsli.data.summaries import TASK
from bsli.errors import EncoderUnavailable
from bsli.inference.devices import choose_device, fallback_note, run_kernel
from bsli.inference.text_encoder import SMALL_MODEL, TextEncoder, default_model
from orchestration.doctor.findings import Finding, failure
from orchestration.doctor.model_process import ModelRequest
from orchestration.stages.learning import encoders

_REMEDY = (
    "Runs go on without the text adapter. Set encoder.model to a hub id that can be reached, to a model folder, "
    'or to "none".'
)


def try_device(setting: str) -> tuple[Finding, torch.device]:
    """With the device on which to try the encoder: the CPU, if the one asked for fails."""
    try:
        device = choose_device(setting)
        run_kernel(device)
        if note := fallback_note(setting):
            return Finding("device", "warning", note), device
        name = torch.cuda.get_device_name(device) if device.type == "cuda" else "CPU"
    except Exception as error:
        return failure("device", error), torch.device("cpu")
    return Finding("device", "ok", f"A kernel ran on the {name}, with torch {torch.__version__}."), device


def try_encoder(request: ModelRequest, device: torch.device, if_stopped: Callable[[Finding], None]) -> Finding:
    """`if_stopped` takes what is to be said should time run out in the next step."""
    try:
        return _load_encoder(request, device, if_stopped)
    except EncoderUnavailable as error:
        return Finding("encoder", "FAILED", f"It cannot be used: {error}.", _REMEDY)
    except Exception as error:
        return failure("encoder", error)


def _load_encoder(request: ModelRequest, device: torch.device, if_stopped: Callable[[Finding], None]) -> Finding:
    name = default_model(device) if request.model == "auto" else str(request.model)
    folder = encoders.own_folder(name, Path(request.home)) or encoders.cached_folder(name, request.revision)
    aside = ""
    if folder is None:
        if_stopped(Finding("encoder", "FAILED", f"{name} is not cached, and the hub did not answer in time.", _REMEDY))
        encoders.reach_hub(name, request.connect_seconds)
        reached = f"{name} is not cached yet. The hub can be reached,"
        later = "The first run downloads it; run this again afterwards."
        # Only this one is known to be small, at 90 MB. Weights come from other hosts, which a filter may block.
        if name != SMALL_MODEL:
            return Finding("encoder", "warning", f"{reached} but the model may be large and was not tried.", later)
        if_stopped(Finding("encoder", "warning", f"{reached} but the download did not end in time.", later))
        folder = encoders.download_model(name, request.revision, Path(request.scratch, "hub"))
        aside = " It was downloaded for this trial only; the first run keeps a copy."
    slow = f"{name} is at hand, but did not load in time."
    if_stopped(Finding("encoder", "warning", slow, "A run waits longer: see what `bsli run` says of it."))
    [vector] = TextEncoder(folder, device).encode([TASK])
    if not np.isfinite(vector).all():
        raise EncoderUnavailable(f"{name} gives values that are not numbers")
    return Finding("encoder", "ok", f"{name} turned a text into {len(vector):,} numbers.{aside}")


def main(request: ModelRequest) -> None:
    def write(finding: Finding, is_final: bool = False) -> None:
        with request.findings_file.open("a", encoding="utf-8") as file:
            file.write(json.dumps([asdict(finding), is_final]) + "\n")

    finding, device = try_device(request.device)
    write(finding, is_final=True)
    if request.model:
        write(try_encoder(request, device, write), is_final=True)


if __name__ == "__main__":
    main(ModelRequest(**json.loads(sys.argv[1])))
