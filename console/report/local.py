"""A state's sites and health service areas, as known on a day. They make no call."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from statistics import median

import duckdb

from bsli.catalog.outlook import MOST_WEEKS_LATE, TARGETS
from bsli.catalog.places import counties_in, fold_county
from console.report.facts.estimate import Estimate, load_area_estimates
from console.report.facts.fact import WEEK, Fact
from console.report.facts.streams import NOT_REPORTED, SUSPECT
from console.report.outlook import Outlook
from console.report.query import Row, report_sql, rows
from warehouse.schema.local_tables import WHOLE_STATE

SITE_WEEKS, AREA_WEEKS = 26, 12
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
    """`newest` is its row of the newest week. `shares` has the weeks up to that one, None where unknown.

    `week_end` is the week in question, which is later than that where the areas' data is late.
    """

    newest: Row
    shares: list[float | None]
    outlook: Outlook | None = None
    week_end: date | None = None
    is_suspect: bool = False

    @property
    def share(self) -> Fact[float]:
        weeks = (self.newest.week_end - back * WEEK for back in range(len(self.shares)))
        fact = _fact(dict(zip(weeks, reversed(self.shares), strict=True)), self.week_end or self.newest.week_end)
        fact = fact.estimated(self.outlook.estimate if self.outlook else None)
        return replace(fact, cause=SUSPECT) if self.is_suspect else fact

    @property
    def has_data(self) -> bool:
        """Whether it has a share, an estimate, an outlook, or a last share that is recent enough to go by."""
        share = self.share
        is_recent = share.last is not None and share.week_end - share.last.week_end <= MOST_WEEKS_LATE * WEEK
        return share.is_known or is_recent or self.outlook is not None

    @property
    def height(self) -> float:
        """What it is ranked by: where it is heading, or else where it last was. Under 0 where neither is known."""
        last = self.share.newest
        return next(one for one in (self.heading_for, last.value if last else None, -1.0) if one is not None)

    @property
    def counties(self) -> list[str]:
        return counties_in(self.newest.counties)

    def is_served_by(self, site: Row) -> bool:
        return not set(map(fold_county, self.counties)).isdisjoint(map(fold_county, counties_in(site.counties)))

    @property
    def heading_for(self) -> float | None:
        """The middle of its forecast for two weeks ahead."""
        return self.outlook.in_two_weeks[1][0.5] if self.outlook else None


def _fact(values: Mapping[date, float | None], week_end: date) -> Fact[float]:
    earlier = [Fact(week, value) for week, value in sorted(values.items()) if week < week_end and value is not None]
    value = values.get(week_end)
    return Fact(week_end, value, NOT_REPORTED if value is None else None, earlier[-1] if earlier else None)


def site_facts(values: list[Row], week_end: date) -> dict[str, Fact[float]]:
    """The level of each site that has reported this season."""
    by_site: dict[str, dict[date, float | None]] = {}
    for row in values:
        by_site.setdefault(row.site, {})[row.week_end] = row.wval
    facts = {site: _fact(levels, week_end) for site, levels in by_site.items()}
    return {site: one for site, one in facts.items() if one.is_known or one.has_lapsed}


def _known(con: duckdb.DuckDBPyConnection, table: str, state: str, day: date, week_end: date, weeks: int) -> list[Row]:
    sql = f"FROM {table}_as_of($day) WHERE state = $state AND week_end BETWEEN $since AND $week ORDER BY week_end, 2"
    return rows(con, sql, day=day, state=state, since=week_end - (weeks - 1) * WEEK, week=week_end)


def site_values(con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date) -> list[Row]:
    return [row for row in _known(con, "wastewater_sites", state, day, week_end, SITE_WEEKS) if row.wval is not None]


def h5_results(con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date) -> list[Row]:
    return _known(con, "h5_sites", state, day, week_end, SITE_WEEKS)


def site_changes(values: list[Row]) -> SiteChanges | None:
    if not values:
        return None
    week = max(row.week_end for row in values)
    now, before = ({row.site: row for row in values if row.week_end == day} for day in (week, week - WEEK))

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


def areas(
    con: duckdb.DuckDBPyConnection, state: str, day: date, week_end: date, history_weeks: int = AREA_WEEKS
) -> list[Area]:
    """The highest first, and last those of which nothing is known."""
    found, ahead = _known(con, "ed_areas", state, day, week_end, history_weeks), dict[str, list[Row]]()
    for row in rows(con, report_sql("area_outlooks"), week=week_end, state=state):
        ahead.setdefault(row.area, []).append(row)
    silent = {row.week_end for row in found if row.area == WHOLE_STATE and row.ed_pct is None}
    found, shares = [row for row in found if row.area != WHOLE_STATE], dict[str, dict[date, float]]()
    sql = f"{report_sql('known_suspects')} AND state = $state AND area IS NOT NULL"
    held = {(one.area, one.week_end) for one in rows(con, sql, day=day, state=state)}
    for row in found:
        # Where other areas have an outlook, one without has had nothing but false zeros of late.
        is_false = row.week_end in ahead[row.area][0].false_zeros if row.area in ahead else bool(ahead)
        if (row.area, row.week_end) in held or (row.ed_pct == 0 and (is_false or row.week_end in silent)):
            row.ed_pct = None
        if row.ed_pct is not None:
            shares.setdefault(row.area, {})[row.week_end] = row.ed_pct
    last = max((row.week_end for row in found), default=week_end)
    weeks = [last - back * WEEK for back in reversed(range(AREA_WEEKS))]
    # An area that the newest week leaves out is unknown, and not gone.
    unreported = {"week_end": last, "ed_pct": None, "cdc_level": None, "cdc_trend": None}
    newest = {row.area: row if row.week_end == last else Row(**vars(row) | unreported) for row in found}
    estimates = load_area_estimates(con, week_end, state)
    listed = [
        Area(
            row,
            [known.get(week) for week in weeks],
            _outlook(ahead.get(name), known, None if week_end in known else estimates.get(name)),
            week_end,
            (name, week_end) in held,
        )
        for name, row in newest.items()
        for known in [shares.get(name, {})]
    ]
    return sorted(listed, key=lambda one: (one.height, one.newest.ed_pct or 0), reverse=True)


def _outlook(made: list[Row] | None, history: dict[date, float], estimate: Estimate | None) -> Outlook | None:
    if not made:
        return None
    first, weeks = made[0], {row.target_end_date: row.quantiles for row in made}
    facts = first.as_of, first.week_end, first.last_known_week, False
    outlook = Outlook(
        TARGETS["ed_pct"], *facts, weeks, history, first.chance_of_rise, first.chance_of_fall, None, estimate
    )
    # An area that has reported only zeros, and now nothing, is not heading for zero.
    is_empty = outlook.weeks_late and not any(history.values())
    return None if outlook.is_expired or is_empty else outlook
