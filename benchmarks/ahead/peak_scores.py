"""The peak against past seasons' average and FluSight's ensemble, in the seasons that are over."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.ahead.chance_scores import calibration
from benchmarks.ahead.fridays import Made, ratios, table
from bsli.ahead.peak import DRAWS_PER_PATH, SeasonSoFar, forecast_peak
from bsli.ahead.seasons import PastSeasons, season_weeks
from bsli.catalog.outlook import PATH_WEEKS
from bsli.forecast.scoring import weighted_interval_score

_SCORES = ["height_wis", "week_rps", "week_log_score", "behind_brier"]
_SHIFTS = np.arange(-4, 5)
# Later weeks are easy for all.
_LAST_MONTH = 3


def _average(season: SeasonSoFar, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray] | None:
    """The rest of one of the state's own past seasons, some two weeks earlier or later and 30% higher or lower."""
    past, end = PastSeasons.of(season.panel, [season.target.stream], season.weeks), season.shares.shape[1]
    if not len(past.place):
        return None
    chosen = np.zeros((len(season.place), DRAWS_PER_PATH), int)
    for place in np.unique(season.place):
        own = np.flatnonzero((past.place == place) | (place not in past.place))
        chosen[season.place == place] = rng.choice(own, chosen[season.place == place].shape)
    rest = np.stack([past.shifted(weeks)[:, end:] for weeks in _SHIFTS], axis=1)
    shift = np.searchsorted(_SHIFTS, rng.normal(0, 2, chosen.shape).round().clip(_SHIFTS[0], _SHIFTS[-1]))
    return rest.max(axis=2)[chosen, shift] * rng.lognormal(0, 0.3, chosen.shape), end + rest.argmax(axis=2)[
        chosen, shift
    ]


def _scored(heights: pd.DataFrame, chances: pd.DataFrame, truth: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for (week, target), own in chances.groupby(["week_end", "target"]) if len(chances) else ():
        weeks = pd.DatetimeIndex(season_weeks(week.to_datetime64()))
        stated = own.pivot(index="state", columns="peak_week", values="chance").reindex(columns=weeks, fill_value=0)
        came = truth[truth["target"] == target].pivot(index="state", columns="target_end_date", values="observed")
        came = came.reindex(index=stated.index, columns=weeks).dropna(thresh=int(0.8 * len(weeks)))
        if week.month in range(_LAST_MONTH + 1, 10) or came.empty:
            continue
        of_week = heights[(heights["week_end"] == week) & (heights["target"] == target)]
        quantiles = of_week.pivot(index="state", columns="quantile_level", values="value").loc[came.index].to_numpy()
        chance, peak, height = (
            stated.loc[came.index].to_numpy(),
            np.nanargmax(came, axis=1),
            came.max(axis=1).to_numpy(),
        )
        behind, is_behind = chance[:, weeks <= week].sum(axis=1), weeks[peak] <= week
        yield pd.DataFrame({"week_end": week, "target": target, "state": came.index}).assign(
            height_wis=weighted_interval_score(quantiles, height),
            week_rps=((chance.cumsum(axis=1) - (np.arange(len(weeks)) >= peak[:, None])) ** 2).sum(axis=1),
            week_log_score=-np.log(chance[np.arange(len(peak)), peak].clip(min=np.exp(-10))),
            behind_brier=(behind - is_behind) ** 2,
            in_95=(quantiles[:, 1] <= height) & (height <= quantiles[:, -2]),
            stated=behind.clip(max=1),
            came=is_behind,
        )


def score_peak(made: list[Made], truth: pd.DataFrame, hub: pd.DataFrame | None) -> None:
    ours, average = [], []
    for one in made:
        ours += [rows.assign(period=one.period) for rows in _scored(*forecast_peak(one.expected, one.paths), truth)]
        # It knows the season so far as we do, and nothing of the four weeks ahead.
        rival = forecast_peak(one.expected, one.paths.drop(columns=list(PATH_WEEKS[1:])), rest=_average)
        average += [rows.assign(period=one.period) for rows in _scored(*rival, truth)]
    scores, by = pd.concat(ours), ["period", "target"]
    found = ratios(scores, pd.concat(average), by, _SCORES).join(scores.groupby(by)["in_95"].mean())
    table("The peak: scores over those of past seasons' average", found)
    calibration(scores, ["period"], "That the peak is behind us")
    if hub is not None:
        rows = hub.dropna(subset="state").assign(kind=hub["target"], target="admissions")
        heights, weeks = (rows[rows["kind"].str.startswith(start)] for start in ("peak inc", "peak week"))
        heights = heights.assign(quantile_level=heights["output_type_id"].astype(float))
        weeks = weeks.assign(peak_week=pd.to_datetime(weeks["output_type_id"]), chance=weeks["value"])
        theirs = pd.concat(_scored(heights, weeks, truth))
        table("The peak: scores over the ensemble's", ratios(scores, theirs, ["period"], _SCORES))
