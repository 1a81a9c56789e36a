"""Running a Dagster job from the command line, recorded in the same instance that the UI shows."""

import sqlite3
import sys
from datetime import date

import dagster as dg

from bsli.catalog.pathogens import INFLUENZA
from orchestration.definitions import build_definitions
from orchestration.defs.asset_checks import is_held_over
from orchestration.defs.partitions import FIRST_FRIDAY, release_friday
from orchestration.defs.resources import AS_OF_TAG, RETRAIN_TAG
from orchestration.instance import open_instance
from orchestration.notify import post
from orchestration.pipeline import pathogen_of
from orchestration.run import Retrain
from orchestration.settings import load_settings
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_INTERRUPTED = "The run was interrupted. Nothing that was published has changed; run it again."
_FROM_COMMAND = {"bsli/launched_by": "command"}


class HeldOver(UserError):
    """An outage left nothing to decide from, and the last calls stay in view."""


class OthersFailed(UserError):
    """Influenza's part of the run is done, and another pathogen's is not."""


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def execute(home: Home, job_name: str, as_of: date, retrain: Retrain = "if_due", **tags: str) -> None:
    """Run a job as of a day, in this process. A failure is posted to the webhook and raised as a UserError."""
    if not FIRST_FRIDAY <= as_of <= today():
        raise UserError(f"Cannot decide as of {as_of}. Choose a day from {FIRST_FRIDAY} to today, {today()}.")
    job = build_definitions(home, echo=True).resolve_job_def(job_name)
    try:
        with open_instance(home) as instance:
            _close_killed_runs(instance)
            result = job.execute_in_process(
                run_config=_QUIET,
                instance=instance,
                partition_key=str(release_friday(as_of)) if job.partitions_def else None,
                tags={AS_OF_TAG: str(as_of), RETRAIN_TAG: retrain, **_FROM_COMMAND, **tags},
                raise_on_error=False,
            )
    except Exception as error:
        # On a full disk Dagster's own run log fails first, outside any step and in a wrapper of its own.
        origin: BaseException | None = error
        while origin and not isinstance(origin, sqlite3.OperationalError):
            origin = origin.__cause__ or origin.__context__
        if origin is None:
            raise
        raise UserError(
            f"Could not record the run in {home.dagster}: {origin}. Check the free space and permissions, then retry."
        ) from error
    if not result.success:
        _raise_failures(home, job_name, result)


def _raise_failures(home: Home, job_name: str, result: dg.ExecuteInProcessResult) -> None:
    """Released scripts read the kind of error as news of influenza, so another's outage is only a warning."""
    failures = result.get_step_failure_events()
    causes = {failure.step_key: _cause(result, failure) for failure in failures}
    cause, faults = "\n".join(causes.values()) or _INTERRUPTED, [one for one in failures if not is_held_over(one)]
    if faults or not failures:
        post(home, load_settings(home), "run_failed", f"The bsli job {job_name} failed. {cause}", _say)
    own = [one for one in failures if pathogen_of(str(one.step_key)) == INFLUENZA]
    if own or not failures:
        raise (HeldOver if any(map(is_held_over, own)) else UserError)(cause)
    if faults:
        raise OthersFailed(cause)
    _say(cause)


def _close_killed_runs(instance: dg.DagsterInstance) -> None:
    """Commands take turns, so one still on record as started was killed. It would hold up the daemon's queue."""
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED], tags=_FROM_COMMAND)):
        instance.report_run_failed(run, "The command that started this run was killed.")


def _cause(result: dg.ExecuteInProcessResult, failure: dg.DagsterEvent) -> str:
    step = str(failure.step_key)
    stopped_by = [
        str(check.description)
        for check in result.get_asset_check_evaluations()
        if not check.passed and check.blocking and step == f"{check.asset_key.to_python_identifier()}_checks"
    ]
    whose = f"{pathogen_of(step).heading}: " if "__" in step else ""
    return whose + ("\n".join(stopped_by) or _why_failed(failure))


def _why_failed(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    if failure.error and failure.error.cls_name != dg.DagsterExecutionInterruptedError.__name__:
        cause = (failure.error.cause or failure.error).message.strip()
        return f"The step {event.step_key} failed: {cause}\n`bsli up` shows the details under Runs in Dagster."
    return _INTERRUPTED
