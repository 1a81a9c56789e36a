"""The checks as Dagster steps. Each result also goes to the warehouse, for the console and `bsli status`."""

import logging
import re
from collections.abc import Iterator

import dagster as dg

from bsli.catalog.pathogens import PATHOGENS, Pathogen
from orchestration import stages
from orchestration.defs.resources import HELD_OVER_TAG, HomeResource
from orchestration.pipeline import CHECKS, OUTAGE, Check, key_of, priority
from orchestration.run import Run
from orchestration.stages.intake.outages import announce_problems
from warehouse.store import checks
from warehouse.store.publish import publish


def check_result(
    asset: dg.AssetKey, name: str, finding: checks.Finding, *, stops_the_run: bool = False
) -> dg.AssetCheckResult:
    severity = dg.AssetCheckSeverity.ERROR if stops_the_run else dg.AssetCheckSeverity.WARN
    return dg.AssetCheckResult(
        asset_key=asset, check_name=name, passed=finding.passed, severity=severity, description=finding.message
    )


def evaluate(run: Run, check: Check) -> checks.Finding:
    finding: checks.Finding = getattr(getattr(stages, check.asset), check.name)(run)
    with run.database() as con:
        checks.record(con, check.name, run.as_of, finding, is_blocking=check.stops_the_run)
    if not finding.passed and not check.stops_the_run:
        run.say(f"warning, {check.name}: {finding.message}")
    return finding


def is_held_over(failure: dg.DagsterEvent) -> bool:
    """Whether this step failed because an outage left nothing to decide from."""
    error = failure.step_failure_data.error
    is_by_a_check = error is not None and error.cls_name == "DagsterAssetCheckFailedError"
    return is_by_a_check and str(failure.step_key).endswith("snapshots_checks")


def _is_overtaken(context: dg.AssetCheckExecutionContext, pathogen: Pathogen) -> bool:
    """With a process for each step, the publication does not wait for checks that cannot block it."""
    started = context.instance.all_logs(context.run.run_id, of_type=dg.DagsterEventType.STEP_START)
    return key_of(pathogen, "published").to_python_identifier() in {event.step_key for event in started}


def _step(pathogen: Pathogen, stage: str) -> dg.AssetChecksDefinition:
    """One step for all the checks of an asset, because a step takes longer than most checks."""
    key = key_of(pathogen, stage)
    own = [one for one in CHECKS if one.asset == stage and (pathogen.has_source_gates or not one.is_of_animals)]

    @dg.multi_asset_check(
        name=f"{key.to_python_identifier()}_checks",
        specs=[
            dg.AssetCheckSpec(one.name, asset=key, description=one.description, blocking=one.stops_the_run)
            for one in own
        ],
        op_tags=priority(pathogen, stage),
        can_subset=True,
    )
    def step(context: dg.AssetCheckExecutionContext, home: HomeResource) -> Iterator[dg.AssetCheckResult]:
        with home.run(context, stage, pathogen.name) as run:
            wanted = {one.name for one in context.selected_asset_check_keys}
            found = {check: evaluate(run, check) for check in own if check.name in wanted}
            stopping = {one.name: finding for one, finding in found.items() if one.stops_the_run and not finding.passed}
            if stopping or _is_overtaken(context, pathogen):
                # The decisions stay as they were, but their readers learn why there are no new ones.
                with run.database() as con:
                    publish(run.home, con, run.settings.keep_published)
            if OUTAGE in stopping:
                # An outage stops every run for as long as it lasts, and is to be told of once.
                context.instance.add_run_tags(context.run.run_id, {HELD_OVER_TAG: "true"})
                announce_problems(run, stopping[OUTAGE].message)
        for check, finding in found.items():
            yield check_result(key, check.name, finding, stops_the_run=check.stops_the_run)

    return step


def _is_true_warning(record: logging.LogRecord) -> bool:
    """Dagster warns that steps "will proceed" without a blocking check that was skipped, and then skips them too.

    Ours are skipped only together with their asset, which is when their pathogen is not monitored.
    """
    skipped = re.match(r"Blocking asset check '[\w/]+:(\w+)' emitted no result", record.getMessage())
    return not (skipped and skipped[1] in {one.name for one in CHECKS})


logging.getLogger("dagster._core.execution.plan.active").addFilter(_is_true_warning)

ASSET_CHECKS = [
    _step(pathogen, stage) for pathogen in PATHOGENS.values() for stage in dict.fromkeys(one.asset for one in CHECKS)
]
