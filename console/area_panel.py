"""A state's health service areas: their map and ranking, and one area's own view."""

from base64 import b64encode
from xml.etree import ElementTree

import streamlit as st

from bsli.catalog.places import fold_place
from console import address, charts, markup
from console.charts.fan_chart import fan_chart
from console.charts.site_chart import KEY, draw_sites
from console.frame import Page
from console.report import fact_words, local, words
from console.report.area_map import area_map
from console.report.state_view import last_day
from console.report.triggers import load_triggers
from console.report.week import Week

_HISTORY_WEEKS = 175


def _find_by_county(areas: list[local.Area]) -> None:
    by_county = {county: one.newest.area for one in areas for county in one.counties or [one.newest.area]}

    def chosen() -> None:
        st.query_params["area"] = by_county[st.session_state["county"]]

    st.selectbox(
        "Find an area by county",
        sorted(by_county),
        None,
        key="county",
        on_change=chosen,
        placeholder="Type a county",
        width=320,
    )


def area_ranking(page: Page, week: Week, state: str) -> None:
    st.subheader("Health service areas", anchor=False)
    areas, name = local.areas(page.con, state, last_day(week), week.run.week_end), week.entries[state].call.name
    if not any(area.share.newest or area.outlook for area in areas):
        if areas:
            markup.caption("CDC gives no values for the health service areas of {}, so none has an outlook.", name)
        else:
            markup.caption("There are no local emergency visits for {} in the releases that this home has.", name)
        return
    title = f"{week.pathogen.heading}'s share of emergency visits in the week ending {words.day(week.run.week_end)}"
    heading = f"{week.pathogen.heading}, week ending {words.day(week.run.week_end)}"
    drawn = None if week.is_simulated else area_map(state, areas, heading)
    left, right = st.columns([2, 3], gap="medium") if drawn else (st.container(), st.container())
    with left:
        if drawn:
            source = "data:image/svg+xml;base64," + b64encode(drawn.encode()).decode()
            markup.show("local.map", source, ElementTree.fromstring(drawn).get("aria-label"))
        _find_by_county(areas)
    own = address.of_week(week, state)
    with right:
        markup.show("local.areas", areas, lambda area: address.page("state", own | {"area": area.newest.area}), title)


def find_area(page: Page, week: Week, state: str) -> local.Area | None:
    """The one that the URL names, by its name or its id."""
    if not (asked := fold_place(st.query_params.get("area", ""))):
        return None
    for area in local.areas(page.con, state, last_day(week), week.run.week_end, _HISTORY_WEEKS):
        if asked in (fold_place(area.newest.area), area.newest.area_id):
            return area
    markup.notice(f"{week.entries[state].call.name} has no area “{st.query_params['area'][:80]}” in this week.")
    return None


def area_view(page: Page, week: Week, state: str, area: local.Area) -> None:
    back = address.page("state", address.of_week(week, state))
    markup.show("local.area", area, week.pathogen, week.entries[state].call.name, back)
    if own := [one for one in load_triggers(page.con, week.run.week_end, state) if one.area == area.newest.area]:
        markup.show("state.triggers", [(week.pathogen, one) for one in own])
    st.subheader("Outlook for the next four weeks", anchor=False)
    if area.outlook:
        markup.show("outlook.summary", area.outlook)
        charts.draw(fan_chart(area.outlook, [], {}), area.outlook.sentence)
        markup.caption(
            "{} In a small area a few patients move the share, so its bands are wide.",
            markup.piece("outlook.bands", [area.outlook]),
        )
    elif why := fact_words.too_old(area.share):
        markup.caption("There is none: {}.", why)
    else:
        markup.caption(
            "There is none. It needs the state's outlook, and a usable value of the area in the last five weeks."
        )

    st.subheader("Wastewater sites that serve its counties", anchor=False)
    known = page.con, state, last_day(week), week.run.week_end
    in_state = local.site_values(*known), local.h5_results(*known)
    values, results = (list(filter(area.is_served_by, one)) for one in in_state)
    if values or results:
        markup.show("local.serving", list({row.site: row for row in values}.values()))
        draw_sites(values, results, week)
        markup.caption("{}", KEY * bool(results))
    elif any(in_state):
        markup.caption("None of the state's sites that reported in these six months names one of these counties.")
    else:
        markup.caption("No site is on record for these six months, so it is not known which serve this area.")
