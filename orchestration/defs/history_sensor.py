"""The sensor that makes retrospective calls when a reviewer asks for them in the console."""

from collections.abc import Iterator

import dagster as dg

from bsli.catalog.pathogens import PATHOGENS
from orchestration.defs.benchmark_job import QUICK_TAG, benchmark
from orchestration.defs.resources import PATHOGEN_TAG, HomeResource


@dg.sensor(
    job=benchmark,
    minimum_interval_seconds=120,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Runs the quick benchmark, whose traces fill History. Each request starts one run.",
)
def past_seasons(home: HomeResource) -> Iterator[dg.RunRequest]:
    for name in PATHOGENS:
        if (request := home.home.of(name).history_request).exists():
            key = f"{name}-{request.stat().st_mtime_ns}"
            yield dg.RunRequest(run_key=key, tags={QUICK_TAG: "true", PATHOGEN_TAG: name})
