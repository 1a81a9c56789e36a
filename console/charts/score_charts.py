"""The benchmark's frontier and curves, and shares over time."""

from collections.abc import Mapping, Sequence
from datetime import date

import altair as alt

from console.charts import BLUE, GREEN, GREY, INK, ORANGE, PINK, data, layered, noon
from console.report import words
from console.report.query import Row

FAMILIES = {
    "bsli": "This system",
    "simple_rule": "Simple rules",
    "paper_baseline": "The paper's baselines",
    "bound": "Bounds",
    "ablation": "Variants",
}
_COLOURS = (BLUE, ORANGE, GREEN, GREY, PINK)
_SHAPES = ("circle", "square", "triangle-up", "diamond", "cross")
_DASHES = ([1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [1, 4])


def _legend(columns: int = 0) -> alt.Legend:
    return alt.Legend(title=None, orient="bottom", labelLimit=260, symbolOpacity=1, columns=columns)


def frontier_chart(scores: Sequence[Row], numbers: Mapping[str, int], title: str) -> alt.LayerChart:
    """A score against cost. A system that has several budgets is a line. Names would collide, so each has a number."""
    present = [place for place, family in enumerate(FAMILIES) if any(row.family == family for row in scores)]
    names = [list(FAMILIES.values())[place] for place in present]
    base = alt.Chart(data(vars(row) | {"family": FAMILIES.get(row.family, row.family)} for row in scores)).encode(
        alt.X(
            "cost:Q", title="Mean cost of queries", axis=alt.Axis(tickCount=8), scale=alt.Scale(padding=12, nice=False)
        ),
        alt.Color("family:N", scale=alt.Scale(domain=names, range=[_COLOURS[n] for n in present]), legend=_legend()),
    )
    scale = alt.Scale(zero=False, nice=False, padding=16)
    y = alt.Y("value:Q", title=title, scale=scale)
    is_own = alt.datum.family == FAMILIES["bsli"]
    # Lines meet at both ends, so a line's number goes on its middle point.
    points = {name: list({round(r.cost, 1): r for r in scores if r.system == name}.values()) for name in numbers}
    tags = data(vars(own[(len(own) - 1) // 2]) | {"number": numbers[system]} for system, own in points.items())
    figures = (alt.Tooltip(f"{name}:Q", format=".3f") for name in ("cost", "value", "low", "high"))
    return layered(
        base.mark_rule(opacity=0.6, strokeWidth=1.5).encode(
            alt.Y("low:Q", title=title, scale=scale), y2=alt.Y2("high:Q")
        ),
        base.mark_line().encode(
            y, detail=alt.Detail("system:N"), strokeWidth=alt.condition(is_own, alt.value(3.5), alt.value(1))
        ),
        base.mark_point(filled=True, size=90, opacity=1).encode(
            y,
            alt.Shape("family:N", scale=alt.Scale(domain=names, range=[_SHAPES[n] for n in present]), legend=_legend()),
            tooltip=[alt.Tooltip("system:N"), alt.Tooltip("budget:Q"), *figures],
        ),
        alt.Chart(tags)
        .mark_text(dx=11, dy=10, color=INK, fontSize=12)
        .encode(alt.X("cost:Q", title="Mean cost of queries"), y, text=alt.Text("number:N")),
        height=400,
    )


def curve_chart(points: Sequence[Row], x_title: str, y_title: str, *, is_reliability: bool) -> alt.LayerChart:
    """Curves by system, the first named in blue. A reliability diagram gets the diagonal that it should follow."""
    systems = list(dict.fromkeys(point.system for point in points))
    whole = alt.Scale(domain=[0, 1])
    axis = alt.Axis(format=".1~%", tickCount=5)
    x = alt.X("x:Q", title=x_title, scale=whole, axis=axis)
    y = alt.Y("y:Q", title=y_title, scale=whole if is_reliability else alt.Scale(), axis=axis)
    legend = alt.Legend(
        title=None, orient="bottom", direction="vertical", labelLimit=300, symbolType="stroke", symbolOpacity=1
    )
    base = alt.Chart(data(map(vars, points))).encode(
        x, y, alt.Color("system:N", scale=alt.Scale(domain=systems, range=list(_COLOURS)), legend=legend)
    )
    tooltip = [
        "system:N",
        alt.Tooltip("x:Q", title=x_title, format=".1%"),
        alt.Tooltip("y:Q", title=y_title, format=".1%"),
    ]
    layers = [
        base.mark_line().encode(
            alt.StrokeDash("system:N", scale=alt.Scale(domain=systems, range=list(_DASHES)), legend=legend)
        ),
        base.mark_circle(size=30).encode(tooltip=[*tooltip, alt.Tooltip("episode_count:Q", title="State-weeks")]),
    ]
    if is_reliability:
        diagonal = alt.Chart(data({"x": end, "y": end} for end in (0, 1)))
        layers.insert(0, diagonal.mark_line(color=INK, opacity=0.3, strokeWidth=1).encode(x, y))
    return layered(*layers, height=300 + 18 * len(systems))


def weekly_chart(lines: Mapping[str, Mapping[date, float | None]], title: str, number_format: str) -> alt.LayerChart:
    """A few named lines by week, told apart by colour and by shape."""
    points = [
        {"week": noon(week), "day": words.day(week), "name": name, "value": value}
        for name, line in lines.items()
        for week, value in line.items()
    ]
    weeks = sorted({week for line in lines.values() for week in line})
    ticks = [alt.DateTime(year=week.year, month=week.month, date=week.day, hours=12) for week in weeks]
    legend = _legend(columns=3 if len(lines) > 4 else 0)
    axis = alt.Axis(format="%-d %b %Y", values=ticks[:: len(ticks) // 6 + 1], grid=False)
    base = alt.Chart(data(points)).encode(
        alt.X("week:T", title=None, axis=axis, scale=alt.Scale(padding=20)),
        alt.Y("value:Q", title=title, axis=alt.Axis(format=number_format, tickCount=5)),
        alt.Color("name:N", scale=alt.Scale(domain=list(lines), range=list(_COLOURS)), legend=legend),
    )
    shape = alt.Shape("name:N", scale=alt.Scale(domain=list(lines), range=list(_SHAPES)), legend=legend)
    tooltip = [
        alt.Tooltip("day:N", title="Week ending"),
        alt.Tooltip("name:N"),
        alt.Tooltip("value:Q", format=number_format),
    ]
    marks = base.mark_point(filled=True, opacity=1, size=60 if len(weeks) < 60 else 12).encode(shape, tooltip=tooltip)
    return layered(base.mark_line(), marks, height=280)
