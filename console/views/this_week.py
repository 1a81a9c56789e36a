"""This week: the map, what changed, and the review queue."""

import streamlit as st

from console import address, frame, markup, pickers
from console.report import decided_runs, words
from console.report.exports import exports
from console.report.query import rows
from console.report.signoff import SignOff, beside, load_sign_off
from console.report.week import Week

_DOWNLOADS = {"brief": "Weekly brief (HTML)", "decisions": "Decisions (CSV)", "reviews": "Reviews (CSV)"}


def this_week(page: frame.Page) -> None:
    week = page.week(address.read())
    sign_off = load_sign_off(page.con, week)

    def link(state: str) -> str:
        return address.href(address.of_week(week, state))

    frame.data_bar(page, week)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(gap=None):
            st.title(f"{week.pathogen.heading}, week ending {words.day(week.run.week_end)}", anchor=False)
            markup.show("parts.headline", week)
        pickers.week_and_budget(page, week)
        _downloads(page, sign_off)
    _notices(page, week)
    tiles, changes = st.columns([3, 2], gap="large")
    with tiles:
        markup.show("parts.tile_map", week, sign_off, link)
    with changes:
        markup.show("common.progress", sign_off, link)
        st.subheader(f"Since {week.last_week}", anchor=False)
        markup.show("parts.changes", week, link)
    if week.queue:
        st.subheader("Review queue, most pressing first", anchor=False)
        markup.show("parts.queue", week.queue, sign_off, link)
    if week.rest:
        with st.expander(f"{words.counted(len(week.rest), 'other call')}, with nothing unusual"):
            markup.show("parts.queue", week.rest, sign_off, link, ranked=False)
    markup.caption("Model {}. {} {}", week.run.model_id, week.model.encoder_note or "", words.DISCLAIMER)


def _downloads(page: frame.Page, sign_off: SignOff) -> None:
    with st.popover("Download"):
        for kind, file in exports(
            sign_off, beside(page.con, page.home, sign_off, page.week_of_each(sign_off.week.run.week_end))
        ).items():
            st.download_button(
                _DOWNLOADS[kind], file.content, file.file_name, file.media_type, on_click="ignore", width="stretch"
            )


def _notices(page: frame.Page, week: Week) -> None:
    newest = decided_runs.newest(page.con, "published")
    if week.run != newest:
        markup.show("common.other_run", week.run, "./" if newest else None)
    elif week.held_over:
        markup.show("parts.held_over", week)
    elif failed := rows(page.con, "FROM latest_checks WHERE NOT passed"):
        markup.notice(
            f"{words.counted(len(failed), 'check')} of the pipeline failed. " + markup.link("./data", "See Data.")
        )


frame.draw(this_week)
