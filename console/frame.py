"""What every page starts with: the published copy, sign-in, the banners, and a helpful end to any UserError."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import duckdb
import streamlit as st
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx

from bsli.catalog.outlook import NATION
from bsli.catalog.pathogens import Pathogen
from console import address, identity, markup
from console.address import Address
from console.report import ages, decided_runs, words
from console.report.facts.pathogen_facts import PathogenFacts, without_a_run
from console.report.own_warnings import failed_checks, missing_streams, what_states_lack
from console.report.signoff import SignOff, load_sign_off
from console.report.week import Week, is_simulated, load_week
from warehouse import clock, progress, troubles
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.own_states import own_states
from warehouse.schema.pathogen_schemas import cursors, present, select, selected
from warehouse.source import is_simulated_home
from warehouse.store import published, reviews


@dataclass(frozen=True)
class Page:
    """`copy` names the published file, and keys every cache. `reviewer` is None without sign-in."""

    home: Home
    copy: Path
    con: duckdb.DuckDBPyConnection
    reviewer: str | None
    is_first_view: bool = False

    def week(self, address: Address) -> Week:
        run = decided_runs.by_id(self.con, address.run_id) if address.run_id else None
        if address.run_id and run is None:
            raise UserError(f"The link names the run “{address.run_id[:80]}”, which this warehouse does not have.")
        if run is None and address.week_end and not decided_runs.newest(self.con, address.mode, address.week_end):
            # A week of a past season has only retrospective calls, and the page marks them as such.
            run = decided_runs.newest(self.con, "retrospective", address.week_end)
        run = run or decided_runs.require(self.con, address.mode, address.week_end)
        return replace(self._week(self.con, run, address.budget), own_states=own_states(self.home))

    def week_of_each(self, week_end: date) -> list[Week]:
        """Every pathogen's published calls for a week, at its default budget."""

        def load(pathogen: Pathogen) -> Week | None:
            add_script_run_ctx(ctx=context)
            with self.con.cursor() as con:
                select(con, pathogen)
                run = decided_runs.newest(con, "published", week_end)
                return self._week(con, run) if run else None

        context = get_script_run_ctx()
        with ThreadPoolExecutor() as pool:
            return list(filter(None, pool.map(load, present(self.con))))

    def sign_offs(self, week_end: date) -> tuple[list[SignOff], list[PathogenFacts]]:
        """Every pathogen's calls for a week as they are signed off, and the pathogens that have none."""
        weeks = {week.pathogen.name: week for week in self.week_of_each(week_end)}
        found = []
        for pathogen, own in cursors(self.con):
            if week := weeks.get(pathogen.name):
                reviews.show_new(own, self.home.of(pathogen.name))
                found.append(load_sign_off(own, replace(week, own_states=own_states(self.home))))
        return found, without_a_run(self.con, self.home, week_end, [one.week.pathogen for one in found])

    def newest_week(self) -> Week | None:
        run = decided_runs.newest(self.con, "published")
        return self._week(self.con, run) if run else None

    def _week(self, con: duckdb.DuckDBPyConnection, run: decided_runs.DecidedRun, budget: float | None = None) -> Week:
        return _week(self.copy, (selected(con).name, run.run_id, budget), con, run)


@st.cache_resource(max_entries=2, show_spinner=False)
def _database(copy: Path) -> duckdb.DuckDBPyConnection:
    return published.open_copy(copy)


@st.cache_resource(max_entries=64, show_spinner=False)
def _week(
    copy: Path, key: tuple[str, str, float | None], _con: duckdb.DuckDBPyConnection, _run: decided_runs.DecidedRun
) -> Week:
    return load_week(_con, _run, key[-1], for_brief=False)


def _switch(home: Home, pathogens: list[Pathogen]) -> None:
    def changed() -> None:
        kept = {name: text for name, text in st.query_params.items() if name in ("state", "week", "area")}
        st.query_params.from_dict(kept | {"pathogen": st.session_state["pathogen_switch"]})

    if pathogens != [home.pathogen]:
        names = {one.name: one.heading for one in (*pathogens, home.pathogen)}
        st.session_state["pathogen_switch"] = home.pathogen.name
        st.radio(
            "Pathogen",
            names,
            format_func=names.__getitem__,
            key="pathogen_switch",
            on_change=changed,
            horizontal=True,
            label_visibility="collapsed",
        )


