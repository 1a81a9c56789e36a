"""How bad a week is: a place's share of emergency visits, set against its own past."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import duckdb

from bsli.catalog.seasons import season_start
from bsli.catalog.visit_levels import VISIT_LEVELS, CutPoints, cut_points, visit_level, whole_seasons
from console.report.facts.fact import WEEK, Fact
from console.report.query import report_sql, rows

YEAR = 52 * WEEK
MODERATE = VISIT_LEVELS.index("moderate")
# A wave is over within this time.
_RECENT = 20 * WEEK
# A smaller change, in either measure, is within what late reports and chance make of a level week.
_CHANGE_FROM, _CHANGE_FROM_PCT = 0.1, 0.03
_PAST_PEAK_UNDER = 0.8


@dataclass(frozen=True)
class Severity:
    """`share` is this week's. Of the `history`, only the weeks before it count."""

    share: Fact[float]
    history: Mapping[date, float]

    @cached_property
    def _earlier(self) -> dict[date, float]:
        return {week: value for week, value in sorted(self.history.items()) if week < self.share.week_end}

    def _highest(self, first: date, before: date) -> Fact[float] | None:
        weeks = [week for week in self._earlier if first <= week < before]
        return Fact(week := max(weeks, key=self._earlier.__getitem__), self._earlier[week]) if weeks else None

    @cached_property
    def cut_points(self) -> CutPoints | None:
        return cut_points(self._earlier, self.share.week_end)

    def level_of(self, share: float | None) -> str | None:
        return visit_level(share, self.cut_points) if self.cut_points and share is not None else None

    @property
    def level(self) -> str | None:
        """Of a value that is known."""
        return self.level_of(self.share.value)

    @property
    def last(self) -> Fact[float] | None:
        """How a missing value last stood, if that was in this season. An older one says nothing of now."""
        return self.share.last if self.share.has_lapsed else None

    @property
    def rank(self) -> int:
        """The level's place, from 0. Without a value, that of the estimate or of the last value, if that was higher."""
        last, estimate = self.last, self.share.estimate
        shares = [self.share.value] if self.share.is_known else [last and last.value, estimate and estimate.middle]
        levels = (self.level_of(share) for share in shares if isinstance(share, int | float))
        return max((VISIT_LEVELS.index(level) for level in levels if level), default=0)

    @property
    def direction(self) -> str | None:
        """Against the week just before. A figure that is not complete can only be rising."""
        now, before = self.share.value, self.share.week_before
        if now is None or before is None or before.value is None:
            return None
        is_change = abs(now - before.value) >= max(_CHANGE_FROM * before.value, _CHANGE_FROM_PCT) - 1e-9
        if is_change and now > before.value:
            return "rising"
        return None if not self.share.is_reported else "falling" if is_change else "steady"

    @property
    def first_week(self) -> date | None:
        return next(iter(self._earlier), None)

    @cached_property
    def earlier_high(self) -> Fact[float] | None:
        """The highest week of the seasons before this one. None unless one of them is whole."""
        if not whole_seasons(self._earlier, self.share.week_end):
            return None
        return self._highest(date.min, season_start(self.share.week_end))

    def is_above_all(self, share: float | None) -> bool:
        """As the shares are printed, so that no record is said to beat the same figure."""
        return bool(share and self.earlier_high and round(share, 2) > round(max(self._earlier.values()), 2))

    @property
    def is_record(self) -> bool:
        return self.is_above_all(self.share.value)

    @property
    def is_probably_a_record(self) -> bool:
        """By the whole range of its estimate."""
        return self.share.estimate is not None and self.is_above_all(self.share.estimate.interval[0])

    @property
    def is_above_earlier_seasons(self) -> bool:
        return bool(self.earlier_high and round(self.share.value or 0, 2) > round(self.earlier_high.value or 0, 2))

    @property
    def highest_since(self) -> date | None:
        """The last week that was as high, if that was before this wave and no week since is unknown."""
        if self.share.value is None:
            return None
        week = self.share.week_end - WEEK
        while week in self._earlier and self._earlier[week] < self.share.value:
            week -= WEEK
        return week if week in self._earlier and self.share.week_end - week > _RECENT else None

    @property
    def year_ago(self) -> Fact[float] | None:
        week = self.share.week_end - YEAR
        return Fact(week, self._earlier[week]) if week in self._earlier else None

    @property
    def peak_behind(self) -> Fact[float] | None:
        """A recent week of at least a moderate level, from which this one has clearly come down."""
        peak = self._highest(self.share.week_end - _RECENT, self.share.week_end)
        if not (peak and peak.value and self.share.is_reported) or self.level_of(peak.value) in VISIT_LEVELS[:MODERATE]:
            return None
        return peak if (self.share.value or 0) <= _PAST_PEAK_UNDER * peak.value else None


def state_histories(con: duckdb.DuckDBPyConnection, day: date) -> dict[str, dict[date, float]]:
    """Every state's share of visits as known on `day`, without its suspect values."""
    found = rows(con, report_sql("state_histories"), day=day)
    return {row.state: dict(zip(row.weeks, row.shares, strict=True)) for row in found}
