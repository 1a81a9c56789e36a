"""Getting new reviews into the analysts' file within minutes."""

import time

import dagster as dg

from orchestration.defs.resources import HomeResource
from orchestration.settings import settings_in_force
from warehouse.errors import UserError
from warehouse.store import published
from warehouse.store.publish import publish_reviews, unpublished_reviews

_RETRY_SECONDS = 3600


@dg.op
def reviews_published(context: dg.OpExecutionContext, home: HomeResource) -> None:
    """The last published copy, with the reviews saved since."""
    try:
        count = publish_reviews(home.home, settings_in_force(home.home).keep_published)
    except UserError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    context.log.info(f"{count} new reviews published")


@dg.job(executor_def=dg.in_process_executor)
def republish() -> None:
    """Publish again with the new reviews. No decision changes."""
    reviews_published()


@dg.sensor(
    job_name=republish.name,
    minimum_interval_seconds=300,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Republishes when a review is missing from the published copy.",
)
def new_reviews(home: HomeResource) -> dg.RunRequest | dg.SkipReason:
    if published.current(home.home) is None:
        return dg.SkipReason("Nothing is published yet.")
    try:
        new = sorted(unpublished_reviews(home.home), key=lambda review: review.reviewed_at)
    except UserError as error:
        return dg.SkipReason(str(error))
    if not new:
        return dg.SkipReason("Every review is published.")
    # Dagster starts one run for a key, so the hour is part of it: a run that failed is tried again.
    return dg.RunRequest(run_key=f"{new[-1].review_id}-{time.time() // _RETRY_SECONDS:.0f}")
