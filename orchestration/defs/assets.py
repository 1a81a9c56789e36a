"""The flow as Dagster assets. Stages are imported when they run, so that the UI and the daemon never load torch."""

from collections.abc import Callable
from typing import Any

import dagster as dg

from orchestration.defs.partitions import RELEASE_WEEKS
from orchestration.defs.resources import HomeResource
from orchestration.run import Result, Run
from warehouse.schema import RELATIONS
from warehouse.schema.table import Macro
from warehouse.source import is_simulated_home

GPU_POOL = "gpu"
_ON_GPU: dict[str, Any] = {"pool": GPU_POOL, "tags": {"bsli/device": "gpu"}, "op_tags": {"bsli/device": "gpu"}}
_SCHEMAS = {
    relation.name: dg.TableSchema([dg.TableColumn(c.name, c.type, c.comment) for c in relation.columns])
    for relation in RELATIONS
    if not isinstance(relation, Macro)
}


def _stage(group: str, table: str, kinds: set[str], after: list[str], **options: Any) -> Callable[..., Any]:
    metadata = {"dagster/column_schema": _SCHEMAS[table], "dagster/table_name": table}
    return dg.asset(
        group_name=group, kinds=kinds, deps=after, partitions_def=RELEASE_WEEKS, metadata=metadata, **options
    )


def _materialise(
    context: dg.AssetExecutionContext, home: HomeResource, stage: Callable[[Run], Result]
) -> dg.MaterializeResult:
    with home.run(context, context.asset_key.path[-1]) as run:
        result = stage(run)
    return dg.MaterializeResult(
        metadata={
            "dagster/row_count": result.rows,
            "dagster/column_schema": _SCHEMAS[result.table],
            "newest_week": str(result.newest_week or "none"),
            "as_of": str(run.as_of),
            "data": "SIMULATED" if is_simulated_home(run.home) else "real",
            **result.details,
        }
    )


@_stage("sources", "snapshots", {"duckdb"}, [])
def snapshots(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per release of a stream, from the home's source and its inbox. The raw bytes are kept unedited."""
    from orchestration.stages.ingesting import ingest

    return _materialise(context, home, ingest)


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


@_stage("publish", "decisions", {"duckdb"}, ["calibration", "hindsight"])
def published(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """The closed copy that the console and analysts read, with one row per published decision."""
    from orchestration.stages.publishing import publish_warehouse

    return _materialise(context, home, publish_warehouse)


ASSETS = [snapshots, series, episodes, embeddings, posterior, calibration, decisions, hindsight, published]
