"""Trace: why the system said what it said for one state and week, and the review of it."""

import json
from dataclasses import replace

import streamlit as st

from bsli.catalog.pathogens import INFLUENZA
from bsli.catalog.streams import QUERIES
from console import address, charts, frame, markup, pickers
from console.charts.route_charts import comparison_chart, lattice_chart
from console.charts.series_charts import series_chart
from console.console_sql import ask
from console.outlook_panel import outlook_panel
from console.report import words
from console.report.calls import Call
from console.report.query import Row, rows
from console.report.signoff import load_sign_off
from console.report.week import Week
from console.review_form import review_panel
from console.stream_history import STREAMS_OF_BLOCK, StreamHistory, load_series
from console.terms import TERMS, term
from console.trace_steps import TraceStep, load_steps
from warehouse.errors import UserError

_BACKGROUND = "Of their values, only those named in the background above were used."


def trace(page: frame.Page) -> None:
    asked = address.read()
    sign_off = load_sign_off(page.con, page.week(asked))
    week = sign_off.week
    state = asked.state or (sign_off.waiting or week.calls)[0].state
    if state not in week.entries:
        raise UserError(f"{state} has no {week.run.mode} decision for the week ending {week.run.week_end}.")
    if not (asked.state and asked.week_end and asked.budget is not None):
        st.query_params.from_dict(address.of_week(week, state))
    entry = week.entries[state]
    call = entry.call

    frame.data_bar(page, week)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        named = f"{week.pathogen.heading} in " * (week.pathogen != INFLUENZA)
        st.title(f"{named}{call.name}, {words.day(week.run.week_end)}", anchor=False)
        names = {one.state: one.name for one in week.calls}
        pickers.pick("state", list(names), state, names.__getitem__, width=190)
        pickers.week_ending(page, week)
    # The review follows the conclusion, for a keyboard and on a phone. On a wide screen the styles put it at the side.
    with st.container(key="trace"):
        conclusion, review, story = (st.container(key=name) for name in ("conclusion", "review_panel", "story"))
    with conclusion:
        newer = address.href(address.parameters(week.run.week_end, week.budget, week.run.mode, state))
        markup.show("trace.conclusion", entry, week, newer)
    with review:
        review_panel(page, sign_off, call)
    with story:
        st.subheader("How the call was reached", anchor=False)
        markup.show("trace.reasons", entry, week.pathogen.blocks)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            pickers.budget(week.budgets, week.budget, week.run.default_budget)
            with_revisions = st.toggle(
                "Show later revisions", help="Adds each stream as it stands now, in dashed orange."
            )
        steps = load_steps(page.con, week.run, call)
        statuses = rows(
            page.con, "FROM all_stream_status WHERE run_id = $run AND state = $state", run=week.run.run_id, state=state
        )

        def evidence(block: str) -> list[StreamHistory]:
            return [
                load_series(page.con, week, state, stream, with_revisions=with_revisions)
                for stream in STREAMS_OF_BLOCK[block]
            ]

        sites = address.page("state", address.of_week(week, state) | {"open": "sites"})
        for before, step in zip([None, *steps], steps, strict=False):
            _step(step, before, evidence(step.block), sites if week.pathogen.has_source_gates else None)
        _soundness(page, week, call, steps[-1])
        if unseen := [block for block in week.pathogen.blocks if not call.has_seen(block)]:
            _context(
                [series for block in unseen for series in evidence(block)],
                _unusable(week, statuses),
                has_background=json.loads(week.model.settings)["posterior"].get("background", False),
            )
        outlook_panel(page, week, state)
        _path(page, week, call, steps)
        _outcome(page, week, call, steps)
        sql = "FROM snapshots WHERE list_contains($ids, snapshot_id) ORDER BY stream DESC, released"
        st.subheader("Model and data behind it", anchor=False)
        markup.show("trace.provenance", week, call, rows(page.con, sql, ids=week.run.snapshot_ids), words.STREAM_NAMES)


def _series(series: StreamHistory, *, is_context: bool) -> None:
    name = words.STREAM_NAMES[series.stream]
    markup.show("trace.series_title", name, series, is_context)
    if (series.known or series.revised) and not series.is_all_clear:
        charts.draw(series_chart(series, is_context=is_context), f"{name} by week, {series.unit}")


def _step(step: TraceStep, before: TraceStep | None, evidence: list[StreamHistory], sites: str | None) -> None:
    row = step.row
    with st.container(border=True):
        seen = words.BLOCK_NAMES[step.block]
        st.subheader(f"Step {row.step}: queried {seen}" if before else "Start: the free evidence", anchor=False)
        markup.caption("Seen so far: {}", row.summary)
        if row.note:
            markup.caption("{}", row.note)
        if row.background:
            markup.caption("<b>{}:</b> {}", term("Background"), row.background)
        left, right = st.columns([3, 2], gap="medium")
        with left:
            for series in evidence:
                _series(series, is_context=False)
        with right:
            markup.show("trace.belief", row, before and before.row)
        left, right = st.columns([1, 1], gap="medium")
        with left:
            markup.show("trace.gates", step.gates, sites)
        with right:
            markup.show("trace.choice", row.why, step.is_policy, step.is_compared)
            if step.is_compared:
                charts.draw(comparison_chart(step.options), row.why)


