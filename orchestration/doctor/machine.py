"""The disk, the time zone and the clock."""

import os
import shutil
from datetime import UTC, date, datetime, time, timedelta
from email.utils import parsedate_to_datetime
from tempfile import TemporaryFile
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import httpx

from orchestration.doctor.findings import Finding, Status
from warehouse.clock import RELEASE_TIMEZONE, today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest.sources import network
from warehouse.ingest.sources.http import Service

# The sum of the table under "Disk space" in docs/operating.md.
YEAR_BYTES = 1.6e9
# About six weeks of that.
_LEAST_BYTES = 0.2e9
_TOLERATED_SKEW = timedelta(minutes=5)
_FRIDAY = 4
CLOCK_UNCOMPARED = Finding("clock", "skipped", "CDC's server did not tell the time.", "Compare the time by eye.")


def check_disk(home: Home) -> list[Finding]:
    folder = next(path for path in (home.root, *home.root.parents) if path.exists())
    remedy = "Give this user the right to write there, or choose another --home."
    try:
        # Permissions alone would not show a read-only disk. The file has no name, or loses it as it closes.
        with TemporaryFile(dir=folder) as file:
            file.write(b"\0")
    except OSError as error:
        return [Finding("disk", "FAILED", f"Nothing can be written in {folder} ({error.strerror}).", remedy)]
    # As after a run by an administrator.
    own = (home.raw, home.private_db.parent, home.private_db, home.published, home.models, home.dagster)
    if locked := [str(path) for path in own if path.exists() and not os.access(path, os.W_OK)]:
        return [Finding("disk", "FAILED", f"This user cannot write to {', '.join(locked)}.", remedy)]
    free = shutil.disk_usage(folder).free
    text = (
        f"{home.root} can be {'written to' if folder == home.root else 'created'}, and {free / 1e9:,.1f} GB are free. "
        f"A year takes at least {YEAR_BYTES / 1e9:.1f} GB."
    )
    if free >= YEAR_BYTES:
        return [Finding("disk", "ok", text)]
    status: Status = "FAILED" if free < _LEAST_BYTES else "warning"
    return [Finding("disk", status, text, "Free some space, or choose a --home on a larger disk.")]


def check_time_zone(now: datetime, hour: int | None) -> Finding:
    """`hour` is that of Friday's run, Eastern time, if it is known."""
    try:
        eastern = now.astimezone(ZoneInfo(RELEASE_TIMEZONE))
    except (ZoneInfoNotFoundError, ValueError):
        text = f"The zone database lacks {RELEASE_TIMEZONE}, by which CDC's releases are dated."
        return Finding("time zone", "FAILED", text, "Run `pip install --force-reinstall tzdata`.")
    text = f"It is {now.astimezone():%a %Y-%m-%d %H:%M %Z} here, and {eastern:%a %H:%M %Z} in {RELEASE_TIMEZONE}."
    if hour is not None:
        friday = eastern.date() + timedelta(days=(_FRIDAY - eastern.weekday()) % 7)
        due = datetime.combine(friday, time(hour), eastern.tzinfo)
        if due <= eastern:
            due += timedelta(weeks=1)
        text += f" The next Friday run is due by {due:%Y-%m-%d %H:%M %Z}, which is {due.astimezone():%a %H:%M} here."
    return Finding("time zone", "ok", text)


def release_day() -> date:
    """Today. Without the zone database, which has a line of its own, UTC's day is near enough."""
    try:
        return today()
    except (ZoneInfoNotFoundError, ValueError):
        return datetime.now(UTC).date()


def check_clock(cdc: Service) -> list[Finding]:
    """Any answer will do, even a refusal. Why there is none is told on the tables' lines."""
    try:
        with network.open_client(cdc.timeout_seconds, cdc.connect_seconds) as client:
            headers = client.head(cdc.url).headers
        # A cache repeats the original's date, and adds how long it has held it.
        theirs = parsedate_to_datetime(headers["Date"]) + timedelta(seconds=int(headers.get("Age", 0)))
        skew = datetime.now(UTC) - theirs.replace(tzinfo=theirs.tzinfo or UTC)
    except (UserError, httpx.HTTPError, KeyError, ValueError, OverflowError):
        return [CLOCK_UNCOMPARED]
    minutes = abs(skew) / timedelta(minutes=1)
    if abs(skew) <= _TOLERATED_SKEW:
        return [Finding("clock", "ok", f"It is within {int(minutes) + 1} min of the server's at {cdc.shown_url}.")]
    side = "ahead of" if skew > timedelta(0) else "behind"
    text = f"It is {minutes:,.0f} min {side} the server's at {cdc.shown_url}."
    return [Finding("clock", "warning", text, "Set this machine's time and zone, and turn on time synchronisation.")]
