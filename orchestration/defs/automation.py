"""Schedules and sensors. They read only the published copy, so they never wait for a run."""

from collections.abc import Callable
from contextlib import closing
from datetime import date, datetime, timedelta
from typing import TypeVar
from zoneinfo import ZoneInfo

import dagster as dg
import duckdb

from orchestration.defs import jobs
from orchestration.defs.partitions import release_friday
from orchestration.defs.resources import HELD_OVER_TAG, RETRAIN_TAG, HomeResource
from orchestration.notify import post
from orchestration.retraining import is_retraining_due
from orchestration.settings import ScheduleSettings, load_settings
from warehouse.clock import RELEASE_TIMEZONE
from warehouse.home import Home
from warehouse.schema.pathogen_schemas import cursors
from warehouse.schema.table import read_sql
from warehouse.store import models, published
from warehouse.weeks import decision_week

T = TypeVar("T")
_ACTIVE = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


def _of_each(home: Home, ask: Callable[[duckdb.DuckDBPyConnection], T]) -> list[T]:
    """For each monitored pathogen that is published."""
    if published.current(home) is None:
        return []
    settings = load_settings(home)
    with closing(published.connect(home)) as con:
        return [ask(own) for pathogen, own in cursors(con) if settings.allows(pathogen)]


def _partition(context: dg.ScheduleEvaluationContext) -> date:
    return release_friday(context.scheduled_execution_time.astimezone(ZoneInfo(RELEASE_TIMEZONE)).date())


def schedules(settings: ScheduleSettings) -> list[dg.ScheduleDefinition]:
    on = dg.DefaultScheduleStatus.RUNNING

    @dg.schedule(f"0 {settings.hour} * * 5", job=jobs.weekly, execution_timezone=RELEASE_TIMEZONE, default_status=on)
    def friday_evening(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        """The weekly job, once CDC's Friday releases are out."""
        return dg.RunRequest(partition_key=str(_partition(context)))

    @dg.schedule("0 6 * * 6", job=jobs.retrain, execution_timezone=RELEASE_TIMEZONE, default_status=on)
    def retraining(context: dg.ScheduleEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
        """Looks every Saturday, and retrains once the last usable model is `retraining.every_weeks` old."""
        friday = _partition(context)
        if published.current(home.home) is None:
            return dg.SkipReason("There is no model yet; the weekly job trains the first.")
        day, every_weeks = home.day_of(friday), load_settings(home.home).retraining.every_weeks
        due = _of_each(home.home, lambda con: is_retraining_due(models.records(con), day, every_weeks))
        if not any(due):
            return dg.SkipReason("No retraining is due.")
        return dg.RunRequest(partition_key=str(friday), tags={} if all(due) else {RETRAIN_TAG: "if_due"})

    return [friday_evening, retraining]


def late_run(home: HomeResource, now: datetime) -> dg.RunRequest | dg.SkipReason:
    """Ask for the weekly job again, every few hours, while the week's releases or its decisions are missing."""
    settings = load_settings(home.home).schedule
    friday = release_friday(now.date())
    due = datetime(friday.year, friday.month, friday.day, settings.hour, tzinfo=now.tzinfo)
    attempt = (now - due) // timedelta(hours=settings.late_retry_hours)
    if attempt < 1:
        return dg.SkipReason("The Friday schedule comes first.")
    day = home.day_of(friday)
    # A folder whose newest release has been decided on has nothing more to give.
    is_exhausted = release_friday(day) != friday
    sql, given = read_sql("newest_complete_week"), [day if is_exhausted else None]
    complete = min(
        _of_each(home.home, lambda con: con.execute(sql, given).fetchall()[0][0] or date.min), default=date.min
    )
    if complete >= decision_week(day):
        return dg.SkipReason(f"The week ending {complete} is published from all that there is.")
    return dg.RunRequest(run_key=f"{friday}-{attempt}", partition_key=str(friday))


@dg.sensor(job=jobs.weekly, minimum_interval_seconds=600, default_status=dg.DefaultSensorStatus.RUNNING)
def late_release(context: dg.SensorEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
    """Picks up a release that CDC posts after the Friday run, and a Friday on which the machine was off."""
    if context.instance.get_runs(
        dg.RunsFilter(job_name=jobs.weekly.name, statuses=_ACTIVE, created_after=_hours_ago(6)), limit=1
    ):
        return dg.SkipReason("The weekly job is running.")
    return late_run(home, datetime.now(ZoneInfo(RELEASE_TIMEZONE)))


def _hours_ago(hours: int) -> datetime:
    """A killed run stays STARTED for ever, so only recent ones count as active."""
    return datetime.now(ZoneInfo(RELEASE_TIMEZONE)) - timedelta(hours=hours)


@dg.run_failure_sensor(default_status=dg.DefaultSensorStatus.RUNNING)
def failed_run(context: dg.RunFailureSensorContext, home: HomeResource) -> None:
    """Posts a failed run to the webhook, where one is set. A run that an outage stopped has seen to that itself."""
    if HELD_OVER_TAG in context.dagster_run.tags:
        return
    causes = [event.step_failure_data.error for event in context.get_step_failure_events()]
    cause = next((error.message for error in causes if error), context.failure_event.message or "")
    cause += "".join(f" Failed step: {event.step_key}." for event in context.get_step_failure_events())
    text = f"The bsli job {context.dagster_run.job_name} failed. {cause.strip()}"
    post(home.home, load_settings(home.home), "run_failed", text, context.log.warning)


SENSORS = [late_release, failed_run]
