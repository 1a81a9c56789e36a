"""Prints the figures on areas, chances and the peak in docs/accuracy.md.

    python -m benchmarks.ahead RELEASES AREAS HUBS NEW_HOME --pathogen rsv

AREAS holds whole NSSP tables with their county rows, each named `ed_with_county_rows_DATE.parquet`. HUBS has the
folders `flusight` and `metrocast`, each with `forecasts.parquet`. The truth is the newest release.
"""

import argparse
from datetime import date
from pathlib import Path

import pandas as pd

from benchmarks.ahead.area_scores import area_outlooks, score_areas
from benchmarks.ahead.chance_scores import score_chances, score_rate_change
from benchmarks.ahead.fridays import fridays, of_hub
from benchmarks.ahead.peak_scores import score_peak
from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS
from bsli.forecast.scoring import observed
from orchestration.run import Run
from orchestration.settings import load_settings
from orchestration.stages.forecaster import known_panels
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.snapshots import store
from warehouse.release_folder import Release, list_releases
from warehouse.store import local_rows
from warehouse.store.database import kept_open


def load(run: Run, folder: Path, areas: Path) -> None:
    pathogen = run.home.pathogen.name
    releases = {
        (one.released, one.stream): one
        for one in list_releases(folder)
        if FILE_STREAMS[one.stream][0] == pathogen or one.stream in ("ed", "hosp")
    }
    for path in areas.glob("ed_with_county_rows_*.parquet"):
        day = date.fromisoformat(path.stem[-10:])
        releases[day, "ed"] = Release(day, "ed", path)
    with run.database() as con:
        for one in sorted(releases.values()):
            try:
                store(con, run.home, one.stream, one.path, one.released, str(one.path))
            except UserError as error:
                print(f"Left out: {error}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("releases", "areas", "hubs", "home"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--pathogen", choices=PATHOGENS, default=INFLUENZA.name)
    options = parser.parse_args()
    home, pathogen = Home.locate(options.home), PATHOGENS[options.pathogen]
    home.root.mkdir(parents=True)
    run = Run(home, load_settings(home), list_releases(options.releases)[-1].released, memo={}).of(pathogen)
    with kept_open(run.home):
        load(run, options.releases, options.areas)
        with run.database() as con:
            shares = local_rows.area_shares(con, run.as_of)
        made, (settled, _) = list(fridays(run)), known_panels(run, run.week_end)
        outlooks, truth = list(area_outlooks(made, shares, settled)), observed(settled)
    has_hubs = pathogen == INFLUENZA
    flusight = of_hub(pd.read_parquet(options.hubs / "flusight" / "forecasts.parquet")) if has_hubs else None
    score_areas(outlooks, shares, options.hubs / "metrocast" if has_hubs else None)
    score_chances(made, outlooks, truth, shares, settled)
    if flusight is not None:
        score_rate_change(made, truth, flusight)
    score_peak(made, truth, flusight)


if __name__ == "__main__":
    main()
