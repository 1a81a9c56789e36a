"""Overview: every monitored pathogen, state by state."""

import streamlit as st

from console import address, frame, markup, pickers
from console.report import decided_runs, words


def overview(page: frame.Page) -> None:
    run = decided_runs.require(page.con, "published", address.read().week_end)
    weeks = page.week_of_each(run.week_end)
    frame.data_bar(page, next(week for week in weeks if week.pathogen == page.home.pathogen))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.title(f"All pathogens, week ending {words.day(run.week_end)}", anchor=False)
        pickers.pick("week", decided_runs.weeks(page.con, "published"), run.week_end, words.day, width=150)
    markup.show("parts.overview", weeks, address.of_trace)
    markup.caption(
        "Open a call for its trace; the arrow keys move between them. Each is at its default budget. A pathogen "
        "without calls this week is left out."
    )


frame.draw(overview)
