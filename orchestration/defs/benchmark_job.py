"""The benchmark as a Dagster asset and job. The run's tags say how: `bsli/quick` = `true`, `bsli/from` = a folder."""

from pathlib import Path

import dagster as dg

from bsli.catalog.pathogens import INFLUENZA
from orchestration.defs.assets import GPU_POOL
from orchestration.defs.resources import PATHOGEN_TAG, HomeResource
from warehouse.schema.benchmark_tables import SCORES
from warehouse.source import is_simulated_home
from warehouse.store.database import let_go

QUICK_TAG = "bsli/quick"
FROM_TAG = "bsli/from"
HUB_TAG = "bsli/hub"
_SCHEMA = dg.TableSchema([dg.TableColumn(column.name, column.type, column.comment) for column in SCORES.columns])


@dg.asset(
    group_name="evaluate",
    kinds={"duckdb", "pytorch"},
    deps=["snapshots"],
    pool=GPU_POOL,
    tags={"bsli/device": "gpu"},
    op_tags={"bsli/device": "gpu"},
    metadata={"dagster/column_schema": _SCHEMA, "dagster/table_name": SCORES.name},
)
def benchmark_scores(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per season, scenario, system, budget and metric. Also stores the default's traces, and publishes."""
    from orchestration.stages.evaluating.benchmarking import run_benchmark

    tags = context.run.tags
    folder = Path(tags[FROM_TAG]) if FROM_TAG in tags else None
    with home.run(context, "benchmark", tags.get(PATHOGEN_TAG, INFLUENZA.name)) as run, let_go(run.home):
        result = run_benchmark(run, folder, is_quick=tags.get(QUICK_TAG) == "true")
    return dg.MaterializeResult(
        metadata={
            "dagster/row_count": result.rows,
            "dagster/column_schema": _SCHEMA,
            "newest_week": str(result.newest_week),
            "data": "SIMULATED" if is_simulated_home(run.home) else "real",
            **result.details,
        }
    )


@dg.asset(group_name="evaluate", kinds={"duckdb", "lightgbm"}, deps=["snapshots"])
def outlook_benchmark(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One row per season, target, rival and horizon. The tag `bsli/hub` names a hub's forecasts as rivals."""
    from orchestration.stages.evaluating.benchmarking import on_stored_data
    from orchestration.stages.evaluating.outlook_benchmark import read_hub, run_outlook_benchmark

    tags = context.run.tags
    with home.run(context, "benchmark", tags.get(PATHOGEN_TAG, INFLUENZA.name)) as run:
        rivals = read_hub(Path(tags[HUB_TAG]), run.home.pathogen) if HUB_TAG in tags else None
        stored = on_stored_data(run, Path(tags[FROM_TAG]) if FROM_TAG in tags else None)
        result = run_outlook_benchmark(stored, rivals, is_quick=tags.get(QUICK_TAG) == "true")
    return dg.MaterializeResult(metadata={"dagster/row_count": result.rows, "newest_week": str(result.newest_week)})


benchmark_outlook = dg.define_asset_job(
    "benchmark_outlook", [outlook_benchmark], description="Score the outlook on past seasons, and publish."
)

benchmark = dg.define_asset_job(
    "benchmark",
    [benchmark_scores],
    description=f"Score BSLI and its rivals on past seasons, and publish. Tag {QUICK_TAG}=true for the default alone.",
)
