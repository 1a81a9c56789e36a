"""One table of states by weeks, as the streams that the method reads."""

from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches

import numpy as np
import pandas as pd

from bsli.catalog.pathogens import Pathogen
from bsli.catalog.streams import DECLARED, VALUE_COLUMNS
from bsli.data.labels import reported
from bsli.data.nowcast import SETTLING, nowcast
from bsli.data.state_arrays import RESIDENTS, STATE_CODES
from bsli.data.suspects import find_suspects, without_suspects
from bsli.errors import InputError
from bsli.forecast.panel import COLUMNS
from bsli.frames import checks

_KEY = ["state", "week_end"]
_COVERAGE = "is_limited_coverage"
# A stream has a row wherever its first column has a value.
_STREAMS = {name: [value] for name, value in (VALUE_COLUMNS | COLUMNS).items()} | {
    "wastewater": ["wval", _COVERAGE],
    "hosp": ["admissions_per_100k", "hospitals_reporting_pct"],
    "pos": ["positivity_pct", "specimens", "positive_a", "positive_b"],
    "h5": ["sites_tested", "sites_detected"],
}
_READ = [*(column for columns in _STREAMS.values() for column in columns), "admissions"]
# CDC prints a week on the Friday after it, and that is the newest week until the next Thursday.
_FIRST_DAY, _LAST_DAY = pd.Timedelta(days=6), pd.Timedelta(days=12)
_WEEKS_THAT_TELL_A_UNIT = 26
# One state's wastewater can be anything, for a dairy's sake.
_FEW_STATES = 5


@dataclass(frozen=True)
class Streams:
    """As known in the week ending `week_end`. `prints` are the values of earlier releases."""

    pathogen: Pathogen
    week_end: date
    released: date
    states: list[str]
    frames: dict[str, pd.DataFrame]
    prints: pd.DataFrame

    def require(self, *streams: str) -> None:
        if all(self.frames[name].empty for name in streams):
            wanted = " or ".join(VALUE_COLUMNS[name] for name in streams)
            raise InputError(f"data has no value of {wanted} by the week ending {self.week_end}.")

    def screened(self) -> "Streams":
        suspects = find_suspects(self.frames, self.pathogen)
        if suspects:
            said = checks.some(
                f"{VALUE_COLUMNS[one.stream]} of {one.state} on {one.week_end}" for one in suspects[::-1]
            )
            checks.warn(f"Left out as suspect: {said}. {suspects[-1].reason} Pass keep_suspects=True to use them.")
        return replace(self, frames=without_suspects(self.frames, suspects))

    def unsettled(self) -> pd.DataFrame:
        return nowcast(self.frames, self.prints, self.pathogen)


def _checked(data: object, pathogen: Pathogen) -> pd.DataFrame:
    given = checks.with_columns(data, "data", _KEY)
    known = [*_KEY, "released", *_READ]
    for column in given.columns.difference(known):
        if close := [name for name in get_close_matches(column, known, 1, 0.7) if name not in given]:
            checks.warn(f"The column {column} is not read. Did you mean {close[0]}?")
    given = given.assign(state=checks.states(given["state"])).dropna(subset="state")
    table = given[["state"]].assign(week_end=checks.days(given["week_end"], are_saturdays=True))
    if "released" in given:
        table["released"] = checks.days(given["released"])
        if (is_early := table["released"] < table["week_end"]).any():
            raise InputError(f"released is before week_end for {checks.some(table['week_end'][is_early].dt.date)}.")
    for name in (name for name in _READ if name != _COVERAGE):
        most = 100 if name.endswith("_pct") else np.inf
        table[name] = checks.numbers(given[name], most=most) if name in given else np.nan
    table[_COVERAGE] = checks.flags(given[_COVERAGE]) if _COVERAGE in given else False
    if table["admissions_per_100k"].isna().all():
        table["admissions_per_100k"] = 1e5 * table["admissions"] / RESIDENTS[STATE_CODES.get_indexer(table["state"])]
    table["ed_pct"] = reported(table["ed_pct"].to_numpy(), pathogen)
    _check_counts(table)
    _check_units(table, pathogen)
    return table


