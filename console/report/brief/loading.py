"""Filling a brief from the published warehouse."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from itertools import chain

import duckdb

from bsli.catalog.levels import LEVELS, level_of
from bsli.catalog.outlook import NATION, TARGETS
from bsli.catalog.pathogens import PATHOGENS
from console.report import local
from console.report.brief.contents import Brief, Section
from console.report.facts.fact import WEEK, Count
from console.report.facts.hospitals import load_ages, load_beds
from console.report.facts.laboratories import load_type_b
from console.report.facts.pathogen_facts import without_a_run
from console.report.facts.severity import state_histories
from console.report.outlook import history, load_outlooks
from console.report.query import Row
from console.report.signoff import SignOff
from console.report.state_view import StateWeek, last_day
from console.report.triggers import Triggers
from console.report.week import Week
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.own_states import allowed_pathogens
from warehouse.schema.pathogen_schemas import select
from warehouse.store import brief_paragraphs

_RECENT = 4 * WEEK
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


def sites_to_watch(values: list[Row], week: Week) -> tuple[list[Row] | None, Count | None]:
    """Those that are at least moderate, or were when they last reported, and their count. None without any site."""
    week_end, facts = week.run.week_end, local.site_facts(values, week.run.week_end)
    if not facts:
        return None, None
    newest = {row.site: row for row in values if row.site in facts}
    for site, row in newest.items():
        before = facts[site].week_before if facts[site].is_known else None
        row.level, row.before = level_of(row.wval, row.release, week.pathogen), before.value if before else None
    release = values[-1].release
    count = Count.of(facts.values(), lambda wval: level_of(wval, release, week.pathogen) in _WATCHED_LEVELS)
    watched = (row for row in newest.values() if row.level in _WATCHED_LEVELS and week_end - row.week_end <= _RECENT)
    return sorted(watched, key=lambda row: (row.week_end != week_end, -row.wval)), count


def load_visits(con: duckdb.DuckDBPyConnection, section: Section) -> dict[date, float]:
    return history(con, TARGETS["ed_pct"], section.place, section.week.run.data_as_of)


def load_figures(con: duckdb.DuckDBPyConnection, place: str, sign_off: SignOff) -> Section:
    """With what its charts need."""
    run = sign_off.week.run
    outlooks = load_outlooks(con, run.week_end, place) if run.mode == "published" else []
    loaded = {one.target.name: one.history for one in outlooks if one.as_of == run.data_as_of}
    values = {name: loaded.get(name) or history(con, target, place, run.data_as_of) for name, target in TARGETS.items()}
    return Section(place, sign_off, outlooks, history=values)


def _is_reporting(area: local.Area) -> bool:
    return bool(area.outlook or area.share.is_known or area.share.has_lapsed)


def _section(con: duckdb.DuckDBPyConnection, place: str, sign_off: SignOff) -> Section:
    week, run = sign_off.week, sign_off.week.run
    # By the run's own day, so that ages add up to the admissions beside them.
    of_week = con, place, run.week_end, run.data_as_of
    section = replace(load_figures(con, place, sign_off), ages=load_ages(*of_week), type_b=load_type_b(*of_week))
    if place == NATION:
        return replace(section, state_histories=state_histories(con, run.data_as_of))
    known = con, place, last_day(week), run.week_end
    found = (
        row for row in local.h5_results(*known) if row.result == "detected" and row.week_end >= run.week_end - WEEK
    )
    areas = local.areas(*known)
    sites, high_sites = sites_to_watch(local.site_values(*known), week)
    return replace(
        section,
        cdc=local.cdc_verdict(*known),
        areas=[one for one in areas if _is_reporting(one)],
        silent_areas=[one for one in areas if not _is_reporting(one)],
        sites=sites,
        high_sites=high_sites,
        h5_sites=list({row.site: row for row in found}.values()),
    )


def load_briefs(
    con: duckdb.DuckDBPyConnection, home: Home, sign_offs: Sequence[SignOff], states: Sequence[str]
) -> list[Brief]:
    """One for each of `states`, or else the nation's. Its pathogens come in one order, whichever page asked."""
    by_name, run = {one.week.pathogen.name: one for one in sign_offs}, sign_offs[0].week.run
    sections: dict[str, list[Section]] = {place: [] for place in states or [NATION]}

    def load(sign_off: SignOff) -> list[Section]:
        with con.cursor() as own:
            select(own, sign_off.week.pathogen)
            return [_section(own, one, sign_off) for one in sections if one == NATION or one in sign_off.week.entries]

    # Nearly all of the time is DuckDB's, which lets other threads run.
    with ThreadPoolExecutor() as pool:
        for section in chain(*pool.map(load, [by_name[name] for name in PATHOGENS if name in by_name])):
            sections[section.place].append(section)
    if missing := [place for place, own in sections.items() if not own]:
        raise UserError(f"{', '.join(missing)} has no {run.mode} decision for the week ending {run.week_end}.")
    if run.mode != "published":
        return [Brief(place, own) for place, own in sections.items()]
    without_run = without_a_run(con, home, run.week_end, [one.week.pathogen for one in sign_offs])
    return [
        Brief(
            place,
            own,
            Triggers.load(con, run.week_end, None if place == NATION else place, allowed_pathogens(home)),
            brief_paragraphs.newest(home, run.week_end, place),
            without_run,
            load_beds(con, place, run.week_end, run.data_as_of),
        )
        for place, own in sections.items()
    ]
