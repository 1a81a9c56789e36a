"""This season against past ones, with the forecast, the levels and the triggers, as a drawing that needs no script."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

from markupsafe import escape

from bsli.catalog.visit_levels import VISIT_LEVELS, CutPoints
from console.report.facts.fact import WEEK
from console.report.facts.severity import YEAR
from console.report.outlook import Outlook

BANDS = ((0.025, 0.975), (0.25, 0.75))
FONT = "Source Sans Pro, Source Sans, Helvetica, Arial, Liberation Sans, sans-serif"
_BEFORE, _AFTER = 18 * WEEK, 16 * WEEK
_INK, _QUIET, _FORECAST, _TRIGGER = "#1b1b1b", "#595959", "#1f74b8", "#9e2a12"
# Newest first. They differ in their dashes too, for a page printed in grey.
_PAST = (("#6b5b95", "none"), ("#3f7d5c", "5 2"), ("#8a6d1f", "1.5 2.5"))
_TEXT, _LETTER = 12, 5.9
_MOST_THRESHOLDS = 4
_FAINT_UP_TO = 1.4
"""Of what else is drawn: how far the scale grows for the forecast's outer band, or for a trigger."""


@dataclass(frozen=True)
class SeasonChart:
    """`thresholds` are by their names."""

    title: str
    week_end: date
    history: Mapping[date, float]
    unit: str = "%"
    outlook: Outlook | None = None
    cut_points: CutPoints | None = None
    thresholds: Mapping[str, float] = field(default_factory=dict)

    def season(self, years_ago: int) -> dict[date, float]:
        """Under this year's dates."""
        last = self.week_end + (_AFTER if years_ago else timedelta(0))
        shifted = {week + years_ago * YEAR: value for week, value in sorted(self.history.items())}
        return {week: value for week, value in shifted.items() if self.week_end - _BEFORE <= week <= last}

    @property
    def past_seasons(self) -> dict[str, dict[date, float]]:
        """By the years that each spans in the chart: 2024-25 in winter, and 2024 in summer."""
        named = {}
        for years in range(1, len(_PAST) + 1):
            first, last = ((self.week_end + step).year - years for step in (-_BEFORE, _AFTER))
            named[str(first) if first == last else f"{first}-{last % 100:02d}"] = self.season(years)
        return {name: values for name, values in named.items() if len(values) > 1}

    def amount(self, value: float) -> str:
        return f"{value:.2f}%" if self.unit == "%" else f"{value:,.0f}"

    @property
    def description(self) -> str:
        now = self.season(0)
        said = [f"{self.title}, by week."]
        said += [f"The newest is {self.amount(now[max(now)])}, in the week ending {max(now):%d %b %Y}."] if now else []
        peaks = [f"{self.amount(max(values.values()))} in {name}" for name, values in self.past_seasons.items()]
        said += [f"In these months it reached {', '.join(peaks)}."] if peaks else []
        said += [self.outlook.sentence] if self.outlook else []
        return " ".join(
            [*said, *(f"The trigger {name} is at {self.amount(at)}." for name, at in self.thresholds.items())]
        )

    def svg(self, width: int, height: int) -> str:
        return _Drawing(self, width, height).whole()


def round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def unbroken(values: Mapping[date, float]) -> list[dict[date, float]]:
    """A week without a value stays a gap."""
    runs: list[dict[date, float]] = []
    for week, value in values.items():
        if week - WEEK not in values:
            runs.append({})
        runs[-1][week] = value
    return runs


