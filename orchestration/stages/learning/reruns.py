"""When a run only repeats a published week, which then keeps the models that made it."""

from datetime import date

from orchestration.run import Run
from orchestration.stages.intake.screening import screened_streams
from warehouse.home import Home
from warehouse.store import decisions, forecasts, series
from warehouse.store.damaged_models import was_set_aside
from warehouse.store.decisions import StandingRun


def repeated_run(run: Run) -> StandingRun | None:
    """The week's published run, if a later week has been published or no data of this one has come since."""
    with run.database() as con:
        standing = decisions.standing_run(con, run.as_of, run.week_end)
    if standing is None or standing.is_past:
        return standing
    if standing.was_value_accepted_since:
        return None
    then, now = sorted(standing.snapshot_ids), screened_streams(run).snapshot_ids
    if then == now:
        return standing
    with run.database() as con:
        is_same = series.rows_digest(con, then, run.week_end) == series.rows_digest(con, now, run.week_end)
    return standing if is_same else None


def repeated_outlook(run: Run, week_end: date) -> forecasts.ForecasterRecord | None:
    """The model of the stored outlook after `week_end`, if that week is past or no data of it has come since."""
    with run.database() as con:
        record = forecasts.model_of_week(con, run.as_of, week_end)
        if record is None or forecasts.is_past(con, run.as_of, week_end):
            return record
        then = forecasts.last_data(con, run.as_of, week_end)
    return record if week_end == run.week_end and then == screened_streams(run).rows_digest else None


def why_it_stays(what: str, model_id: str, home: Home | None = None) -> str:
    if home and was_set_aside(home, model_id):
        return f"{what} as published. The model {model_id} is damaged, and another takes over when new data comes."
    return (
        f"{what} as published, because the file of the model {model_id} is gone, and another model would not give the "
        "same. The setting history.models says how many models' files are kept."
    )
