"""Dagster's runs as they end, and those that died with their process and would hold up its queue."""

from datetime import date

import dagster as dg

from orchestration.defs.resources import AS_OF_TAG, PARTITION_TAG, PATHOGEN_TAG
from orchestration.instance import JOB_NAMES
from orchestration.messages.outbox import Say
from orchestration.run_lock import is_run_under_way
from orchestration.unattended.run_ends import EndedRun, conclude
from orchestration.unattended.run_failures import RunFailure, failure_of
from warehouse import clock, progress
from warehouse.home import Home

FROM_COMMAND = {"bsli/launched_by": "command"}
CUT_OFF_TAG = "bsli/cut_off"
"""On a run that is to be made again at once."""
REPEATS_TAG = "bsli/repeats"
_UNFINISHED = [dg.DagsterRunStatus[name] for name in ("NOT_STARTED", "STARTING", "STARTED", "CANCELING")]


def _is_from_command(run: dg.DagsterRun) -> bool:
    return FROM_COMMAND.items() <= run.tags.items()


def conclude_run(
    home: Home, instance: dg.DagsterInstance, run: dg.DagsterRun, say: Say, *, has_failed: bool
) -> RunFailure | None:
    failure = failure_of(instance, run.run_id) if has_failed else None
    was_cut_off = failure is not None and failure.was_cut_off
    # Only once, since a run that takes more memory than there is would be made for ever.
    if was_cut_off and REPEATS_TAG not in run.tags and not _is_from_command(run):
        instance.add_run_tags(run.run_id, {CUT_OFF_TAG: "true"})
    try:
        as_of = date.fromisoformat(run.tags.get(AS_OF_TAG) or run.tags.get(PARTITION_TAG, ""))
    except ValueError:
        as_of = clock.today()
    cause = failure.cause if failure else None
    ended = EndedRun(run.job_name, as_of, clock.now(), cause, run.tags.get(PATHOGEN_TAG))
    conclude(home, ended, say, is_outage=failure is not None and failure.is_outage, was_cut_off=was_cut_off)
    return failure


def close_killed_commands(instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    """Commands take turns, so for whoever has the turn, one that is still on record as unfinished was killed."""
    killed = instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED, tags=FROM_COMMAND))
    for run in killed:
        instance.report_run_failed(run, "The command that started this run was killed.")
    return list(killed)


def close_dead_runs(home: Home, instance: dg.DagsterInstance, say: Say, *, before_the_daemon: bool) -> None:
    """Before the daemon starts, none of its runs can be alive. Later it notices by itself when one dies."""
    dead = []
    if before_the_daemon:
        unfinished = instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED))
        dead = [run for run in unfinished if run.job_name in JOB_NAMES and not _is_from_command(run)]
    for run in dead:
        instance.report_run_failed(run, "The services stopped while this run was under way.")
    if not is_run_under_way(home):
        dead += close_killed_commands(instance)
        progress.clear(home)
    for run in dead:
        say(f"A run of the job {run.job_name} had been cut off, and is closed.")
        instance.add_run_tags(run.run_id, {CUT_OFF_TAG: "true"})
        conclude_run(home, instance, run, say, has_failed=True)
