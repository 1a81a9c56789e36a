"""Glossary: the console's words, and the paper's."""

import streamlit as st
from markupsafe import Markup

from console import frame, markup
from console.report import words
from console.terms import OF_ANIMALS, TERMS


def glossary(page: frame.Page) -> None:
    week = page.newest_week()
    frame.data_bar(page, week)
    st.title("Glossary", anchor=False)
    if week:
        markup.show("common.phases", week.thresholds)
    markup.table(
        ["Here", "Meaning", "Technical term"],
        (
            [Markup("<b>{}</b>").format(words.opening(name)), one.meaning, one.in_paper]
            for name, one in TERMS.items()
            if page.home.pathogen.has_source_gates or name not in OF_ANIMALS
        ),
    )


frame.draw(glossary)
