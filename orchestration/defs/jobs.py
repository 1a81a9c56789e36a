"""The jobs over the assets."""

from typing import Any

import dagster as dg

from bsli.catalog.pathogens import OTHER_PATHOGENS
from orchestration.defs.pathogen_assets import RETRAINED
from orchestration.defs.resources import RETRAIN_TAG

# The steps form a chain, and a process for each would import torch a dozen times. The launchpad can still choose
# `multiprocess`.
IN_ONE_PROCESS: dict[str, Any] = {"execution": {"config": {"in_process": {}}}}

weekly = dg.define_asset_job(
    "weekly",
    dg.AssetSelection.assets("published", *([name, "published"] for name in OTHER_PATHOGENS)).upstream(),
    description="Take in the week's releases, decide with the current model, and publish.",
    config=IN_ONE_PROCESS,
)

retrain = dg.define_asset_job(
    "retrain",
    dg.AssetSelection.assets("series", "episodes", "embeddings", "posterior", "calibration", "forecaster", "published")
    | dg.AssetSelection.assets(*([name, asset] for name in OTHER_PATHOGENS for asset in RETRAINED)),
    description="Train and calibrate a new model. If it passes its checks, it decides from the next weekly run on.",
    config=IN_ONE_PROCESS,
    run_tags={RETRAIN_TAG: "always"},
)

JOBS = [weekly, retrain]
