"""One state's streams around a week: as the run knew them, and as they stand now."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import duckdb

from bsli.catalog.streams import DECLARED, STREAMS_OF_BLOCK, VALUE_COLUMNS
from console.console_sql import ask
from console.report import decided_runs, words
from console.report.query import Row, rows
from console.report.week import Week
from warehouse.weeks import week_end_of

WEEKS_BEFORE = 26
WEEKS_AFTER = 3
_HERD_DELAY = timedelta(days=7)


@dataclass(frozen=True)
class StreamHistory:
    """`lines` are the thresholds to draw, by name. `revised` is empty unless it was asked for."""

    stream: str
    week_end: date
    known: dict[date, float]
    revised: dict[date, float] = field(default_factory=dict)
    lines: dict[str, float] = field(default_factory=dict)
    remark: str = ""
    # Those weeks of `known` that the run treated as missing.
    suspect_weeks: tuple[date, ...] = ()

    @property
    def unit(self) -> str:
        return DECLARED[self.stream].unit

    @property
    def is_all_clear(self) -> bool:
        """Animal reports that are all zero, which a sentence says better than a flat line."""
        values = [*self.known.values(), *self.revised.values()]
        return self.stream in STREAMS_OF_BLOCK["SRC"] and bool(self.known) and not any(values)

    @property
    def unknown_after(self) -> date | None:
        """The last week of animal reports that stop short of the week decided. A gap there could pass for a zero."""
        last = max(self.known, default=self.week_end)
        return last if self.stream in STREAMS_OF_BLOCK["SRC"] and last < self.week_end else None

    @property
    def weeks(self) -> list[date]:
        ahead = WEEKS_AFTER if self.revised else 0
        return [self.week_end + timedelta(weeks=n) for n in range(-WEEKS_BEFORE, ahead + 1)]


def load_series(
    con: duckdb.DuckDBPyConnection, week: Week, state: str, stream: str, *, with_revisions: bool
) -> StreamHistory:
    run = week.run
    since, until = run.week_end - timedelta(weeks=WEEKS_BEFORE), run.week_end + timedelta(weeks=WEEKS_AFTER)
    if stream == "dairy":
        return _herds(con, run, state, since, until if with_revisions else None)
    known = decided_runs.known_rows(con, run, stream, since, state)
    sql = f"FROM {stream} WHERE state = $state AND week_end BETWEEN $since AND $until"
    revised = rows(con, sql, state=state, since=since, until=until) if with_revisions else []
    values = _values(stream, known)
    held = [one for one in decided_runs.suspects(con, run) if (one.stream, one.state) == (stream, state)]
    suspect_weeks = tuple(day for day in values if any(one.first_week <= day <= one.week_end for one in held))
    series = StreamHistory(stream, run.week_end, values, _values(stream, revised), suspect_weeks=suspect_weeks)
    if stream == "ed":
        limits = week.thresholds
        lines = {"Emerging": limits.baseline_below_pct}
        if limits.surge_from_pct == limits.alert_from_pct:
            return replace(series, lines=lines | {"Surge and alert": limits.surge_from_pct})
        return replace(series, lines=lines | {"Surge": limits.surge_from_pct, "Alert": limits.alert_from_pct})
    if stream == "wastewater" and known:
        method = known[-1].method_date
        levels = rows(con, "FROM wval_levels WHERE method_date = $method AND level_rank > 0", method=method)
        is_restated = any(row.method_date != method for row in revised)
        remark = "CDC has since changed its method, so the levels drawn do not apply to the revised line." * is_restated
        return replace(series, lines={row.level: row.above_wval for row in levels}, remark=remark)
    return series


def _values(stream: str, found: list[Row]) -> dict[date, float]:
    if stream == "h5":
        return {row.week_end: 100 * row.sites_detected / row.sites_tested for row in found if row.sites_tested}
    return {row.week_end: value for row in found if (value := getattr(row, VALUE_COLUMNS[stream])) is not None}


def _herds(
    con: duckdb.DuckDBPyConnection, run: decided_runs.DecidedRun, state: str, since: date, until: date | None
) -> StreamHistory:
    def weekly(herds: list[Row], last: date) -> dict[date, float]:
        counts = Counter(week_end_of(herd.confirmed) for herd in herds if herd.confirmed)
        weeks = (since + timedelta(weeks=n) for n in range((last - since).days // 7 + 1))
        return {week: counts[week] for week in weeks}

    # A retrospective run reads a later list, and counts a herd as known a week after its confirmation.
    known_by = run.as_of if run.mode == "published" else run.as_of - _HERD_DELAY
    known = ask(con, "known_herds", snapshots=run.snapshot_ids, state=state, known_by=known_by)
    # Weeks after the list was made are unknown, not free of herds.
    series = StreamHistory("dairy", run.week_end, weekly(known, min(run.week_end, known[0].released)) if known else {})
    if known and (released := known[0].released) < run.week_end:
        # The list may end in the middle of a week, whose count is then only a lower bound.
        late = sum(week_end_of(herd.confirmed) > released for herd in known if herd.confirmed)
        partial = f", and has {words.counted(late, 'herd')} in its unfinished last week" * bool(late)
        series = replace(series, remark=f"The herd list is of {words.day(released)}{partial}.")
    if known and until:
        [newest] = rows(con, "SELECT max(released) AS day FROM standing_snapshots('dairy', DATE '9999-12-31')")
        listed = rows(con, "SELECT confirmed FROM dairy WHERE state = $state", state=state)
        return replace(series, revised=weekly(listed, min(until, newest.day)))
    return series
