"""The calls on real first prints, against simple rules that are given the same nowcast.

    python -m benchmarks.real_fridays RELEASES VINTAGES NEW_HOME --pathogen covid

VINTAGES holds the hubs' `covid_time_series.parquet` and `rsv_time_series.parquet`, each of whose versions of the ED
share becomes a release. Every Friday with this week's ED share and an earlier wastewater release is then decided by
the pipeline's stages, with the default settings, no text encoder, and retraining only each quarter. The truth is the
newest release, for the weeks that it has printed at least three times.

With --hub, it scores the outlook against that hub's forecasts instead, on the data that teams had on Wednesday.
"""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS
from bsli.catalog.phases import PHASES
from bsli.data.labels import phase_of
from bsli.evaluation.outlook_scores import PUBLISHED, WEDNESDAY, markdown
from console.report.outlook import chances_of_alert
from orchestration.pipeline import STAGES
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.episodes import known_episodes, label_frame
from orchestration.stages.evaluating.outlook_benchmark import read_hub, run_outlook_benchmark
from warehouse.home import Home
from warehouse.ingest.snapshots import store
from warehouse.release_folder import Release, list_releases
from warehouse.store import series
from warehouse.store.database import kept_open, writing

SETTINGS = '[encoder]\nmodel = "none"\n[retraining]\nevery_weeks = {}\n'
DECIDING = ("posterior", "calibration", "forecaster", "decisions", "forecasts")
_KEY = ["state", "week_end"]


def load(home: Home, folder: Path, vintages: Path, streams: Mapping[str, str]) -> None:
    """`streams` gives, for each one whose versions become releases, a part of its target's name."""
    name = home.pathogen.name
    releases = [one for one in list_releases(folder) if FILE_STREAMS[one.stream][0] == name or one.stream == "hosp"]
    if (versioned := vintages / f"{name}_time_series.parquet").is_file():
        table = pd.read_parquet(versioned, columns=["target", "as_of"])
        for stream, target in streams.items():
            days = pd.to_datetime(table.loc[table["target"].str.contains(target), "as_of"]).dt.date.unique()
            releases += [Release(day, stream, versioned) for day in days]
    with writing(home) as con:
        for one in sorted(releases):
            # A hub's admissions reach less far back than CDC's.
            is_partial = one.path == versioned and one.stream == "hosp"
            store(con, home, one.stream, one.path, one.released, str(one.path), is_partial=is_partial)


def fridays(run: Run) -> list[date]:
    found = []
    with run.database() as con:
        sql = "SELECT min(released) FROM snapshots WHERE stream = 'wastewater' AND status = 'accepted'"
        [(first,)] = con.execute(sql).fetchall()
        for friday in pd.date_range(first, run.as_of - timedelta(weeks=2), freq="W-FRI").date:
            found += [friday] * series.reaches(con, "ed", friday, replace(run, as_of=friday).week_end)
    return found


def decide(run: Run) -> pd.DataFrame:
    """The Friday's calls at the default budget, with what each rival says, where the state has this week's ED."""
    for stage in STAGES:
        if stage.name in DECIDING:
            stage.make(run)
    week, labels = known_episodes(run).episodes.of_week(run.week_end), run.settings.method.labels
    with run.database() as con:
        sql = "FROM decisions WHERE as_of = ? AND budget = ?"
        calls = con.execute(sql, [run.as_of, run.settings.default_budget]).df()
        outlook = chances_of_alert(con, run.week_end, labels.alert_from_pct)
    rules = {
        name: np.array(PHASES)[phase_of(shares[:, 0], shares[:, 1:3].mean(axis=1), labels)]
        for name, shares in (("printed", week.ed_pct), ("nowcast", week.as_expected().ed_pct.round(2)))
    }
    rivals = pd.DataFrame({"state": week.state, **rules})[np.isfinite(week.ed_pct[:, :3]).all(axis=1)]
    likeliest = np.array(PHASES)[calls[[f"p_{phase}" for phase in PHASES]].to_numpy().argmax(axis=1)]
    return calls.assign(likeliest=likeliest, outlook=calls["state"].map(outlook)).merge(rivals)


def report(calls: pd.DataFrame) -> dict[str, str]:
    answered, with_ed = calls.dropna(subset="phase"), calls[calls["evidence"].str.contains("ED")]

    def wrong(rows: pd.DataFrame, column: str) -> str:
        return f"{(rows[column] != rows['true_phase']).sum()} of {len(rows)}"

    def brier(column: str) -> str:
        return f"{((calls[column] - calls['true_alert'].astype(float)) ** 2).mean():.4f}"

    return {
        "Fridays": str(calls["week_end"].nunique()),
        "State-weeks above baseline": f"{(calls['true_phase'] != PHASES[0]).sum()} of {len(calls)}",
        "Mean cost": f"{calls['cost'].mean():.2f}",
        "With a phase": f"{len(answered)} of {len(calls)}",
        "Phases wrong": wrong(answered, "phase"),
        "Likeliest phase wrong": wrong(calls, "likeliest"),
        "Label rule on the nowcast, wrong": wrong(calls, "nowcast"),
        "Label rule on first prints, wrong": wrong(calls, "printed"),
        "With ED queried, wrong: the call; the rule": f"{wrong(with_ed, 'likeliest')}; {wrong(with_ed, 'nowcast')}",
        "Alerts needed": str(calls["true_alert"].sum()),
        "Brier score: the call; the outlook": f"{brier('p_alert')}; {brier('outlook')}",
        "With ED queried, 15 points from the outlook": (
            f"{((with_ed['p_alert'] - with_ed['outlook']).abs() >= 0.15).sum()} of {len(with_ed)}"
        ),
    }


def score_calls(run: Run) -> None:
    truth = label_frame(known_episodes(run).episodes).dropna()
    calls = pd.concat([decide(replace(run, as_of=friday, memo={})) for friday in fridays(run)])
    scored = calls.merge(truth.rename(columns={"phase": "true_phase", "is_alert": "true_alert"}), on=_KEY)
    for name, figure in report(scored).items():
        print(f"| {name} | {figure} |")


def score_outlook(run: Run, hub: Path) -> None:
    # Influenza's admissions are archived almost only as of Friday.
    kinds = [WEDNESDAY, PUBLISHED] if run.home.pathogen == INFLUENZA else [WEDNESDAY]
    run_outlook_benchmark(run, read_hub(hub, run.home.pathogen), is_quick=True, kinds=kinds)
    with run.database() as con:
        print(markdown(con.execute("FROM outlook_benchmark").df()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("releases", "vintages", "home", "--hub"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--pathogen", choices=PATHOGENS, default=INFLUENZA.name)
    options = parser.parse_args()
    home = Home.locate(options.home)
    home.root.mkdir(parents=True)
    home.settings_file.write_text(SETTINGS.format(4 if options.hub else 13), encoding="utf-8")
    run = Run(home, load_settings(home), list_releases(options.releases)[-1].released, memo={})
    run = run if options.pathogen == INFLUENZA.name else run.of(PATHOGENS[options.pathogen])
    with kept_open(run.home):
        load(
            run.home,
            options.releases,
            options.vintages,
            {"ed": "ed visits"} | ({"hosp": "hosp"} if options.hub else {}),
        )
        if options.hub:
            score_outlook(run, options.hub)
        else:
            score_calls(run)


if __name__ == "__main__":
    main()
