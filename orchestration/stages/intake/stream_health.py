"""Each stream by itself: what is known of it on the run's day, and whether it is in good order."""

from collections.abc import Collection
from dataclasses import dataclass

from bsli.catalog.streams import CALL_STREAMS
from orchestration.run import Result, Run
from orchestration.stages.intake.outages import stream_problems
from orchestration.stages.series import count_rows
from warehouse.store.checks import Finding

_NEWEST = (
    "SELECT stream, max(released), max(newest_week) FROM snapshots "
    "WHERE status = 'accepted' AND released <= ? GROUP BY stream"
)


@dataclass(frozen=True)
class StreamHealth:
    result: Result
    is_current: Finding
    was_received: Finding


def assess_streams(run: Run, streams: Collection[str]) -> dict[str, StreamHealth]:
    """By the same rules as the webhook's `stream_problem`, except that an absent stream is not current."""
    problems, counts = stream_problems(run), count_rows(run)
    with run.database() as con:
        newest = {stream: (released, week) for stream, released, week in con.execute(_NEWEST, [run.as_of]).fetchall()}
    health = {}
    for name in streams:
        released, week = newest.get(name, (None, None))
        late = [f"{name}: {one.text}" for one in problems if one.stream == name and one.kind == "stale"]
        lost = [f"{name}: {one.text}" for one in problems if one.stream == name and one.kind != "stale"]
        if released is None and name in CALL_STREAMS:
            late = [f"{name} is absent. Import a file, or put one in {run.home.inbox / name}."]
        fresh = f"The release of {released} is recent enough for the week ending {run.week_end}."
        health[name] = StreamHealth(
            Result(name, counts[name], week, {"newest_release": str(released or "none")}),
            Finding.of(late, fresh if released else f"{name} is absent, and optional."),
            Finding.of(lost, "No download failed, and no file was refused or set aside."),
        )
    return health
