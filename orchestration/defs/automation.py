"""Schedules and sensors. They read only the published copy, so they never wait for a run."""

from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, TypeVar
from zoneinfo import ZoneInfo

import dagster as dg
import duckdb

from bsli.catalog.pathogens import FILE_STREAMS
from orchestration.defs import jobs
from orchestration.defs.partitions import release_friday
from orchestration.defs.resources import PARTITION_TAG, RETRAIN_TAG, HomeResource
from orchestration.defs.run_sensors import failed_run, finished_run
from orchestration.retraining import is_retraining_due
from orchestration.settings import ScheduleSettings, settings_in_force
from orchestration.stages.snapshots import last_day_with_news, release_folder_source
from orchestration.unattended.conditions import settings_to_tell_by
from orchestration.unattended.dagster_runs import CUT_OFF_TAG, REPEATS_TAG
from warehouse.clock import RELEASE_TIMEZONE, today
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.schema.table import read_sql
from warehouse.store import models, published
from warehouse.weeks import decision_week

if TYPE_CHECKING:
    from orchestration.stages.intake.news import Offer

T = TypeVar("T")
# On Friday, the source is watched from this hour on.
_EARLIEST_HOUR = 9
_ACTIVE = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


def _of_each(home: Home, ask: Callable[[duckdb.DuckDBPyConnection], T]) -> list[T]:
    """For each monitored pathogen that is published."""
    if published.current(home) is None:
        return []
    settings = settings_in_force(home)
    with closing(published.connect(home)) as con:
        return [ask(own) for pathogen, own in cursors(con) if settings.allows(pathogen)]


def _partition(context: dg.ScheduleEvaluationContext) -> date:
    return release_friday(context.scheduled_execution_time.astimezone(ZoneInfo(RELEASE_TIMEZONE)).date())


@dataclass(frozen=True)
class _Attempt:
    is_decided: bool
    is_stopped: bool
    lacks_a_stream: bool
    has_unread_files: bool


def _attempts(home: Home, week_end: date) -> list[_Attempt]:
    sql = read_sql("weeks_attempt")
    return _of_each(home, lambda con: _Attempt(*con.execute(sql, {"week": week_end}).fetchall()[0]))


def _offers(home: Home, day: date, streams: Collection[str] = FILE_STREAMS) -> "dict[str, Offer]":
    from orchestration.stages.intake.news import offers

    with closing(published.connect(home)) as con:
        return offers(home, settings_in_force(home), con, release_folder_source(home).folder, day, streams)


def _releases_to_follow(home: Home, week_end: date) -> dict[str, bool]:
    from orchestration.stages.intake.news import releases_to_follow

    found = [pair for own in _of_each(home, lambda con: releases_to_follow(con, week_end)) for pair in own.items()]
    # Sorted, so that it counts as stored since the run if it was for any pathogen.
    return dict(sorted(found))


def _skip(offers: "dict[str, Offer]", week_end: date, if_all_answered: str) -> dg.SkipReason:
    if silent := ", ".join(name for name, offer in offers.items() if not offer.is_answered):
        return dg.SkipReason(f"No answer came about {silent}, so there may be more for the week ending {week_end}.")
    return dg.SkipReason(if_all_answered)


def _has_ended(attempts: list[_Attempt]) -> bool:
    """Whether the week has had a run that saw all that is stored, and decided or was stopped by a check."""
    return bool(attempts) and all((one.is_decided or one.is_stopped) and not one.has_unread_files for one in attempts)


def schedule_of(home: Home) -> ScheduleSettings:
    """Settings that cannot be read are for a run to tell of."""
    settings = settings_to_tell_by(home)
    return settings.schedule if settings else ScheduleSettings()


def _run_unless(
    ask: Callable[[], dg.RunRequest | dg.SkipReason], friday: date, log: Callable[[str], None], key: str | None = None
) -> dg.RunRequest | dg.SkipReason:
    """A tick that fails is seen by no one. So a run is made, which mends the cause or tells of it."""
    try:
        return ask()
    except Exception as error:
        log(f"Whether a run is needed could not be told, so one is made. {type(error).__name__}: {error}")
        return dg.RunRequest(key, partition_key=str(friday))


def _evening_run(home: HomeResource, friday: date) -> dg.RunRequest | dg.SkipReason:
    # After an outage Dagster makes up for a missed tick, but a live source no longer has that Friday's releases.
    if friday < release_friday(today()) and last_day_with_news(home.home) is None:
        return dg.SkipReason("A later Friday has come, and `late_release` decides its week.")
    day = home.day_of(friday)
    attempts = _attempts(home.home, decision_week(day))
    # A run has more patience than a look, so it is made unless the source says that it has nothing.
    if _has_ended(attempts) and all(one.is_answered and not one.is_new for one in _offers(home.home, day).values()):
        return dg.SkipReason("The week has had its run, and nothing has come since.")
    return home.request(friday)


