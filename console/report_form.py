"""The Brief page's preview of the PDF, and its form for sending it."""

from base64 import b64encode
from collections.abc import Callable

import streamlit as st

from console import markup
from console.report import words
from console.report.brief.contents import Brief
from console.report.layout.rendering import Report
from console.report.sending import digest, send_report
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.notify_settings import notify_settings
from warehouse.store import sent_reports


@st.cache_resource(max_entries=16, show_spinner=False)
def _pages(said: str, _report: Report) -> list[bytes]:
    return _report.preview()


def preview(report: Report) -> None:
    try:
        pages = _pages(repr(report), report)
    except UserError as error:
        markup.notice(str(error))
        return
    markup.show("common.pages", [b64encode(page).decode() for page in pages])


def sending_form(
    home: Home, brief: Brief, report: Report, reviewer: str | None, as_it_stands: Callable[[], Brief]
) -> None:
    try:
        recipients = notify_settings(home).report_recipients
    except UserError as error:
        markup.notice(f"The report cannot be sent from here. {error}")
        return
    if not recipients:
        markup.caption("To send the report from here, set up email in the settings.")
        return
    memory, seen = st.session_state, digest(report)
    before = sent_reports.last(home, brief.week.run.week_end, brief.place)

    def send() -> None:
        name = reviewer or memory["sender_name"]
        try:
            memory["sending_notice"] = send_report(home, as_it_stands(), name, seen)
            memory["reviewer"] = name
        except UserError as error:
            memory["sending_notice"] = f"Not sent. {error}"

    with st.form("sending"):
        markup.caption("The opening and the PDF go to {}.", ", ".join(recipients))
        if before:
            which = "This report" if before.digest == seen else "An earlier version"
            when = f"{words.day(before.sent_at.date())}, {before.sent_at:%H:%M} UTC"
            markup.caption("{} was sent on {} by <bdi>{}</bdi>.", which, when, before.sender)
        if brief.why_draft:
            markup.caption("A draft cannot be sent. Review its calls first.")
        if reviewer is None:
            st.text_input("Your name, as the sender", memory.get("reviewer", ""), key="sender_name", width=320)
        is_sent = before is not None and before.digest == seen
        st.form_submit_button(
            "Send the report", on_click=send, type="primary", disabled=bool(brief.why_draft) or is_sent
        )
        if notice := memory.pop("sending_notice", None):
            markup.notice(notice)
