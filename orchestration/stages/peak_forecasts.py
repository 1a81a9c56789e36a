"""The season's peak, for a pathogen that has one season."""

from datetime import date

from orchestration.run import Result, Run
from orchestration.stages.ahead.failures import NeverStopping
from orchestration.stages.forecaster import known_panels
from warehouse.schema.ahead_tables import FORECAST_PATHS, PEAK_FORECASTS, PEAK_WEEK_CHANCES
from warehouse.store import forecasts
from warehouse.store.checks import Finding

_STAGE = NeverStopping("peak_was_forecast", "The forecast of the peak")


def _make(run: Run, week_end: date) -> Result:
    """From the stored paths after `week_end`."""
    if not run.home.pathogen.has_peak_forecast:
        return Result(PEAK_FORECASTS.name, 0, None)
    from bsli.ahead.peak import forecast_peak

    with run.database() as con:
        paths = forecasts.newest(con, FORECAST_PATHS, run.as_of, week_end)
    heights, chances = forecast_peak(known_panels(run, week_end)[1], paths)
    with run.database() as con:
        forecasts.save(con, heights, run.as_of, week_end, PEAK_FORECASTS)
        forecasts.save(con, chances, run.as_of, week_end, PEAK_WEEK_CHANCES)
    return Result(PEAK_FORECASTS.name, len(heights), week_end)


def make_peak(run: Run, week_end: date | None = None) -> Result:
    return _STAGE.make(run, PEAK_FORECASTS.name, lambda: _make(run, week_end or run.week_end))


def peak_was_forecast(run: Run) -> Finding:
    def look() -> Finding:
        if not run.home.pathogen.has_peak_forecast:
            return Finding(True, f"{run.home.pathogen.heading} has no one season, and so no forecast of its peak.")
        with run.database() as con:
            count = forecasts.newest(con, PEAK_FORECASTS, run.as_of, run.week_end)["state"].nunique()
        needs = "The peak is forecast from October to May, given an outlook and an earlier season."
        return Finding(True, f"{count} places have a forecast of the peak." if count else needs)

    return _STAGE.finding(run, look)
