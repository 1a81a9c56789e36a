"""The time, as the warehouse records it and as CDC's release days run."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

RELEASE_TIMEZONE = "America/New_York"


def now() -> datetime:
    """UTC, without a zone, for TIMESTAMP columns."""
    return datetime.now(UTC).replace(tzinfo=None)


def today() -> date:
    return datetime.now(ZoneInfo(RELEASE_TIMEZONE)).date()
