"""History: a grid of calls against outcomes, for one season and one mode."""

from datetime import date
from urllib.parse import urlencode

import streamlit as st

from console import address, frame, markup, pickers
from console.console_sql import ask
from console.report import decided_runs
from console.terms import TERMS
from warehouse.weeks import mmwr_week

_FIRST_WEEK = 40
_SHOWN = ("phase", "alert")


def _season(week_end: date) -> str:
    year, number = mmwr_week(week_end)
    start = year - (number < _FIRST_WEEK)
    return f"{start}-{(start + 1) % 100:02d}"


def history(page: frame.Page) -> None:
    asked = address.read()
    frame.data_bar(page, page.newest_week())
    header = st.container(horizontal=True, vertical_alignment="bottom")
    with header:
        st.title("Calls against outcomes", anchor=False)
        pickers.pick("mode", decided_runs.MODES, asked.mode, str.title, width=160, resets=["season", "week", "budget"])
    last = decided_runs.require(page.con, asked.mode, asked.week_end)
    decided = decided_runs.weeks(page.con, asked.mode)
    seasons = list(dict.fromkeys(map(_season, decided)))
    if (season := st.query_params.get("season") or _season(last.week_end)) not in seasons:
        raise address.refusal("season", f"Choose one of {', '.join(seasons)}.")
    if (shown := st.query_params.get("show") or "phase") not in _SHOWN:
        raise address.refusal("show", "It is phase or alert.")
    weeks = sorted(week for week in decided if _season(week) == season)
    run = decided_runs.require(page.con, asked.mode, weeks[-1])
    budget, offered = decided_runs.choose_budget(page.con, run, asked.budget)
    with header:
        pickers.pick("season", seasons, season, width=130)
        pickers.budget(offered, budget, run.default_budget)
        pickers.pick("show", _SHOWN, shown, str.title, width=110)

    cells = ask(page.con, "history", mode=asked.mode, since=weeks[0], until=weeks[-1], budget=budget)
    markup.caption("<b>{}:</b> {}", asked.mode.title(), TERMS[asked.mode].meaning)
    grid: dict[str, dict[date, object]] = {}
    for cell in cells:
        grid.setdefault(cell.name, {})[cell.week_end] = cell
    queries = {week: urlencode(address.parameters(week, budget, asked.mode)) for week in weeks}
    markup.show("history.grid", grid, queries, cells, shown)


frame.draw(history)
