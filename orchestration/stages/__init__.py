"""The pipeline's stages, as plain functions of a `Run`. Each module makes the asset of its name, and has its checks.

A module is imported when it is first used, so that Dagster's UI and daemon never load torch.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orchestration.stages import (  # noqa: F401
        area_forecasts,
        calibration,
        decisions,
        embeddings,
        episodes,
        forecaster,
        forecasts,
        hindsight,
        peak_forecasts,
        posterior,
        published,
        series,
        snapshots,
        trigger_weeks,
    )
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_") or not find_spec(f"{__name__}.{name}"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
