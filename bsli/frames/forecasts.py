"""`bsli.nowcast` and `bsli.outlook`."""

from datetime import date

import pandas as pd

from bsli.catalog.outlook import MOST_WEEKS_LATE, TARGETS
from bsli.catalog.streams import VALUE_COLUMNS
from bsli.errors import InputError
from bsli.forecast.panel import Panel
from bsli.frames import checks
from bsli.frames.weekly_table import read_streams

_TASK = ["week_end", "state", "target", "horizon", "target_end_date", "quantile_level"]


def nowcast(data: pd.DataFrame, pathogen: str = "influenza", *, week_end: date | str | None = None) -> pd.DataFrame:
    """Where the newest four weeks of emergency visits and admissions are expected to settle.

    Args:
        data: One row for each `state` and `week_end`, with `ed_pct`, `admissions` or `admissions_per_100k`. With
            several releases, told apart by a column `released`, each state's own revisions are learned.
        pathogen: "influenza", "rsv" or "covid".
        week_end: The Saturday of the week to stand in. By default, the newest that has a value.

    Returns:
        One row for each `state`, `week_end` and `measure`, with the value that was `reported`, the `expected` one, and
        the `spread`: the mean error in its logarithm. `is_states_own` says that the state's own revisions count most.
    """
    streams = read_streams(data, pathogen, week_end)
    streams.require("ed", "hosp")
    found = streams.unsettled()
    found = found.assign(measure=found["stream"].map(VALUE_COLUMNS), expected=found["reported"] * found["factor"])
    key = ["state", "week_end", "measure"]
    return found[[*key, "reported", "expected", "spread", "is_states_own"]].sort_values(key, ignore_index=True)


def outlook(
    data: pd.DataFrame,
    pathogen: str = "influenza",
    *,
    week_end: date | str | None = None,
    keep_suspects: bool = False,
    seed: int = 0,
) -> pd.DataFrame:
    """Fit the forecaster on `data`, and give quantiles of visits and admissions for the four weeks after `week_end`.

    Args:
        data: As for `nowcast`, over most of a year or more. It also reads `wval`, `ili_pct` and `positivity_pct`.
        pathogen: "influenza", "rsv" or "covid".
        week_end: The Saturday of the week to stand in. By default, the newest that has a value.
        keep_suspects: Use values that look like faults of reporting. Otherwise they are left out, with a warning.
        seed: Of the fit.

    Returns:
        One row for each `state`, `target`, `horizon` and `quantile_level`, with its `value`. The targets are `ed_pct`
        and the count of `admissions`. Horizon 0 is the week after `week_end`, as in FluSight, and -1 is an estimate of
        that week itself, where it was not reported. "US" is there if the states hold half of the nation.
    """
    # LightGBM may fail to load, and the nowcast does without it.
    from bsli.forecast.forecaster import fit_forecaster
    from bsli.forecast.outlook import project

    seed, streams = checks.checked_seed(seed), read_streams(data, pathogen, week_end)
    streams.require("ed", "hosp")
    streams = streams if keep_suspects else streams.screened()
    panel = Panel.of(streams.frames, streams.week_end).as_expected(streams.unsettled())
    made = project(fit_forecaster(panel, seed), panel)
    why = f"no value of the {MOST_WEEKS_LATE} weeks before the one ending {streams.week_end}"
    if made.forecasts.empty:
        raise InputError(f"There is no outlook, as visits and admissions have {why}.")
    for name, target in TARGETS.items():
        with_one = made.forecasts["state"][made.forecasts["target"] == name]
        if without := sorted(set(streams.frames[target.stream]["state"]) - set(with_one)):
            checks.warn(f"There is no outlook of {name} for {checks.some(without)}, which has {why}.")
    late = made.estimates[made.estimates["last_known_week"] < made.estimates["week_end"]]
    return pd.concat([late, made.forecasts])[[*_TASK, "value", "last_known_week"]].sort_values(_TASK, ignore_index=True)
