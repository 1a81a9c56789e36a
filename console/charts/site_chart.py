"""Sites by weeks: the activity level as a colour, and H5 results as marks."""

from collections.abc import Sequence
from datetime import date, timedelta

import altair as alt

from bsli.catalog.levels import LEVELS, cut_points
from console import charts
from console.charts import INK, data, either, layered
from console.report.local import SITE_WEEKS
from console.report.query import Row
from console.report.week import Week

_COLOURS = ("#dfeaf5", "#a9c9e6", "#f0d78c", "#eda35b", "#d9694a")
_MARKS = {"detected": "▲", "not_detected": "·", "not_tested": "/"}
KEY = (
    "▲ H5 detected; · tested for H5 and not detected; / not tested for H5. "
    "A cell without a mark has no H5 record, and one without a colour has no level."
)


def draw_sites(values: list[Row], results: list[Row], week: Week) -> None:
    weeks = [week.run.week_end - timedelta(weeks=back) for back in reversed(range(SITE_WEEKS))]
    cuts = cut_points(values[-1].release if values else week.run.as_of, week.pathogen)
    charts.draw(site_chart(values, results, weeks, cuts), "Each site's level and test results, by week")


def site_chart(values: list[Row], results: list[Row], weeks: Sequence[date], cuts: Sequence[float]) -> alt.LayerChart:
    """Sites with H5 come first, and then the highest."""
    names = {row.site: f"{row.site} {(row.counties or '')[:22]}".strip() for row in (*results, *values)}
    newest = {row.site: row.wval for row in values}
    found = {row.site: row.week_end for row in results if row.result == "detected"}
    order = sorted(names, key=lambda site: (found.get(site, date.min), newest.get(site, 0)), reverse=True)
    x = alt.X(
        "week:O",
        title=None,
        scale=alt.Scale(domain=[f"{week:%d %b}" for week in weeks]),
        axis=alt.Axis(orient="top", labelAngle=0, labelOverlap=True, labelSeparation=8),
    )
    y = alt.Y(
        "site:N",
        title=None,
        scale=alt.Scale(domain=[names[site] for site in order]),
        axis=alt.Axis(labelLimit=200, labelOverlap=False, labelFlush=False),
    )

    def cell(row: Row) -> dict[str, object]:
        return {"week": f"{row.week_end:%d %b}", "site": names[row.site]}

    levels = (
        cell(row) | {"WVAL": round(row.wval, 1), "level": LEVELS[sum(row.wval > cut for cut in cuts)]} for row in values
    )
    colour = alt.Color(
        "level:N",
        scale=alt.Scale(domain=LEVELS, range=_COLOURS),
        legend=alt.Legend(title=None, orient="bottom") if values else None,
    )
    coloured = {(row.site, row.week_end) for row in values}
    marks = (
        cell(row)
        | {
            "mark": _MARKS[row.result],
            "H5": row.result.replace("_", " "),
            "on_colour": (row.site, row.week_end) in coloured,
        }
        for row in results
    )
    return layered(
        alt.Chart(data(levels))
        .mark_rect()
        .encode(
            x,
            y,
            colour,
            tooltip=[alt.Tooltip("site:N"), alt.Tooltip("week:O"), alt.Tooltip("WVAL:Q"), alt.Tooltip("level:N")],
        ),
        alt.Chart(data(marks))
        .mark_text(fontSize=12, fontWeight="bold")
        .encode(
            x,
            y,
            text=alt.Text("mark:N"),
            color=alt.ColorValue(**either("on_colour", "#111", INK)),
            tooltip=[alt.Tooltip("site:N"), alt.Tooltip("week:O"), alt.Tooltip("H5:N")],
        ),
        height=80 + 16 * len(order),
    )
