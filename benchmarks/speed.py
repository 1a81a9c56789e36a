"""Times the product on a folder of releases, and prints the table in docs/architecture.md.

python benchmarks/speed.py RELEASES [--encoder FOLDER] [--against COMMIT] [--runs-only] [--without-scores]

With --triggers, this version's homes also have three triggers for each pathogen.
"""

import argparse
import csv
import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from bsli.catalog.pathogens import PATHOGENS
from warehouse.home import Home
from warehouse.release_folder import newest_release
from warehouse.schema.pathogen_schemas import schema_of

BSLI = [sys.executable, "-m", "orchestration.cli"]
ROOT = Path(__file__).parents[1]
_TRIGGERS = "".join(
    f"[[triggers]]\nname = '{name}'\npathogen = '{{0}}'\nplace = 'GA'\non_from = 2\n{more}\n"
    for name, more in (("State", ""), ("Area", "area = 'Fulton'"), ("Wastewater", "measure = 'wval'"))
)
_SCORES = """
SELECT season || ', ' || metric, value, episode_count FROM {schema}.benchmark_scores
WHERE system = 'BSLI' AND budget = 1.2 AND scenario = 'all_states_first_print'
    AND metric IN ('edu', 'brier', 'cost', 'winter_answered', 'winter_phase_error', 'winter_warned')
ORDER BY 1
"""


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def measure(*command: object, code: Path = ROOT) -> Measured:
    """Wall time and peak memory of a process that runs the project's source in the folder `code`."""
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(code)}
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=code, env=environment
    )
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output)
    return Measured(
        time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9, output
    )


@contextmanager
def one_busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinner:
        try:
            yield
        finally:
            spinner.kill()


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_process(task: str, home: Home, releases: Path) -> None:
    """The measurements that need torch. Each has a process of its own, so that peak memory is its own."""
    import numpy as np
    import torch

    from bsli.data.summaries import TASK
    from bsli.inference.training import train_posterior
    from bsli.lifecycle.calibration import fit_model, texts_needed
    from bsli.policy.lattice import solve
    from bsli.policy.multipliers import PAPER_GRID
    from orchestration.run import Run
    from orchestration.settings import load_settings
    from orchestration.stages.episodes import known_episodes
    from orchestration.stages.learning.encoders import find_adapter

    run = Run(home, load_settings(home), newest_release(releases))
    config, embed, cpu = run.settings.method, find_adapter(run).embed, torch.device("cpu")
    episodes = known_episodes(run).episodes
    episodes = episodes.take(episodes.is_trainable)
    if task == "oracle":
        risk, costs = torch.rand(100_000, 16), torch.tensor(config.costs.vector())
        print(f"{timed(lambda: [solve(risk, multiplier * costs).terminal() for multiplier in PAPER_GRID]):.1f} s")
    elif task == "ensemble":
        if embed:
            embed(texts_needed(episodes, config), TASK)
        members, single = config.posterior.members, config.changed(posterior={"members": 1})
        together = timed(lambda: train_posterior(episodes, config, embed, cpu))
        apart = timed(lambda: [train_posterior(episodes, single, embed, cpu) for _ in range(members)])
        print(f"{apart / together:.1f} times as fast ({together:.0f} s against {apart:.0f} s, {members} members)")
    else:
        many = episodes.take(np.tile(np.arange(len(episodes)), int(task)))
        fit_model(many, config, embed).decide(many, embed)


def check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    measure(sys.executable, "-m", "compileall", "-q", folder)
    return folder


def first_run(releases: Path, home: Path, code: Path = ROOT) -> Measured:
    """Up to the week before the last."""
    day = newest_release(releases) - timedelta(weeks=1)
    return measure(*BSLI, "run", "--from", releases, "--home", home, "--as-of", day, code=code)


def new_week(home: Path, code: Path) -> Measured:
    copy = shutil.copytree(home, home.with_name("next week"), symlinks=True)
    week = measure(*BSLI, "run", "--home", copy, code=code)
    shutil.rmtree(copy)
    if "training on" in week.output:
        sys.exit(f"The new week retrained, so it is not the case to be timed:\n{week.output}")
    return week


