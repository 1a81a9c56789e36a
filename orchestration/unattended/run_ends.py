"""When a run has ended: its outcome is recorded, and people get one message of all that it found."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, datetime

import duckdb
from pydantic import TypeAdapter

from orchestration.messages.channels import channels
from orchestration.messages.events import Event
from orchestration.messages.outbox import Say, tell
from orchestration.unattended import conditions
from warehouse import clock, troubles
from warehouse.atomic import write_text
from warehouse.errors import StorageFault, UserError
from warehouse.home import Home
from warehouse.weeks import decision_week

WEEKLY = "weekly"
# The jobs whose outcome is the home's last run.
_SCHEDULED = (WEEKLY, "retrain")


@dataclass(frozen=True)
class EndedRun:
    """`cause` is None for a success. `pathogen` is set where the run was for one alone."""

    job: str
    as_of: date
    ended_at: datetime
    cause: str | None = None
    pathogen: str | None = None


_FORMAT = TypeAdapter(EndedRun)


def trouble_of(job: str, pathogen: str | None = None) -> str:
    return "-".join(filter(None, ["job", job, pathogen]))


def last_run(home: Home) -> EndedRun | None:
    with suppress(OSError, ValueError):
        return _FORMAT.validate_json(home.last_run.read_bytes())
    return None


def conclude(home: Home, run: EndedRun, say: Say, *, is_outage: bool = False, was_cut_off: bool = False) -> None:
    """A run that an outage stopped has told of that itself."""
    if run.job in _SCHEDULED:
        with suppress(UserError):
            write_text(home.last_run, _FORMAT.dump_json(run).decode())
    news = _recoveries(home, run) if run.cause is None else _failure(home, run, is_outage)
    news += conditions.settings_news(home)
    if (settings := conditions.settings_to_tell_by(home)) is None:
        return
    week = None
    if run.job == WEEKLY and not was_cut_off and channels(settings):
        from orchestration.messages import week_news

        try:
            week = week_news.week_event(home, settings, decision_week(run.as_of))
        except (UserError, duckdb.Error) as error:
            say(f"The week could not be announced. {error}")
    tell(home, settings, [*news, *filter(None, [week])], say)
    if week:
        week_news.mark_told(home, decision_week(run.as_of))


def _failure(home: Home, run: EndedRun, is_outage: bool) -> list[Event]:
    text = f"The bsli job {run.job} failed. {run.cause}"
    is_news = troubles.note(home, trouble_of(run.job, run.pathogen), text, day=run.as_of)
    return [Event("run_failed", text, {"job": run.job})] if is_news and not is_outage else []


def _recoveries(home: Home, run: EndedRun) -> list[Event]:
    """Filling in a past week does not show that the newest can be decided."""
    news = conditions.ended(home, conditions.WAREHOUSE, "The warehouse is whole again.") if run.job == WEEKLY else []
    for trouble in troubles.all_open(home):
        is_past = trouble.day is not None and decision_week(run.as_of) < decision_week(trouble.day)
        if trouble.key.startswith(trouble_of("benchmark")) and run.job == WEEKLY:
            # Nothing runs a benchmark again by itself.
            troubles.close(home, trouble.key)
        elif f"{trouble.key}-".startswith(f"{trouble_of(run.job, run.pathogen)}-") and not is_past:
            news += conditions.ended(home, trouble.key, f"The bsli job {run.job} works again.")
    return news


@contextmanager
def telling_of_faults(home: Home, job: str, say: Say) -> Iterator[None]:
    """A fault of the home that keeps Dagster from running a job, or from recording it, counts as a failed run."""
    try:
        yield
    except StorageFault as error:
        conclude(home, EndedRun(job, clock.today(), clock.now(), str(error)), say, was_cut_off=True)
        raise
