"""Agree, override or flag, and on to the next in the queue."""

import uuid

import streamlit as st

from bsli.catalog.phases import ALERT_LEVELS
from console import address, markup
from console.frame import Page
from console.report import decided_runs
from console.report.calls import Call
from console.report.signoff import SignOff, load_sign_off, verdict_words
from console.report.week import Week
from warehouse.errors import UserError
from warehouse.store import published, reviews

_VERDICTS = {"agree": "Agree", "override": "Override the phase or alert", "flag": "Flag for follow-up"}


def _keys(week: Week, call: Call, form_id: uuid.UUID) -> dict[str, str]:
    """A rerun of the pipeline clears the verdict, which was about another decision, but keeps a half-written note."""
    exact, loose = f"{call.decision_id}_{form_id}", f"{call.state}_{week.run.week_end}_{form_id}"
    return {
        "verdict": f"verdict_{exact}",
        "phase": f"phase_{exact}",
        "alert": f"alert_{exact}",
        "note": f"note_{loose}",
        "name": f"name_{form_id}",
    }


def _save(page: Page, week: Week, call: Call, form_id: uuid.UUID) -> None:
    """Its arguments date from when the form was drawn, so the review is of the decision that the reviewer saw."""
    memory, keys = st.session_state, _keys(week, call, form_id)
    name = page.reviewer or memory[keys["name"]]
    verdict, note, phase = memory[keys["verdict"]], memory[keys["note"]], memory[keys["phase"]]
    try:
        with published.connect(page.home) as con:
            saved = reviews.add(
                page.home,
                con,
                call.decision_id,
                verdict,
                name,
                note,
                phase,
                is_signed_in=page.reviewer is not None,
                form_id=form_id,
                override_alert=memory[keys["alert"]],
            )
            reviews.show_new(con, page.home)
            is_stale = (
                not week.run.is_superseded and decided_runs.newest(con, week.run.mode, week.run.week_end) != week.run
            )
            following = load_sign_off(con, week).next_after(call.state)
    except UserError as error:
        memory["review_problem"] = f"Not saved. {error}"
        return
    memory["reviewer"], memory["form_id"] = saved.reviewer, uuid.uuid4()
    memory["review_saved"] = f"Saved for {call.name}: {verdict_words(saved).lower()}."
    if is_stale:
        memory["review_saved"] += " That decision was superseded while you read it. This is the new one."
    elif following:
        st.query_params.from_dict(address.of_week(week, following.state))


def review_panel(page: Page, sign_off: SignOff, call: Call) -> None:
    week, memory = sign_off.week, st.session_state
    form_id = memory.setdefault("form_id", uuid.uuid4())
    keys, following = _keys(week, call, form_id), sign_off.next_after(call.state)
    if saved := memory.pop("review_saved", None):
        st.success(saved + " The queue is done." * (not sign_off.waiting))
    with st.form("review"):
        st.subheader(f"Review {call.name}", anchor=False)
        st.radio("Verdict", _VERDICTS, None, _VERDICTS.__getitem__, key=keys["verdict"], label_visibility="collapsed")
        st.selectbox(
            "Phase, if you override",
            [phase for phase in reviews.PHASES if phase != call.phase],
            None,
            key=keys["phase"],
            placeholder="Phase, if you override",
            label_visibility="collapsed",
        )
        st.selectbox(
            "Alert, if you override",
            [level for level in ALERT_LEVELS if level != call.alert_level],
            None,
            key=keys["alert"],
            placeholder="Alert, if you override",
            label_visibility="collapsed",
        )
        st.text_area("Note", key=keys["note"], height=80, placeholder="Optional")
        if page.reviewer is None:
            st.text_input("Your name", memory.get("reviewer", ""), key=keys["name"])
        else:
            markup.caption("Signed in as <bdi>{}</bdi>", page.reviewer)
        if problem := memory.pop("review_problem", None):
            markup.notice(problem)
        st.form_submit_button(
            "Save and next" if following else "Save",
            on_click=_save,
            args=(page, week, call, form_id),
            type="primary",
            width="stretch",
        )
    skip = following and address.href(address.of_week(week, following.state))
    markup.show("trace.onward", sign_off, following, skip, address.href(address.of_week(week)))
    if earlier := sign_off.of_state(call.state):
        links = {
            one.review_id: address.href(
                address.parameters(one.week_end, one.budget, one.mode, one.state) | {"run": one.run_id}
            )
            for one in earlier
            if one.run_id and sign_off.about(one)
        }
        markup.show("trace.reviews", earlier, sign_off, links)
    if page.reviewer is not None:
        st.button("Sign out", on_click=st.logout, type="tertiary")
