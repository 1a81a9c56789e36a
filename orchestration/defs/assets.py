"""The pipeline as Dagster assets: the streams once, and then every stage for every pathogen."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import dagster as dg

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from orchestration import stages
from orchestration.defs.asset_checks import check_result
from orchestration.defs.partitions import RELEASE_WEEKS
from orchestration.defs.resources import HomeResource, is_asked_for
from orchestration.pipeline import STAGES, Stage, key_of, priority
from orchestration.run import Result, Run
from orchestration.stages.intake.monitored_pathogens import is_monitored
from orchestration.stages.intake.stream_health import assess_streams
from orchestration.stages.published import COPY
from warehouse.schema import RELATIONS
from warehouse.schema.series_tables import SERIES
from warehouse.schema.table import Macro
from warehouse.source import is_simulated_home
from warehouse.store.checks import Finding
from warehouse.store.published import current

GPU_POOL = "gpu"
_ON_GPU = {"bsli/device": "gpu"}
_SCHEMAS = {
    relation.name: dg.TableSchema([dg.TableColumn(c.name, c.type, c.comment) for c in relation.columns])
    for relation in RELATIONS
    if not isinstance(relation, Macro)
}
# Releases are weekly. This tells that nobody has looked; each stream's check `is_current` tells that its data is old.
_LOOKED_FOR_WEEKLY = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=9), warn_window=timedelta(days=8))
# Files that serve several pathogens are kept as influenza's, so the streams' step makes its snapshots too.
_ALL_SNAPSHOTS = key_of(INFLUENZA, "snapshots")
STREAM_KEYS = {name: dg.AssetKey(f"{name}_snapshots") for name in SERIES}
_STREAM_CHECKS = {
    "is_current": "The newest week of data is recent enough for the week being decided.",
    "was_received": "The download worked, and the newest file was neither refused nor set aside.",
}


def placing(group: str, table: str, kinds: set[str], after: Iterable[str | dg.AssetKey]) -> dict[str, Any]:
    metadata = {"dagster/column_schema": _SCHEMAS[table], "dagster/table_name": table}
    return {"group_name": group, "kinds": kinds, "deps": after, "partitions_def": RELEASE_WEEKS, "metadata": metadata}


def metadata_of(run: Run, result: Result) -> dict[str, Any]:
    return {
        "dagster/row_count": result.rows,
        "dagster/column_schema": _SCHEMAS[result.table],
        "newest_week": str(result.newest_week or "none"),
        "as_of": str(run.as_of),
        "data": "SIMULATED" if is_simulated_home(run.home) else "real",
        **result.details,
    }


def _spec(pathogen: Pathogen, stage: Stage) -> dg.AssetSpec:
    after = [key_of(pathogen, name) for name in stage.after] or [STREAM_KEYS[name] for name in pathogen.streams]
    return dg.AssetSpec(
        key_of(pathogen, stage.name),
        description=stage.description,
        skippable=True,
        tags=_ON_GPU if stage.is_on_gpu else None,
        **placing(pathogen.name, stage.table, set(stage.kinds), after),
    )


def _asset(pathogen: Pathogen, stage: Stage) -> dg.AssetsDefinition:
    spec = _spec(pathogen, stage)

    @dg.multi_asset(
        name=spec.key.to_python_identifier(),
        specs=[spec],
        pool=GPU_POOL if stage.is_on_gpu else None,
        op_tags=priority(pathogen, stage.name) | (_ON_GPU if stage.is_on_gpu else {}),
    )
    def step(context: dg.AssetExecutionContext, home: HomeResource) -> Iterator[dg.MaterializeResult]:
        with home.run(context, stage.name, pathogen.name) as run:
            # Dagster then skips the pathogen's later steps.
            if not (is_asked_for(context, run) and run.once("is_monitored", lambda: is_monitored(run))):
                context.log.info(f"{pathogen.heading} is not monitored in this run.")
                return
            result = stage.make(run)
            if run.memo is not None:
                run.memo[COPY] = current(run.home) if stage.name == "published" else None
        yield dg.MaterializeResult(metadata=metadata_of(run, result))

    return step


# One step for all streams, because a step for each would slow every run.
@dg.multi_asset(
    specs=[
        *(
            dg.AssetSpec(
                key,
                description=f"{SERIES[name].grain}, as known on the run's day. Materialise it to take in {name} alone.",
                freshness_policy=_LOOKED_FOR_WEEKLY,
                skippable=True,
                **placing("streams", name, {"duckdb"}, []),
            )
            for name, key in STREAM_KEYS.items()
        ),
        _spec(INFLUENZA, STAGES[0]),
    ],
    check_specs=[
        dg.AssetCheckSpec(check, asset=key, description=description)
        for key in STREAM_KEYS.values()
        for check, description in _STREAM_CHECKS.items()
    ],
    can_subset=True,
)
def snapshots(
    context: dg.AssetExecutionContext, home: HomeResource
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Releases from the home's source and its inbox.

    The streams' checks stay in Dagster: the warehouse has the same facts from the checks on `snapshots` and `series`.
    """
    selected = context.selected_asset_keys
    wanted = [name for name, key in STREAM_KEYS.items() if {key, _ALL_SNAPSHOTS} & selected]
    with home.run(context, "snapshots") as run:
        intake = stages.snapshots.take_in(run, wanted) if wanted else None
        for name, health in assess_streams(run, SERIES).items():
            key = STREAM_KEYS[name]
            if intake and name in intake.failures:
                health = replace(health, was_received=Finding(False, intake.failures[name]))
            elif intake and key in selected:
                metadata = metadata_of(run, health.result) | {"new_snapshots": intake.new_counts[name]}
                yield dg.MaterializeResult(asset_key=key, metadata=metadata)
            for check in _STREAM_CHECKS:
                if dg.AssetCheckKey(key, check) in context.selected_asset_check_keys:
                    yield check_result(key, check, getattr(health, check))
        if intake:
            intake.raise_failures()
            if _ALL_SNAPSHOTS in selected and is_asked_for(context, run):
                yield dg.MaterializeResult(asset_key=_ALL_SNAPSHOTS, metadata=metadata_of(run, intake.result))


ASSETS = [
    snapshots if key_of(pathogen, stage.name) == _ALL_SNAPSHOTS else _asset(pathogen, stage)
    for pathogen in PATHOGENS.values()
    for stage in STAGES
]
