"""Other text encoders, and the ReAct baseline on a sample: `python -m benchmarks.language_models HOME`.

HOME has run `bsli benchmark`. This prints the last section of the benchmark's page. It downloads its models.
"""

import argparse
import sys
import time
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

from bsli.evaluation import names, paths
from bsli.evaluation.baselines.acquisition import react
from bsli.evaluation.baselines.bench import Bench, Cases
from bsli.evaluation.baselines.catalogue import BASELINES
from bsli.evaluation.baselines.networks import Networks
from bsli.evaluation.scoring.metrics import Truth, predictive, under_the_gates
from bsli.evaluation.scoring.score_bootstrap import interval
from bsli.evaluation.seasons import SETTLED, Origin, seasons_in
from bsli.evaluation.system_results import Outcome, Results, Row
from bsli.evaluation.variants import run_variant, variants
from bsli.inference.devices import choose_device
from bsli.inference.posterior import Embed
from bsli.inference.text_encoder import SMALL_MODEL, TextEncoder
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.episodes import known_episodes
from orchestration.stages.evaluating.benchmark_fits import with_seasons_outlook
from orchestration.stages.evaluating.benchmarking import on_stored_data
from orchestration.stages.learning.encoders import cached_folder, download_model
from warehouse.home import Home

E5, INSTRUCTION_MODEL = "intfloat/e5-small-v2", "google/flan-t5-base"
# With what goes before each text. E5 was trained with this prefix, which the weekly run does not add.
ENCODERS = (SMALL_MODEL, ""), (E5, ""), (E5, "query: ")
TESTED_SEASONS = 2


def folder_of(name: str) -> Path:
    return cached_folder(name, None) or download_model(name, None)


def embedder(name: str, prefix: str) -> Embed:
    encoder = TextEncoder(folder_of(name), choose_device())
    vector = cache(lambda text: encoder.encode([prefix + text])[0])
    return lambda texts, instruction: np.stack([vector(text) for text in texts])


def default_with(run: Run, origin: Origin, embeds: list[Embed]) -> list[Results]:
    config = run.settings.method
    training, test = with_seasons_outlook(run, origin, config, origin.training, origin.test)
    return [
        run_variant(variants(config)[0], training, {SETTLED: test}, embed, choose_device(), None) for embed in embeds
    ]


def at(results: Results, budget: float) -> Outcome:
    return results.outcomes[Row(SETTLED, names.BSLI, "bsli", budget)]


def cost_of(outcome: Outcome, truth: Truth) -> str:
    return f"{paths.cost(outcome.actions, truth.costs).mean():.2f}"


def difference(draws: np.ndarray) -> str:
    return "{:+.3f} ({:+.3f} to {:+.3f})".format(*interval(draws))


def print_encoders(run: Run, fitted: dict[str, tuple[Origin, list[Results]]]) -> None:
    print("| Season | Episodes | Encoder | Budget | Cost | EDU | Less MiniLM's |\n|---|--:|---|--:|--:|--:|---|")
    for season, (origin, by_encoder) in fitted.items():
        truth = Truth.of(origin.test, run.settings.method)
        for budget in (0.0, run.settings.default_budget):
            edus = [predictive(at(results, budget), truth)["edu"] for results in by_encoder]
            for (name, prefix), results, edu in zip(ENCODERS, by_encoder, edus, strict=True):
                shown = name.rpartition("/")[2] + (f", after `{prefix.strip()}`" if prefix else "")
                cells = season, f"{len(origin.test):,}", shown, f"{budget:g}", cost_of(at(results, budget), truth)
                gap = "-" if edu is edus[0] else difference(edu - edus[0])
                print(f"| {' | '.join(cells)} | {edu[0]:.3f} | {gap} |")


def print_react(run: Run, origin: Origin, ours: Results, size: int) -> None:
    config, budget = run.settings.method, run.settings.default_budget
    rows = np.sort(np.random.default_rng(0).permutation(len(origin.test))[:size])
    sample, steps = origin.test.take(rows), run.settings.benchmark.baseline_steps
    bench = Bench.of(origin.training, origin.folds, config, steps, folder_of(INSTRUCTION_MODEL))
    bench, cases, truth = replace(bench, budgets=(budget,)), Cases.of(sample, config), Truth.of(sample, config)
    [ed_first] = next(one for one in BASELINES if one.name == "ED-first").run(bench, {SETTLED: cases}).outcomes.values()
    started = time.monotonic()
    agents = react.fit(bench)(cases)[budget]
    minutes = (time.monotonic() - started) / 60
    rivals = {names.REACT: agents, "ED-first": ed_first, "No query": bench.shared(Networks).fixed(0)(cases)[None]}
    outcomes = {names.BSLI: Outcome(*(values[rows] for values in vars(at(ours, budget)).values()))}
    outcomes |= {name: under_the_gates(outcome, truth) for name, outcome in rivals.items()}
    print(
        f"\n**The ReAct router** with `{INSTRUCTION_MODEL}`, on {len(rows):,} of the {len(origin.test):,} episodes of "
        f"{origin.season.name}, drawn at random, at budget {budget:g} and on settled values.\nIt took {minutes:.0f} "
        "minutes. The paper's has Qwen2.5-7B, some thirty times as large. The last two rows make their calls with the "
        "same MLPs.\n\n| System | Cost | Asked for ED | F1 | AUROC | EDU | Less BSLI's |\n|---|--:|--:|--:|--:|--:|---|"
    )
    best = predictive(outcomes[names.BSLI], truth)["edu"]
    for name, outcome in outcomes.items():
        found, asked = predictive(outcome, truth), (paths.terminal(outcome.actions) & 1).mean()
        scores = " | ".join(f"{found[metric][0]:.3f}" for metric in ("f1", "auroc", "edu"))
        gap = "-" if name == names.BSLI else difference(found["edu"] - best)
        print(f"| {name} | {cost_of(outcome, truth)} | {asked:.0%} | {scores} | {gap} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("home", type=Path)
    parser.add_argument("--sample", type=int, default=1000, help="How many episodes the ReAct router decides.")
    arguments = parser.parse_args()
    home = Home(arguments.home)
    run = on_stored_data(Run(home, load_settings(home), date.today(), memo={}), None)
    episodes, embeds, fitted = known_episodes(run).episodes, [embedder(*one) for one in ENCODERS], {}
    for season in seasons_in(episodes)[: -TESTED_SEASONS - 1 : -1]:
        print(f"fitting for {season.name}", file=sys.stderr)
        fitted[season.name] = (origin := Origin.of(episodes, season)), default_with(run, origin, embeds)
    print("\n## Language models\n\n```sh\npython -m benchmarks.language_models HOME >> docs/benchmark.md\n```\n")
    print("**Text encoders**, in our default, on settled values and with one seed:\n")
    print_encoders(run, fitted)
    origin, (ours, *_) = next(iter(fitted.values()))
    print_react(run, origin, ours, arguments.sample)


if __name__ == "__main__":
    main()
