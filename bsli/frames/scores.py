"""`bsli.score`."""

import pandas as pd

from bsli.catalog.outlook import QUANTILE_LEVELS, TARGETS
from bsli.errors import InputError
from bsli.forecast import scoring
from bsli.forecast.panel import Panel
from bsli.forecast.scoring import TASK
from bsli.frames import checks
from bsli.frames.weekly_table import read_streams

_NEEDED = ("week_end", "state", "target", "horizon", "quantile_level", "value")
_MOST_HORIZON = 52


def _checked(forecasts: object) -> pd.DataFrame:
    given = checks.with_columns(forecasts, "forecasts", _NEEDED)
    given = given.assign(state=checks.states(given["state"], with_nation=True)).dropna(subset="state")
    if given.empty:
        raise InputError("forecasts has no row of a state or of the nation.")
    if unknown := [name for name in given["target"].unique() if name not in TARGETS]:
        raise InputError(f"target holds {checks.some(unknown)}. Give {' or '.join(TARGETS)}.")
    horizon = checks.numbers(given["horizon"], least=-1, most=_MOST_HORIZON)
    if (horizon % 1 != 0).any():
        raise InputError("horizon must be a whole number of weeks in every row.")
    rows = given[["state"]].assign(
        target=given["target"].map(str),
        week_end=checks.days(given["week_end"], are_saturdays=True),
        horizon=horizon.astype(int),
        quantile_level=checks.numbers(given["quantile_level"], most=1).round(6),
        value=checks.numbers(given["value"]),
    )
    rows["target_end_date"] = (rows["week_end"] + pd.to_timedelta(7 * (horizon + 1), "D")).astype("datetime64[us]")
    if "target_end_date" in given and (checks.days(given["target_end_date"]) != rows["target_end_date"]).any():
        raise InputError("target_end_date must be horizon + 1 weeks after week_end, the Saturday before a hub's round.")
    rows = checks.without_repeats(rows, [*TASK, "quantile_level"], "forecasts", "Score one model at a time.")
    wide = rows.pivot(index=TASK, columns="quantile_level", values="value").reindex(columns=QUANTILE_LEVELS)
    if len(missing := wide.columns[wide.isna().any()]):
        raise InputError(f"Some forecasts lack the quantile_level {checks.some(missing)}. Give all 23 of FluSight's.")
    if (is_crossed := (wide.diff(axis=1) < 0).any(axis=1)).any():
        raise InputError(f"The quantiles of {checks.some(wide.index[is_crossed].unique('state'))} are out of order.")
    return rows


def score(forecasts: pd.DataFrame, data: pd.DataFrame, pathogen: str = "influenza") -> pd.DataFrame:
    """Score quantile forecasts as CDC's hubs do, be they from `outlook` or your own.

    Args:
        forecasts: With `week_end`, `state`, `target`, `horizon`, `quantile_level` and `value`, as `outlook` gives them.
        data: What came true, as for `nowcast`. Of several releases, the newest counts.
        pathogen: "influenza", "rsv" or "covid".

    Returns:
        One row for each forecast, with the `observed` value, the weighted interval score `wis`, the same on logarithms
        as `log_wis`, and whether the value lay `in_50` and `in_95` percent intervals. These are missing where the week
        is not in `data`.
    """
    rows, streams = _checked(forecasts), read_streams(data, pathogen)
    streams.require("ed", "hosp")
    scores = scoring.score(rows, scoring.observed(Panel.of(streams.frames, streams.week_end)))
    if scores.empty:
        checks.warn(f"No forecast can be scored: data has none of their weeks. It ends on {streams.week_end}.")
    every = rows[TASK].drop_duplicates().sort_values(TASK).merge(scores, how="left")
    return every.astype({"in_50": "boolean", "in_95": "boolean"})
