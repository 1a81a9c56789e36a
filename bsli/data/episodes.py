"""State-week episodes: each stream's recent values, lined up by date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.streams import CLINICAL_COLUMNS, QUERIES, STREAMS_OF_BLOCK, VALUE_COLUMNS
from bsli.config import LabelConfig, MethodConfig
from bsli.data.labels import HORIZON_WEEKS, Labels, label, reported
from bsli.data.nowcast import SETTLING, nowcast

if TYPE_CHECKING:
    from bsli.estimate.call_chances import Estimator

WINDOW_WEEKS = 10
BACKGROUND_WEEKS = 3
"""Clinical values of this age are free. They are read as printed, since a nowcast learns from newer ones."""
H5_WEEKS = 2
HERD_WEEKS = 4
_WEEK = np.timedelta64(7, "D")
# A state fed by dairy plants can pass a WVAL of 1,000, and would otherwise be its whole region's signal.
WVAL_CEILING = 40.0
_FACTORS = "_factors"


@dataclass(frozen=True)
class Episodes:
    """N state-weeks. A window is [N, WINDOW_WEEKS]; column k is the week k weeks earlier, NaN where not reported.

    `herds` counts those on the list, however old the list is. `h5_age_weeks` [N] looks back further than a window.
    Values are as printed. `revisions` names the nowcast's factors for them, and `ed_spread` [N] is its doubt of this
    week's ED share. `outlook_alert` [N] is the outlook's chance of an alert, given that share, for a model
    without a pool. One that has a pool reads the `estimator`.
    """

    cut_points: tuple[float, ...]
    states: tuple[str, ...]
    state: np.ndarray
    week_end: np.ndarray
    year_fraction: np.ndarray
    is_first_print: np.ndarray
    is_limited_coverage: np.ndarray
    wval: np.ndarray
    regional_wval: np.ndarray
    national_wval: np.ndarray
    ed_pct: np.ndarray
    admissions_per_100k: np.ndarray
    hospitals_reporting_pct: np.ndarray
    positivity_pct: np.ndarray
    specimens: np.ndarray
    type_a_share: np.ndarray
    sites_tested: np.ndarray
    sites_detected: np.ndarray
    herds: np.ndarray
    herd_list_age_weeks: np.ndarray
    labels: Labels
    h5_age_weeks: np.ndarray | None = None
    # Windows without a field of their own: those pooled over states, and the catalog's other columns.
    further: Mapping[str, np.ndarray] = field(default_factory=dict)
    ed_spread: np.ndarray | None = None
    outlook_alert: np.ndarray | None = None
    pathogen_name: str = INFLUENZA.name
    estimator: "Estimator | None" = None

    def __len__(self) -> int:
        return len(self.state)

    @property
    def pathogen(self) -> Pathogen:
        return PATHOGENS[self.pathogen_name]

    @property
    def revisions(self) -> dict[str, str]:
        """By window, the name of its factors [N, BACKGROUND_WEEKS]."""
        return {name.removesuffix(_FACTORS): name for name in self.further if name.endswith(_FACTORS)}

    def as_expected(self) -> "Episodes":
        """With the first prints' newest weeks where they are expected to settle."""
        expected, first = dict[str, Any](), self.is_first_print
        for name, factors in self.revisions.items() if first.any() else ():
            expected[name] = self.window(name).astype(float)
            expected[name][first, :BACKGROUND_WEEKS] *= self.further[factors][first]
            expected[factors] = np.ones_like(self.further[factors])
        return self.changed(**expected)

    @property
    def has_wastewater(self) -> np.ndarray:
        return np.isfinite(self.wval[:, 0])

    @property
    def is_covered(self) -> np.ndarray:
        return self.has_wastewater & ~self.is_limited_coverage

    @property
    def is_trainable(self) -> np.ndarray:
        return self.has_wastewater & self.labels.known

    def is_learnable(self, config: MethodConfig) -> np.ndarray:
        """A model that may call on a clinical basis learns from the weeks without wastewater too."""
        return self.labels.known if config.calls.clinical_basis else self.is_trainable

    def arrays(self) -> dict[str, np.ndarray]:
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)} | dict(self.further)

    def window(self, column: str) -> np.ndarray:
        return self.further[column] if column in self.further else getattr(self, column)

    def changed(self, **values: Any) -> "Episodes":
        """A copy with other values under these names, whether they are fields or `further` windows."""
        further = {name: values.pop(name, window) for name, window in self.further.items()}
        return replace(self, further=further, **values)

    def carrying(self, estimator: "Estimator", arrays: Mapping[str, np.ndarray]) -> "Episodes":
        """With an estimator, and the arrays that it reads."""
        return replace(self, estimator=estimator, further={**self.further, **arrays})

    def take(self, rows: np.ndarray) -> "Episodes":
        """The episodes at these row numbers, or where this mask holds."""
        return self.changed(labels=self.labels.take(rows), **{name: v[rows] for name, v in self.arrays().items()})

    def of_week(self, week_end: date) -> "Episodes":
        return self.take(self.week_end == np.datetime64(week_end))


