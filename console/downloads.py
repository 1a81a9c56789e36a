"""The week's files, which are made only on a click."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import streamlit as st

from console.frame import Page
from console.report.exports import file_names, week_files
from console.report.signoff import load_sign_off
from console.report.week import Week, load_week
from warehouse.store import published, reviews

_TITLES = {
    "pdf": "Weekly brief (PDF)",
    "brief": "Weekly brief (HTML)",
    "email": "Its opening (text)",
    "decisions": "Decisions (CSV)",
    "reviews": "Reviews (CSV)",
}


def download_buttons(page: Page, shown: Week, kinds: Iterable[str] = tuple(_TITLES)) -> None:
    def made(kind: str) -> bytes:
        """In a thread of its own, and with the reviews saved since the page was drawn."""
        home = page.home.of(shown.pathogen.name)
        with published.connect(home) as con:
            reviews.show_new(con, home)
            week = replace(load_week(con, shown.run, shown.budget, for_brief=False), own_states=shown.own_states)
            return week_files(con, home, load_sign_off(con, week), with_pdf=kind == "pdf")[kind].content

    for kind in kinds:
        st.download_button(_TITLES[kind], partial(made, kind), *file_names(shown)[kind], on_click="ignore", width=220)