def _check_counts(table: pd.DataFrame) -> None:
    for value, count in (("positivity_pct", "specimens"), ("sites_tested", "sites_detected")):
        if table[value].notna().any() and table[count].isna().all():
            raise InputError(f"data has {value}, which cannot be judged without the column {count}.")
    if (table["sites_detected"] > table["sites_tested"]).any():
        raise InputError("sites_detected is more than sites_tested in some rows.")


def _check_units(table: pd.DataFrame, pathogen: Pathogen) -> None:
    if 0 < table["hospitals_reporting_pct"].max() <= 1:
        raise InputError("hospitals_reporting_pct is never above 1. Give it in percent, from 0 to 100.")
    visits = table.dropna(subset="ed_pct")
    if visits["week_end"].nunique() >= _WEEKS_THAT_TELL_A_UNIT and visits["ed_pct"].max() < pathogen.low_pct:
        checks.warn(f"ed_pct is never above {visits['ed_pct'].max():g}. It must be in percent, not a fraction.")
    for name, column in VALUE_COLUMNS.items():
        weeks = table.groupby("week_end")[column].agg(["median", "count"])
        medians = weeks["median"][weeks["count"] >= (_FEW_STATES if name == "wastewater" else 1)]
        if medians.max() > (DECLARED[name].plausible_median or np.inf):
            raise InputError(
                f"The median {column} of the week ending {medians.idxmax().date()} is {medians.max():.0f}, which is "
                f"not plausible. Check its unit ({DECLARED[name].unit})."
            )


def _of_stream(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Every release of it. Without dates, it came out on the Friday after its newest week."""
    rows = table.dropna(subset=_STREAMS[name][0])
    rows = rows if "released" in rows else rows.assign(released=rows["week_end"].max() + _FIRST_DAY)
    key = [*_KEY, "released"] if "released" in table else _KEY
    remedy = "Give one pathogen and whole states, and tell releases apart by a column named released."
    return checks.without_repeats(rows[[*_KEY, "released", *_STREAMS[name]]], key, "data", remedy)


def _newest(rows: pd.DataFrame) -> pd.DataFrame:
    """A value that a state's newest release does not repeat is taken to stand."""
    rows = rows.sort_values([*_KEY, "released"]).assign(release=rows.groupby("state")["released"].transform("max"))
    return rows.drop_duplicates(_KEY, keep="last").drop(columns="released").reset_index(drop=True)


def read_streams(data: object, pathogen: object, week_end: object = None) -> Streams:
    """With `week_end`, later weeks are left out, and so are releases that came once the next week was due."""
    own = checks.pathogen_named(pathogen)
    table = _checked(data, own)
    if week_end is not None:
        last = checks.days(pd.Series([week_end], name="week_end"), are_saturdays=True)[0]
        table = table[table["released"] <= last + _LAST_DAY] if "released" in table else table
    releases = {name: _of_stream(table if name in own.streams else table.iloc[:0], name) for name in _STREAMS}
    if week_end is not None:
        releases = {name: rows[rows["week_end"] <= last] for name, rows in releases.items()}
    valued = pd.concat(rows[[*_KEY, "released"]] for rows in releases.values())
    if valued.empty:
        by_then = "" if week_end is None else f" that was known in the week after {last.date()}"
        raise InputError(f"data has no state's value{by_then} in any of {', '.join(COLUMNS.values())}.")
    last = valued["week_end"].max() if week_end is None else last
    prints = pd.concat(
        releases[name].rename(columns={VALUE_COLUMNS[name]: "value"}).assign(stream=name) for name in SETTLING
    )
    frames = {name: _newest(rows) for name, rows in releases.items()}
    states = sorted(valued["state"].unique())
    return Streams(own, last.date(), valued["released"].max().date(), states, frames, prints.reset_index(drop=True))