class _Drawing:
    def __init__(self, chart: SeasonChart, width: int, height: int) -> None:
        self.chart, self.width, self.height = chart, width, height
        self.fan = chart.outlook.fan if chart.outlook else {}
        self.left, self.right = 40, width - (64 if chart.cut_points else 6)
        self.head, self.foot = 24, height - 18
        seasons = (chart.season(0), *chart.past_seasons.values())
        firm = [value for season in seasons for value in season.values()] + [one[0.5] for one in self.fan.values()]
        least = max([*firm, 0.1 if chart.unit == "%" else 4])
        faint = [*(one[BANDS[0][1]] for one in self.fan.values()), *chart.thresholds.values()]
        self.top = 1.08 * max([least, *(min(one, _FAINT_UP_TO * least) for one in faint)])
        self.taken: list[tuple[float, float, float]] = []

    def x(self, week: date) -> float:
        share = (week - self.chart.week_end + _BEFORE) / (_BEFORE + _AFTER)
        return round(self.left + (self.right - self.left) * share, 1)

    def y(self, value: float) -> float:
        return round(self.foot - (self.foot - self.head) * min(value / self.top, 1), 1)

    def points(self, values: Mapping[date, float]) -> str:
        return " ".join(f"{self.x(week)},{self.y(value)}" for week, value in values.items())

    def lines(self, values: Mapping[date, float], style: str) -> list[str]:
        # Its first point twice, so that a week between two gaps still shows.
        runs = (f"{self.points(run).split()[0]} {self.points(run)}" for run in unbroken(values))
        return [f'<polyline points="{run}" {style} stroke-linecap="round" stroke-linejoin="round"/>' for run in runs]

    def text(self, x: float, y: float, words: str, colour: str = _QUIET, more: str = "") -> str:
        return f'<text x="{x:.1f}" y="{y:.1f}" fill="{colour}" {more}>{escape(words)}</text>'

    def label(self, x: float, y: float, words: str, colour: str, more: str = "") -> str:
        """From `x` on, and on the nearest line to `y` that no other label has taken."""
        length = _LETTER * len(words)
        x = max(min(x, self.right - length), self.left + 2)
        lines = (y + step * _TEXT for step in (0, -1, 1, -2, 2, -3, 3))
        free = (
            at
            for at in lines
            if self.head + 6 <= at <= self.foot
            and not any(
                abs(at - other) < _TEXT - 1 and x < end and start < x + length for start, end, other in self.taken
            )
        )
        y = next(free, y)
        self.taken.append((x, x + length, y))
        halo = (
            f'<rect x="{x - 1:.1f}" y="{y - 9.5:.1f}" width="{length:.1f}" height="12" fill="#fff" fill-opacity=".75"/>'
        )
        return halo + self.text(x, y, words, colour, more)

    def axes(self) -> list[str]:
        step, drawn = round_step(self.top / 5), []
        for value in (number * step for number in range(int(self.top / step) + 1)):
            shown = f"{value / 1000:g}k" if step >= 1000 else f"{value:,g}{self.chart.unit}"
            drawn.append(self.text(self.left - 5, self.y(value) + 4, shown, more='text-anchor="end"'))
            if not (self.chart.cut_points and value):
                drawn.append(f'<path d="M{self.left},{self.y(value)}H{self.right}" stroke="#dcdcdc"/>')
        first = self.chart.week_end - _BEFORE
        for day in (first + timedelta(days=days) for days in range((_BEFORE + _AFTER).days - 10)):
            if day.day == 1:
                drawn.append(f'<path d="M{self.x(day)},{self.foot}v4" stroke="{_QUIET}"/>')
                drawn.append(self.text(self.x(day) + 2, self.height - 3, f"{day:%b}"))
        return drawn

    def levels(self) -> list[str]:
        drawn, last_named = [], math.inf
        edges = (0, *self.chart.cut_points, math.inf) if self.chart.cut_points else ()
        for number, (low, high) in enumerate(pairwise(edges)):
            if (height := self.y(low) - self.y(high)) > 0:
                box = f'x="{self.left}" y="{self.y(high)}" width="{self.right - self.left}" height="{height:.1f}"'
                drawn.append(f'<rect {box} fill="#c46a1b" fill-opacity="{0.035 * number:.3f}" stroke="#fff"/>')
                if last_named - (at := self.y(high) + height / 2 + 4) >= _TEXT - 2:
                    drawn.append(self.text(self.right + 4, last_named := at, VISIT_LEVELS[number]))
        return drawn

    def forecast(self) -> list[str]:
        def level(share: float) -> dict[date, float]:
            return {week: quantiles[share] for week, quantiles in self.fan.items()}

        if not self.fan:
            return []
        bands = (f"{self.points(level(low))} {self.points(dict(reversed(level(high).items())))}" for low, high in BANDS)
        drawn = [f'<polygon points="{band}" fill="{_FORECAST}" fill-opacity=".2"/>' for band in bands]
        return drawn + self.lines(level(0.5), f'stroke="{_FORECAST}" stroke-width="2" stroke-dasharray="4 4"')

    def this_week(self) -> list[str]:
        chart, now = self.chart, self.chart.season(0)
        estimate = chart.outlook.estimate if chart.outlook and chart.week_end not in now else None
        if estimate:
            x, y, (low, high) = self.x(chart.week_end), self.y(estimate.middle), map(self.y, estimate.interval)
            shape = f'd="M{x},{low}V{high}M{x},{y}m0,-5l5,5l-5,5l-5,-5z" stroke="{_INK}" stroke-width="1.4" fill="#fff"'
            mark, words = f'<path class="estimate" {shape}/>', "estimate"
        elif now:
            x, y = self.x(max(now)), self.y(now[max(now)])
            mark, words = f'<circle cx="{x}" cy="{y}" r="3.5" fill="{_INK}"/>', chart.amount(now[max(now)])
        else:
            return []
        return [mark, self.label(x - 14 - _LETTER * len(words), y - 3, words, _INK, 'font-weight="700"')]

    def triggers(self) -> tuple[list[str], list[str]]:
        lines, labels = [], []
        for name, value in list(self.chart.thresholds.items())[:_MOST_THRESHOLDS]:
            is_above = value > self.top
            most = int((self.right - self.left) / _LETTER / 2.6)
            shown = (
                f"{name[:most].rstrip()}{'…' if name[most:] else ''}: {value:g}%" if self.chart.unit else name[:most]
            )
            path = f'd="M{self.left},{self.y(value)}H{self.right}"'
            lines += [] if is_above else [f'<path class="trigger" {path} stroke="{_TRIGGER}" stroke-dasharray="7 3"/>']
            labels.append(self.label(self.left, self.y(value) - 4, f"{shown}{' ↑' if is_above else ''}", _TRIGGER))
        return lines, labels

    def whole(self) -> str:
        chart, drawn = self.chart, [*self.levels(), *self.axes()]
        marks = self.this_week()
        trigger_lines, labels = self.triggers()
        for (name, values), (colour, dashes) in zip(chart.past_seasons.items(), _PAST, strict=False):
            drawn += self.lines(values, f'stroke="{colour}" stroke-width="1.3" stroke-dasharray="{dashes}"')
            peak = max(values, key=values.__getitem__)
            labels.append(self.label(self.x(peak) + 4, self.y(values[peak]) - 4, name, colour))
        drawn += [*trigger_lines, *self.forecast(), *self.lines(chart.season(0), f'stroke="{_INK}" stroke-width="2.8"')]
        return drawing(self.width, self.height, chart.title, [*drawn, *labels, *marks])


def drawing(width: int, height: int, title: str, parts: Sequence[str]) -> str:
    """On white, so that it reads the same on a dark page."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="{FONT}" '
        f'font-size="{_TEXT}" fill="none"><rect width="{width}" height="{height}" fill="#fff"/>'
        f'<text x="2" y="14" font-size="14" font-weight="600" fill="{_INK}">{escape(title)}</text>'
        f"{''.join(parts)}</svg>"
    )
