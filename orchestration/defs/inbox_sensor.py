"""The sensor that watches the home's inbox."""

import hashlib
import time

import dagster as dg

from orchestration.defs import jobs
from orchestration.defs.partitions import release_friday
from orchestration.defs.resources import HomeResource
from warehouse.clock import today
from warehouse.ingest.sources import inbox

_QUIET_SECONDS = 10


@dg.sensor(
    job=jobs.weekly,
    minimum_interval_seconds=60,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Runs the weekly job when a file appears or changes in any stream's folder of the inbox.",
)
def inbox_files(context: dg.SensorEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
    inbox.prepare(home.home)
    arrivals, problems = inbox.survey(home.home)
    if any(0 <= time.time() - arrival.modified < _QUIET_SECONDS for arrival in arrivals):
        return dg.SkipReason("A file may still be being written.")
    marks = {hashlib.sha256(repr((one.path, one.size, one.modified)).encode()).hexdigest()[:12] for one in arrivals}
    is_news = not marks <= set((context.cursor or "").split())
    context.update_cursor(" ".join(sorted(marks)))
    if not is_news:
        return dg.SkipReason(" ".join(problems) or "Nothing new is in the inbox.")
    return home.request(release_friday(today()))
