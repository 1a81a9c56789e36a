"""The State page's headline and chart, which are the report's."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb
import streamlit as st

from bsli.catalog.pathogens import PATHOGENS
from console import markup
from console.frame import Page
from console.report.brief.contents import Brief, Section
from console.report.brief.loading import load_figures, load_visits
from console.report.brief.opening import headline
from console.report.brief.viruses import Virus, leading
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.layout.pictures import NARROW, main_chart
from console.report.signoff import SignOff
from console.report.triggers import Triggers
from warehouse.schema.pathogen_schemas import select

_WIDE = 1040, 205


@st.cache_resource(max_entries=256, show_spinner=False)
def _visits(copy: Path, key: tuple[str, ...], _con: duckdb.DuckDBPyConnection, _of: Section) -> Mapping[date, float]:
    with _con.cursor() as own:
        select(own, _of.pathogen)
        return load_visits(own, _of)


@st.cache_resource(max_entries=128, show_spinner=False)
def _figures(copy: Path, key: tuple[str, ...], _con: duckdb.DuckDBPyConnection, _of: Section) -> Section:
    with _con.cursor() as own:
        select(own, _of.pathogen)
        return load_figures(own, _of.place, _of.sign_off)


def _key(section: Section) -> tuple[str, ...]:
    return section.pathogen.name, section.week.run.run_id, section.place


def headline_and_chart(
    page: Page, state: str, sign_offs: Sequence[SignOff], without_run: Sequence[PathogenFacts], triggers: Triggers
) -> None:
    """The chart is of the most pressing virus, unless the reader has chosen one. Only its outlook is loaded."""
    bare = sorted(
        (Section(state, one) for one in sign_offs if state in one.week.entries),
        key=lambda one: list(PATHOGENS).index(one.pathogen.name),
    )
    if not bare:
        return
    sections = [replace(one, history={"ed_pct": _visits(page.copy, _key(one), page.con, one)}) for one in bare]
    brief = Brief(state, sections, triggers, without_run=without_run)
    chosen = [one for one in sections if one.pathogen.name == st.query_params.get("pathogen")]
    shown = chosen[0] if chosen else leading(brief).section or sections[0]
    loaded = _figures(page.copy, _key(shown), page.con, shown)
    chart = main_chart(
        brief, Virus(state, shown.facts, replace(shown, outlooks=loaded.outlooks, history=loaded.history))
    )
    drawn = [b64encode(chart.svg(*size).encode()).decode() for size in (_WIDE, NARROW)] if chart else []
    markup.show("common.state_opening", headline(brief), drawn, chart.description if chart else "")
