"""Checks on the assets. Each result also goes to the warehouse, for the console and `bsli status`."""

from pkgutil import resolve_name

import dagster as dg

from orchestration.defs.resources import HELD_OVER_TAG, HomeResource
from orchestration.stages.outages import announce_problems
from warehouse.store import checks
from warehouse.store.publish import publish

_OUTAGE = "wastewater_was_fetched"


def _check(asset: str, function: str, description: str, *, stops_the_run: bool = False) -> dg.AssetChecksDefinition:
    """`function` is `module:name` under `stages`, imported only when the check runs."""
    name = function.partition(":")[2]

    # Every check holds back the steps after it, so that its result is published with the week. Only one of
    # ERROR severity also stops them.
    @dg.asset_check(asset=asset, name=name, description=description, blocking=True)
    def check(context: dg.AssetCheckExecutionContext, home: HomeResource) -> dg.AssetCheckResult:
        with home.run(context, "check") as run:
            finding: checks.Finding = resolve_name(f"orchestration.stages.{function}")(run)
            with run.database() as con:
                checks.record(con, name, run.as_of, finding, is_blocking=stops_the_run)
                if stops_the_run and not finding.passed:
                    # The decisions stay as they were, but their readers learn why there are no new ones.
                    publish(run.home, con, run.settings.keep_published)
            if name == _OUTAGE and not finding.passed:
                # An outage stops every run for as long as it lasts, and the webhook is to hear of it once.
                context.instance.add_run_tags(context.run.run_id, {HELD_OVER_TAG: "true"})
                announce_problems(run, finding.message)
            if not finding.passed and not stops_the_run:
                run.say(f"warning, {name}: {finding.message}")
        severity = dg.AssetCheckSeverity.ERROR if stops_the_run else dg.AssetCheckSeverity.WARN
        return dg.AssetCheckResult(passed=finding.passed, severity=severity, description=finding.message)

    return check


ASSET_CHECKS = [
    _check(
        "snapshots", "ingesting:wastewater_was_fetched", "No outage hides this week's wastewater.", stops_the_run=True
    ),
    _check("snapshots", "ingesting:sources_answered", "Every live stream could be fetched."),
    _check("snapshots", "ingesting:releases_were_accepted", "No stream's newest file was refused or set aside."),
    _check("snapshots", "ingesting:herds_are_known", "A recent herd list was imported."),
    _check("series", "surveying:has_wastewater", "A wastewater release is known by this day.", stops_the_run=True),
    _check("series", "surveying:values_are_plausible", "No stream is off by a unit.", stops_the_run=True),
    _check("series", "surveying:data_is_fresh", "The data, not only the run, reaches the week being decided."),
    _check(
        "episodes", "episode_building:inputs_are_familiar", "This week's inputs lie within the range of past weeks."
    ),
    _check(
        "calibration", "learning.modelling:a_model_may_decide", "An accepted model fits this day.", stops_the_run=True
    ),
    _check(
        "calibration",
        "learning.modelling:new_model_took_over",
        "The newest model passed its checks, and any pin holds.",
    ),
    _check("calibration", "learning.modelling:model_is_current", "The deciding model has learned from recent weeks."),
    _check("decisions", "deciding:abstentions_are_usual", "The share of states without a call has not jumped."),
    _check("decisions", "deciding:cost_is_usual", "Spending is within the year's budget, and has not jumped."),
]
