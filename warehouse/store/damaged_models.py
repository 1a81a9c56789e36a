"""A model's id ends in the start of its files' hash, so every version's models can be checked against it."""

import hashlib
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

import duckdb

from warehouse.atomic import set_aside, write_text
from warehouse.home import Home

# In the order in which they are hashed.
_PARTS = ("model.safetensors", "forecaster.json.gz")
_FOUND_ON = "found-on.txt"


def is_damaged(home: Home, model_id: str) -> bool:
    """A model that has no file at all is gone, not damaged."""
    files = [path for name in _PARTS if (path := home.models / model_id / name).exists()]
    if not files or not re.search(r"-[0-9a-f]{8}$", model_id):
        return False
    try:
        return not hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest().startswith(model_id[-8:])
    except PermissionError:
        raise
    except OSError:
        return True


def _folder(home: Home) -> Path:
    return home.damaged / home.models.name


def set_damaged_aside(con: duckdb.DuckDBPyConnection, home: Home, day: date) -> dict[str, Path]:
    """Check every stored model. Gives the ids of the damaged ones, and where their files now are."""
    stored = con.execute("SELECT model_id FROM models UNION SELECT model_id FROM forecasters ORDER BY 1").fetchall()
    moved = {name: set_aside(home.models / name, _folder(home)) for (name,) in stored if is_damaged(home, name)}
    for place in moved.values():
        write_text(place / _FOUND_ON, f"{day}\n")
    return moved


def was_set_aside(home: Home, model_id: str) -> bool:
    """And has not been restored since."""
    return (_folder(home) / model_id).exists() and not (home.models / model_id).exists()


def found_between(home: Home, first: date, last: date) -> list[Path]:
    """Where those are that a run of these days set aside."""
    found = []
    for note in sorted(_folder(home).glob(f"*/{_FOUND_ON}")):
        with suppress(OSError, ValueError):
            if first <= date.fromisoformat(note.read_text(encoding="utf-8").strip()) <= last:
                found.append(note.parent)
    return found
