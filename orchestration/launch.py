"""Running a Dagster job from the command line, recorded in the same instance that the UI shows."""

import sys
from datetime import date

import dagster as dg

from bsli.catalog.pathogens import INFLUENZA, OTHER_PATHOGENS, PATHOGENS
from orchestration.definitions import build_definitions
from orchestration.defs.asset_checks import is_held_over
from orchestration.defs.partitions import FIRST_FRIDAY, release_friday
from orchestration.defs.resources import AS_OF_TAG, RETRAIN_TAG
from orchestration.instance import explaining_its_failures, open_instance
from orchestration.pipeline import pathogen_of
from orchestration.run import Retrain
from orchestration.unattended.conditions import settings_to_tell_by
from orchestration.unattended.dagster_runs import FROM_COMMAND, close_killed_commands, conclude_run
from orchestration.unattended.run_ends import telling_of_faults
from orchestration.unattended.run_failures import RunFailure
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class HeldOver(UserError):
    """An outage left nothing to decide from, and the last calls stay in view."""


class OthersFailed(UserError):
    """Influenza's part of the run is done, and another pathogen's is not."""


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _without_those_turned_off(home: Home, job: dg.JobDefinition) -> list[dg.AssetKey] | None:
    """Even a step that is skipped costs Dagster's log several events. Influenza's take in the files of all."""
    settings = settings_to_tell_by(home)
    off = {name for name in OTHER_PATHOGENS if settings and not settings.allows(PATHOGENS[name])}
    keys = job.asset_layer.selected_asset_keys
    wanted = [key for key in keys if key.path[0] not in off]
    return wanted if len(wanted) < len(keys) else None


def execute(home: Home, job_name: str, as_of: date, retrain: Retrain = "if_due", **tags: str) -> None:
    """Run a job as of a day, in this process. A failure is told of, and raised as a UserError."""
    if not FIRST_FRIDAY <= as_of <= today():
        raise UserError(f"Cannot decide as of {as_of}. Choose a day from {FIRST_FRIDAY} to today, {today()}.")
    job, whole = build_definitions(home, echo=True).resolve_job_def(job_name), home.of(INFLUENZA.name)
    with telling_of_faults(whole, job_name, _say), explaining_its_failures(home), open_instance(home) as instance:
        close_killed_commands(instance)
        result = job.execute_in_process(
            run_config=_QUIET,
            asset_selection=_without_those_turned_off(whole, job),
            instance=instance,
            partition_key=str(release_friday(as_of)) if job.partitions_def else None,
            tags={AS_OF_TAG: str(as_of), RETRAIN_TAG: retrain, **FROM_COMMAND, **tags},
            raise_on_error=False,
        )
        failure = conclude_run(whole, instance, result.dagster_run, _say, has_failed=not result.success)
    if failure:
        _raise(failure)


def _raise(failure: RunFailure) -> None:
    """Released scripts read the kind of error as news of influenza, so another's outage is only a warning."""
    own = [one for one in failure.steps if pathogen_of(str(one.step_key)) == INFLUENZA]
    if own or not failure.steps:
        raise (HeldOver if any(map(is_held_over, own)) else UserError)(failure.cause)
    if failure.faults:
        raise OthersFailed(failure.cause)
    _say(failure.cause)
