"""A state's sites and health service areas, as known on a day. They are context, and make no call."""

from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median

import duckdb

from console.report.query import Row, rows
from warehouse.schema.local_tables import WHOLE_STATE

SITE_WEEKS, AREA_WEEKS = 26, 12
_WEEK = timedelta(weeks=1)
_MOVERS = 5


@dataclass(frozen=True)
class Move:
    """`effect` is how much higher the median is than if this site had stayed where it was."""

    site: Row
    before: float
    effect: float


@dataclass(frozen=True)
class SiteChanges:
    """Between the newest week that has values and the week before."""

    week_end: date
    median: float
    median_before: float | None
    moves: list[Move]
    joined: list[Row]
    dropped: list[Row]


@dataclass(frozen=True)
class Area:
    """`newest` is its row of the newest week. `shares` has the weeks up to that one, None where unknown."""

    newest: Row
    shares: list[float | None]


def _known(con: duckdb.DuckDBPyConnection, table: str, state: str, day: date, week_end: date, weeks: int) -> list[Row]:
    sql = f"FROM {table}_as_of($day) WHERE state = $state AND week_end BETWEEN $since AND $week ORDER BY week_end, 2"
    return rows(con, sql, day=day, state=state, since=week_end - (weeks - 1) * _WEEK, week=week_end)


def site_values(con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date) -> list[Row]:
    return [row for row in _known(con, "wastewater_sites", state, day, week_end, SITE_WEEKS) if row.wval is not None]


def h5_results(con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date) -> list[Row]:
    return _known(con, "h5_sites", state, day, week_end, SITE_WEEKS)


def site_changes(values: list[Row]) -> SiteChanges | None:
    if not values:
        return None
    week = max(row.week_end for row in values)
    now, before = ({row.site: row for row in values if row.week_end == day} for day in (week, week - _WEEK))

    def middle(sites: dict[str, Row]) -> float:
        return median(row.wval for row in sites.values())

    moves = [
        Move(now[site], before[site].wval, middle(now) - middle(now | {site: before[site]}))
        for site in now
        if site in before
    ]
    moves.sort(key=lambda move: (-abs(move.effect), -abs(move.site.wval - move.before)))
    return SiteChanges(
        week,
        middle(now),
        middle(before) if before else None,
        [move for move in moves if move.effect][:_MOVERS],
        [row for site, row in now.items() if site not in before],
        [row for site, row in before.items() if site not in now],
    )


def cdc_verdict(con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date) -> Row | None:
    """CDC's own level and trend of emergency visits in the whole state, in that very week."""
    return next((row for row in _known(con, "ed_areas", state, day, week_end, 1) if row.area == WHOLE_STATE), None)


def areas(con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date) -> list[Area]:
    """Highest first, and last those without a value."""
    found = [row for row in _known(con, "ed_areas", state, day, week_end, AREA_WEEKS) if row.area != WHOLE_STATE]
    shares, last = (
        {(row.area, row.week_end): row.ed_pct for row in found},
        max((row.week_end for row in found), default=week_end),
    )
    weeks = [last - back * _WEEK for back in reversed(range(AREA_WEEKS))]
    newest = sorted(
        (row for row in found if row.week_end == last), key=lambda row: (row.ed_pct is None, -(row.ed_pct or 0))
    )
    return [Area(row, [shares.get((row.area, week)) for week in weeks]) for row in newest]
