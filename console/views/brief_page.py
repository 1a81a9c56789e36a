"""Brief: the report as it will print, the reviewer's paragraph, its opening to copy, and sending it."""

from dataclasses import replace
from datetime import date

import streamlit as st

from bsli.catalog.outlook import NATION
from console import address, frame, markup, pickers
from console.downloads import download_buttons
from console.report import decided_runs, words
from console.report.brief.contents import Brief
from console.report.brief.loading import load_briefs
from console.report.brief.opening import email_text
from console.report.layout.rendering import Report
from console.report_form import preview, sending_form
from warehouse.errors import UserError
from warehouse.store import brief_paragraphs, published


def _save(page: frame.Page, week_end: date, place: str) -> None:
    memory = st.session_state
    name = page.reviewer or memory["brief_name"]
    try:
        brief_paragraphs.add(page.home, week_end, place, memory[f"paragraph_{place}_{week_end}"], name)
        memory["reviewer"], memory["brief_notice"] = name, "Saved."
    except UserError as error:
        memory["brief_notice"] = f"Not saved. {error}"


def _paragraph_form(page: frame.Page, brief: Brief) -> None:
    week_end, memory = brief.week.run.week_end, st.session_state
    with st.form("paragraph"):
        st.text_area(
            "Your paragraph, which follows the opening. Start a line with a dash or a number for a list.",
            brief.paragraph.text if brief.paragraph else "",
            max_chars=brief_paragraphs.MAX_LENGTH,
            key=f"paragraph_{brief.place}_{week_end}",
        )
        if page.reviewer is None:
            st.text_input("Your name", memory.get("reviewer", ""), key="brief_name", width=320)
        st.form_submit_button("Save the paragraph", on_click=_save, args=(page, week_end, brief.place))
        if notice := memory.pop("brief_notice", None):
            markup.notice(notice)


def _as_it_stands(page: frame.Page, brief: Brief) -> Brief:
    """With whatever has been published or reviewed since the page was drawn."""
    copy = published.current(page.home) or page.copy
    with published.connect(page.home.of(brief.week.pathogen.name)) as con:
        sign_offs, _ = replace(page, copy=copy, con=con).sign_offs(brief.week.run.week_end)
        return load_briefs(con, page.home, sign_offs, () if brief.is_national else (brief.place,))[0]


def brief_page(page: frame.Page) -> None:
    is_national = st.query_params.get("state") == NATION
    asked = address.read(except_for=["state"] * is_national)
    week_end = decided_runs.week_of_any(page.con, asked.week_end)
    sign_offs, _ = page.sign_offs(week_end)
    week = next((one.week for one in sign_offs if one.week.pathogen == page.home.pathogen), sign_offs[0].week)
    place = NATION if is_national else asked.state or next(iter(week.own_states), NATION)
    week = replace(week, own_states=() if place == NATION else (place,))
    [brief] = load_briefs(page.con, page.home, sign_offs, week.own_states)

    frame.data_bar(page, week)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.title(f"Brief, week ending {words.day(week_end)}", anchor=False)
        names = {NATION: "All states"} | {call.state: call.name for call in week.calls}
        pickers.pick("state", list(names), place, names.__getitem__, width=190)
        pickers.pick("week", decided_runs.weeks_of_any(page.con), week_end, words.day, width=150)
    if brief.why_draft:
        markup.notice(f"It is marked as a draft. {brief.why_draft}")
    shown = st.container()
    with st.container(horizontal=True):
        download_buttons(page, week, ("pdf", "brief", "email"))
    _paragraph_form(page, brief)
    st.subheader("By email", anchor=False)
    report = Report.of([brief])
    sending_form(page.home, brief, report, page.reviewer, lambda: _as_it_stands(page, brief))
    st.code(email_text(brief), language=None, wrap_lines=True)
    # Last, so that nothing else waits for the typesetting.
    with shown:
        preview(report)


frame.draw(brief_page)
