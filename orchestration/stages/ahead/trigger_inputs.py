"""What a week's triggers are judged by: their measures' values and paths, of states or of areas."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bsli.ahead.area_panel import AreaPanel
from bsli.ahead.area_revisions import settled_shares
from bsli.ahead.area_suspects import AreaSuspect
from bsli.ahead.switching import Course
from bsli.catalog.measures import MEASURES
from bsli.catalog.outlook import PATH_WEEKS
from bsli.data.suspects import Suspect
from bsli.forecast.panel import PLACES, POPULATION, Panel
from bsli.trigger_rules import Trigger
from orchestration.run import Run
from orchestration.stages.ahead.area_screening import areas_in, screened_areas
from orchestration.stages.ahead.trigger_record import area_of
from orchestration.stages.forecaster import known_panels
from orchestration.stages.intake.screening import Screened, screened_streams
from warehouse.schema.ahead_tables import AREA_ESTIMATES, AREA_FORECASTS, FORECAST_PATHS
from warehouse.store import forecasts

_TOO_FEW = {"hosp": "Too few hospitals reported this week.", "pos": "Too few specimens were tested this week."}


def _by_week(weeks: np.ndarray, values: np.ndarray) -> dict[date, float]:
    # CDC prints two decimals, and a value that is printed as a level has reached it.
    pairs = zip(weeks.tolist(), values.tolist(), strict=True)
    return {week: round(value, 2) for week, value in pairs if np.isfinite(value)}


def _why_missing(trigger: Trigger, week_end: date, suspects: Iterable[Suspect], otherwise: str | None = None) -> str:
    subject = f"This week's value of {MEASURES[trigger.measure].title}"
    for one in suspects:
        if (one.state, one.week_end) == (trigger.place, week_end):
            return f"{subject} is suspect ({one.suspect_id})."
    return otherwise or f"{subject} was not reported."


@dataclass(frozen=True)
class StateInputs:
    """For the triggers of whole states. `stored_paths` are the week's rows of `forecast_paths`."""

    week_end: date
    has_outlook: bool
    screened: Screened
    known: Panel
    expected: Panel
    stored_paths: pd.DataFrame
    least_specimens: int

    @staticmethod
    def load(run: Run) -> "StateInputs":
        known, expected = known_panels(run, run.week_end)
        with run.database() as con:
            paths = forecasts.newest(con, FORECAST_PATHS, run.as_of, run.week_end)
        has_outlook, least_specimens = run.settings.outlook.enabled, run.settings.method.gates.min_specimens
        return StateInputs(run.week_end, has_outlook, screened_streams(run), known, expected, paths, least_specimens)

    def _rows(self, trigger: Trigger) -> pd.DataFrame:
        frame = self.screened.frames[MEASURES[trigger.measure].stream]
        return frame[frame["state"] == trigger.place].set_index("week_end")

    def _values(self, trigger: Trigger, panel: Panel) -> np.ndarray:
        stream = MEASURES[trigger.measure].stream
        if stream == "wastewater":
            # The panel leaves out levels of limited coverage, but they are what such a state goes by.
            return self._rows(trigger)[trigger.measure].reindex(pd.DatetimeIndex(panel.weeks)).to_numpy(float)
        values = panel.values[stream][PLACES.index(trigger.place)]
        if stream == "pos":
            specimens = self._rows(trigger)["specimens"].reindex(pd.DatetimeIndex(panel.weeks))
            return np.where(specimens.to_numpy(float, na_value=np.nan) < self.least_specimens, np.nan, values)
        return values

    def course(self, trigger: Trigger) -> Course:
        reported = _by_week(self.known.weeks, self._values(trigger, self.known))
        return Course(reported, _by_week(self.expected.weeks, self._values(trigger, self.expected)))

    def why_unknown(self, trigger: Trigger) -> str:
        """Why the week has no value to judge it by."""
        stream = MEASURES[trigger.measure].stream
        suspects = [one for one in self.screened.suspects if one.stream == stream]
        is_printed = pd.Timestamp(self.week_end) in self._rows(trigger)[trigger.measure].dropna().index
        too_few = _TOO_FEW.get(stream) if is_printed else None
        return _why_missing(trigger, self.week_end, suspects, too_few)

    def _paths_of(self, state: str, target: str) -> np.ndarray | None:
        rows = self.stored_paths
        own = rows.loc[(rows["state"] == state) & (rows["target"] == target), list(PATH_WEEKS)]
        return own.to_numpy() if len(own) else None

    def paths(self, trigger: Trigger) -> np.ndarray | None:
        """[paths, PATH_WEEKS] in the trigger's unit, if the week has an outlook for it."""
        # This brings in scikit-learn, which a trigger's standing can do without.
        from bsli.ahead.late_wastewater import paths_from_this_week

        target, place = MEASURES[trigger.measure].target, PLACES.index(trigger.place)
        if target is None:
            levels = self._values(trigger, self.known)
            measure, visits = MEASURES[trigger.measure], self._paths_of(trigger.place, "ed_pct")
            paths = paths_from_this_week(self.expected, place, levels, visits, measure.stream)
            return paths.clip(max=100) if paths is not None and measure.is_percentage else paths
        paths = self._paths_of(trigger.place, target)
        return paths * (1e5 / POPULATION[place]) if paths is not None and target == "admissions" else paths


