"""Filling a brief from the published warehouse."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import duckdb

from bsli.catalog.levels import LEVELS, level_of
from bsli.catalog.outlook import NATION, TARGETS
from bsli.catalog.pathogens import PATHOGENS
from console.report import decided_runs, local
from console.report.brief.contents import Brief, Section
from console.report.outlook import history, load_outlooks
from console.report.query import Row, rows
from console.report.signoff import SignOff, load_sign_off
from console.report.state_view import StateWeek, last_day
from console.report.triggers import Triggers
from console.report.week import Week, load_week
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.store import brief_paragraphs, reviews

_WEEK = timedelta(weeks=1)
_WATCHED_LEVELS = LEVELS[LEVELS.index("Moderate") :]


def as_given(sign_offs: Sequence[SignOff], states: Sequence[list[StateWeek]]) -> list[Brief]:
    """From what is loaded already: a brief for each of `states`, or else the nation's."""
    if states:
        sections = (
            [Section(one.entry.call.state, one.sign_off, one.outlooks, one.cdc) for one in own] for own in states
        )
        return [Brief(own[0].place, own) for own in sections]
    ordered = sorted(sign_offs, key=lambda one: list(PATHOGENS).index(one.week.pathogen.name))
    return [Brief(NATION, [Section(NATION, one, one.week.national_outlooks) for one in ordered])]


def _week_before(con: duckdb.DuckDBPyConnection, week: Week) -> SignOff | None:
    """None also where no call of it was overridden, since the week has the system's calls of the one before."""
    if not rows(con, "FROM reviews WHERE week_end = $week AND verdict = 'override' LIMIT 1", week=week.week_before):
        return None
    run = decided_runs.newest(con, week.run.mode, week.week_before)
    try:
        return load_sign_off(con, load_week(con, run, week.budget, for_brief=False)) if run else None
    except UserError:
        # That week was decided at other budgets.
        return None


def _sites(values: list[Row], week: Week) -> list[Row] | None:
    """Those of the last two weeks that are at least moderate, highest first. None where no site has reported."""
    known = {(row.site, row.week_end): row.wval for row in values}
    newest = {row.site: row for row in values if row.week_end >= week.run.week_end - _WEEK}
    for row in newest.values():
        row.level, row.before = (
            level_of(row.wval, row.release, week.pathogen),
            known.get((row.site, row.week_end - _WEEK)),
        )
    watched = (row for row in newest.values() if row.level in _WATCHED_LEVELS)
    return sorted(watched, key=lambda row: -row.wval) if newest else None


def _section(con: duckdb.DuckDBPyConnection, place: str, sign_off: SignOff, before: SignOff | None) -> Section:
    week, run = sign_off.week, sign_off.week.run
    outlooks = load_outlooks(con, run.week_end, place) if run.mode == "published" else []
    loaded = {one.target.name: one.history for one in outlooks if one.as_of == run.data_as_of}
    values = {name: loaded.get(name) or history(con, target, place, run.data_as_of) for name, target in TARGETS.items()}
    section = Section(place, sign_off, outlooks, before=before, history=values)
    if place == NATION:
        return section
    known = con, place, last_day(week), run.week_end
    found = (
        row for row in local.h5_results(*known) if row.result == "detected" and row.week_end >= run.week_end - _WEEK
    )
    return replace(
        section,
        cdc=local.cdc_verdict(*known),
        # An area whose values stopped weeks ago says nothing of where to act now.
        areas=[
            one
            for one in local.areas(*known)
            if one.outlook or (one.newest.week_end == run.week_end and one.newest.ed_pct is not None)
        ],
        sites=_sites(local.site_values(*known), week),
        h5_sites=list({row.site: row for row in found}.values()),
    )


def load_briefs(
    con: duckdb.DuckDBPyConnection, home: Home, sign_offs: Sequence[SignOff], states: Sequence[str]
) -> list[Brief]:
    """One for each of `states`, or else the nation's. Its pathogens come in one order, whichever page asked."""
    by_name, run = {one.week.pathogen.name: one for one in sign_offs}, sign_offs[0].week.run
    sections: dict[str, list[Section]] = {place: [] for place in states or [NATION]}
    for pathogen, own in cursors(con):
        if sign_off := by_name.get(pathogen.name):
            reviews.show_new(own, home.of(pathogen.name))
            before = _week_before(own, sign_off.week)
            for place in (place for place in sections if place == NATION or place in sign_off.week.entries):
                sections[place].append(_section(own, place, sign_off, before))
    if missing := [place for place, own in sections.items() if not own]:
        raise UserError(f"{', '.join(missing)} has no {run.mode} decision for the week ending {run.week_end}.")
    if run.mode != "published":
        return [Brief(place, own) for place, own in sections.items()]
    return [
        Brief(
            place,
            own,
            Triggers.load(con, run.week_end, None if place == NATION else place),
            brief_paragraphs.newest(home, run.week_end, place),
        )
        for place, own in sections.items()
    ]