def _soundness(page: frame.Page, week: Week, call: Call, last: TraceStep) -> None:
    """The one condition for a call beside the checks."""
    if all(gate.passed for gate in last.gates):
        sql = (
            "SELECT answerability, least_confidence FROM all_decisions WHERE run_id = $run AND decision_id = $decision"
        )
        [decision] = rows(page.con, sql, run=week.run.run_id, decision=call.decision_id)
        markup.caption(
            "Every check passes. The {} is <b>{}</b>; a phase needs {}.",
            term("chance of a sound answer"),
            words.percent(decision.answerability),
            words.percent(decision.least_confidence or json.loads(week.model.settings)["gates"]["min_answerability"]),
        )


def _unusable(week: Week, statuses: list[Row]) -> list[str]:
    """Why a stream was not on offer."""
    limit = json.loads(week.model.settings)["gates"]["max_age_weeks"]
    reasons = []
    for status in statuses:
        if status.is_usable:
            continue
        query = QUERIES[status.stream]
        if status.stream == "SRC":
            why = "neither the H5 tests nor the herd list is current"
        elif status.age_weeks is None:
            why = "there is no recent value"
        elif status.age_weeks > (limit if query.max_age_weeks is None else query.max_age_weeks):
            why = f"the newest value is {words.counted(status.age_weeks, 'week')} old"
        elif status.quality is None or query.quality is None:
            why = "it would fail the coverage check"
        else:
            why = query.quality.shortfall.format(status.quality)
        reasons.append(f"{words.BLOCK_NAMES[status.stream].capitalize()} could not be queried: {why}.")
    return reasons


def _context(evidence: list[StreamHistory], unusable: list[str], *, has_background: bool) -> None:
    with st.container(key="context"):
        st.subheader("Context: not used by the decision", anchor=False, help=TERMS["context"].tooltip)
        markup.caption(
            "The system did not query these streams. {} {}", _BACKGROUND * has_background, " ".join(unusable)
        )
        for start in range(0, len(evidence), 2):
            for column, series in zip(st.columns(2, gap="medium"), evidence[start:], strict=False):
                with column:
                    _series(series, is_context=True)


def _path(page: frame.Page, week: Week, call: Call, steps: list[TraceStep]) -> None:
    key = {"run": week.run.run_id, "state": call.state}
    beliefs = rows(page.con, "FROM all_subset_beliefs WHERE run_id = $run AND state = $state", **key)
    st.subheader("The path taken", anchor=False, help=TERMS["path"].tooltip)
    markup.caption(
        "Each dot is a set of streams that the system could have seen; blue is the path. {}",
        " ".join(f"{block}: {query.name}." for block, query in QUERIES.items() if block in week.pathogen.blocks),
    )
    path = [step.row.evidence for step in steps]
    charts.draw(
        lattice_chart(path, {row.evidence: row for row in beliefs}, week.pathogen.blocks[1:]),
        "The path: " + ", then ".join(path),
    )
    st.subheader("At other budgets", anchor=False, help=TERMS["budget"].tooltip)
    markup.table(
        [term("Budget"), "Streams seen", "Cost", term("Call"), "Chance of an alert"],
        (
            [
                f"{other.budget:g} (shown)"
                if other.budget == week.budget
                else markup.link(
                    address.href(address.of_week(week, call.state) | {"budget": str(other.budget)}), f"{other.budget:g}"
                ),
                words.blocks(other.evidence),
                f"{other.cost:g}",
                markup.piece(
                    "parts.call_badge",
                    replace(
                        call,
                        phase=other.phase,
                        is_alert=other.is_alert,
                        alert_level=other.alert_level,
                        basis=other.basis,
                        possible_phases=other.possible_phases,
                    ),
                    True,
                ),
                "not given" if other.is_alert is None else words.percent(other.p_alert),
            ]
            for other in rows(
                page.con, "FROM all_decisions WHERE run_id = $run AND state = $state ORDER BY budget", **key
            )
        ),
    )


def _outcome(page: frame.Page, week: Week, call: Call, steps: list[TraceStep]) -> None:
    st.subheader("What happened", anchor=False, help=TERMS["outcome"].tooltip)
    outcome = rows(page.con, "FROM hindsight WHERE decision_id = $decision", decision=call.decision_id)
    if not outcome:
        markup.caption(
            "Not scored. That needs a belief for this week, and emergency visits from two weeks before it to two "
            "weeks after."
        )
        return
    best = {row.step: row for row in ask(page.con, "hindsight_steps", decision=call.decision_id)}
    markup.show(
        "trace.outcome", call, outcome[0], week.thresholds, [(step.row, best.get(step.row.step)) for step in steps]
    )


frame.draw(trace)
