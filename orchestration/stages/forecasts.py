"""A week's outlook with its paths, and the scores of earlier ones."""

from datetime import date

import pandas as pd

from bsli.forecast import record
from bsli.forecast.scoring import TASK, flat_forecast, observed, score
from orchestration.run import Result, Run
from orchestration.stages.forecaster import OUTLOOK, current_model, known_panels, never_stopping
from warehouse.errors import UserError
from warehouse.schema.ahead_tables import CHANGE_CHANCES, FORECAST_PATHS
from warehouse.store import forecasts
from warehouse.store.checks import Finding

_DECIMALS = 4


def make_outlook(run: Run, week_end: date, *, may_refit: bool = False) -> pd.DataFrame:
    """Forecast the four weeks after `week_end`, store that, and score what can now be scored."""
    from bsli.ahead.rate_change import change_chances
    from bsli.forecast.outlook import forecast
    from bsli.forecast.paths import draw_paths

    stored, model = current_model(run, may_refit=may_refit)
    known, expected = known_panels(run, week_end)
    since = week_end - record.MEMORY
    with run.database() as con:
        past = forecasts.recent(con, run.as_of, week_end, since)
        # A past week that is being filled in must not put older values over newer ones.
        is_newest = not con.execute("FROM forecasts WHERE as_of > ? LIMIT 1", [run.as_of]).fetchall()
    made = forecast(model, expected, record.widening(past, observed(expected), since))
    if made.empty:
        raise UserError("Neither emergency visits nor admissions are known for the last three years.")
    flat = flat_forecast(known).rename(columns={"value": "flat_value"})
    made = (
        made.merge(flat, how="left")
        .assign(model_id=stored.model_id)
        .round({"value": _DECIMALS, "flat_value": _DECIMALS})
    )
    with run.database() as con:
        is_new = forecasts.save(con, made, run.as_of, week_end)
        if is_new or is_newest:
            forecasts.save(con, paths := draw_paths(made), run.as_of, week_end, FORECAST_PATHS)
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