def scores(releases: Path, home: Path, code: Path) -> Iterator[tuple[str, str]]:
    for name in PATHOGENS:
        measure(*BSLI, "benchmark", "--quick", "--from", releases, "--pathogen", name, "--home", home, code=code)
        sql = _SCORES.format(schema=schema_of(PATHOGENS[name]))
        _, *rows = csv.reader(measure(*BSLI, "sql", "--csv", sql, "--home", home, code=code).output.splitlines())
        yield from ((f"{name}, {what}", f"{float(value or 'nan'):.3f} of {count}") for what, value, count in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("releases", type=Path)
    parser.add_argument("--encoder", default="auto", help="encoder.model for the homes that are timed")
    parser.add_argument("--runs-only", action="store_true", help="stop after the runs and their scores")
    parser.add_argument("--against", help="a commit that is timed and scored in the same run")
    parser.add_argument("--without-scores", action="store_true", help="do not score the calls")
    parser.add_argument("--triggers", action="store_true", help="give this version nine triggers to judge")
    parser.add_argument("--task", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    given.releases = given.releases.resolve()
    if given.task:
        in_process(given.task[0], Home(Path(given.task[1])), given.releases)
        return

    def row(*cells: object) -> None:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    def timed_row(work: str, *runs: Measured) -> None:
        row(work, *runs, *(f"{runs[-1].seconds / before.seconds:.2f}" for before in runs[:-1]))

    os.environ["BSLI_ENCODER__MODEL"] = given.encoder
    with tempfile.TemporaryDirectory() as scratch:
        first = Path(scratch, "first")
        earlier = {Path(scratch, "before"): check_out(given.against, Path(scratch, "code"))} if given.against else {}
        versions = earlier | {first: ROOT}
        if given.triggers:
            first.mkdir()
            Home(first).settings_file.write_text("".join(map(_TRIGGERS.format, PATHOGENS)), encoding="utf-8")
        row("Three pathogens", *([given.against, "This version", "Ratio"] if earlier else ["This version"]))
        *before, idle = (first_run(given.releases, *one) for one in versions.items())
        timed_row("First run", *before, idle)
        # In turns, so that a machine that slows down does so for both.
        weeks = zip(*([new_week(*one) for one in versions.items()] for _ in range(3)), strict=True)
        timed_row("New week, median of 3", *(sorted(own, key=lambda one: one.seconds)[1] for own in weeks))
        if not given.without_scores:
            scored = [dict(scores(given.releases, *one)) for one in versions.items()]
            for what in scored[-1]:
                row(what, *(own.get(what) for own in scored))
        if given.runs_only:
            return
        with one_busy_core():
            busy = first_run(given.releases, Path(scratch, "busy"))
        row("A first run beside one busy core, against idle", f"{busy.seconds / idle.seconds:.2f} times ({busy})")
        for quick in (["--help"], ["sql", "FROM latest_decisions"], ["status"], ["explain", "CO"]):
            home = ["--home", first] * (quick != ["--help"])
            row(
                f"`bsli {quick[0]}`",
                f"{statistics.median(measure(*BSLI, *quick, *home).seconds for _ in range(5)):.2f} s",
            )

        def task(name: object) -> Measured:
            return measure(sys.executable, __file__, given.releases, "--encoder", given.encoder, "--task", name, first)

        row("Oracle for 100,000 episodes and 21 multipliers", task("oracle").output.strip())
        row("Training the ensemble, against one member after another", task("ensemble").output.strip())
        one, ten = task(1), task(10)
        ratios = f"{ten.seconds / one.seconds:.1f} times the time, {ten.gigabytes / one.gigabytes:.1f} times the memory"
        row("Fitting and deciding ten times the episodes", f"{ratios} ({ten} against {one})")


if __name__ == "__main__":
    main()
