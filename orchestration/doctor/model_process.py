"""Trying the device and the encoder in a process of their own.

A thread could not be stopped in a slow download or a hung driver, and a crash in either would take the report with it.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from orchestration.doctor.findings import Finding

COMMAND = (sys.executable, "-m", "orchestration.doctor.model_trial")
_KILL_SECONDS = 2


@dataclass(frozen=True)
class ModelRequest:
    """`model` is None where the encoder is not to be tried."""

    home: str
    scratch: str
    device: str
    model: str | None
    revision: str | None
    connect_seconds: float

    @property
    def findings_file(self) -> Path:
        """Lines of JSON. A finding stands until a later one of its item, so the process can be ended at any time."""
        return Path(self.scratch, "model_findings.jsonl")


@contextmanager
def trying_model(request: ModelRequest, deadline: float) -> Iterator[Callable[[], list[Finding]]]:
    """Start the trial, and give the function that waits for its findings."""
    request.findings_file.touch()
    # The hub's downloader keeps logs and chunks beside the models.
    environment = os.environ | {"HF_XET_CACHE": str(Path(request.scratch, "xet"))}
    quiet = subprocess.DEVNULL
    command = [*COMMAND, json.dumps(asdict(request))]
    process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment)

    def collect() -> list[Finding]:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        return _findings(request, process.poll())

    try:
        yield collect
    finally:
        process.kill()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_KILL_SECONDS)


def _findings(request: ModelRequest, exit_code: int | None) -> list[Finding]:
    items = ["device", "encoder"] if request.model else ["device"]
    remedy = 'The first start is the slowest, so try again. If it lasts, set device = "cpu".'
    found = {item: Finding(item, "warning", "Torch did not get this far in time.", remedy) for item in items}
    unsettled = set(items)
    # The last piece is empty, or a line that is still being written.
    for line in request.findings_file.read_text(encoding="utf-8").split("\n")[:-1]:
        fields, is_final = json.loads(line)
        found[fields["item"]] = Finding(**fields)
        if is_final:
            unsettled.discard(fields["item"])
    if exit_code is not None:
        text = f"The process that tried it ended with code {exit_code}."
        remedy = 'Check the free memory, set device = "cpu", or install bsli again.'
        found |= {item: Finding(item, "FAILED", text, remedy) for item in unsettled}
    return list(found.values())