class _Grid:
    """States by consecutive weeks. Lags are taken here, so a missing week stays a gap."""

    def __init__(self, states: Sequence[str], first: np.datetime64, last: np.datetime64) -> None:
        self.states = pd.Index(states)
        self.weeks = np.arange(first, last + _WEEK, _WEEK)
        self.size = len(states) * len(self.weeks)

    def shifted(self, frame: pd.DataFrame, values: pd.Series, lags: Sequence[int]) -> np.ndarray:
        """[states * weeks, lags]: the value `lag` weeks before each week."""
        padded = np.full((len(self.states), len(self.weeks) + 2 * WINDOW_WEEKS), np.nan)
        row = self.states.get_indexer(frame["state"])
        column = (_days(frame["week_end"]) - self.weeks[0]) // _WEEK + WINDOW_WEEKS
        inside = (row >= 0) & (column >= 0) & (column < padded.shape[1])
        padded[row[inside], column[inside]] = values.astype("Float64").to_numpy(float, na_value=np.nan)[inside]
        columns = np.arange(len(self.weeks))[:, None] + WINDOW_WEEKS - np.asarray(lags)
        return padded[:, columns].reshape(self.size, len(lags))

    def window(self, frame: pd.DataFrame, column: str) -> np.ndarray:
        return self.shifted(frame, frame[column], range(WINDOW_WEEKS))


def _days(column: pd.Series) -> np.ndarray:
    return pd.to_datetime(column).to_numpy().astype("datetime64[D]")


