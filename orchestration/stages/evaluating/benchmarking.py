"""The benchmark: fit every system at each origin, score it, store the results and the traces, and publish."""

import platform
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import joblib
import pandas as pd
import torch
from joblib.externals.loky import get_reusable_executor

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA
from bsli.config import LabelConfig, MethodConfig
from bsli.data.episodes import Episodes
from bsli.errors import NotEnoughHistory
from bsli.evaluation import extra, names
from bsli.evaluation.scoring.metrics import Truth
from bsli.evaluation.scoring.score_tables import curve_table, score_table
from bsli.evaluation.seasons import Origin, seasons_in
from bsli.evaluation.system_results import Family, Results
from bsli.inference.devices import choose_device
from orchestration.run import Result, Run
from orchestration.stages.episodes import known_episodes, write_episodes
from orchestration.stages.evaluating.benchmark_fits import Fits, fit_baselines, fit_variants, kept_fits, react_folder
from orchestration.stages.evaluating.retrospective import save_traces
from orchestration.stages.hindsight import score_past_decisions
from orchestration.stages.intake.monitored_pathogens import shared_files
from orchestration.stages.learning.encoders import Adapter, find_adapter
from orchestration.stages.learning.provenance import code_version
from warehouse.clock import now
from warehouse.errors import UserError
from warehouse.ingest.shared_files import store_shared
from warehouse.ingest.sources.folder import load_folder
from warehouse.store import benchmark_results
from warehouse.store.database import writing
from warehouse.store.publish import publish

# Each holds torch and a text encoder, about 1.5 GB.
_MOST_WORKERS = 6
_NO_SEASON = (
    "No season can be tested. That takes wastewater and emergency visits from October to September, and half a year "
    "of them before. Load a longer history."
)


def run_benchmark(run: Run, folder: Path | None, *, is_quick: bool) -> Result:
    """Reads what the home has stored, after adding the releases of `folder`. It never fetches."""
    started = time.monotonic()
    if not is_quick:
        _check_full_run(run)
    run = on_stored_data(run, folder)
    config, adapter = (
        run.settings.method.changed(labels=LabelConfig.of(run.home.pathogen).model_dump()),
        find_adapter(run),
    )
    if adapter.note:
        run.say(adapter.note)
    known = known_episodes(run, config.labels)
    origins = _origins(run, known.episodes)
    seeds = [(config.seed + n) % 2**32 for n in range(1 if is_quick else run.settings.benchmark.seeds)]
    tasks = _tasks(run, origins, [config.changed(seed=seed) for seed in seeds], is_quick)
    workers = min(_workers(run), len(tasks))
    fitted = _fit(run, tasks, workers)

    scores, curves, not_run = [], [], {} if is_quick or run.home.pathogen != INFLUENZA else _not_run(run, adapter)
    for origin in origins:
        season = origin.season.name
        by_seed = [_results(fitted, season, seed) for seed in seeds]
        for scenarios, missing in (
            (origin.scenarios(config.seed), not_run),
            (origin.all_state_scenarios(config.seed), {}),
        ):
            settled, *_ = scenarios.values()
            truth = replace(Truth.of(settled, config), scenarios=tuple(scenarios))
            scores.append(score_table(by_seed, truth, run.settings.default_budget, missing).assign(season=season))
            curves.append(curve_table(by_seed[0], truth).assign(season=season))
        save_traces(run, origin, by_seed[0][names.BSLI].weights, known.snapshot_ids, adapter)
    write_episodes(run)
    score_past_decisions(run)

    files = {file for fits in fitted for file in fits.files}
    record = benchmark_results.BenchmarkRun(
        finished_at=now(),
        is_quick=is_quick,
        data_as_of=run.as_of,
        default_budget=run.settings.default_budget,
        seeds=len(seeds),
        encoder=adapter.name,
        settings=config.model_dump_json(),
        code_version=code_version(),
        hardware=_hardware(run, workers),
        duration_seconds=time.monotonic() - started,
        fit_count=len(files),
        reused_count=sum(fits.reused for fits in fitted),
    )
    with run.database() as con:
        benchmark_results.save(con, record, pd.concat(scores), pd.concat(curves))
        publish(run.home, con, run.settings.keep_published)
    if not is_quick:
        for stale in set(kept_fits(run.home).iterdir()) - files:
            stale.unlink(missing_ok=True)
    details: dict[str, str | int | float] = {"fits": record.fit_count, "reused": record.reused_count}
    return Result("benchmark_scores", sum(map(len, scores)), origins[-1].season.last_week, details)


