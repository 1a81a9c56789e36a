"""Bayesian Selective Latent Inference. `nowcast`, `outlook`, `score` and `calls` go from pandas frames to frames."""

from importlib import import_module
from typing import TYPE_CHECKING

from bsli.errors import InputError, InputWarning, MethodError
from bsli.moves import keep_old_paths

if TYPE_CHECKING:
    from bsli.frames.forecasts import nowcast, outlook
    from bsli.frames.scores import score
    from bsli.frames.weeks_calls import calls

__all__ = ["InputError", "InputWarning", "MethodError", "calls", "nowcast", "outlook", "score"]

# Loaded on first use, since every command imports this package and most need neither pandas nor torch.
_MODULES = {"nowcast": "forecasts", "outlook": "forecasts", "score": "scores", "calls": "weeks_calls"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'bsli' has no attribute {name!r}")
    return getattr(import_module(f"bsli.frames.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


keep_old_paths()
