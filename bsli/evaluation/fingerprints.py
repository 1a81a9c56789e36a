"""Keys under which results are kept, so that a change reruns only what depends on it."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from bsli.lifecycle.source_files import method_files

_HERE = Path(__file__).parent
_SHARED = [_HERE / name for name in ("system_results.py", "paths.py", "names.py")]


def fingerprint(*parts: object) -> str:
    """A hash of arrays, and of dataclasses, mappings and sequences that hold them. Anything else goes by its repr."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        elif is_dataclass(part):
            digest.update(fingerprint({field.name: getattr(part, field.name) for field in fields(part)}).encode())
        elif isinstance(part, Mapping | list | tuple):
            digest.update(fingerprint(*(part.items() if isinstance(part, Mapping) else part)).encode())
        else:
            digest.update(repr(part).encode() + b"\0")
    return digest.hexdigest()[:24]


def _code(files: list[Path], *libraries: str) -> str:
    return fingerprint(
        [path.read_bytes() for path in sorted([*files, *_SHARED])], [version(name) for name in libraries]
    )


# Read on import, so that an edit during a long run is not credited with the old code's results.
METHOD_CODE = _code([*method_files(), _HERE / "variants.py"], "torch")
# Without the method's own files: what they give a baseline is in its inputs, which are hashed too.
BASELINE_CODE = _code([*(_HERE / "baselines").rglob("*.py")], "torch", "scikit-learn")
