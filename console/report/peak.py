"""The season's peak of a place and target, in words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

import duckdb

from console.report import words
from console.report.query import report_sql, rows

_SURE, _LIKELY = 0.95, 0.65
_WINDOW = 0.1, 0.9


@dataclass(frozen=True)
class Peak:
    """`weeks` has each week's chance of being the highest, in order, and `heights` the quantiles of its value."""

    week_end: date
    weeks: dict[date, float]
    heights: dict[float, float]

    def chance(self, first: date, last: date) -> float:
        return sum(chance for week, chance in self.weeks.items() if first <= week <= last)

    @property
    def chance_behind(self) -> float:
        return self.chance(date.min, self.week_end)

    def summary(self, amount: Callable[[float], str], of: str) -> str:
        """With one chance, for the brief."""
        behind = self.chance_behind
        if behind >= _LIKELY:
            return f"The season's peak is probably behind us ({words.percent(behind)})."
        ahead = {week: chance for week, chance in self.weeks.items() if week > self.week_end}
        if not ahead or behind > 1 - _LIKELY:
            return f"It is too soon to tell whether the season's peak is behind us ({words.percent(behind)})."
        totals = zip(ahead, accumulate(ahead.values()), strict=True)
        middle = next(week for week, total in totals if total >= sum(ahead.values()) / 2)
        return (
            f"The season's peak is probably still to come ({words.percent(1 - behind)}), around {words.day(middle)}, "
            f"with {of} at about {amount(self.heights[0.5])}."
        )

    def sentence(self, amount: Callable[[float], str], history: Mapping[date, float]) -> str:
        said = f"The chance that this season's peak is behind us is {words.percent(self.chance_behind)}."
        so_far = {week: history[week] for week in self.weeks if week <= self.week_end and week in history}
        if self.chance_behind >= 0.5 and so_far:
            week = max(so_far, key=so_far.__getitem__)
            highest = "week so far" if self.week_end in so_far else "of the weeks that are known"
            said += f" The highest {highest} ended {words.day(week)}, at {amount(so_far[week])}."
            if self.chance_behind >= _SURE:
                return said
            return (
                f"{said} A higher one could still come: there is a 5% chance of more than {amount(self.heights[0.95])}."
            )
        totals = dict(zip(self.weeks, accumulate(self.weeks.values()), strict=True))
        first, last = (next(week for week, total in totals.items() if total >= level) for level in _WINDOW)
        likeliest = max(self.weeks, key=self.weeks.__getitem__)
        inside = words.percent(self.chance(first, last))
        window = f"; the chance of a week from {words.day(first)} to {words.day(last)} is {inside}"
        return (
            f"{said} Its likeliest week ends {words.day(likeliest)} ({words.percent(self.weeks[likeliest])})"
            f"{window * (first < last)}. Its height should be about {amount(self.heights[0.5])}, with a 90% chance of "
            f"{amount(self.heights[0.05])} to {amount(self.heights[0.95])}."
        )


def load_peaks(con: duckdb.DuckDBPyConnection, week_end: date, state: str, day: date) -> dict[str, Peak]:
    """By target, the last that were made for a week by `day`."""
    return {
        row.target: Peak(
            week_end, dict(zip(row.weeks, row.chances, strict=True)), dict(zip(row.levels, row.heights, strict=True))
        )
        for row in rows(con, report_sql("peak"), week=week_end, state=state, day=day)
    }
