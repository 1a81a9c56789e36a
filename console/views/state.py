"""State: one state's calls, triggers and outlook, and the sites and areas behind its figures."""

from datetime import timedelta

import streamlit as st

from console import address, frame, markup, pickers
from console.area_panel import area_ranking, area_view, find_area
from console.charts.site_chart import KEY, draw_sites
from console.outlook_panel import outlook_panel
from console.report import local, words
from console.report.query import Row, rows
from console.report.signoff import beside, load_sign_off
from console.report.state_view import last_day, load_state
from console.report.triggers import Triggers
from console.report.week import Week
from console.terms import TERMS


def state_page(page: frame.Page) -> None:
    asked = address.read()
    # First, so that all pathogens load at once.
    weeks = page.week_of_each(asked.week_end) if asked.week_end and "area" not in st.query_params else None
    week = page.week(asked)
    names = {call.state: call.name for call in sorted(week.calls, key=lambda call: call.state not in week.own_states)}
    state = asked.state or next(iter(names))
    frame.data_bar(page, week)
    area = find_area(page, week, state)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if area:
            markup.title(f"{area.newest.area}, week ending {words.day(week.run.week_end)}")
        else:
            st.title(f"{names[state]}, week ending {words.day(week.run.week_end)}", anchor=False)
        pickers.pick("state", list(names), state, names.__getitem__, width=190, resets=["area"])
        pickers.week_and_budget(page, week)
    frame.notices(page, week)
    if area:
        area_view(page, week, state, area)
        return
    sign_off = load_sign_off(page.con, week)
    sign_offs = [sign_off, *beside(page.con, page.home, sign_off, weeks or page.week_of_each(week.run.week_end))]
    state_weeks = load_state(page.con, sign_offs, state, with_outlooks=False)
    markup.write(
        markup.piece("state.calls", state_weeks, address.of_trace) + markup.piece("state.suspects", state_weeks)
    )
    brief = markup.link(address.page("brief", address.of_week(week, state)), "the brief")
    markup.caption("Open a pathogen to read its trace and review the call. Then go on to {}.", brief)
    if week.run.mode == "published":
        triggers = Triggers.load(page.con, week.run.week_end, state)
        if triggers.found or triggers.problems:
            st.subheader("Your triggers", anchor=False, help=TERMS["trigger"].tooltip)
            markup.show("state.triggers", triggers.found, triggers.problems)
    outlook_panel(page, week, state, with_chances=True)
    area_ranking(page, week, state)
    _sites(page, week, state)


def _sites(page: frame.Page, week: Week, state: str) -> None:
    st.subheader("Wastewater sites", anchor="sites")
    known = page.con, state, last_day(week), week.run.week_end
    values, results = local.site_values(*known), local.h5_results(*known)
    if changes := local.site_changes(values):
        markup.show("local.changes", changes)
    else:
        markup.caption(
            "No site's level is on record for these six months. CDC's state table has none; its table by site and your "
            "own samples do."
        )
    if week.pathogen.has_source_gates:
        markup.show("local.animals", results, _herds(page, week, state))
    if values or results:
        markup.caption("{} Local data has no part in the calls.", KEY * bool(results))
        draw_sites(values, results, week)


def _herds(page: frame.Page, week: Week, state: str) -> Row | None:
    day, since = last_day(week), week.run.week_end - timedelta(weeks=local.SITE_WEEKS)
    [listed] = rows(page.con, "SELECT max(released) AS released FROM standing_snapshots('dairy', $day)", day=day)
    sql = "FROM dairy_as_of($day) WHERE state = $state AND confirmed BETWEEN $since AND $until ORDER BY confirmed DESC"
    listed.confirmed = rows(page.con, sql, day=day, state=state, since=since, until=week.run.as_of)
    return listed if listed.released else None


frame.draw(state_page)
