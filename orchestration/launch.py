"""Running a Dagster job from the command line, recorded in the same instance that the UI shows."""

import sqlite3
import sys
from datetime import date

import dagster as dg

from bsli.catalog.pathogens import OTHER_PATHOGENS, PATHOGENS
from orchestration.definitions import build_definitions
from orchestration.defs.partitions import FIRST_FRIDAY, release_friday
from orchestration.defs.resources import AS_OF_TAG, HELD_OVER_TAG, RETRAIN_TAG
from orchestration.instance import prepare_instance, quick_event_log
from orchestration.notify import post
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
        with (
            dg.DagsterInstance.from_config(str(prepare_instance(home))) as instance,
            quick_event_log(instance.event_log_storage),
        ):
            _close_killed_runs(instance)
            result = job.execute_in_process(
                run_config=_QUIET,
                instance=instance,
                partition_key=str(release_friday(as_of)) if job.partitions_def else None,
                tags={AS_OF_TAG: str(as_of), RETRAIN_TAG: retrain, **_FROM_COMMAND, **tags},
                raise_on_error=False,
            )
            recorded = instance.get_run_by_id(result.run_id)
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
        cause = _cause(result)
        failed = {event.step_key for event in result.get_step_failure_events()}
        is_held_over = recorded is not None and HELD_OVER_TAG in recorded.tags
        if is_held_over and failed.isdisjoint(OTHER_PATHOGENS):
            raise HeldOver(cause)
        post(home, load_settings(home), "run_failed", f"The bsli job {job_name} failed. {cause}", _say)
        if is_held_over:
            raise HeldOver(cause)
        raise (OthersFailed if failed and failed <= set(OTHER_PATHOGENS) else UserError)(cause)


def _close_killed_runs(instance: dg.DagsterInstance) -> None:
    """Commands take turns, so one still on record as started was killed. It would hold up the daemon's queue."""
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED], tags=_FROM_COMMAND)):
        instance.report_run_failed(run, "The command that started this run was killed.")


def _cause(result: dg.ExecuteInProcessResult) -> str:
    """Influenza's, and then each other pathogen's under its name."""
    causes = [
        str(check.description)
        for check in result.get_asset_check_evaluations()
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR and len(check.asset_key.path) == 1
    ]
    for event in sorted(result.get_step_failure_events(), key=lambda event: event.step_key in OTHER_PATHOGENS):
        if event.step_key in OTHER_PATHOGENS:
            causes.append(f"{PATHOGENS[event.step_key].heading}: {_why_failed(event)}")
        elif not causes:
            causes.append(_why_failed(event))
    return "\n".join(causes) or _INTERRUPTED


def _why_failed(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    if failure.error and failure.error.cls_name != dg.DagsterExecutionInterruptedError.__name__:
        cause = (failure.error.cause or failure.error).message.strip()
        return f"The step {event.step_key} failed: {cause}\n`bsli up` shows the details under Runs in Dagster."
    return _INTERRUPTED
