"""Data: how fresh and complete each stream is, how much it gets revised, and what went wrong."""

from datetime import date, timedelta
from pathlib import Path

import duckdb
import streamlit as st

from bsli.catalog.pathogens import PATHOGENS
from bsli.catalog.places import STATES
from console import charts, frame, markup
from console.charts.score_charts import weekly_chart
from console.console_sql import ask
from console.report import words
from console.report.ages import due_week, stream_ages
from console.report.query import Row, rows
from console.stream_history import VALUE_COLUMNS
from warehouse import clock, troubles

_COVERAGE_WEEKS = 26
_RELEASES_COMPARED = 12
_FILES_SHOWN = 50
_LEFT_OUT_SHOWN = 20
_HAS_VALUE = {stream: f"{column} IS NOT NULL" for stream, column in VALUE_COLUMNS.items()} | {"h5": "sites_tested > 0"}


def data(page: frame.Page) -> None:
    week = page.newest_week()
    week_end = week.run.week_end if week else due_week(clock.today())
    frame.data_bar(page, week)
    st.title("The data", anchor=False)
    if found := troubles.all_open(page.home):
        st.subheader("What needs attention", anchor=False)
        markup.show("data.troubles", found)
    st.subheader("Pipeline checks", anchor=False)
    markup.show("data.checks", rows(page.con, "FROM latest_checks ORDER BY is_blocking DESC, name"))

    for fetch in (one for one in ask(page.con, "failed_fetches") if one.stream in page.home.pathogen.streams):
        name = words.STREAM_NAMES.get(fetch.stream, fetch.stream)
        markup.notice(f"{name}: the last download, on {words.day(fetch.day)}, failed. {fetch.failure}")

    st.subheader(f"Freshness and missing states, week ending {words.day(week_end)}", anchor=False)
    coverage = _coverage(page.copy, page.home.pathogen.name, week_end, page.con)
    this_week = {
        stream: next((row for row in weeks if row.week_end == week_end), None) for stream, weeks in coverage.items()
    }
    codes = sorted(state.code for state in STATES)
    markup.show("data.freshness", stream_ages(page.con, week_end), this_week, codes, clock.today())

    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Coverage", anchor=False)
        markup.caption("Jurisdictions with a value, of {}, in the newest release.", len(codes))
        none = {week_end - timedelta(weeks=back): 0 for back in range(_COVERAGE_WEEKS + 1)}
        lines = {
            words.STREAM_NAMES[stream]: none | {row.week_end: len(row.states) for row in weeks}
            for stream, weeks in coverage.items()
        }
        charts.draw(weekly_chart(lines, "Jurisdictions", "d"), "Jurisdictions with a value, by week and stream")
    with right:
        _revision_table(_revisions(page.copy, page.home.pathogen.name, page.con))

    st.subheader("Files set aside", anchor=False)
    markup.show("data.files", ask(page.con, "troubled_files", most=_FILES_SHOWN), words.STREAM_NAMES)

    st.subheader("Rows left out", anchor=False)
    markup.show("data.left_out", ask(page.con, "left_out_rows", most=_LEFT_OUT_SHOWN), words.STREAM_NAMES)


@st.cache_resource(max_entries=2, show_spinner=False)
def _coverage(copy: Path, pathogen: str, week_end: date, _con: duckdb.DuckDBPyConnection) -> dict[str, list[Row]]:
    span = {"since": week_end - timedelta(weeks=_COVERAGE_WEEKS), "until": week_end}
    return {
        stream: ask(
            _con,
            "coverage",
            {
                "stream": stream,
                "has_value": test,
                "is_limited": "is_limited_coverage" if stream == "wastewater" else "false",
            },
            **span,
        )
        for stream, test in _HAS_VALUE.items()
        if stream in PATHOGENS[pathogen].streams
    }


@st.cache_resource(max_entries=2, show_spinner=False)
def _revisions(copy: Path, pathogen: str, _con: duckdb.DuckDBPyConnection) -> dict[str, Row]:
    # A change of CDC's method restates wastewater; that is not a revision.
    same_method = {"wastewater": "first.method_date = latest.method_date"}
    return {
        stream: ask(
            _con,
            "revisions",
            {"stream": stream, "value": column, "is_comparable": same_method.get(stream, "true")},
            releases=_RELEASES_COMPARED,
        )[0]
        for stream, column in VALUE_COLUMNS.items()
        if stream in PATHOGENS[pathogen].streams
    }


def _revision_table(revisions: dict[str, Row]) -> None:
    st.subheader("Size of revisions", anchor=False)
    markup.caption(
        "How far a week's value has moved, relative to its first print, over up to {} earlier releases.",
        _RELEASES_COMPARED,
    )
    markup.table(
        ["Stream", "Typical change", "1 in 10 exceeds", "Revised up", "Revised down", "Values compared"],
        (
            [
                words.STREAM_NAMES[stream],
                f"{row.typical:.1%}",
                f"{row.large:.1%}",
                f"{row.up:.0%}",
                f"{row.down:.0%}",
                row.compared,
            ]
            if row.compared
            else [words.STREAM_NAMES[stream], "needs two releases", "", "", "", 0]
            for stream, row in revisions.items()
        ),
    )


frame.draw(data)
