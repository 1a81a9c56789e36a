"""Whether a home is doing its job. It is judged also where the settings or the warehouse cannot be read."""

from contextlib import closing
from dataclasses import dataclass
from datetime import date

import duckdb

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS
from console.report.ages import due_week
from console.report.words import counted
from orchestration.run_lock import is_run_under_way, was_a_run_killed
from orchestration.unattended import conditions
from orchestration.unattended.run_ends import WEEKLY, EndedRun, last_run, trouble_of
from warehouse import clock, troubles
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.store import damage, published
from warehouse.troubles import Trouble

LATE = "late"
_KILLED = "The last run was cut off before it ended. Run `bsli run`, or start `bsli up`."


@dataclass(frozen=True)
class Weeks:
    """By monitored pathogen, the `newest` week that has calls. `unreadable` says why that cannot be known."""

    due: date
    newest: dict[str, date | None]
    unreadable: str | None = None

    @property
    def lateness(self) -> str | None:
        if self.unreadable:
            return self.unreadable
        behind = [
            f"{PATHOGENS[name].heading} is {counted((self.due - week).days // 7, 'week')} behind."
            if week
            else f"{PATHOGENS[name].heading} has never had any."
            for name, week in self.newest.items()
            if week is None or week < self.due
        ]
        return " ".join([f"The calls for the week ending {self.due} are late.", *behind]) if behind else None


@dataclass(frozen=True)
class Health:
    """`problems` make the home unhealthy, and `warnings` are the other troubles that are open."""

    weeks: Weeks
    last_run: EndedRun | None
    is_running: bool
    problems: list[str]
    warnings: list[str]


def published_weeks(home: Home) -> Weeks:
    due, settings = due_week(clock.today()), conditions.settings_to_tell_by(home)
    named = settings and settings.pathogens
    newest: dict[str, date | None] = dict.fromkeys(named or ())
    try:
        with closing(published.connect(home)) as con:
            for pathogen, own in cursors(con):
                # Without the setting, a pathogen is monitored from its first run. A shared file gives it a schema.
                has_run = pathogen == INFLUENZA or own.execute("FROM checks LIMIT 1").fetchall()
                if pathogen.name in named if named else has_run:
                    sql = "SELECT max(week_end) FROM runs WHERE mode = 'published'"
                    [(newest[pathogen.name],)] = own.execute(sql).fetchall()
    except UserError as error:
        return Weeks(due, {}, str(error))
    except duckdb.Error as error:
        return Weeks(due, {}, str(damage.unreadable_copy(error)))
    return Weeks(due, newest)


def _is_a_problem(trouble: Trouble, last: EndedRun | None) -> bool:
    """A retraining that failed stops no week, so it counts only while it is the last run."""
    of_last = trouble_of(last.job, last.pathogen) if last and last.cause else None
    return trouble.key in (trouble_of(WEEKLY), conditions.WAREHOUSE, of_last)


def health_of(home: Home) -> Health:
    weeks, last = published_weeks(home), last_run(home)
    # These two are judged afresh, as nothing may be running that would notice a change.
    recorded = [one for one in troubles.all_open(home) if one.key not in (conditions.SETTINGS, LATE)]
    failures = [one.text for one in recorded if _is_a_problem(one, last)]
    problems = [conditions.settings_problem(home), *failures, _KILLED * was_a_run_killed(home), weeks.lateness]
    warnings = [one.text for one in recorded if not _is_a_problem(one, last)]
    return Health(weeks, last, is_run_under_way(home), list(filter(None, problems)), warnings)
