"""Files that appear whole or not at all, whenever the process dies."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.errors import UserError


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write beside `target`; on success it takes the target's place."""
    draft = target.with_name(f".draft-{uuid.uuid4().hex}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise UserError(
            f"Could not write {target}: {error.strerror or error}. Check the free space and permissions, then retry."
        ) from error
    finally:
        for leftover in target.parent.glob(f"{draft.name}*"):
            leftover.unlink(missing_ok=True)


def write_text(target: Path, text: str) -> None:
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8")


def discard_drafts(folder: Path) -> None:
    """Remove what killed writers left in `folder`. Call it only under the warehouse's lock."""
    for draft in folder.glob(".draft-*"):
        if draft.is_file():
            draft.unlink(missing_ok=True)