@dataclass(frozen=True)
class AreaInputs:
    """For the triggers of areas. `settled` is like the areas' shares. The quantiles are the week's stored ones."""

    week_end: date
    has_outlook: bool
    areas: AreaPanel
    settled: np.ndarray
    suspects: list[AreaSuspect]
    forecasts: pd.DataFrame
    estimates: pd.DataFrame

    @staticmethod
    def load(run: Run) -> "AreaInputs":
        areas, suspects = screened_areas(run, run.week_end)
        _, expected = known_panels(run, run.week_end)
        with run.database() as con:
            ahead = forecasts.newest(con, AREA_FORECASTS, run.as_of, run.week_end)
            estimates = forecasts.newest(con, AREA_ESTIMATES, run.as_of, run.week_end)
        settled = settled_shares(areas, expected)
        return AreaInputs(run.week_end, run.settings.outlook.enabled, areas, settled, suspects, ahead, estimates)

    def course(self, trigger: Trigger) -> Course:
        rows = np.flatnonzero(_is_its(self.areas.names, trigger))
        if not len(rows):
            return Course({})
        weeks = self.areas.weeks
        return Course(_by_week(weeks, self.areas.shares[rows[0]]), _by_week(weeks, self.settled[rows[0]]))

    def why_unknown(self, trigger: Trigger) -> str:
        """Why the week has no value to judge it by."""
        return _why_missing(trigger, self.week_end, [one for one in self.suspects if one.area == trigger.area])

    def paths(self, trigger: Trigger) -> np.ndarray | None:
        """[paths, PATH_WEEKS], if the week has an outlook for it. The first is NaN unless it is estimated."""
        # This brings in scikit-learn, which a trigger's standing can do without.
        from bsli.ahead.areas import area_paths

        own = self.forecasts[_is_its(self.forecasts, trigger)]
        if own.empty:
            return None
        return area_paths(own, self.estimates[_is_its(self.estimates, trigger)])[list(PATH_WEEKS)].to_numpy()


def _is_its(rows: pd.DataFrame, trigger: Trigger) -> pd.Series:
    return (rows["state"] == trigger.place) & (rows["area"] == trigger.area)


TriggerInputs = StateInputs | AreaInputs


def kind_of_inputs(trigger: Trigger) -> type[StateInputs] | type[AreaInputs]:
    return AreaInputs if trigger.area else StateInputs


def with_its_area(run: Run, trigger: Trigger) -> Trigger:
    """With the name that CDC now gives its area. Raises `UnknownArea` unless exactly one fits."""
    area = area_of(trigger, areas_in(run, trigger.place)) if trigger.area else None
    return trigger.model_copy(update={"area": area.name}) if area else trigger


def course_of(run: Run, trigger: Trigger) -> Course:
    return kind_of_inputs(trigger).load(run).course(trigger)


def paths_ahead(run: Run, trigger: Trigger) -> np.ndarray | None:
    """[paths, horizons] in the trigger's unit, if the week has an outlook for it."""
    paths = kind_of_inputs(trigger).load(run).paths(trigger)
    return None if paths is None else paths[:, 1:]
