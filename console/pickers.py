"""Drop-downs whose value lives in the URL."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from console.frame import Page
from console.report import decided_runs, words
from console.report.week import Week
from console.terms import TERMS


def pick(
    name: str,
    options: Sequence[Any],
    value: object,
    shown: Callable[[Any], str] = str,
    *,
    width: int = 170,
    resets: Sequence[str] = (),
    is_labelled: bool = True,
) -> None:
    """A choice writes the parameter `name`, and drops those that may not fit it.

    Unless it `is_labelled`, only a screen reader is given the label.
    """
    key = f"pick_{name}"

    def changed() -> None:
        kept = {other: text for other, text in st.query_params.items() if other not in resets}
        st.query_params.from_dict(kept | {name: str(st.session_state[key])})

    st.session_state[key] = value
    tooltip = TERMS[name].tooltip if name in TERMS else None
    label = "Week ending" if name == "week" else name.title()
    st.selectbox(
        label,
        options,
        format_func=shown,
        key=key,
        on_change=changed,
        help=tooltip,
        width=width,
        label_visibility="visible" if is_labelled else "collapsed",
    )


def budget(options: Sequence[float], value: float, default: float) -> None:
    pick("budget", options, value, lambda one: f"{one:g}" + " (default)" * (one == default), width=140)


def week_ending(page: Page, week: Week, *, is_labelled: bool = True) -> None:
    weeks = decided_runs.weeks(page.con, week.run.mode)
    pick("week", weeks, week.run.week_end, words.day, width=150, resets=["run"], is_labelled=is_labelled)


def week_and_budget(page: Page, week: Week) -> None:
    week_ending(page, week)
    budget(week.budgets, week.budget, week.run.default_budget)