@st.fragment(run_every=2)
def _wait_for_calls(home: Home, copy: Path | None, otherwise: str | None = None) -> None:
    now = progress.current(home)
    if published.current(home) != copy or not (now or otherwise):
        st.rerun()
    if now is None:
        markup.show(str(otherwise), home.root)
    else:
        markup.show("common.under_way", now, home.of(now.pathogen).pathogen)


def draw(content: Callable[[Page], None]) -> None:
    try:
        home = Home.locate()
        copy = published.current(home)
        if is_simulated(_database(copy).cursor()) if copy else is_simulated_home(home):
            with st.container(key="simulated"):
                st.warning(words.SIMULATED)
        reviewer = identity.signed_in_name(home)
        if copy is None:
            if found := troubles.all_open(home):
                markup.show("data.troubles", found)
            _wait_for_calls(home, copy, "common.welcome")
            return
        # A cursor is a connection of its own, so reviewers do not share a result or a view of the reviews.
        with _database(copy).cursor() as con:
            address.keep_pathogen()
            home = home.of(address.pathogen().name)
            _switch(home, present(con))
            published.select(con, home.pathogen)
            if progress.current(home) and not con.execute("FROM all_runs LIMIT 1").fetchall():
                _wait_for_calls(home, copy)
                return
            try:
                reviews.show_new(con, home)
            except UserError as error:
                markup.notice(f"The newest reviews are left out. {error}")
            is_first_view, st.session_state["has_viewed"] = "has_viewed" not in st.session_state, True
            content(Page(home, copy, con, reviewer, is_first_view))
    except UserError as error:
        markup.show("common.problem", str(error))
    except duckdb.Error as error:
        markup.show("common.problem", f"Cannot read the published warehouse. Run `bsli run` to publish anew. ({error})")


def data_bar(page: Page, week: Week | None, *, is_folded: bool = False) -> None:
    """The age of each stream, which stays in view as the page scrolls, and a warning if the calls are overdue."""
    if week is None:
        return
    newest: date | None = next(iter(decided_runs.weeks(page.con, "published")), None)
    late = ages.lateness(newest, clock.today()) if newest else None
    with st.container(key="data_bar"):
        markup.show("common.data_bar", week, late, is_folded)


def late_data(week: Week, everything: Sequence[PathogenFacts], place: str, *, is_folded: bool = False) -> None:
    """What the published week lacks, and what it has. Of the nation, a team with `states` hears only of its own."""
    if week.run.mode != "published":
        return
    if place == NATION and week.own_states:
        said = markup.piece("common.late_in_states", everything, what_states_lack(everything, week.own_states))
    elif is_folded:
        said = markup.piece("common.late_data_folded", everything, place, missing_streams(everything, place))
    else:
        said = markup.piece("parts.late_data", everything, place)
    if said.strip():
        markup.write(said)


def notices(page: Page, week: Week, state: str | None = None) -> None:
    """Whatever keeps these calls from being the newest and sound. `state` is that of a state's own page."""
    newest = decided_runs.newest(page.con, "published")
    if week.run != newest:
        markup.show("common.other_run", week.run, address.page("") if newest else None)
    elif week.held_over:
        markup.show("parts.held_over", week)
    elif week.run.week_end < (later := decided_runs.week_of_any(page.con)):
        markup.notice(f"{week.pathogen.heading} has no calls for the week ending {words.day(later)}, which is due.")
    elif troubles.all_open(page.home):
        markup.notice(
            "Something needs the attention of whoever runs BSLI. " + markup.link(address.page("data"), "See Data.")
        )
    elif failed := failed_checks(page.con, (state,) if state else week.own_states):
        markup.notice(
            f"{words.counted(len(failed), 'check')} of the pipeline failed. "
            + markup.link(address.page("data"), "See Data.")
        )
