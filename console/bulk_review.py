"""Agreeing with all the calls that are not in the queue, in one step."""

import uuid
from dataclasses import replace

import streamlit as st

from console import markup
from console.frame import Page
from console.report import decided_runs, words
from console.report.calls import Call
from console.report.signoff import SignOff, load_sign_off
from console.report.week import Week, load_week
from warehouse.errors import UserError
from warehouse.store import published, reviews


def _save(page: Page, week: Week, calls: list[Call], form_id: uuid.UUID) -> None:
    """`week` and `calls` date from when the form was drawn. Only those that are still open and unqueued are agreed."""
    memory = st.session_state
    name = page.reviewer or memory["bulk_name"]
    try:
        with published.connect(page.home) as con:
            reviews.show_new(con, page.home)
            run = decided_runs.require(con, week.run.mode, week.run.week_end)
            now = replace(load_week(con, run, week.budget, for_brief=False), own_states=week.own_states)
            still_open = {call.state for call in load_sign_off(con, now).open_to_bulk}
            ids = [call.decision_id for call in calls if call.state in still_open]
            saved = reviews.agree_in_bulk(
                page.home, con, ids, name, is_signed_in=page.reviewer is not None, form_id=form_id
            )
    except UserError as error:
        memory["bulk_notice"] = f"Not saved. {error}"
        return
    memory["reviewer"], memory["form_id"] = name, uuid.uuid4()
    if left := sorted({call.state for call in calls} - {review.state for review in saved}):
        memory["bulk_notice"] = (
            f"Agreed with {words.counted(len(saved), 'call')}. Left out, as reviewed or queued since this page was "
            f"drawn: {' '.join(left)}."
        )


def agree_with_the_rest(page: Page, sign_off: SignOff) -> None:
    memory = st.session_state
    if notice := memory.pop("bulk_notice", None):
        markup.notice(notice)
    if not (calls := sign_off.open_to_bulk):
        return
    with st.form("bulk", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        if page.reviewer is None:
            st.text_input("Your name", memory.get("reviewer", ""), key="bulk_name", width=240)
        arguments = page, sign_off.week, calls, memory.setdefault("form_id", uuid.uuid4())
        st.form_submit_button(
            f"Agree with {words.counted(len(calls), 'unqueued call')}", on_click=_save, args=arguments
        )
    markup.caption("Each is recorded as agreed in one step with the others, not as read by itself.")
