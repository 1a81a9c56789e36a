"""The Fridays that are scored, each with the outlook that was made from what it knew."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from bsli.ahead.seasons import season_weeks
from bsli.catalog.outlook import NATION
from bsli.catalog.places import STATES
from bsli.evaluation import outlook_scores
from bsli.evaluation.outlook_scores import PUBLISHED, SIMULATED
from bsli.forecast.panel import Panel
from bsli.forecast.paths import draw_paths
from orchestration.run import Run
from orchestration.stages.evaluating.outlook_benchmark import as_published
from orchestration.stages.intake.screening import screened_streams

WEEK = pd.Timedelta(weeks=1)
_YEARS = range(2023, 2026)


@dataclass(frozen=True)
class Made:
    """`run` is as of that Friday where its data is real. The nation is left out."""

    period: str
    run: Run | None
    expected: Panel
    forecasts: pd.DataFrame
    paths: pd.DataFrame

    @property
    def week_end(self) -> pd.Timestamp:
        return pd.Timestamp(self.expected.weeks[-1])


def fridays(run: Run) -> Iterator[Made]:
    """Every week from October to May: on the real releases where they are archived, and on simulated first prints."""
    settled, to_friday = screened_streams(run).frames, timedelta(days=6)
    for year in _YEARS:
        season: list[date] = season_weeks(np.datetime64(f"{year}-12-01")).tolist()
        weeks = [week for week in season if week < run.week_end]
        kinds = {PUBLISHED: list(as_published(run, weeks, to_friday))}
        if weeks == season:
            kinds[SIMULATED] = [outlook_scores.simulated_friday(settled, week, run.home.pathogen) for week in weeks]
        for kind, known in kinds.items():
            every = run.settings.retraining.every_weeks
            made = outlook_scores.walk(known, every, run.settings.seed, with_ablations=False).get(outlook_scores.OURS)
            for friday in known if made is not None else ():
                week = friday.expected.weeks[-1]
                if len(own := made[(made["week_end"] == week) & (made["state"] != NATION)]):
                    then = replace(run, as_of=week.item() + to_friday, memo={}) if kind == PUBLISHED else None
                    yield Made(f"{year}-{year - 1999}, {kind}", then, friday.expected, own, draw_paths(own))


def of_hub(rows: pd.DataFrame) -> pd.DataFrame:
    """A hub's ensemble, with our keys beside its own."""
    rows = rows[rows["model_id"].str.contains("ensemble")]
    state = rows["location"].map({one.fips: one.code for one in STATES})
    return rows.assign(state=state, week_end=pd.to_datetime(rows["reference_date"]).astype("datetime64[s]") - WEEK)


def table(title: str, frame: pd.DataFrame) -> None:
    frame = frame.reset_index()
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    lines = (" | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows)
    print(f"\n{title}\n", *(f"| {line} |" for line in lines), sep="\n", flush=True)


def ratios(ours: pd.DataFrame, rival: pd.DataFrame, by: list[str], scores: list[str]) -> pd.DataFrame:
    """Our summed scores over the rival's, on the tasks that both have."""
    tasks = [
        name for name in ("period", "week_end", "state", "area", "target", "horizon") if name in ours and name in rival
    ]
    groups = ours.merge(rival[[*tasks, *scores]], on=tasks, suffixes=("", "_rival")).groupby(by)
    found = {name: groups[name].sum() / groups[f"{name}_rival"].sum() for name in scores}
    return pd.DataFrame({"weeks": groups["week_end"].nunique(), "tasks": groups.size()} | found)