def _pooled(window: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Geometric mean over the states of each group. From state values, so it means the same for any source table."""
    logs = np.log(window).reshape(len(groups), -1)
    together = (groups[:, None] == groups[None, :]).astype(float)
    with np.errstate(invalid="ignore"):
        return np.exp(together @ np.nan_to_num(logs) / (together @ np.isfinite(logs))).reshape(window.shape)


def _surroundings(
    grid: _Grid, series: Mapping[str, pd.DataFrame], regions: np.ndarray, pathogen: Pathogen
) -> dict[str, np.ndarray]:
    """The region's and the nation's wastewater from covered states alone, their ED, and the nation's tests."""
    wastewater, pos = series["wastewater"], series["pos"]
    is_limited = grid.window(wastewater, "is_limited_coverage") == 1
    wval = np.where(is_limited, np.nan, grid.window(wastewater, "wval").clip(1.0, WVAL_CEILING))
    # A true zero is less than the precision that is printed.
    ed_pct = reported(grid.window(series["ed"], "ed_pct"), pathogen).clip(min=0.005)
    nation = np.zeros(len(regions))

    def positive_pct(*types: str) -> np.ndarray:
        counts = sum(grid.window(pos, name) for name in types), grid.window(pos, "specimens")
        positive, tested = (np.nansum(np.reshape(one, (len(regions), -1)), axis=0) for one in counts)
        return np.tile(100 * positive / np.where(tested > 0, tested, np.nan), len(regions)).reshape(wval.shape)

    return {
        "regional_covered_wval": _pooled(wval, regions),
        "national_covered_wval": _pooled(wval, nation),
        "regional_ed_pct": _pooled(ed_pct, regions),
        "national_ed_pct": _pooled(ed_pct, nation),
        "national_positivity_pct": positive_pct("positive_a", "positive_b"),
        "national_type_b_pct": positive_pct("positive_b"),
    }


def _herds(grid: _Grid, dairy: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Herds confirmed in the last HERD_WEEKS, and the age of the herd list: both NaN before the list begins."""
    herds = np.full((len(grid.states), len(grid.weeks)), np.nan)
    age = herds.copy()
    if len(dairy):
        confirmed, releases = _days(dairy["confirmed"])[:, None], _days(dairy["release"])
        # A past week was decided six days after it ended, and a herd is known seven days after its confirmation.
        # For the newest week no such guess is needed: every herd on the list is known.
        known_by = grid.weeks - np.timedelta64(1, "D")
        known_by[-1] = releases.max()
        counts = (confirmed > grid.weeks - HERD_WEEKS * _WEEK) & (confirmed <= known_by)
        in_state = grid.states.to_numpy()[:, None] == dairy["state"].to_numpy()[None, :]
        # One state's own newer list says nothing of the others.
        released = np.where(in_state, releases, releases.min()).max(axis=1)[:, None]
        begun = known_by >= confirmed.min()
        herds[:, begun] = (in_state.astype(float) @ counts)[:, begun]
        age[:, begun] = np.ceil((grid.weeks - released) / _WEEK).clip(min=0)[:, begun]
    return herds.ravel(), age.ravel()


def _h5_age(grid: _Grid, h5: pd.DataFrame) -> np.ndarray:
    """Weeks since a site of the state was last tested; NaN before its first test."""
    tested = h5[h5["sites_tested"].astype("Float64").to_numpy(float, na_value=np.nan) > 0]
    states, weeks = tested["state"].to_numpy(), _days(tested["week_end"])
    age = np.full((len(grid.states), len(grid.weeks)), np.nan)
    for row, state in enumerate(grid.states):
        own = np.sort(weeks[states == state])
        newest = np.searchsorted(own, grid.weeks, side="right") - 1
        age[row, newest >= 0] = (grid.weeks[newest >= 0] - own[newest[newest >= 0]]) // _WEEK
    return age.ravel()


def _further_windows(grid: _Grid, series: Mapping[str, pd.DataFrame]) -> dict[str, np.ndarray]:
    named, windows = {one.name for one in fields(Episodes)}, dict[str, np.ndarray]()
    for block, value in CLINICAL_COLUMNS.items():
        query, [stream] = QUERIES[block], STREAMS_OF_BLOCK[block]
        columns = [value, *(rule.column for rule in (query.quality, *query.features) if rule)]
        windows |= {column: grid.window(series[stream], column) for column in columns if column not in named}
    return windows


def _factors(grid: _Grid, unsettled: pd.DataFrame, regions: np.ndarray) -> dict[str, np.ndarray]:
    """For the last week's episodes. Earlier ones hold settled values."""
    is_last, factors = np.tile(grid.weeks == grid.weeks[-1], len(grid.states))[:, None], {}
    for stream in SETTLING:
        own = unsettled[unsettled["stream"] == stream]
        factors[VALUE_COLUMNS[stream]] = grid.shifted(own, own["factor"], range(BACKGROUND_WEEKS))
    for scope, groups in (("regional", regions), ("national", np.zeros(len(regions)))):
        factors[f"{scope}_ed_pct"] = _pooled(factors["ed_pct"], groups)
    return {name + _FACTORS: np.where(is_last & np.isfinite(one), one, 1.0) for name, one in factors.items()}


def build_episodes(
    series: Mapping[str, pd.DataFrame],
    regions: Mapping[str, int],
    cut_points: Sequence[float],
    last_week: date,
    config: LabelConfig,
    pathogen: Pathogen = INFLUENZA,
    unsettled: pd.DataFrame | None = None,
) -> Episodes:
    """One episode for each state of `regions` and each week from the first wastewater value to `last_week`.

    `series` holds every stream as known on one day, of which only the pathogen's are read. The episodes of
    `last_week` are marked as first prints. `unsettled` is their nowcast, by default from the pathogen's usual figures.
    """
    series = {name: frame if name in pathogen.streams else frame.iloc[:0] for name, frame in series.items()}
    wastewater, ed, hosp, pos, h5 = (series[name] for name in ("wastewater", "ed", "hosp", "pos", "h5"))
    last = np.datetime64(last_week, "D")
    states = tuple(sorted(regions))
    grid = _Grid(states, np.append(_days(wastewater["week_end"]), last).min(), last)
    week_end = np.tile(grid.weeks, len(states))
    wval = grid.window(wastewater, "wval")
    capped, region = wval.clip(1.0, WVAL_CEILING), np.array([regions[state] for state in states])
    ed_pct = grid.window(ed, "ed_pct")
    type_a = grid.window(pos, "positive_a")
    positives = type_a + grid.window(pos, "positive_b")
    sites_tested = grid.window(h5, "sites_tested")
    herds, herd_list_age = _herds(grid, series["dairy"])
    unsettled = nowcast(series, pathogen=pathogen) if unsettled is None else unsettled
    visits = unsettled[unsettled["stream"] == "ed"]
    return Episodes(
        cut_points=tuple(cut_points),
        states=states,
        state=np.repeat(np.array(states), len(grid.weeks)),
        week_end=week_end,
        year_fraction=(week_end - week_end.astype("datetime64[Y]")).astype(float) / 365.25,
        is_first_print=week_end == last,
        is_limited_coverage=grid.shifted(wastewater, wastewater["is_limited_coverage"], [0])[:, 0] == 1,
        wval=wval,
        regional_wval=_pooled(capped, region),
        national_wval=_pooled(capped, np.zeros(len(states))),
        ed_pct=reported(ed_pct, pathogen),
        admissions_per_100k=grid.window(hosp, "admissions_per_100k"),
        hospitals_reporting_pct=grid.window(hosp, "hospitals_reporting_pct"),
        positivity_pct=grid.window(pos, "positivity_pct"),
        specimens=grid.window(pos, "specimens"),
        type_a_share=type_a / np.where(positives > 0, positives, np.nan),
        sites_tested=np.where(sites_tested > 0, sites_tested, np.nan),
        sites_detected=np.where(sites_tested > 0, grid.window(h5, "sites_detected"), np.nan),
        herds=herds,
        herd_list_age_weeks=herd_list_age,
        labels=label(grid.shifted(ed, ed["ed_pct"], range(HORIZON_WEEKS, -HORIZON_WEEKS - 1, -1)), config, pathogen),
        h5_age_weeks=_h5_age(grid, h5),
        further=_surroundings(grid, series, region, pathogen)
        | _further_windows(grid, series)
        | _factors(grid, unsettled, region),
        ed_spread=np.nan_to_num(grid.shifted(visits, visits["spread"], [0])[:, 0]) * (week_end == last),
        pathogen_name=pathogen.name,
    )
