"""What a run is doing right now, for a console that has nothing else to show yet."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass

import psutil

from warehouse.home import Home


@dataclass(frozen=True)
class Progress:
    pathogen: str
    stage: str
    number: int
    count: int
    message: str
    process: int


def note(home: Home, stage: str, number: int, count: int, message: str) -> None:
    progress = Progress(home.pathogen.name, stage, number, count, message, os.getpid())
    with suppress(OSError):
        draft = home.progress_file.with_suffix(".draft")
        draft.write_text(json.dumps(asdict(progress)), encoding="utf-8")
        draft.replace(home.progress_file)


def clear(home: Home) -> None:
    with suppress(OSError):
        home.progress_file.unlink()


def current(home: Home) -> Progress | None:
    """None when no run is under way, also after one was killed."""
    with suppress(OSError, ValueError, TypeError):
        progress = Progress(**json.loads(home.progress_file.read_text(encoding="utf-8")))
        return progress if psutil.pid_exists(progress.process) else None
    return None
