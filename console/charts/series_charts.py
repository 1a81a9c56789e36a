"""A stream over time, with its thresholds."""

import altair as alt

from console.charts import BLUE, GREY, INK, ORANGE, data, layered, noon
from console.report import words
from console.stream_history import StreamHistory

_ROOM_FOR_A_WORD_DAYS = 35


def series_chart(series: StreamHistory, *, is_context: bool) -> alt.LayerChart:
    highest = max([*series.known.values(), *series.revised.values()])
    # Up to the next threshold, which is the one that matters; those far above would flatten the line.
    ceiling = min((value for value in series.lines.values() if value > highest), default=highest)
    top = max(ceiling, 1) * 1.15
    points = data(
        {"week": noon(week), "day": words.day(week), "then": series.known.get(week), "now": series.revised.get(week)}
        for week in series.weeks
    )
    tooltip = [alt.Tooltip("day:N", title="Week ending"), alt.Tooltip("then:Q", title="As known then", format=".2f")]
    tooltip += [alt.Tooltip("now:Q", title="As known now", format=".2f")] * bool(series.revised)
    x = alt.X("week:T", title=None, axis=alt.Axis(format="%b", tickCount="month", grid=False))

    def y(field: str) -> alt.Y:
        axis = alt.Axis(tickCount=4, grid=not series.lines)
        return alt.Y(f"{field}:Q", title=None, scale=alt.Scale(domain=[0, top], nice=False), axis=axis)

    def line(field: str, colour: str, dash: list[int]) -> alt.Chart:
        point = alt.OverlayMarkDef(color=colour, size=22)
        return (
            alt.Chart(points).mark_line(color=colour, strokeDash=dash, point=point).encode(x, y(field), tooltip=tooltip)
        )

    layers = [line("now", ORANGE, [4, 3])] if series.revised else []
    if series.unknown_after:
        gap = alt.Chart(data([{"week": noon(series.unknown_after), "until": noon(series.week_end)}]))
        layers.append(gap.mark_rect(color=GREY, opacity=0.18).encode(x, x2=alt.X2("until:T")))
        if (series.week_end - series.unknown_after).days >= _ROOM_FOR_A_WORD_DAYS:
            word = gap.mark_text(text="unknown", align="left", baseline="top", dx=4, dy=4, color=INK)
            layers.append(word.encode(x, alt.YValue(0)))
    if shown := [{"name": name, "from": value} for name, value in series.lines.items() if value < top]:
        rules = alt.Chart(data(shown)).encode(y("from"))
        layers.append(rules.mark_rule(color=GREY, strokeDash=[2, 3]))
        layers.append(
            rules.mark_text(align="left", dx=4, dy=-6, color=INK, opacity=0.8).encode(
                alt.XValue(0), text=alt.Text("name:N")
            )
        )
    return layered(*layers, line("then", GREY if is_context else BLUE, [1, 0]), height=175)
