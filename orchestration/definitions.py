"""The Dagster code location. `defs` serves the home named by BSLI_HOME."""

import dagster as dg

from orchestration.defs.asset_checks import ASSET_CHECKS
from orchestration.defs.assets import ASSETS
from orchestration.defs.automation import SENSORS, schedule_of, schedules
from orchestration.defs.benchmark_job import benchmark, benchmark_outlook, benchmark_scores, outlook_benchmark
from orchestration.defs.history_sensor import past_seasons
from orchestration.defs.inbox_sensor import inbox_files
from orchestration.defs.jobs import JOBS
from orchestration.defs.resources import TurnTakingHome
from orchestration.defs.review_sensor import new_reviews, republish
from warehouse.home import Home


def build_definitions(home: Home, *, echo: bool = False) -> dg.Definitions:
    return dg.Definitions(
        assets=[*ASSETS, benchmark_scores, outlook_benchmark],
        asset_checks=ASSET_CHECKS,
        jobs=[*JOBS, republish, benchmark, benchmark_outlook],
        schedules=schedules(schedule_of(home)),
        sensors=[*SENSORS, inbox_files, new_reviews, past_seasons],
        resources={"home": TurnTakingHome(path=str(home.root), echo=echo)},
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Home.locate())
