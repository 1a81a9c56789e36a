"""An outlook's fan, with past seasons behind it, and earlier forecasts over what happened."""

from datetime import date

import altair as alt

from console.charts import BLUE, GREY, INK, ORANGE, data, layered, noon
from console.report import words
from console.report.facts.estimate import Estimate
from console.report.layout.season_chart import BANDS
from console.report.outlook import Outlook, Quantiles

_X = alt.X("week:T", title=None, axis=alt.Axis(format="%b", tickCount="month", grid=False))


def _y(field: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=None, axis=alt.Axis(tickCount=4))


def _lines(series: list[dict[date, float]]) -> alt.Chart:
    points = (
        {"week": noon(day), "day": words.day(day), "value": one.get(day), "line": number}
        for number, one in enumerate(series)
        for day in map(date.fromordinal, range(min(one).toordinal(), max(one).toordinal() + 1, 7))
    )
    return alt.Chart(data(points)).encode(_X, _y("value"), detail=alt.Detail("line:N"))


def _bands(fans: list[dict[date, Quantiles]], low: float, high: float) -> alt.Chart:
    points = (
        {"week": noon(day), "day": words.day(day), "low": quantiles[low], "high": quantiles[high], "line": number}
        for number, one in enumerate(fans)
        for day, quantiles in one.items()
    )
    tooltip = [
        alt.Tooltip("day:N", title="Week ending"),
        *(alt.Tooltip(f"{end}:Q", format=",.1f") for end in ("low", "high")),
    ]
    return alt.Chart(data(points)).encode(
        _X, _y("low"), y2=alt.Y2("high:Q"), detail=alt.Detail("line:N"), tooltip=tooltip
    )


def _estimate(week_end: date, estimate: Estimate) -> list[alt.Chart]:
    """A hollow diamond on its interval, joined to no reported value."""
    low, high = estimate.interval
    point = {"week": noon(week_end), "day": words.day(week_end), "estimate": estimate.middle, "low": low, "high": high}
    titles = {"estimate": "Not reported; estimated", "low": "90% range from", "high": "to"}
    tooltip = [
        alt.Tooltip("day:N", title="Week ending"),
        *(alt.Tooltip(f"{field}:Q", title=title, format=",.2~f") for field, title in titles.items()),
    ]
    chart = alt.Chart(data([point]))
    return [
        chart.mark_rule(color=INK).encode(_X, _y("low"), y2=alt.Y2("high:Q")),
        chart.mark_point(color=INK, shape="diamond", size=70, opacity=1).encode(_X, _y("estimate"), tooltip=tooltip),
    ]


def fan_chart(outlook: Outlook, earlier: list[dict[date, Quantiles]], since: dict[date, float]) -> alt.LayerChart:
    """`earlier` are other weeks' forecasts, and `since` what happened after this one was made."""
    known, own = outlook.season(0), outlook.fan
    layers = [_lines(outlook.past_seasons).mark_line(color=GREY, opacity=0.35, strokeWidth=1)]
    if earlier:
        layers.append(_bands(earlier, *BANDS[1]).mark_area(color=ORANGE, opacity=0.25))
    layers += [_bands([own], *band).mark_area(color=BLUE, opacity=0.25) for band in BANDS]
    layers.append(_lines([{day: one[0.5] for day, one in own.items()}]).mark_line(color=BLUE, strokeDash=[4, 3]))
    tooltip = [alt.Tooltip("day:N", title="Week ending"), alt.Tooltip("value:Q", title="Reported", format=",.2~f")]
    if known:
        layers.append(_lines([known]).mark_line(color=INK, point={"color": INK, "size": 14}).encode(tooltip=tooltip))
    if outlook.estimate:
        layers += _estimate(outlook.week_end, outlook.estimate)
    if since:
        layers.append(_lines([since]).mark_point(color=INK, size=30).encode(tooltip=tooltip))
    return layered(*layers, height=200)
