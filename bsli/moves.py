"""Released import paths, and where each leads today. An old path gives the very same module as its new one."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType

_PACKAGES = ("bsli.", "warehouse.", "orchestration.", "console.")
# By the old and the new place, what went from one to the other. `old>new` was renamed on the way.
_MODULES = {
    ("bsli", "bsli.inference"): "beliefs decoders devices layers posterior scores text_encoder training",
    ("bsli", "bsli.lifecycle"): "calibration model promotion storage",
    ("bsli", "bsli.policy.routers"): "distilled expected",
    ("bsli", "bsli.data"): "episodes evidence folds fridays>augmentation labels status>stream_status summaries",
    ("bsli.evaluation.baselines", "bsli.evaluation.baselines.acquisition"): (
        "aco eddi gdfs gsm partial_vae priced react supervised_router"
    ),
    ("bsli.evaluation.baselines", "bsli.evaluation.baselines"): (
        "predictors>subset_predictors wastewater>wastewater_alone"
    ),
    ("bsli.evaluation", "bsli.evaluation.scoring"): (
        "bootstrap>score_bootstrap curves metrics report>score_report tables>score_tables"
    ),
    ("bsli.evaluation", "bsli.evaluation.reporting"): "page paper_figures plot",
    ("bsli.evaluation", "bsli.evaluation"): "results>system_results",
    ("bsli", "bsli.policy"): "gates lattice multipliers risk routing situation>router_inputs",
    ("bsli", "bsli.explain"): "hindsight trace>tracing wording",
    ("bsli.forecast", "bsli"): "revisions>released",
    ("bsli.lifecycle", "bsli.lifecycle"): "record>steering rehearsal>operating_points",
    ("bsli.policy", "bsli.policy"): "situation>router_inputs steering>controls",
    ("bsli", "bsli.catalog"): "streams>subsets",
    ("console.charts", "console.charts"): "routing>route_charts scores>score_charts series>series_charts",
    ("console", "console"): "evidence>stream_history queries>console_sql steps>trace_steps",
    ("orchestration", "orchestration.defs"): (
        "asset_checks assets automation benchmark>benchmark_job inbox>inbox_sensor jobs partitions resources "
        "reviews>review_sensor"
    ),
    ("console.report", "console"): "fan>released",
    ("orchestration.cli", "orchestration.cli"): "benchmark>benchmark_commands models>model_commands",
    ("orchestration.defs", "orchestration"): "pathogen_assets>released",
    ("orchestration", "orchestration.stages.learning"): "encoders",
    ("orchestration", "orchestration.cli"): "explanation services status>status_report",
    ("orchestration.stages", "orchestration.stages.evaluating"): "benchmark_fits benchmarking retrospective",
    ("orchestration.stages", "orchestration.stages"): (
        "deciding>decisions episode_building>episodes forecasting>hubs ingest>snapshots ingesting>snapshots "
        "judging>hindsight modelling>calibration publishing>published scoring>hindsight surveying>series"
    ),
    ("orchestration.stages.forecasting", "orchestration.stages"): "fitting>forecaster weekly>forecasts",
    ("orchestration.stages.forecasting", "orchestration.stages.hubs"): "submitting",
    ("orchestration.stages.learning", "orchestration.stages"): "modelling>calibration",
    ("orchestration.stages", "orchestration.stages.intake"): "monitoring>monitored_pathogens outages stream_health",
    ("orchestration.stages", "orchestration.stages.learning"): "provenance serving",
    ("orchestration", "orchestration"): "turns>run_lock",
    ("warehouse", "warehouse.store"): (
        "benchmark>benchmark_results checks database decisions embeddings models outcomes publish published "
        "restatement reviews series"
    ),
    ("warehouse.ingest", "warehouse.ingest"): "sharing>shared_files",
    ("warehouse", "bsli.catalog"): "levels states>places",
    ("warehouse", "warehouse.ingest"): "reading receipts shrinkage snapshots sources streams",
    ("warehouse.reading", "warehouse.ingest.readers"): (
        "dates declaration formats headers json_records numbers sheet unpacking"
    ),
    ("warehouse", "console"): "report",
    ("warehouse.report", "console.report"): (
        "ages calls exports markup>templating query runs>decided_runs signoff triage week words"
    ),
    ("warehouse.schema", "warehouse.schema"): (
        "benchmark>benchmark_tables decisions>decision_tables operations>operation_tables outcomes>outcome_tables "
        "reference>reference_tables reviews>review_tables series>series_tables"
    ),
    ("warehouse.simulator", "warehouse.simulator"): "files>release_files",
    ("warehouse.sources", "warehouse.ingest.sources"): "delphi http inbox live socrata",
    ("warehouse", "console.report"): "spreadsheet",
    ("warehouse.streams", "warehouse.ingest.streams"): (
        "dairy ed h5 hosp missing pos samples wastewater wastewater_samples wastewater_sites"
    ),
}
_NAMES = {
    ("bsli.ahead.area_gaps", "bsli.ahead.area_gaps"): "steady>stabilise_variance",
    ("bsli.forecast.hub", "bsli.forecast.hub_rules"): "Round allowed objections rounds rule_for",
    ("bsli.evaluation.baselines.subset_predictors", "bsli.evaluation.baselines.subset_predictors"): "View>SubsetView",
    ("bsli.evaluation.system_results", "bsli.evaluation.system_results"): "Referee>OracleReference",
    ("console.stream_history", "console.stream_history"): "Series>StreamHistory",
    ("console.trace_steps", "console.trace_steps"): "Step>TraceStep",
    ("warehouse.ingest.readers.declaration", "warehouse.ingest.readers.declaration"): "Shape>TableShape",
    ("console.report.decided_runs", "console.report.decided_runs"): "Run>DecidedRun",
    ("orchestration.stages.snapshots", "orchestration.stages.intake.fetching"): "services",
    ("orchestration.stages.intake.monitored_pathogens", "orchestration.stages.intake.fetching"): "offer_download",
    ("orchestration.stages.calibration", "orchestration.stages.embeddings"): "embed",
    ("orchestration.stages.calibration", "orchestration.stages.posterior"): "train",
    ("orchestration.stages.calibration", "orchestration.stages.learning.serving"): "load",
    ("orchestration.stages.decisions", "orchestration.stages.hindsight"): "errors_are_as_promised",
    ("bsli.policy.router_inputs", "bsli.policy.router_inputs"): "Situation>RouterInputs",
    ("bsli.lifecycle.operating_points", "bsli.lifecycle.operating_points"): "Rehearsal>OperatingPointSearch",
    ("warehouse.ingest.snapshots", "warehouse.ingest.sources.folder"): "load_folder",
    ("warehouse.ingest.snapshots", "warehouse.ingest.rereading"): "rebuild retry_refused",
    ("warehouse.ingest.snapshots", "warehouse.release_folder"): "newest_release",
    ("warehouse.ingest.snapshots", "warehouse.ingest.snapshot_rows"): "Status OwnColumns",
    ("orchestration.defs.assets", "orchestration.released"): (
        "series episodes embeddings posterior calibration decisions hindsight forecaster forecasts published"
    ),
    ("warehouse.store.database", "warehouse.transactions"): "transaction",
    ("warehouse.store.series", "warehouse.released"): "early_prints",
    ("warehouse.store.triggers", "warehouse.released"): "last_standing",
    ("orchestration.instance", "orchestration.released"): "quick_event_log",
    ("bsli.evaluation.seasons", "bsli.released"): "SEASONS",
    ("bsli.catalog.levels", "bsli.released"): "OTHER_CUT_POINTS",
    ("bsli.data.evidence", "bsli.released"): "CONTEXT_COLUMNS",
    ("bsli.lifecycle.promotion", "bsli.released"): "objections",
}


def _spelled_out(table: dict[tuple[str, str], str], joint: str) -> dict[str, str]:
    return {
        old + joint + name.partition(">")[0]: new + joint + name.rpartition(">")[2]
        for (old, new), names in table.items()
        for name in names.split()
    }


MOVES, MOVED_NAMES = _spelled_out(_MODULES, "."), _spelled_out(_NAMES, ":")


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
        if any(name.startswith(f"{old}.") for name in MOVES):
            # It was a package, and Python looks for submodules only under something that has a path.
            vars(moved).setdefault("__path__", [])
        # An import hands out whatever stands here once the loader returns.
        sys.modules[module.__name__] = moved


def keep_old_paths() -> None:
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldPaths())
