"""Times the product on a folder of releases, and prints the table in docs/speed.md.

python benchmarks/speed.py RELEASES [--encoder FOLDER] [--runs-only]
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from warehouse.home import Home
from warehouse.release_folder import newest_release

BSLI = [sys.executable, "-m", "orchestration.cli"]


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def measure(*command: object) -> Measured:
    """Wall time and peak memory of a process."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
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


def first_run(releases: Path, home: Path, *options: object) -> Measured:
    return measure(*BSLI, "run", "--from", releases, "--home", home, *options)


def new_week(releases: Path, folder: Path) -> str:
    first_run(releases, folder / "before", "--as-of", newest_release(releases) - timedelta(weeks=1))
    copies = [shutil.copytree(folder / "before", folder / str(n), symlinks=True) for n in range(3)]
    week = sorted((first_run(releases, copy) for copy in copies), key=lambda one: one.seconds)[1]
    if "keeping the model" not in week.output:
        sys.exit(f"The new week retrained, so it is not the case to be timed:\n{week.output}")
    counts = re.search(r"(\d+) texts embedded .* (\d+) found", week.output)
    cached = f"{counts[2]} of {int(counts[1]) + int(counts[2])} texts cached" if counts else "no text encoder"
    return f"{week.seconds:.1f} s, {cached}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("releases", type=Path)
    parser.add_argument("--encoder", default="auto", help="encoder.model for the homes that are timed")
    parser.add_argument("--runs-only", action="store_true", help="stop after the first runs and the new week")
    parser.add_argument("--task", nargs=2, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.task:
        in_process(given.task[0], Home(Path(given.task[1])), given.releases)
        return

    def row(work: str, result: object) -> None:
        print(f"| {work} | {result} |", flush=True)

    os.environ["BSLI_ENCODER__MODEL"] = given.encoder
    with tempfile.TemporaryDirectory() as scratch:
        first = Path(scratch, "first")
        os.environ |= {"BSLI_PATHOGENS": '["influenza"]', "BSLI_OUTLOOK__ENABLED": "false"}
        idle = first_run(given.releases, first)
        row("Influenza's calls: first run, empty home to published", idle)
        with one_busy_core():
            busy = first_run(given.releases, Path(scratch, "busy"))
        row("The same beside one busy core, against idle", f"{busy.seconds / idle.seconds:.2f} times ({busy})")
        row("Influenza's calls: a new week (median of 3)", new_week(given.releases, Path(scratch, "calls")))
        for work, setting in (("With the outlook", "BSLI_OUTLOOK__ENABLED"), ("Three pathogens", "BSLI_PATHOGENS")):
            del os.environ[setting]
            row(f"{work}: first run", first_run(given.releases, Path(scratch, f"first {work}")))
            row(f"{work}: a new week (median of 3)", new_week(given.releases, Path(scratch, work)))
        if given.runs_only:
            return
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
