"""Why a query was made or not, and the path that the queries took."""

from collections.abc import Sequence
from itertools import combinations, pairwise

import altair as alt

from bsli.catalog.phases import PHASES
from bsli.catalog.streams import QUERIES
from bsli.catalog.subsets import route_words
from console.charts import BLUE, GREY, INK, ORANGE, data, either, layered
from console.report import words
from console.report.query import Row

OPTIONAL_BLOCKS = tuple(QUERIES)
_OPTIONS = {"stop": "Stop"} | {block: query.short_name.capitalize() for block, query in QUERIES.items()}


def comparison_chart(options: Sequence[Row]) -> alt.LayerChart:
    """Cost plus remaining risk for each option; or, for the distilled router, which has neither, its weights."""
    is_policy = options[0].total is None
    has_routes = all(getattr(option, "planned_route", None) for option in options)
    bars, ends = [], []
    for option in options:
        name = route_words(option.planned_route).capitalize() if has_routes else _OPTIONS[option.action]
        end = option.policy_probability if is_policy else option.total
        parts = (
            {"Policy weight": end}
            if is_policy
            else {"Remaining risk": option.risk_to_go, "Query cost": option.query_cost}
        )
        bars += [
            {"option": name, "part": part, "value": value, "chosen": option.is_chosen} for part, value in parts.items()
        ]
        label = words.percent(end) if is_policy else f"{end:.3f}"
        ends.append({"option": name, "end": end, "label": label + "  ◀ chosen" * option.is_chosen})
    values = [0, *(end["end"] for end in ends)]
    scale = alt.Scale(domain=[min(values), max(values) * 1.75 or 1], nice=False)
    # A route is too long to stand beside its bar, so it goes above it.
    axis = None if has_routes else alt.Axis(labelLimit=130, labelOverlap=False)
    y = alt.Y("option:N", title=None, sort=None, axis=axis)
    colours = alt.Scale(domain=list(parts), range=[BLUE, ORANGE])
    stacked = (
        alt.Chart(data(bars))
        .mark_bar(size=14)
        .encode(
            alt.X("value:Q", title=None, scale=scale, axis=None),
            y,
            alt.Color("part:N", scale=colours, legend=alt.Legend(title=None, orient="bottom", offset=4)),
            alt.Order("part:N", sort="descending"),
            opacity=alt.OpacityValue(**either("chosen", 1, 0.5)),
            tooltip=[alt.Tooltip("option:N"), alt.Tooltip("part:N"), alt.Tooltip("value:Q", format=".4f")],
        )
    )
    labels = (
        alt.Chart(data(ends))
        .mark_text(align="left", dx=5, color=INK, fontSize=12)
        .encode(alt.X("end:Q"), y, text=alt.Text("label:N"))
    )
    if not has_routes:
        return layered(stacked, labels, height=44 + 24 * len(options))
    routes = (
        alt.Chart(data({"option": end["option"]} for end in ends))
        .mark_text(align="left", dy=-15, color=INK, fontSize=12, limit=alt.ExprRef("width"))
        .encode(alt.XValue(0), y, text=alt.Text("option:N"), tooltip=alt.Tooltip("option:N"))
    )
    return layered(stacked, labels, routes, height=44 + 38 * len(options))


def lattice_chart(
    path: Sequence[str], beliefs: dict[str, Row], blocks: Sequence[str] = OPTIONAL_BLOCKS
) -> alt.LayerChart:
    """All sets of streams, by size from left to right. `path` and `beliefs` name them as in WW+ED."""
    places = {}
    for size in range(len(blocks) + 1):
        subsets = list(combinations(blocks, size))
        for index, subset in enumerate(subsets):
            places["+".join(("WW", *subset))] = size, (len(subsets) - 1) / 2 - index
    taken = set(pairwise(path))
    edges = [
        {"x": x, "y": y, "x2": x2, "y2": y2, "taken": (name, other) in taken}
        for name, (x, y) in places.items()
        for other, (x2, y2) in places.items()
        if x2 == x + 1 and set(name.split("+")) < set(other.split("+"))
    ]
    nodes = [
        {
            "x": x,
            "y": y,
            "taken": name in path,
            "label": f"{path.index(name)}. {_short(name, blocks)}" if name in path[1:] else _short(name, blocks),
            "Streams": words.blocks(name),
            "Belief": _belief(beliefs.get(name), is_seen=name in path),
        }
        for name, (x, y) in places.items()
    ]
    reach = max(y for _, y in places.values())
    x_axis = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[-0.5, len(blocks) + 0.2], nice=False))
    y_axis = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[-reach - 0.3, reach + 0.7], nice=False))

    lines = alt.Chart(data(edges)).mark_rule()
    points = alt.Chart(data(nodes)).encode(x_axis, y_axis, tooltip=[alt.Tooltip("Streams:N"), alt.Tooltip("Belief:N")])
    colour = alt.ColorValue(**either("taken", BLUE, GREY))
    return layered(
        lines.encode(
            x_axis,
            y_axis,
            x2=alt.X2("x2:Q"),
            y2=alt.Y2("y2:Q"),
            color=colour,
            strokeWidth=alt.StrokeWidthValue(**either("taken", 4, 1)),
            opacity=alt.OpacityValue(**either("taken", 1, 0.25)),
        ),
        points.mark_circle(opacity=1).encode(color=colour, size=alt.SizeValue(**either("taken", 200, 60))),
        points.mark_text(dy=-14, dx=alt.ExprRef("datum.x ? 0 : -16"), color=INK).encode(
            text=alt.Text("label:N"),
            opacity=alt.OpacityValue(**either("taken", 1, 0.7)),
            size=alt.SizeValue(**either("taken", 14, 11)),
        ),
        height=250,
    )


def _short(name: str, blocks: Sequence[str]) -> str:
    return "Wastewater" if name == "WW" else "All" if name.count("+") == len(blocks) else name.removeprefix("WW")


def _belief(row: Row | None, *, is_seen: bool) -> str:
    if row is None:
        return "None without data"
    chance, phase = max((getattr(row, f"p_{phase}"), phase) for phase in PHASES)
    said = f"{phase} {words.percent(chance)}, alert {words.percent(row.p_alert)}"
    return said if is_seen else f"Context, not used by the decision: {said}"
