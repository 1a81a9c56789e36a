"""Agreeing with all the calls that are not in the queue, in one step."""

import uuid

import streamlit as st

from console import markup
from console.frame import Page
from console.report import words
from console.report.calls import Call
from console.report.signoff import SignOff
from warehouse.errors import UserError
from warehouse.store import published, reviews


def _save(page: Page, calls: list[Call], form_id: uuid.UUID) -> None:
    """`calls` date from when the form was drawn, so the agreement is with the decisions that the reviewer saw."""
    memory = st.session_state
    name = page.reviewer or memory["bulk_name"]
    try:
        with published.connect(page.home) as con:
            for call in calls:
                reviews.add(
                    page.home,
                    con,
                    call.decision_id,
                    "agree",
                    name,
                    form_id=form_id,
                    is_signed_in=page.reviewer is not None,
                    is_bulk=True,
                )
    except UserError as error:
        memory["bulk_problem"] = f"Not saved. {error}"
        return
    memory["reviewer"], memory["form_id"] = name, uuid.uuid4()


def agree_with_the_rest(page: Page, sign_off: SignOff) -> None:
    memory = st.session_state
    calls = [entry.call for entry in sign_off.week.rest if not sign_off.standing(entry.call)]
    if not calls:
        return
    with st.form("bulk", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        if page.reviewer is None:
            st.text_input("Your name", memory.get("reviewer", ""), key="bulk_name", width=240)
        arguments = page, calls, memory.setdefault("form_id", uuid.uuid4())
        st.form_submit_button(
            f"Agree with {words.counted(len(calls), 'unqueued call')}", on_click=_save, args=arguments
        )
    if problem := memory.pop("bulk_problem", None):
        markup.notice(problem)
    markup.caption("Each is recorded as agreed in one step with the others, not as read by itself.")
