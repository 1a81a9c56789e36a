"""State: one state's calls, triggers and outlook, and the sites and areas behind its figures."""

from collections.abc import Callable
from datetime import timedelta

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from console import address, frame, markup, pickers
from console.area_panel import area_ranking, area_view, find_area
from console.charts.site_chart import KEY, draw_sites
from console.outlook_panel import outlook_panel
from console.report import decided_runs, local, words
from console.report.facts.pathogen_facts import PathogenFacts, without_a_run
from console.report.query import Row, rows
from console.report.signoff import SignOff, beside, load_sign_off
from console.report.state_view import last_day, load_state
from console.report.triggers import Triggers
from console.report.week import Week
from console.state_opening import headline_and_chart
from console.terms import TERMS
from warehouse.own_states import allowed_pathogens


def state_page(page: frame.Page) -> None:
    asked = address.read()
    if asked.mode == "published" and not asked.run_id and _is_left_to_the_others(page, asked):
        return
    # First, so that all pathogens load at once.
    weeks = page.week_of_each(asked.week_end) if asked.week_end and "area" not in st.query_params else None
    week = page.week(asked)
    names = _names(week)
    state = asked.state or next(iter(names))
    frame.data_bar(page, week, is_folded=True)
    area = find_area(page, week, state)
    with _heading():
        if area:
            markup.title(f"{area.newest.area}, week ending {words.day(week.run.week_end)}")
        else:
            st.title(f"{names[state]}, week ending {words.day(week.run.week_end)}", anchor=False)
        _pick_state(names, state)
        pickers.week_ending(page, week, is_labelled=False)
    frame.notices(page, week, state)
    if week.budget != week.run.default_budget:
        usual = {name: text for name, text in st.query_params.items() if name != "budget"}
        markup.notice(
            f"This link asks for {week.pathogen.title}'s call on more or less evidence than usual. "
            + markup.link(address.page("state", usual), "Show the usual call.")
        )
    if area:
        area_view(page, week, state, area)
        return
    sign_off = load_sign_off(page.con, week)
    sign_offs = [sign_off, *beside(page.con, page.home, sign_off, weeks or page.week_of_each(week.run.week_end))]
    without_run = []
    if week.run.mode == "published":
        without_run = without_a_run(page.con, page.home, week.run.week_end, [one.week.pathogen for one in sign_offs])
    _this_week(page, week, state, sign_offs, without_run)
    area_ranking(page, week, state)
    if week.run.mode == "published":
        _when_opened(
            "outlook",
            f"{week.pathogen.heading}: the next four weeks, and the peak",
            lambda: _outlook(page, week, state),
        )
    _when_opened(
        "sites",
        "Wastewater sites" + ", H5 and herds" * week.pathogen.has_source_gates,
        lambda: _sites(page, week, state),
    )


def _heading() -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="center", key="state_heading")


def _pick_state(names: dict[str, str], state: str) -> None:
    pickers.pick("state", list(names), state, names.__getitem__, width=190, resets=["area"], is_labelled=False)


def _when_opened(name: str, label: str, draw: Callable[[], None]) -> None:
    """A section that costs nothing while it is closed. A link opens it with `open=name`."""
    section = st.expander(label, st.query_params.get("open") == name, key=f"open_{name}", on_change="rerun")
    if section.open:
        with section:
            draw()


def _is_left_to_the_others(page: frame.Page, asked: address.Address) -> bool:
    """Where the chosen pathogen lacks a week that another has, this draws what there is."""
    decided = decided_runs.weeks_of_any(page.con)
    week_end = asked.week_end or next(iter(decided), None)
    if week_end not in decided or week_end is None or decided_runs.newest(page.con, "published", week_end):
        return False
    sign_offs, without_run = page.sign_offs(week_end)
    week = sign_offs[0].week
    names = _names(week)
    state = asked.state or next(iter(names))
    frame.data_bar(page, week, is_folded=True)
    with _heading():
        st.title(f"{names[state]}, week ending {words.day(week_end)}", anchor=False)
        _pick_state(names, state)
        pickers.pick("week", decided, week_end, words.day, width=150, is_labelled=False)
    _this_week(page, week, state, sign_offs, without_run)
    markup.caption("For an outlook, areas and sites, choose another pathogen or an earlier week.")
    return True


def _names(week: Week) -> dict[str, str]:
    return {call.state: call.name for call in sorted(week.calls, key=lambda call: call.state not in week.own_states)}


def _this_week(
    page: frame.Page, week: Week, state: str, sign_offs: list[SignOff], without_run: list[PathogenFacts]
) -> None:
    triggers = Triggers()
    if week.run.mode == "published":
        triggers = Triggers.load(page.con, week.run.week_end, state, allowed_pathogens(page.home))
    headline_and_chart(page, state, sign_offs, without_run, triggers)
    frame.late_data(week, [*map(PathogenFacts.of, sign_offs), *without_run], state, is_folded=True)
    state_weeks = load_state(page.con, sign_offs, state, with_outlooks=False)
    calls = markup.piece("state.calls", state_weeks, without_run, state, address.of_trace)
    markup.write(calls + markup.piece("state.suspects", state_weeks))
    brief = markup.link(address.page("brief", address.of_week(week, state)), "the brief")
    markup.caption("Open a virus to see why it has this call, and to review it. Then go on to {}.", brief)
    if triggers.found or triggers.problems:
        st.subheader("Your triggers", anchor=False, help=TERMS["trigger"].tooltip)
        markup.show("state.triggers", triggers.found, triggers.problems)


def _outlook(page: frame.Page, week: Week, state: str) -> None:
    outlook_panel(page, week, state, with_chances=True, has_heading=False)
    markup.show("common.shortfall", week.pathogen)


def _sites(page: frame.Page, week: Week, state: str) -> None:
    known = page.con, state, last_day(week), week.run.week_end
    values, results = local.site_values(*known), local.h5_results(*known)
    if changes := local.site_changes(values):
        markup.show("local.changes", changes, week.run.week_end)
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
