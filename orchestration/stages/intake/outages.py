"""Streams that are late, refused or out of reach: whether the week can be decided, and what is told of them."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Literal

from bsli.catalog.pathogens import INFLUENZA
from bsli.catalog.streams import CALL_STREAMS, CLINICAL_COLUMNS, STREAMS_OF_BLOCK
from bsli.config import MethodConfig
from console.report.ages import stream_ages
from console.report.words import STREAM_NAMES, counted
from orchestration.messages.channels import is_anyone_told
from orchestration.messages.events import Event
from orchestration.run import Run
from warehouse.schema.table import read_sql
from warehouse.source import Source, remembered
from warehouse.store import models, series
from warehouse.store.checks import Finding

# These are not released every week, so they are stale only once the gates can no longer use them.
_ANIMAL_STREAMS = STREAMS_OF_BLOCK["SRC"]
_CLINICAL_STREAMS = [STREAMS_OF_BLOCK[block][0] for block in CLINICAL_COLUMNS]


@dataclass(frozen=True)
class StreamProblem:
    stream: str
    kind: Literal["refused", "failed", "stale"]
    text: str


def failed_fetches(run: Run) -> dict[str, str]:
    """Why each stream's last download of the day failed. The optional ones can wait."""
    if remembered(run.home) not in (None, Source("cdc")):
        return {}
    with run.database() as con:
        last = read_sql("days_fetches")
        return {
            stream: cause
            for stream, cause in dict(con.execute(last, {"day": run.as_of}).fetchall()).items()
            if cause and stream in CALL_STREAMS and stream in run.home.pathogen.streams
        }


def week_can_be_decided(run: Run) -> Finding:
    """Where nothing is fresh, a week of abstentions must not replace the last real calls."""
    with run.database() as con:
        [(newest, last_calls)] = con.execute(read_sql("outage"), {"day": run.as_of, "week": run.week_end}).fetchall()
        fresh = [stream for stream in _CLINICAL_STREAMS if series.reaches(con, stream, run.as_of, run.week_end)]
        pinned = [record for record in models.records(con) if record.is_pinned]
    methods = [MethodConfig.as_stored(json.loads(record.settings)) for record in pinned] or [run.settings.method]
    if newest and newest < run.week_end and fresh and methods[0].calls.clinical_basis:
        return Finding(True, f"Wastewater ends on {newest}, so the calls have a clinical basis ({', '.join(fresh)}).")
    failure = failed_fetches(run).get("wastewater")
    if newest == run.week_end or not (failure or (newest and last_calls)):
        return Finding(True, "No outage keeps this week's wastewater from the run.")
    if failure:
        cause = f"Wastewater could not be fetched, and none is stored for the week ending {run.week_end}: {failure}"
    else:
        cause = f"Wastewater for the week ending {run.week_end} is late: the newest usable release ends on {newest}."
    return Finding(False, f"{cause}{_what_stays(run, last_calls)} Run again later, or import a release.")


def _what_stays(run: Run, last_calls: date | None) -> str:
    if last_calls is None:
        return ""
    age = counted((run.week_end - last_calls).days // 7, "week")
    return f" The calls for the week ending {last_calls} stay in view, {age} old."


def stream_problems(run: Run) -> list[StreamProblem]:
    """A stream that has never come is no problem here: a home may do without it."""
    with run.database() as con:
        refused = con.execute(read_sql("open_snapshot_problems"), {"day": run.as_of}).fetchall()
        known = con.execute("SELECT list(snapshot_id) FROM snapshots WHERE released <= ?", [run.as_of]).fetchall()
        ages = stream_ages(con, run.week_end, known[0][0] or [])
    problems = {
        (stream, "refused"): StreamProblem(stream, "refused", f"the release of {day} is not used. {reason}")
        for _, stream, day, _, reason in refused
    }
    for stream, cause in failed_fetches(run).items():
        problems[stream, "failed"] = StreamProblem(stream, "failed", f"the download failed. {cause}")
    for age in ages:
        if (age.weeks or 0) > run.settings.method.gates.max_age_weeks * (age.stream in _ANIMAL_STREAMS):
            problems[age.stream, "stale"] = StreamProblem(age.stream, "stale", f"the newest data is {age.text}.")
    return list(problems.values())


def _event(run: Run, name: str, lines: list[str], **details: object) -> list[Event]:
    pathogen = run.home.pathogen
    text = " ".join([f"{pathogen.heading}."] * (pathogen != INFLUENZA) + lines)
    return [Event(name, text, details | {"pathogen": pathogen.name}, tuple(lines), pathogen.heading)] if lines else []


def announce_problems(run: Run, outage: str | None = None) -> int:
    """Tell once of each stream's problem, and once of its end. `outage` says why the run has stopped."""
    if not is_anyone_told(run.settings):
        return 0
    with run.database() as con:
        if con.execute("FROM checks WHERE as_of > ? LIMIT 1", [run.as_of]).fetchall():
            # A past week that is being filled in has no news.
            return 0
        told = set(con.execute("SELECT stream, kind FROM notified_problems").fetchall())
    problems = stream_problems(run)
    # A stream that is known to be refused or out of reach goes stale as a matter of course.
    known = {one.stream for one in problems if (one.stream, one.kind) in told}
    new = [
        one
        for one in problems
        if (one.stream, one.kind) not in told and not (one.kind != "refused" and one.stream in known)
    ]
    lines = [f"{STREAM_NAMES[one.stream]}: {one.text}" for one in new]
    if outage and ("week", "held") not in told:
        event, lines = "run_failed", [f"The bsli job weekly failed. {outage}", *lines]
    else:
        event = "stream_problem"
    back = sorted({stream for stream, _ in told} - {one.stream for one in problems} - {"week"})
    recoveries = [f"{STREAM_NAMES[stream]}: the data is in order again." for stream in back]
    run.tell(
        _event(run, event, lines, problems=[vars(one) for one in new])
        + _event(run, "stream_recovered", recoveries, streams=back)
    )
    with run.database() as con:
        con.execute("DELETE FROM notified_problems")
        for row in [(one.stream, one.kind) for one in problems] + [("week", "held")] * bool(outage):
            con.execute("INSERT INTO notified_problems VALUES (?, ?)", row)
    return len(new)
