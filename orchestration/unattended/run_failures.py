"""Why a run failed and what to do about it, read from Dagster's log in the same way for commands and the daemon."""

from dataclasses import dataclass

import dagster as dg

from orchestration.defs.asset_checks import is_held_over
from orchestration.messages.events import said_once
from orchestration.pipeline import pathogen_of

INTERRUPTED = "The run was interrupted. Nothing that was published has changed; run it again."
_CUT_OFF = (
    "The run was cut off, as by a power cut, a restart or a lack of memory. What was published is whole. "
    "`bsli up` makes a weekly run again by itself; otherwise use `bsli run`."
)
_UNFORESEEN = "`bsli doctor` checks the installation, and `bsli up` shows the details under Runs in Dagster."
_INTERRUPTIONS = (dg.DagsterExecutionInterruptedError.__name__, KeyboardInterrupt.__name__)


@dataclass(frozen=True)
class RunFailure:
    """`steps` are the failures of its steps. One that `was_cut_off` did not fail of itself."""

    cause: str
    steps: list[dg.DagsterEvent]
    was_cut_off: bool = False

    @property
    def faults(self) -> list[dg.DagsterEvent]:
        return [one for one in self.steps if not is_held_over(one)]

    @property
    def is_outage(self) -> bool:
        return bool(self.steps) and not self.faults


def _events(instance: dg.DagsterInstance, run_id: str, kind: dg.DagsterEventType) -> list[dg.DagsterEvent]:
    return [entry.dagster_event for entry in instance.all_logs(run_id, of_type=kind) if entry.dagster_event]


def failure_of(instance: dg.DagsterInstance, run_id: str) -> RunFailure:
    steps = _events(instance, run_id, dg.DagsterEventType.STEP_FAILURE)
    if not steps:
        return _outside_the_steps(_events(instance, run_id, dg.DagsterEventType.RUN_FAILURE))
    if any(one.step_failure_data.error and one.step_failure_data.error.cls_name in _INTERRUPTIONS for one in steps):
        return RunFailure(INTERRUPTED, steps, was_cut_off=True)
    checks = [
        one.asset_check_evaluation_data for one in _events(instance, run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    ]
    causes = []
    for step in steps:
        stopped_by = [
            str(check.description)
            for check in checks
            if not check.passed
            and check.blocking
            and step.step_key == f"{check.asset_key.to_python_identifier()}_checks"
        ]
        causes.append((pathogen_of(str(step.step_key)).heading, "\n".join(stopped_by) or _why_failed(step)))
    if not any("__" in str(step.step_key) for step in steps):
        return RunFailure("\n".join(dict.fromkeys(cause for _, cause in causes)), steps)
    return RunFailure("\n".join(said_once(causes)), steps)


def _outside_the_steps(failures: list[dg.DagsterEvent]) -> RunFailure:
    error = next((one.job_failure_data.error for one in failures if one.event_specific_data), None)
    if error is None:
        return RunFailure(_CUT_OFF, [], was_cut_off=True)
    if error.cls_name in _INTERRUPTIONS:
        return RunFailure(INTERRUPTED, [], was_cut_off=True)
    while error.cause:
        error = error.cause
    return RunFailure(f"The run could not start or go on: {error.message.strip()}\n{_UNFORESEEN}", [])


def _why_failed(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    cause = (failure.error.cause or failure.error).message.strip() if failure.error else "its process died."
    return f"The step {event.step_key} failed: {cause}\n{_UNFORESEEN}"
