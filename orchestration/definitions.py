"""The Dagster code location. `defs` serves the home named by BSLI_HOME."""

import dagster as dg

from orchestration.asset_checks import ASSET_CHECKS
from orchestration.assets import ASSETS
from orchestration.automation import SENSORS, schedules
from orchestration.benchmark import benchmark, benchmark_scores
from orchestration.inbox import inbox_files
from orchestration.jobs import JOBS
from orchestration.resources import HomeResource
from orchestration.reviews import new_reviews, republish
from orchestration.settings import load_settings
from warehouse.home import Home


def build_definitions(home: Home, *, echo: bool = False) -> dg.Definitions:
    return dg.Definitions(
        assets=[*ASSETS, benchmark_scores],
        asset_checks=ASSET_CHECKS,
        jobs=[*JOBS, republish, benchmark],
        schedules=schedules(load_settings(home).schedule),
        sensors=[*SENSORS, inbox_files, new_reviews],
        resources={"home": HomeResource(path=str(home.root), echo=echo)},
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Home.locate())
