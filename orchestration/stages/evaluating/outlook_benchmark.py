"""The outlook's benchmark: each past season's Fridays, from the releases that the home has stored."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from bsli.catalog.outlook import TARGETS
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.seasons import ROUND_WEEKS, Season
from bsli.evaluation import outlook_scores
from bsli.evaluation.outlook_scores import PUBLISHED, SIMULATED, WEDNESDAY, Friday
from bsli.forecast.hub import from_hub
from bsli.forecast.scoring import observed
from orchestration.run import Result, Run
from orchestration.stages.forecaster import known_panels
from orchestration.stages.intake.screening import screened_streams
from warehouse.errors import UserError
from warehouse.ingest.readers.parquet_columns import read_frame
from warehouse.ingest.readers.unpacking import Unreadable
from warehouse.store import forecasts, series
from warehouse.store.publish import publish

# Hubs close on Wednesday.
_TO_WEDNESDAY, _TO_FRIDAY = timedelta(days=4), timedelta(days=6)


def read_hub(path: Path, pathogen: Pathogen = INFLUENZA) -> pd.DataFrame:
    """One table of many models, a folder that holds it as `forecasts.parquet`, or a hub with its `model-output`."""
    single = path if path.is_file() else path / "forecasts.parquet"
    files = [single] if single.is_file() else sorted(path.glob("model-output/*/*.*"))
    tables = []
    for file in (file for file in files if file.suffix in (".csv", ".parquet")):
        try:
            table = read_frame(file) if file.suffix == ".parquet" else pd.read_csv(file, dtype=str)
            tables.append(from_hub(table if "model_id" in table else table.assign(model_id=file.parent.name), pathogen))
        except (ValueError, OSError, Unreadable) as error:
            raise UserError(f"Cannot read the forecasts in {file}: {error}") from error
    if not sum(map(len, tables)):
        raise UserError(f"{path} holds no quantile forecasts of our targets. Give a hub's folder, or one table.")
    return pd.concat(tables)


def as_published(run: Run, weeks: list[date], after: timedelta) -> Iterator[Friday]:
    """What was known so long `after` each week, where a target had reached it by then."""
    for week in weeks:
        day = week + after
        with run.database() as con:
            is_fresh = any(series.reaches(con, target.stream, day, week) for target in TARGETS.values())
        if is_fresh:
            yield Friday(*known_panels(replace(run, as_of=day, memo=None), week))


def run_outlook_benchmark(
    run: Run, rivals: pd.DataFrame | None, *, is_quick: bool, kinds: Collection[str] = (WEDNESDAY, PUBLISHED, SIMULATED)
) -> Result:
    """`run` is as of the newest release, whose values are the truth. A quick one leaves out the ablations."""
    settled = screened_streams(run).frames
    truth, rows = observed(known_panels(run, run.week_end)[0]), list[dict[str, object]]()
    hub = {} if rivals is None else {str(name): own for name, own in rivals.groupby("model_id")}
    # The pandemic's seasons are left out of the panel.
    for year in range(truth["target_end_date"].min().year, run.as_of.year + 1):
        season = Season.starting(year)
        weeks = [week for week in season.round_weeks() if week < run.week_end]
        days = {PUBLISHED: _TO_FRIDAY} | ({WEDNESDAY: _TO_WEDNESDAY} if hub else {})
        periods = {data: list(as_published(run, weeks, after)) for data, after in days.items() if data in kinds}
        if len(weeks) == ROUND_WEEKS and SIMULATED in kinds:
            periods[SIMULATED] = [outlook_scores.simulated_friday(settled, week, run.home.pathogen) for week in weeks]
        for data, fridays in periods.items():
            every, seed = run.settings.retraining.every_weeks, run.settings.seed % 2**31
            # Past releases lack most of the other streams, so only settled history can show what each adds.
            systems = outlook_scores.walk(fridays, every, seed, with_ablations=data == SIMULATED and not is_quick)
            if systems:
                systems |= hub if data != SIMULATED else {}
                keys = {"period": season.name, "data": data}
                rows += [row | keys for row in outlook_scores.compare(systems, truth)]
                run.say(f"outlook, {season.name}, {data}: {len(fridays)} weeks")
    with run.database() as con:
        forecasts.save_benchmark(con, pd.DataFrame(rows))
        publish(run.home, con, run.settings.keep_published)
    return Result("outlook_benchmark", len(rows), run.week_end)
