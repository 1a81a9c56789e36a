"""The flow as Dagster assets. Stages are imported when they run, so that the UI and the daemon never load torch."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import dagster as dg

from orchestration.defs.asset_checks import check_result
from orchestration.defs.partitions import RELEASE_WEEKS
from orchestration.defs.resources import HomeResource, is_asked_for
from orchestration.run import Result, Run
from warehouse.schema import RELATIONS
from warehouse.schema.series_tables import SERIES
from warehouse.schema.table import Macro
from warehouse.source import is_simulated_home
from warehouse.store.checks import Finding

GPU_POOL = "gpu"
_ON_GPU: dict[str, Any] = {"pool": GPU_POOL, "tags": {"bsli/device": "gpu"}, "op_tags": {"bsli/device": "gpu"}}
_SCHEMAS = {
    relation.name: dg.TableSchema([dg.TableColumn(c.name, c.type, c.comment) for c in relation.columns])
    for relation in RELATIONS
    if not isinstance(relation, Macro)
}
# Releases are weekly. This tells that nobody has looked; each stream's check `is_current` tells that its data is old.
_LOOKED_FOR_WEEKLY = dg.FreshnessPolicy.time_window(fail_window=timedelta(days=9), warn_window=timedelta(days=8))
_NOT_ASKED_FOR = Result("decisions", 0, None, {"note": "influenza is not part of this run"})
_ALL_SNAPSHOTS = dg.AssetKey("snapshots")
STREAM_KEYS = {name: dg.AssetKey(f"{name}_snapshots") for name in SERIES}
_STREAM_CHECKS = {
    "is_current": "The newest week of data is recent enough for the week being decided.",
    "was_received": "The download worked, and the newest file was neither refused nor set aside.",
}


def placing(group: str, table: str, kinds: set[str], after: Iterable[str | dg.AssetKey]) -> dict[str, Any]:
    metadata = {"dagster/column_schema": _SCHEMAS[table], "dagster/table_name": table}
    return {"group_name": group, "kinds": kinds, "deps": after, "partitions_def": RELEASE_WEEKS, "metadata": metadata}


def _stage(group: str, table: str, kinds: set[str], after: list[str], **options: Any) -> Callable[..., Any]:
    return dg.asset(**placing(group, table, kinds, after), **options)


def metadata_of(run: Run, result: Result) -> dict[str, Any]:
    return {
        "dagster/row_count": result.rows,
        "dagster/column_schema": _SCHEMAS[result.table],
        "newest_week": str(result.newest_week or "none"),
        "as_of": str(run.as_of),
        "data": "SIMULATED" if is_simulated_home(run.home) else "real",
        **result.details,
    }


def _materialise(
    context: dg.AssetExecutionContext, home: HomeResource, stage: Callable[[Run], Result]
) -> dg.MaterializeResult:
    with home.run(context, context.asset_key.path[-1]) as run:
        result = stage(run) if is_asked_for(context, run) else _NOT_ASKED_FOR
    return dg.MaterializeResult(metadata=metadata_of(run, result))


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
        dg.AssetSpec(
            _ALL_SNAPSHOTS,
            description="One row per release of a stream, with its raw bytes unedited. It takes in every stream.",
            skippable=True,
            **placing("sources", "snapshots", {"duckdb"}, list(STREAM_KEYS.values())),
        ),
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
    from orchestration.stages.ingesting import take_in
    from orchestration.stages.stream_health import assess_streams

    selected = context.selected_asset_keys
    wanted = [name for name, key in STREAM_KEYS.items() if {key, _ALL_SNAPSHOTS} & selected]
    with home.run(context, "snapshots") as run:
        intake = take_in(run, wanted) if wanted else None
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
            if _ALL_SNAPSHOTS in selected:
                yield dg.MaterializeResult(asset_key=_ALL_SNAPSHOTS, metadata=metadata_of(run, intake.result))


@_stage("sources", "wastewater", {"duckdb"}, ["snapshots"])
def series(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per stream, state and week, as known on the run's day. The schema shown is that of wastewater."""
    from orchestration.stages.surveying import survey

    return _materialise(context, home, survey)


@_stage("evidence", "episodes", {"duckdb", "pandas"}, ["series"])
def episodes(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per state and week: five evidence blocks, the ambiguity trigger, and the labels that have arrived."""
    from orchestration.stages.episode_building import write_episodes

    return _materialise(context, home, write_episodes)


@_stage("evidence", "embeddings", {"duckdb", "huggingface"}, ["episodes"], **_ON_GPU)
def embeddings(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per distinct text: its frozen vector. Only new texts reach the encoder."""
    from orchestration.stages.learning.modelling import embed

    return _materialise(context, home, embed)


@_stage("model", "models", {"pytorch"}, ["embeddings"], **_ON_GPU)
def posterior(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """Stage I, fitted on one row per labelled episode. Does nothing while the current model may still decide."""
    from orchestration.stages.learning.modelling import train

    return _materialise(context, home, train)


@_stage("model", "models", {"pytorch"}, ["posterior"], **_ON_GPU)
def calibration(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per model: temperatures, router and multipliers, and the checks that let it take over."""
    from orchestration.stages.learning.modelling import calibrate_and_promote

    return _materialise(context, home, calibrate_and_promote)


@_stage("decide", "decisions", {"duckdb", "pytorch"}, ["calibration"])
def decisions(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per state and budget: the phase and alert or an abstention, with steps, gates and action values."""
    from orchestration.stages.deciding import decide

    return _materialise(context, home, decide)


@_stage("decide", "hindsight", {"duckdb", "pytorch"}, ["decisions"])
def hindsight(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per past decision whose label has just arrived: the outcome, and what the oracle would have done."""
    from orchestration.stages.judging import score_past_decisions

    return _materialise(context, home, score_past_decisions)


@_stage("outlook", "forecasters", {"lightgbm", "scikitlearn"}, ["series"])
def forecaster(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per fitted outlook model. It is refitted on the retraining schedule, and its failure stops nothing."""
    from orchestration.stages.forecasting.fitting import refit_forecaster

    return _materialise(context, home, refit_forecaster)


@_stage("outlook", "forecasts", {"duckdb", "lightgbm"}, ["forecaster"])
def forecasts(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per place, target, horizon and quantile level. Its failure stops nothing; its check tells of it."""
    from orchestration.stages.forecasting.weekly import weekly_outlook

    return _materialise(context, home, weekly_outlook)


@_stage("publish", "decisions", {"duckdb"}, ["calibration", "hindsight", "forecasts"])
def published(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """The closed copy that the console and analysts read, with one row per published decision."""
    from orchestration.stages.publishing import publish_warehouse

    return _materialise(context, home, publish_warehouse)


ASSETS = [
    snapshots,
    series,
    episodes,
    embeddings,
    posterior,
    calibration,
    decisions,
    hindsight,
    forecaster,
    forecasts,
    published,
]
