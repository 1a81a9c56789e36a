"""Each pathogen besides influenza: the same stages and checks, under its name and in one step of its own.

The step follows only the streams that it shares, so its failure stops no other pathogen, nor theirs it.
"""

from collections.abc import Iterator
from pkgutil import resolve_name

import dagster as dg

from bsli.catalog.pathogens import OTHER_PATHOGENS, PATHOGENS, Pathogen
from orchestration.defs.asset_checks import CHECKS, OUTAGE, check_result, evaluate
from orchestration.defs.assets import GPU_POOL, STREAM_KEYS, metadata_of, placing
from orchestration.defs.resources import HomeResource, is_asked_for
from orchestration.run import Run
from orchestration.stages.monitoring import is_monitored
from orchestration.stages.outages import announce_problems
from warehouse.errors import UserError
from warehouse.store.publish import publish

# By asset, in their order: its table, its functions under `stages`, and the assets of influenza whose checks it has.
_STAGES = {
    "snapshots": ("snapshots", ["ingesting:ingest"], ["snapshots", "series"]),
    "episodes": ("episodes", ["episode_building:write_episodes"], ["episodes"]),
    "calibration": (
        "models",
        [f"learning.modelling:{name}" for name in ("embed", "train", "calibrate_and_promote")],
        ["calibration"],
    ),
    "decisions": ("decisions", ["judging:score_past_decisions", "deciding:decide"], ["decisions", "hindsight"]),
    "forecaster": ("forecasters", ["forecasting.fitting:refit_forecaster"], []),
    "forecasts": ("forecasts", ["forecasting.weekly:weekly_outlook"], ["forecasts"]),
    "published": ("decisions", ["publishing:publish_warehouse"], []),
}
RETRAINED = ("episodes", "calibration", "forecaster", "published")


def _publish_the_cause(run: Run) -> None:
    """The decisions stay as they were, but their readers learn why there are no new ones."""
    with run.database() as con:
        publish(run.home, con, run.settings.keep_published)


def _assets_of(pathogen: Pathogen) -> dg.AssetsDefinition:
    keys = {name: dg.AssetKey([pathogen.name, name]) for name in _STAGES}
    before = [[STREAM_KEYS[stream] for stream in pathogen.streams], *([key] for key in keys.values())]
    checks = {
        name: [one for one in CHECKS if one.asset in of and (pathogen.has_source_gates or not one.is_of_animals)]
        for name, (_, _, of) in _STAGES.items()
    }

    @dg.multi_asset(
        name=pathogen.name,
        specs=[
            dg.AssetSpec(
                keys[name],
                description=f"As `{name}`, for {pathogen.title}, in the schema `{pathogen.name}`.",
                skippable=True,
                **placing(pathogen.name, table, {"duckdb"}, after),
            )
            for (name, (table, _, _)), after in zip(_STAGES.items(), before, strict=False)
        ],
        check_specs=[
            dg.AssetCheckSpec(one.name, asset=keys[name], description=one.description)
            for name, own in checks.items()
            for one in own
        ],
        can_subset=True,
        pool=GPU_POOL,
        # Influenza's calls go out first.
        op_tags={"dagster/priority": "-1", "bsli/device": "gpu"},
    )
    def step(
        context: dg.AssetExecutionContext, home: HomeResource
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        with home.run(context, pathogen.name, pathogen.name) as run:
            if not (is_asked_for(context, run) and is_monitored(run)):
                return
            for name, (_, functions, _) in _STAGES.items():
                if keys[name] in context.selected_asset_keys:
                    *_, result = [resolve_name(f"orchestration.stages.{function}")(run) for function in functions]
                    yield dg.MaterializeResult(asset_key=keys[name], metadata=metadata_of(run, result))
                for check in checks[name]:
                    if dg.AssetCheckKey(keys[name], check.name) not in context.selected_asset_check_keys:
                        continue
                    finding = evaluate(run, check)
                    yield check_result(keys[name], check.name, finding, stops_the_run=check.stops_the_run)
                    if check.stops_the_run and not finding.passed:
                        _publish_the_cause(run)
                        if check.name != OUTAGE:
                            raise UserError(finding.message)
                        run.say(finding.message)
                        announce_problems(run, finding.message)
                        return

    return step


PATHOGEN_ASSETS = [_assets_of(PATHOGENS[name]) for name in OTHER_PATHOGENS]
