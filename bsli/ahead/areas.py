"""An area's outlook: its state's, with the area's gap from it and the noise of its few patients."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bsli.ahead.area_gaps import LEAST_SHARE, GapHistory, count_of, fit_gap_rule, steady
from bsli.ahead.area_panel import AREA, AreaPanel
from bsli.catalog.outlook import AREA_LEVELS, HORIZONS, TARGETS
from bsli.forecast.panel import WEEK
from bsli.forecast.paths import as_array, paths_of
from bsli.threads import on_two_cores

MOST_WEEKS_LATE = 4
_MIDDLE = AREA_LEVELS.index(0.5)
# Chance has more of a part in an area's errors than in a state's, so they persist less.
_AREA_SHARE = replace(TARGETS["ed_pct"], persistence=(0.5, 0.6, 0.67))


def forecast_areas(areas: AreaPanel, forecasts: pd.DataFrame) -> pd.DataFrame:
    """One row per area, horizon and level, from the states' `forecasts` of the same week.

    An area has none if its state has none, or if its own last value is too old.
    """
    of_states = forecasts[(forecasts["target"] == _AREA_SHARE.name) & forecasts["quantile_level"].isin(AREA_LEVELS)]
    if of_states.empty or not np.isfinite(areas.shares + areas.of_state).any():
        return pd.DataFrame()
    history, (states, of_state, _) = GapHistory(areas), as_array(of_states, ["state"])
    late, state = history.is_known[:, ::-1].argmax(axis=1), pd.Index(states["state"]).get_indexer(areas.names["state"])
    own = np.flatnonzero(history.is_known.any(axis=1) & (late <= MOST_WEEKS_LATE) & (state >= 0))
    rules = list(filter(None, on_two_cores(lambda horizon: fit_gap_rule(history, horizon + 1), HORIZONS)))
    if len(rules) < len(HORIZONS) or not len(own):
        return pd.DataFrame()
    late, newest, counts = late[own], len(areas.weeks) - 1 - late[own], []
    for horizon in HORIZONS:
        shares, ahead = of_state[state[own], horizon], late + horizon + 1
        inputs, lead = history.inputs((own, newest), shares[:, _MIDDLE]), ahead.clip(max=len(rules))
        given = np.array([rule.quantiles(inputs) for rule in rules])[lead - 1, np.arange(len(own))]
        middle = given[:, [_MIDDLE]]
        # The state's doubt and the gap's are added as independent errors are.
        count = count_of(middle) + LEAST_SHARE * areas.patients[own]
        by_state = steady(count * (shares + LEAST_SHARE) / (shares[:, [_MIDDLE]] + LEAST_SHARE)) - steady(count)
        by_gap = (given - middle) * (ahead / lead)[:, None] ** 0.25
        counts.append(count_of(middle + np.sign(np.array(AREA_LEVELS) - 0.5) * np.hypot(by_state, by_gap)))
    # Less than half a patient is none.
    patients = np.stack(counts, axis=1)
    values = (np.where(patients < 0.5, 0, patients) / areas.patients[own, :, None]).clip(max=100).round(2)

    facts = areas.names.iloc[own].assign(
        week_end=areas.weeks[-1],
        last_known_week=areas.weeks[newest],
        weekly_visits=(100 * areas.patients[own, 0]).round(),
    )
    horizons = np.tile(np.repeat(HORIZONS, len(AREA_LEVELS)), len(own))
    return (
        facts.loc[facts.index.repeat(values[0].size)]
        .reset_index(drop=True)
        .assign(
            horizon=horizons,
            target_end_date=areas.weeks[-1] + (horizons + 1) * WEEK,
            quantile_level=np.tile(AREA_LEVELS, len(own) * len(HORIZONS)),
            value=values.ravel(),
        )
    )


def area_paths(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Of areas' forecasts. Their newest week is known only where these have `start_value` and `start_spread`."""
    return paths_of(forecasts, _AREA_SHARE, AREA)
