"""A place's outlook, with what to draw behind it and a sentence that sums it up."""

from dataclasses import dataclass
from datetime import date, timedelta

import duckdb

from bsli.catalog.outlook import MOST_WEEKS_LATE, MOST_WEEKS_UNREPORTED, NATION, TARGETS, Target
from console.report import words
from console.report.facts.estimate import Estimate, load_estimates
from console.report.peak import Peak, load_peaks
from console.report.query import Row, report_sql, rows

NO_PART = (
    "This outlook reads every fresh stream, and so has no part in the call. The call's trace says what an estimate "
    "from its own evidence added."
)
WEEKS_BEFORE, WEEKS_AFTER = 16, 8
_YEAR = timedelta(weeks=52)
_PAST_SEASONS = 3
_TWO_WEEKS = 1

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
    # Of two weeks, against this week as it will settle. A week from before there were paths has neither.
    chance_of_rise: float | None = None
    chance_of_fall: float | None = None
    peak: Peak | None = None
    # Of `week_end`, where that is not reported.
    estimate: Estimate | None = None

    def amount(self, value: float) -> str:
        return f"{value:,.0f}" if self.target.is_count else f"{value:.{1 if value >= 1 else 2}f}%"

    @property
    def in_two_weeks(self) -> tuple[date, Quantiles]:
        return list(self.weeks.items())[_TWO_WEEKS]

    @property
    def weeks_late(self) -> int:
        return max((self.week_end - self.last_known_week).days // 7, 0)

    @property
    def is_expired(self) -> bool:
        """Its numbers are then never shown. One without an estimate is of a model that was not tested on long gaps."""
        return self.weeks_late > (MOST_WEEKS_UNREPORTED if self.is_bridged and self.estimate else MOST_WEEKS_LATE)

    @property
    def sentence(self) -> str:
        """The middle of the forecast, how high it could go, and its direction."""
        if self.is_expired:
            return f"There is no forecast: {words.too_old(self.last_known_week)}."
        week, quantiles = self.in_two_weeks
        low, middle, high, highest = (self.amount(quantiles[level]) for level in (0.25, 0.5, 0.75, 0.95))
        half = f"a 50% chance of {low} to {high} and " * (low != high)
        expected = f"about {middle}, with {half}a 5% chance of more than {highest}"
        return f"In two weeks (the week ending {words.day(week)}): {expected}. {self.direction}".strip()

    @property
    def direction(self) -> str:
        if self.is_expired or self.chance_of_rise is None or self.chance_of_fall is None:
            return ""
        chance, way = max((self.chance_of_rise, "rise"), (self.chance_of_fall, "fall"))
        return f"The chance of a {way} by then is {words.percent(chance)}."

    @property
    def peak_sentence(self) -> str:
        return self.peak.sentence(self.amount, self.history) if self.peak and not self.is_expired else ""

    @property
    def peak_summary(self) -> str:
        return self.peak.summary(self.amount, self.target.title) if self.peak and not self.is_expired else ""

    @property
    def caveat(self) -> str:
        if self.is_expired or not self.weeks_late:
            return ""
        other = next(one.title for one in TARGETS.values() if one != self.target)
        followed = [other] if self.is_bridged else []
        followed += ["wastewater"] if self.estimate and self.estimate.is_from_wastewater else []
        bridge = f", follows {' and '.join(followed)} since," if followed else ","
        return f"It starts from the last known week, ending {words.day(self.last_known_week)}{bridge} and so is wider."

    @property
    def fan(self) -> dict[date, Quantiles]:
        """`weeks`, after this week's reported value or its estimate."""
        if self.estimate:
            return {self.week_end: dict(self.estimate.quantiles)} | self.weeks
        if self.week_end in self.history:
            levels = next(iter(self.weeks.values()))
            return {self.week_end: dict.fromkeys(levels, self.history[self.week_end])} | self.weeks
        return self.weeks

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


def path_chances(
    con: duckdb.DuckDBPyConnection, week_end: date, state: str, day: date = date.max, level: float | None = None
) -> dict[str, Row]:
    """By target, the chance of a `rise`, of a `fall` and of `reaching` the level."""
    found = rows(con, report_sql("path_chances"), week=week_end, state=state, day=day, level=level)
    return {row.target: row for row in found}


def load_outlooks(con: duckdb.DuckDBPyConnection, week_end: date, state: str, day: date = date.max) -> list[Outlook]:
    """The last that were made for a week by `day`, one for each target that has any."""
    found = rows(con, report_sql("outlook"), week=week_end, state=state, day=day)
    outlooks, peaks, chances = [], load_peaks(con, week_end, state, day), path_chances(con, week_end, state, day)
    estimates = load_estimates(con, week_end, day, state)
    for name, target in TARGETS.items():
        if own := [row for row in found if row.target == name]:
            weeks = {row.target_end_date: dict(zip(row.levels, row.quantiles, strict=True)) for row in own}
            facts = own[0].as_of, week_end, own[0].last_known_week, own[0].is_bridged
            rise, fall = (chances[name].rise, chances[name].fall) if name in chances else (None, None)
            known = history(con, target, state, own[0].as_of)
            estimate = estimates.get(target.stream, {}).get(state) if own[0].last_known_week < week_end else None
            outlooks.append(Outlook(target, *facts, weeks, known, rise, fall, peaks.get(name), estimate))
    return outlooks


def chances_of_alert(con: duckdb.DuckDBPyConnection, week_end: date, threshold_pct: float) -> dict[str, float]:
    """By state, the outlook's chance of reaching the threshold in one of the next two weeks."""
    return {row.state: row.chance for row in rows(con, report_sql("outlook_alerts"), week=week_end, pct=threshold_pct)}
