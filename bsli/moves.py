"""Released import paths, and where each leads today. An old path gives the very same module as its new one."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType

_PACKAGES = ("bsli.", "warehouse.", "orchestration.", "console.")
MOVES = {
    "bsli.beliefs": "bsli.inference.beliefs",
    "bsli.calibration": "bsli.lifecycle.calibration",
    "bsli.decoders": "bsli.inference.decoders",
    "bsli.devices": "bsli.inference.devices",
    "bsli.distilled": "bsli.policy.routers.distilled",
    "bsli.episodes": "bsli.data.episodes",
    "bsli.evaluation.baselines.aco": "bsli.evaluation.baselines.acquisition.aco",
    "bsli.evaluation.baselines.eddi": "bsli.evaluation.baselines.acquisition.eddi",
    "bsli.evaluation.baselines.gdfs": "bsli.evaluation.baselines.acquisition.gdfs",
    "bsli.evaluation.baselines.gsm": "bsli.evaluation.baselines.acquisition.gsm",
    "bsli.evaluation.baselines.partial_vae": "bsli.evaluation.baselines.acquisition.partial_vae",
    "bsli.evaluation.baselines.predictors": "bsli.evaluation.baselines.subset_predictors",
    "bsli.evaluation.baselines.priced": "bsli.evaluation.baselines.acquisition.priced",
    "bsli.evaluation.baselines.react": "bsli.evaluation.baselines.acquisition.react",
    "bsli.evaluation.baselines.supervised_router": "bsli.evaluation.baselines.acquisition.supervised_router",
    "bsli.evaluation.baselines.wastewater": "bsli.evaluation.baselines.wastewater_alone",
    "bsli.evaluation.bootstrap": "bsli.evaluation.scoring.score_bootstrap",
    "bsli.evaluation.curves": "bsli.evaluation.scoring.curves",
    "bsli.evaluation.metrics": "bsli.evaluation.scoring.metrics",
    "bsli.evaluation.page": "bsli.evaluation.reporting.page",
    "bsli.evaluation.paper_figures": "bsli.evaluation.reporting.paper_figures",
    "bsli.evaluation.plot": "bsli.evaluation.reporting.plot",
    "bsli.evaluation.report": "bsli.evaluation.scoring.score_report",
    "bsli.evaluation.results": "bsli.evaluation.system_results",
    "bsli.evaluation.tables": "bsli.evaluation.scoring.score_tables",
    "bsli.evidence": "bsli.data.evidence",
    "bsli.expected": "bsli.policy.routers.expected",
    "bsli.folds": "bsli.data.folds",
    "bsli.fridays": "bsli.data.augmentation",
    "bsli.gates": "bsli.policy.gates",
    "bsli.hindsight": "bsli.explain.hindsight",
    "bsli.labels": "bsli.data.labels",
    "bsli.lattice": "bsli.policy.lattice",
    "bsli.layers": "bsli.inference.layers",
    "bsli.model": "bsli.lifecycle.model",
    "bsli.multipliers": "bsli.policy.multipliers",
    "bsli.posterior": "bsli.inference.posterior",
    "bsli.promotion": "bsli.lifecycle.promotion",
    "bsli.risk": "bsli.policy.risk",
    "bsli.routing": "bsli.policy.routing",
    "bsli.scores": "bsli.inference.scores",
    "bsli.situation": "bsli.policy.situation",
    "bsli.status": "bsli.data.stream_status",
    "bsli.storage": "bsli.lifecycle.storage",
    "bsli.streams": "bsli.catalog.subsets",
    "bsli.summaries": "bsli.data.summaries",
    "bsli.text_encoder": "bsli.inference.text_encoder",
    "bsli.trace": "bsli.explain.tracing",
    "bsli.training": "bsli.inference.training",
    "bsli.wording": "bsli.explain.wording",
    "console.charts.routing": "console.charts.route_charts",
    "console.charts.scores": "console.charts.score_charts",
    "console.charts.series": "console.charts.series_charts",
    "console.evidence": "console.stream_history",
    "console.queries": "console.console_sql",
    "console.steps": "console.trace_steps",
    "orchestration.asset_checks": "orchestration.defs.asset_checks",
    "orchestration.assets": "orchestration.defs.assets",
    "orchestration.automation": "orchestration.defs.automation",
    "orchestration.benchmark": "orchestration.defs.benchmark_job",
    "orchestration.cli.benchmark": "orchestration.cli.benchmark_commands",
    "orchestration.cli.models": "orchestration.cli.model_commands",
    "orchestration.encoders": "orchestration.stages.learning.encoders",
    "orchestration.explanation": "orchestration.cli.explanation",
    "orchestration.inbox": "orchestration.defs.inbox_sensor",
    "orchestration.jobs": "orchestration.defs.jobs",
    "orchestration.partitions": "orchestration.defs.partitions",
    "orchestration.resources": "orchestration.defs.resources",
    "orchestration.reviews": "orchestration.defs.review_sensor",
    "orchestration.services": "orchestration.cli.services",
    "orchestration.stages.benchmark_fits": "orchestration.stages.evaluating.benchmark_fits",
    "orchestration.stages.benchmarking": "orchestration.stages.evaluating.benchmarking",
    "orchestration.stages.episodes": "orchestration.stages.episode_building",
    "orchestration.stages.ingest": "orchestration.stages.ingesting",
    "orchestration.stages.modelling": "orchestration.stages.learning.modelling",
    "orchestration.stages.provenance": "orchestration.stages.learning.provenance",
    "orchestration.stages.retrospective": "orchestration.stages.evaluating.retrospective",
    "orchestration.stages.scoring": "orchestration.stages.judging",
    "orchestration.stages.series": "orchestration.stages.surveying",
    "orchestration.stages.serving": "orchestration.stages.learning.serving",
    "orchestration.status": "orchestration.cli.status_report",
    "warehouse.benchmark": "warehouse.store.benchmark_results",
    "warehouse.checks": "warehouse.store.checks",
    "warehouse.database": "warehouse.store.database",
    "warehouse.decisions": "warehouse.store.decisions",
    "warehouse.embeddings": "warehouse.store.embeddings",
    "warehouse.levels": "bsli.catalog.levels",
    "warehouse.models": "warehouse.store.models",
    "warehouse.outcomes": "warehouse.store.outcomes",
    "warehouse.publish": "warehouse.store.publish",
    "warehouse.published": "warehouse.store.published",
    "warehouse.reading": "warehouse.ingest.reading",
    "warehouse.reading.dates": "warehouse.ingest.readers.dates",
    "warehouse.reading.declaration": "warehouse.ingest.readers.declaration",
    "warehouse.reading.formats": "warehouse.ingest.readers.formats",
    "warehouse.reading.headers": "warehouse.ingest.readers.headers",
    "warehouse.reading.json_records": "warehouse.ingest.readers.json_records",
    "warehouse.reading.numbers": "warehouse.ingest.readers.numbers",
    "warehouse.reading.sheet": "warehouse.ingest.readers.sheet",
    "warehouse.reading.unpacking": "warehouse.ingest.readers.unpacking",
    "warehouse.receipts": "warehouse.ingest.receipts",
    "warehouse.report": "console.report",
    "warehouse.report.ages": "console.report.ages",
    "warehouse.report.calls": "console.report.calls",
    "warehouse.report.exports": "console.report.exports",
    "warehouse.report.markup": "console.report.templating",
    "warehouse.report.query": "console.report.query",
    "warehouse.report.runs": "console.report.decided_runs",
    "warehouse.report.signoff": "console.report.signoff",
    "warehouse.report.triage": "console.report.triage",
    "warehouse.report.week": "console.report.week",
    "warehouse.report.words": "console.report.words",
    "warehouse.restatement": "warehouse.store.restatement",
    "warehouse.reviews": "warehouse.store.reviews",
    "warehouse.schema.benchmark": "warehouse.schema.benchmark_tables",
    "warehouse.schema.decisions": "warehouse.schema.decision_tables",
    "warehouse.schema.operations": "warehouse.schema.operation_tables",
    "warehouse.schema.outcomes": "warehouse.schema.outcome_tables",
    "warehouse.schema.reference": "warehouse.schema.reference_tables",
    "warehouse.schema.reviews": "warehouse.schema.review_tables",
    "warehouse.schema.series": "warehouse.schema.series_tables",
    "warehouse.series": "warehouse.store.series",
    "warehouse.shrinkage": "warehouse.ingest.shrinkage",
    "warehouse.simulator.files": "warehouse.simulator.release_files",
    "warehouse.snapshots": "warehouse.ingest.snapshots",
    "warehouse.sources": "warehouse.ingest.sources",
    "warehouse.sources.delphi": "warehouse.ingest.sources.delphi",
    "warehouse.sources.http": "warehouse.ingest.sources.http",
    "warehouse.sources.inbox": "warehouse.ingest.sources.inbox",
    "warehouse.sources.live": "warehouse.ingest.sources.live",
    "warehouse.sources.socrata": "warehouse.ingest.sources.socrata",
    "warehouse.spreadsheet": "console.report.spreadsheet",
    "warehouse.states": "bsli.catalog.places",
    "warehouse.streams": "warehouse.ingest.streams",
    "warehouse.streams.dairy": "warehouse.ingest.streams.dairy",
    "warehouse.streams.ed": "warehouse.ingest.streams.ed",
    "warehouse.streams.h5": "warehouse.ingest.streams.h5",
    "warehouse.streams.hosp": "warehouse.ingest.streams.hosp",
    "warehouse.streams.missing": "warehouse.ingest.streams.missing",
    "warehouse.streams.pos": "warehouse.ingest.streams.pos",
    "warehouse.streams.samples": "warehouse.ingest.streams.samples",
    "warehouse.streams.wastewater": "warehouse.ingest.streams.wastewater",
    "warehouse.streams.wastewater_samples": "warehouse.ingest.streams.wastewater_samples",
    "warehouse.streams.wastewater_sites": "warehouse.ingest.streams.wastewater_sites",
    "bsli.evaluation.baselines.predictors:View": "SubsetView",
    "bsli.evaluation.results:Referee": "OracleReference",
    "console.evidence:Series": "StreamHistory",
    "console.steps:Step": "TraceStep",
    "warehouse.reading.declaration:Shape": "TableShape",
    "warehouse.report.runs:Run": "DecidedRun",
}
"""Modules, and then the classes of those modules that have another name."""

MOVED_NAMES = {
    "orchestration.stages.ingesting:services": "orchestration.stages.fetching:services",
    "orchestration.stages.monitoring:offer_download": "orchestration.stages.fetching:offer_download",
}
"""Names that have left a module which is still there."""


def _old_name(name: str) -> str | None:
    """`from old.package import module` asks for the module under the package's new name, so that is taken too."""
    package, _, module = name.rpartition(".")
    spellings = [name, *(f"{old}.{module}" for old, new in MOVES.items() if new == package)]
    return next((old for old in spellings if MOVES.get(old, name) != name), None)


class _WithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> object:
            if (new := MOVED_NAMES.get(f"{module.__name__}:{name}")) is None:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return resolve_name(new)

        super().exec_module(module)
        vars(module)["__getattr__"] = find


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PACKAGES):
            return None
        if _old_name(fullname):
            return ModuleSpec(fullname, self)
        if any(name.startswith(f"{fullname}:") for name in MOVED_NAMES) and (
            spec := PathFinder.find_spec(fullname, path)
        ):
            spec.loader = _WithMovedNames(fullname, str(spec.origin))
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = str(_old_name(module.__name__))
        moved = import_module(MOVES[old])
        for name, new in MOVES.items():
            if name.startswith(f"{old}:"):
                setattr(moved, name.partition(":")[2], getattr(moved, new))
            elif name.startswith(f"{old}."):
                # It was a package, and Python looks for submodules only under something that has a path.
                vars(moved).setdefault("__path__", [])
        # An import hands out whatever stands here once the loader returns.
        sys.modules[module.__name__] = moved


def keep_old_paths() -> None:
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldPaths())
