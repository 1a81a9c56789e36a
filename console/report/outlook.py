"""A place's outlook, with what to draw behind it and a sentence that sums it up."""

from dataclasses import dataclass
from datetime import date, timedelta

import duckdb

from bsli.catalog.outlook import NATION, TARGETS, Target
from console.report import words
from console.report.query import report_sql, rows

NO_PART = (
    "This outlook reads every fresh stream, and so has no part in the call. Where a call queried emergency visits, "
    "its trace says what an outlook from those and wastewater alone added to the alert."
)
WEEKS_BEFORE, WEEKS_AFTER = 16, 8
_YEAR = timedelta(weeks=52)
_PAST_SEASONS = 3
_TWO_WEEKS = 1
_PROBABLY = 0.7

Quantiles = dict[float, float]


@dataclass(frozen=True)
class Outlook:
    """`weeks` holds the quantiles of each week forecast, and `history` the values known on `as_of`."""

    target: Target
    as_of: date
    week_end: date
    last_known_week: date
    is_bridged: bool
    weeks: dict[date, Quantiles]
    history: dict[date, float]

    def amount(self, value: float) -> str:
        return f"{value:,.0f}" if self.target.is_count else f"{value:.{1 if value >= 1 else 2}f}%"

    @property
    def sentence(self) -> str:
        """The middle half of the forecast, and its direction against the last known week."""
        week, quantiles = list(self.weeks.items())[_TWO_WEEKS]
        low, high = self.amount(quantiles[0.25]), self.amount(quantiles[0.75])
        span = low if low == high else f"{low} to {high}"
        return f"Most likely {span} in two weeks (the week ending {words.day(week)}){self._direction(quantiles)}."

    def _direction(self, quantiles: Quantiles) -> str:
        now, before = (self.history.get(self.week_end - timedelta(weeks=weeks)) for weeks in (0, 1))
        if now is None:
            return ""
        if quantiles[round(1 - _PROBABLY, 2)] > now:
            return "; probably " + "still " * (before is not None and now > before) + "rising"
        if quantiles[_PROBABLY] < now:
            return "; probably " + "still " * (before is not None and now < before) + "falling"
        return "; no clear direction"

    @property
    def caveat(self) -> str:
        if self.last_known_week >= self.week_end:
            return ""
        other = next(one.title for one in TARGETS.values() if one != self.target)
        bridge = f", follows {other} since," if self.is_bridged else ""
        return f"It starts from the last known week, ending {words.day(self.last_known_week)}{bridge} and so is wider."

    def season(self, years_ago: int) -> dict[date, float]:
        """The weeks around this one in that year, under this year's dates."""
        days = (self.week_end + timedelta(weeks=step) for step in range(-WEEKS_BEFORE, WEEKS_AFTER + 1))
        return {day: self.history[then] for day in days if (then := day - years_ago * _YEAR) in self.history}

    @property
    def past_seasons(self) -> list[dict[date, float]]:
        return [season for years in range(1, _PAST_SEASONS + 1) if (season := self.season(years))]


def history(con: duckdb.DuckDBPyConnection, target: Target, state: str, day: date) -> dict[date, float]:
    sql = report_sql("target_history").format(stream=target.stream, value=target.name)
    found = rows(con, sql, day=day, state=None if state == NATION else state, is_count=target.is_count)
    return {row.week_end: row.value for row in found}


def load_outlooks(con: duckdb.DuckDBPyConnection, week_end: date, state: str, day: date = date.max) -> list[Outlook]:
    """The last that were made for a week by `day`, one for each target that has any."""
    found = rows(con, report_sql("outlook"), week=week_end, state=state, day=day)
    outlooks = []
    for name, target in TARGETS.items():
        if own := [row for row in found if row.target == name]:
            weeks = {row.target_end_date: dict(zip(row.levels, row.quantiles, strict=True)) for row in own}
            facts = own[0].as_of, week_end, own[0].last_known_week, own[0].is_bridged
            outlooks.append(Outlook(target, *facts, weeks, history(con, target, state, own[0].as_of)))
    return outlooks


def chances_of_alert(con: duckdb.DuckDBPyConnection, week_end: date, threshold_pct: float) -> dict[str, float]:
    """By state, the outlook's chance of reaching the threshold in one of the next two weeks."""
    return {row.state: row.chance for row in rows(con, report_sql("outlook_alerts"), week=week_end, pct=threshold_pct)}
