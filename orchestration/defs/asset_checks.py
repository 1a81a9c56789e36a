"""Checks on the assets. Each result also goes to the warehouse, for the console and `bsli status`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pkgutil import resolve_name

import dagster as dg

from orchestration.defs.resources import HELD_OVER_TAG, HomeResource, is_asked_for
from orchestration.run import Run
from orchestration.stages.outages import announce_problems
from warehouse.store import checks
from warehouse.store.publish import publish

OUTAGE = "wastewater_was_fetched"


@dataclass(frozen=True)
class Check:
    """`function` is `module:name` under `stages`, imported only when the check runs."""

    asset: str
    function: str
    description: str
    stops_the_run: bool = False
    is_of_animals: bool = False

    @property
    def name(self) -> str:
        return self.function.partition(":")[2]

    @property
    def key(self) -> dg.AssetCheckKey:
        return dg.AssetCheckKey(dg.AssetKey(self.asset), self.name)


def check_result(
    asset: dg.AssetKey, name: str, finding: checks.Finding, *, stops_the_run: bool = False
) -> dg.AssetCheckResult:
    severity = dg.AssetCheckSeverity.ERROR if stops_the_run else dg.AssetCheckSeverity.WARN
    return dg.AssetCheckResult(
        asset_key=asset, check_name=name, passed=finding.passed, severity=severity, description=finding.message
    )


def evaluate(run: Run, check: Check) -> checks.Finding:
    finding: checks.Finding = resolve_name(f"orchestration.stages.{check.function}")(run)
    with run.database() as con:
        checks.record(con, check.name, run.as_of, finding, is_blocking=check.stops_the_run)
    if not finding.passed and not check.stops_the_run:
        run.say(f"warning, {check.name}: {finding.message}")
    return finding


def _step(asset: str) -> dg.AssetChecksDefinition:
    """One step for all the checks of an asset, because a step takes longer than most checks."""
    own = [check for check in CHECKS if check.asset == asset]
    # Every check holds back the steps after it, so that its result is published with the week. Only one of
    # ERROR severity also stops them.
    specs = [dg.AssetCheckSpec(check.name, asset=asset, description=check.description, blocking=True) for check in own]

    @dg.multi_asset_check(name=f"{asset}_checks", specs=specs, can_subset=True)
    def step(context: dg.AssetCheckExecutionContext, home: HomeResource) -> Iterator[dg.AssetCheckResult]:
        with home.run(context, "check") as run:
            wanted = [check for check in own if check.key in context.selected_asset_check_keys]
            skipped = checks.Finding(True, "Influenza is not part of this run.")
            found = {check: evaluate(run, check) if is_asked_for(context, run) else skipped for check in wanted}
            stopping = {one.name: finding for one, finding in found.items() if one.stops_the_run and not finding.passed}
            if stopping:
                # The decisions stay as they were, but their readers learn why there are no new ones.
                with run.database() as con:
                    publish(run.home, con, run.settings.keep_published)
            if OUTAGE in stopping:
                # An outage stops every run for as long as it lasts, and the webhook is to hear of it once.
                context.instance.add_run_tags(context.run.run_id, {HELD_OVER_TAG: "true"})
                announce_problems(run, stopping[OUTAGE].message)
        for check, finding in found.items():
            yield check_result(check.key.asset_key, check.name, finding, stops_the_run=check.stops_the_run)

    return step


CHECKS = [
    Check(
        "snapshots", "ingesting:wastewater_was_fetched", "No outage hides this week's wastewater.", stops_the_run=True
    ),
    Check("snapshots", "ingesting:sources_answered", "Every live stream could be fetched."),
    Check("snapshots", "ingesting:releases_were_accepted", "No stream's newest file was refused or set aside."),
    Check("snapshots", "ingesting:herds_are_known", "A recent herd list was imported.", is_of_animals=True),
    Check("series", "surveying:has_wastewater", "A wastewater release is known by this day.", stops_the_run=True),
    Check("series", "surveying:values_are_plausible", "No stream is off by a unit.", stops_the_run=True),
    Check("series", "surveying:data_is_fresh", "The data, not only the run, reaches the week being decided."),
    Check("series", "screening:no_value_is_suspect", "No state's recent value is a false 0 or a slipped decimal."),
    Check("episodes", "episode_building:inputs_are_familiar", "This week's inputs lie within the range of past weeks."),
    Check(
        "calibration", "learning.modelling:a_model_may_decide", "An accepted model fits this day.", stops_the_run=True
    ),
    Check(
        "calibration",
        "learning.modelling:new_model_took_over",
        "The newest model passed its checks, and any pin holds.",
    ),
    Check("calibration", "learning.modelling:model_is_current", "The deciding model has learned from recent weeks."),
    Check("decisions", "deciding:abstentions_are_usual", "The share of states without a call has not jumped."),
    Check("decisions", "deciding:cost_is_usual", "Spending is within the year's budget, and has not jumped."),
    Check("hindsight", "deciding:errors_are_as_promised", "No more phases were wrong than the target allows."),
    Check("forecasts", "forecasting.weekly:outlook_was_made", "The week has an outlook, from a current model."),
]

ASSET_CHECKS = [_step(asset) for asset in dict.fromkeys(check.asset for check in CHECKS)]
