"""What only programs written against an earlier release need: the coordinates of a small fan chart."""

from dataclasses import dataclass
from datetime import date, timedelta

from console.report.layout.season_chart import BANDS, round_step, unbroken
from console.report.outlook import WEEKS_AFTER, WEEKS_BEFORE, Outlook

_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 396, 8, 132


@dataclass(frozen=True)
class Fan:
    """Lines and bands are SVG point lists in a box of 400 by 150. Ticks are a place and a label."""

    known: list[str]
    past: list[str]
    median: str
    bands: list[str]
    months: list[tuple[float, str]]
    levels: list[tuple[float, str]]


def fan(outlook: Outlook) -> Fan:
    known, first = outlook.season(0), outlook.week_end - timedelta(weeks=WEEKS_BEFORE)
    days = 7 * (WEEKS_BEFORE + WEEKS_AFTER)
    drawn = [value for season in (known, *outlook.past_seasons) for value in season.values()]
    top = max(*drawn, *(week[BANDS[0][1]] for week in outlook.fan.values()), 4 if outlook.target.is_count else 0.1)

    def x(day: date) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (day - first).days / days, 1)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * value / top, 1)

    def points(values: dict[date, float]) -> str:
        return " ".join(f"{x(day)},{y(value)}" for day, value in values.items())

    def level(share: float) -> dict[date, float]:
        return {day: quantiles[share] for day, quantiles in outlook.fan.items()}

    step, unit = round_step(top / 4), "" if outlook.target.is_count else "%"
    return Fan(
        known=[points(run) for run in unbroken(known)],
        past=[points(run) for season in outlook.past_seasons for run in unbroken(season)],
        median=points(level(0.5)),
        bands=[f"{points(level(low))} {points(dict(reversed(level(high).items())))}" for low, high in BANDS],
        months=[(x(day), f"{day:%b}") for n in range(days) if (day := first + timedelta(days=n)).day == 1],
        levels=[(y(n * step), f"{n * step:,g}{unit}") for n in range(int(top / step) + 1)],
    )
