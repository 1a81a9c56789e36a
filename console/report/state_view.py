"""One state's week across the pathogens, for its page and its brief."""

from dataclasses import dataclass
from datetime import date, timedelta

import duckdb

from console.report import local
from console.report.cdc_words import why_cdc_differs
from console.report.outlook import Outlook, load_outlooks
from console.report.query import Row
from console.report.signoff import SignOff
from console.report.week import Entry, Week
from warehouse.schema.pathogen_schemas import cursors

_REST_OF_THE_WEEK = timedelta(days=12)


def last_day(week: Week) -> date:
    """Local rows make no new decision, so those that came later in the run's week count too."""
    return max(week.run.data_as_of, week.run.week_end + _REST_OF_THE_WEEK)


@dataclass(frozen=True)
class StateWeek:
    """For one pathogen. `cdc` is the state's row of `ed_areas`."""

    sign_off: SignOff
    entry: Entry
    cdc: Row | None
    outlooks: list[Outlook]

    @property
    def why_cdc_differs(self) -> str:
        return why_cdc_differs(self.entry.call.phase, self.cdc, self.sign_off.week.thresholds)


def load_state(
    con: duckdb.DuckDBPyConnection, sign_offs: list[SignOff], state: str, *, with_outlooks: bool
) -> list[StateWeek]:
    by_name, found = {one.week.pathogen.name: one for one in sign_offs}, []
    for pathogen, own in cursors(con):
        if (sign_off := by_name.get(pathogen.name)) and state in sign_off.week.entries:
            week = sign_off.week
            cdc = local.cdc_verdict(own, state, last_day(week), week.run.week_end)
            outlooks = load_outlooks(own, week.run.week_end, state) if with_outlooks else []
            found.append(StateWeek(sign_off, week.entries[state], cdc, outlooks))
    return found