def schedules(settings: ScheduleSettings) -> list[dg.ScheduleDefinition]:
    on = dg.DefaultScheduleStatus.RUNNING

    @dg.schedule(
        f"0 {settings.hour} * * 5",
        job=jobs.weekly,
        execution_timezone=RELEASE_TIMEZONE,
        default_status=on,
        description="Decides the week from whatever is out, unless it is decided and nothing has come since.",
    )
    def friday_evening(context: dg.ScheduleEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
        friday = _partition(context)
        return _run_unless(lambda: _evening_run(home, friday), friday, context.log.warning)

    @dg.schedule(
        "0 6 * * 6",
        job=jobs.retrain,
        execution_timezone=RELEASE_TIMEZONE,
        default_status=on,
        description="Looks every Saturday, and retrains once the last usable model is `retraining.every_weeks` old.",
    )
    def retraining(context: dg.ScheduleEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
        friday = _partition(context)
        if published.current(home.home) is None:
            return dg.SkipReason("There is no model yet; the weekly job trains the first.")
        day, every_weeks = home.day_of(friday), settings_in_force(home.home).retraining.every_weeks
        due = _of_each(home.home, lambda con: is_retraining_due(models.records(con), day, every_weeks))
        if not any(due):
            return dg.SkipReason("No retraining is due.")
        return home.request(friday, tags={} if all(due) else {RETRAIN_TAG: "if_due"})

    return [friday_evening, retraining]


def _look(settings: ScheduleSettings, now: datetime) -> str | None:
    """Names the look at the source that is due: every half hour of Friday until the schedule, then every few hours."""
    friday = release_friday(now.date())
    due = datetime(friday.year, friday.month, friday.day, settings.hour, tzinfo=now.tzinfo)
    if now < due:
        return f"{friday}-early-{now.hour}-{now.minute // 30}" if now.hour >= _EARLIEST_HOUR else None
    attempt = (now - due) // timedelta(hours=settings.late_retry_hours)
    return f"{friday}-{attempt}" if attempt else None


def late_run(home: HomeResource, now: datetime) -> dg.RunRequest | dg.SkipReason:
    """Ask for the weekly job as soon as the week's releases are in, and again when one that was missing has come."""
    if (look := _look(schedule_of(home.home), now)) is None:
        return dg.SkipReason("The Friday schedule comes first.")
    friday = release_friday(now.date())
    day = min(now.date(), last_day_with_news(home.home) or now.date())
    attempts = _attempts(home.home, week := decision_week(day))
    if attempts and all(one.is_decided and not one.lacks_a_stream for one in attempts):
        to_follow = _releases_to_follow(home.home, week)
        offers = _offers(home.home, day, to_follow) if to_follow else {}
        if any(to_follow.values()) or any(offer.is_new for offer in offers.values()):
            return home.request(friday, look)
        return _skip(offers, week, f"The week ending {week} is published from all that there is.")
    offers = _offers(home.home, day) if attempts else {}
    awaited = [name for name, offer in offers.items() if offer.is_awaited(week)]
    if awaited and "early" in look and release_friday(day) == friday:
        return dg.SkipReason(f"Waiting for {', '.join(awaited)}, at the latest until the Friday schedule.")
    if _has_ended(attempts) and not any(offer.is_new for offer in offers.values()):
        return _skip(offers, week, f"Nothing new has come for the week ending {week}.")
    return home.request(friday, look)


def _repeat(instance: dg.DagsterInstance) -> dg.RunRequest | None:
    """Of the last weekly run, if it was cut off."""
    for run in instance.get_runs(dg.RunsFilter(job_name=jobs.weekly.name), limit=1):
        if CUT_OFF_TAG in run.tags and PARTITION_TAG in run.tags:
            key = f"again-{run.run_id}"
            return dg.RunRequest(key, partition_key=run.tags[PARTITION_TAG], tags={REPEATS_TAG: run.run_id})
    return None


@dg.sensor(
    job=jobs.weekly,
    minimum_interval_seconds=300,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Decides as soon as Friday's releases are in, and again when a late one comes or a Friday was missed.",
)
def late_release(context: dg.SensorEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
    now = datetime.now(ZoneInfo(RELEASE_TIMEZONE))
    # Without `bsli up` to close it, a killed run stays STARTED, so only recent ones count as active.
    active = dg.RunsFilter(job_name=jobs.weekly.name, statuses=_ACTIVE, created_after=now - timedelta(hours=6))
    if context.instance.get_runs(active, limit=1):
        return dg.SkipReason("The weekly job is running.")
    if again := _repeat(context.instance):
        return again
    if (look := _look(schedule_of(home.home), now)) and look == context.cursor:
        return dg.SkipReason("It is not yet time to look at the source again.")
    answer = _run_unless(lambda: late_run(home, now), release_friday(now.date()), context.log.warning, look)
    context.update_cursor(look)
    return answer


SENSORS = [late_release, failed_run, finished_run]
