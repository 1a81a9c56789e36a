"""The sensors that conclude the daemon's runs. A command concludes its own."""

import dagster as dg

from orchestration.defs.resources import HomeResource
from orchestration.unattended.dagster_runs import CUT_OFF_TAG, conclude_run

# Each tick opens the instance anew, which takes a fifth of a second.
_EVERY_SECONDS = 120


@dg.run_failure_sensor(
    minimum_interval_seconds=_EVERY_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Tells of a failed run's cause and remedy, once, with whatever else the run found.",
)
def failed_run(context: dg.RunFailureSensorContext, home: HomeResource) -> None:
    # `bsli up` has concluded those that it closed.
    if CUT_OFF_TAG not in context.dagster_run.tags:
        conclude_run(home.home, context.instance, context.dagster_run, context.log.warning, has_failed=True)


@dg.run_status_sensor(
    run_status=dg.DagsterRunStatus.SUCCESS,
    minimum_interval_seconds=_EVERY_SECONDS,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Sends a run's news as one message, and calls the heartbeat for a new week.",
)
def finished_run(context: dg.RunStatusSensorContext, home: HomeResource) -> None:
    conclude_run(home.home, context.instance, context.dagster_run, context.log.warning, has_failed=False)
