"""Files that appear whole or not at all, whenever the process dies."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from warehouse.errors import StorageFault

_Result = TypeVar("_Result")
_PAUSE_SECONDS = (0.01, 0.05, 0.2, 0.5, 1)


def retry_while_held(action: Callable[[], _Result]) -> _Result:
    """Windows denies access to a file for the moment in which a reader, a writer or a virus scanner has it open."""
    for seconds in _PAUSE_SECONDS:
        with suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()


def remove_unless_held(path: Path) -> bool:
    """Whether the file is gone. Windows cannot delete one that another program has open."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        return False
    return True


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write beside `target`; on success it takes the target's place."""
    draft = target.with_name(f".draft-{uuid.uuid4().hex}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        retry_while_held(lambda: draft.replace(target))
    except OSError as error:
        raise StorageFault(
            f"Could not write {target}: {error.strerror or error}. Check the free space and permissions, then retry."
        ) from error
    finally:
        for leftover in target.parent.glob(f"{draft.name}*"):
            remove_unless_held(leftover)


def write_text(target: Path, text: str) -> None:
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def discard_drafts(folder: Path) -> None:
    """Remove what killed writers left in `folder`. Call it only under the warehouse's lock."""
    for draft in folder.glob(".draft-*"):
        if draft.is_file():
            remove_unless_held(draft)


def set_aside(path: Path, folder: Path) -> Path:
    """Move a file or a folder into `folder`, under a name that nothing there has."""
    folder.mkdir(parents=True, exist_ok=True)
    names = (f"{path.name}.{number}" if number else path.name for number in count())
    target = next(folder / name for name in names if not (folder / name).exists())
    retry_while_held(lambda: path.rename(target))
    return target
