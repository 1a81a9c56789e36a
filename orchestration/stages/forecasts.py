"""A week's outlook with its paths, and the scores of earlier ones."""

from datetime import date

import pandas as pd

from bsli.catalog.outlook import MOST_WEEKS_LATE
from bsli.forecast import record
from bsli.forecast.scoring import TASK, flat_forecast, observed, score
from orchestration.run import Result, Run
from orchestration.stages.forecaster import OUTLOOK, known_panels, lost_model, model_for_week, never_stopping
from orchestration.stages.intake.screening import screened_streams
from orchestration.stages.learning.record_check import check_record
from orchestration.stages.learning.reruns import why_it_stays
from warehouse.errors import UserError
from warehouse.schema.ahead_tables import CHANGE_CHANCES, FORECAST_PATHS
from warehouse.schema.forecast_tables import ESTIMATES, FORECASTS
from warehouse.store import forecasts
from warehouse.store.checks import Finding

_DECIMALS = 4


def make_outlook(run: Run, week_end: date, *, may_refit: bool = False) -> pd.DataFrame:
    """Forecast the four weeks after `week_end`, store that, and score what can now be scored."""
    from bsli.ahead.rate_change import change_chances
    from bsli.forecast.outlook import project
    from bsli.forecast.paths import draw_paths

    if lost := lost_model(run, week_end):
        because = why_it_stays(f"The outlook after the week ending {week_end} stays", lost.model_id, run.home)
        run.say(f"warning: {because}")
        with run.database() as con:
            return forecasts.newest(con, FORECASTS, run.as_of, week_end).drop(columns="as_of")
    stored, model = model_for_week(run, week_end, may_refit=may_refit)
    known, expected = known_panels(run, week_end)
    since = week_end - record.MEMORY
    with run.database() as con:
        past = forecasts.recent(con, run.as_of, week_end, since)
        # A past week that is being filled in must not put older values over newer ones.
        is_newest = not con.execute("FROM forecasts WHERE as_of > ? LIMIT 1", [run.as_of]).fetchall()
    projection = project(model, expected, record.widening(past, observed(expected), since))
    made, estimates = projection.forecasts, projection.estimates.round({"value": _DECIMALS})
    if made.empty:
        raise UserError(
            f"No place has emergency visits or admissions of the {MOST_WEEKS_LATE} weeks before the one ending "
            f"{week_end}, and older data gives no outlook."
        )
    flat = flat_forecast(known).rename(columns={"value": "flat_value"})
    made = (
        made.merge(flat, how="left")
        .assign(model_id=stored.model_id)
        .round({"value": _DECIMALS, "flat_value": _DECIMALS})
    )
    rows_digest = screened_streams(run).rows_digest
    with run.database() as con:
        is_new = forecasts.save(con, made, run.as_of, week_end)
        forecasts.note_data(con, run.as_of, week_end, rows_digest)
        if is_new or is_newest:
            forecasts.save(con, estimates, run.as_of, week_end, ESTIMATES)
            forecasts.save(con, paths := draw_paths(made, estimates=estimates), run.as_of, week_end, FORECAST_PATHS)
            forecasts.save(con, change_chances(paths), run.as_of, week_end, CHANGE_CHANCES)
        if len(past) and is_newest:
            forecasts.save_scores(con, _scores(past, observed(known)))
    places = made.drop_duplicates(["state", "target"])
    late = int((places["last_known_week"] < places["week_end"]).sum())
    run.say(
        f"{len(places)} outlooks after the week ending {week_end}, {late} of them from an earlier week"
        + ("" if is_new else "; the same as before" if is_newest else "; those stored before stand")
    )
    return made


def _scores(past: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    flat = score(past.assign(value=past["flat_value"]), truth)[[*TASK, "wis"]].rename(columns={"wis": "flat_wis"})
    return score(past, truth).merge(flat, how="left").merge(past[["week_end", "as_of"]].drop_duplicates())


def weekly_outlook(run: Run) -> Result:
    return never_stopping(
        run, "forecasts", lambda: Result("forecasts", len(make_outlook(run, run.week_end)), run.week_end)
    )


def outlook_was_made(run: Run) -> Finding:
    def look() -> Finding:
        with run.database() as con:
            if con.execute("FROM forecasts WHERE week_end = ? LIMIT 1", [run.week_end]).fetchall():
                return Finding(True, f"There is an outlook for the four weeks after {run.week_end}.")
        return Finding(False, f"There is no outlook after the week ending {run.week_end}. Run `bsli forecast`.")

    return OUTLOOK.finding(run, look)


def outlook_is_on_record(run: Run) -> Finding:
    if not run.settings.outlook.enabled:
        return Finding(True, "The outlook is turned off in the settings.")
    return check_record(run, "forecasts")