def _check_full_run(run: Run) -> None:
    extra.require("lightgbm", "xgboost")
    if (model := react_folder(run)) and not (model / "config.json").is_file():
        raise UserError(
            f"benchmark.react_model names {model}, which holds no config.json. "
            "Give the folder of a transformers instruction model, or leave it unset."
        )


def on_stored_data(run: Run, folder: Path | None) -> Run:
    """The run as of its newest release: a later day would only add empty weeks."""
    stored, pathogen = [], run.home.pathogen
    # Another pathogen's files of emergency visits and admissions come in as influenza's.
    for home in map(run.home.of, dict.fromkeys((INFLUENZA.name, pathogen.name)) if folder else ()):
        own = [name for name, (owner, _) in FILE_STREAMS.items() if owner == home.pathogen.name]
        with writing(home) as con:
            assert folder
            stored = load_folder(con, home, folder, run.as_of, columns=run.settings.columns, streams=own)
    shared = [] if pathogen == INFLUENZA else shared_files(run, pathogen.streams)
    with run.database() as con:
        for snapshot in [*stored, *store_shared(con, run.home, shared)]:
            if snapshot.status != "accepted":
                run.say(f"{snapshot.stream} of {snapshot.released} is not used: {snapshot.reason}")
        newest = "SELECT max(released) FROM snapshots WHERE status = 'accepted' AND released <= ?"
        day = con.execute(newest, [run.as_of]).fetchall()[0][0]
    if day is None:
        raise UserError("This home holds no releases to benchmark on. Give --from DIR, or run `bsli run` first.")
    return replace(run, as_of=day)


def _origins(run: Run, episodes: Episodes) -> list[Origin]:
    origins, problems = [], []
    for season in seasons_in(episodes):
        try:
            origins.append(origin := Origin.of(episodes, season))
            run.say(f"{season.name}: {len(origin.training):,} episodes to train on, {len(origin.test):,} to test")
        except NotEnoughHistory as error:
            problems.append(f"The season {season.name} cannot be tested. {error}")
    if not origins:
        raise UserError("\n".join(problems) or _NO_SEASON)
    for problem in problems:
        run.say(problem)
    return origins


def _tasks(run: Run, origins: list[Origin], configs: list[MethodConfig], is_quick: bool) -> list[Callable[[], Fits]]:
    """The longest first, so that the workers finish together."""
    silent = Run(run.home, run.settings, run.as_of)
    pairs = [(origin, config) for origin in reversed(origins) for config in configs]
    tasks = [partial(fit_variants, silent, origin, config, is_quick) for origin, config in pairs]
    return [*tasks, *(partial(fit_baselines, silent, origin, config) for origin, config in pairs if not is_quick)]


def _workers(run: Run) -> int:
    # Every worker would load its own copy of a large model.
    is_heavy = choose_device(run.settings.device).type == "cuda" or react_folder(run)
    return run.settings.benchmark.workers or (1 if is_heavy else min(joblib.cpu_count(), _MOST_WORKERS))


def _fit(run: Run, tasks: list[Callable[[], Fits]], workers: int) -> list[Fits]:
    """Networks this small gain more from processes than from threads."""
    fitted = []
    run.say(f"fitting in {len(tasks)} parts, {workers} at a time; an interrupted run resumes where it stopped")
    with joblib.parallel_config("loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        for fits in parallel(joblib.delayed(task)() for task in tasks):
            fitted.append(fits)
            what = "BSLI" if names.BSLI in fits.results else "baselines"
            counts = f"{len(fits.files) - fits.reused} fitted, {fits.reused} reused"
            run.say(f"{len(fitted)} of {len(tasks)}: {fits.season}, seed {fits.seed}, {what}: {counts}")
    if workers > 1:
        # joblib keeps idle workers for minutes, and a step that Dagster runs in a process of its own would wait.
        get_reusable_executor(reuse=True).shutdown()
    return fitted


def _results(fitted: list[Fits], season: str, seed: int) -> dict[str, Results]:
    parts = (fits.results for fits in fitted if (fits.season, fits.seed) == (season, seed))
    return dict(sorted(item for part in parts for item in part.items()))


def _not_run(run: Run, adapter: Adapter) -> dict[str, tuple[Family, str]]:
    missing: dict[str, tuple[Family, str]] = {}
    if react_folder(run) is None:
        missing[names.REACT] = (
            "paper_baseline",
            "Not run: benchmark.react_model names no local instruction model.",
        )
    if adapter.embed is None:
        missing[names.NO_TEXT] = "ablation", "Not run: there was no text encoder to take away."
    return missing


def _hardware(run: Run, workers: int) -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
        processor = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    gpu = torch.cuda.get_device_name() if choose_device(run.settings.device).type == "cuda" else "no GPU"
    return f"{processor}, {workers} of {joblib.cpu_count()} cores, {gpu}"
