"""Keys under which results are kept, so that a change reruns only what depends on it."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

_HERE = Path(__file__).parent
_SHARED = [_HERE / name for name in ("results.py", "paths.py", "names.py")]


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


def method_code() -> str:
    files = [*sorted(_HERE.parent.glob("*.py")), _HERE / "variants.py", *_SHARED]
    return fingerprint([path.read_bytes() for path in files], version("torch"))


def baseline_code() -> str:
    """The method's own files are left out: what they give a baseline is in its inputs, which are hashed too."""
    files = [*sorted((_HERE / "baselines").glob("*.py")), *_SHARED]
    return fingerprint([path.read_bytes() for path in files], version("torch"), version("scikit-learn"))
