"""FluView's clinical laboratories and ILINet from Delphi Epidata V5: one request for each, if that gives all."""

import csv
import gzip
import io
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from bsli.catalog.places import STATES
from warehouse.atomic import write_text
from warehouse.ingest.readers.headers import fold
from warehouse.ingest.sources.http import Client, FetchFailed, Service, Throttled
from warehouse.ingest.streams.pos import DELPHI_SIGNALS

PATH = "snapshot/"
QUERIES = {
    "pos": {"source": "fluview_resp_lab_clinical", "signal": ",".join(DELPHI_SIGNALS), "geo_type": "state"},
    "ili": {"source": "fluview_ilinet", "signal": "ili", "geo_type": "state"},
}
# Requests and seconds, without a key. A second is added, as the server's clock is not ours.
_ANONYMOUS_LIMITS = ((3, 61), (60, 3601))
_LONGEST_WAIT_SECONDS = 61
_PLACES = {fold(name) for name in (*(state.code for state in STATES), "nyc", "ny_minus_nyc")}


@dataclass(frozen=True)
class _Reply:
    """A whole table, or none. Its bytes pass through unchanged, whatever their encoding."""

    body: bytes

    def rows(self) -> "csv.DictReader[str]":
        return csv.DictReader(io.StringIO(self.body.decode("utf-8-sig", "surrogateescape"), newline=""))

    def cells(self, *columns: str) -> Iterator[list[str]]:
        """Of each row. A column that is not there is empty."""
        rows = self.rows()
        names = {fold(name): name for name in rows.fieldnames or ()}
        wanted = [names.get(fold(column), column) for column in columns]
        return ([row.get(name) or "" for name in wanted] for row in rows)

    def signals(self) -> set[str]:
        return set(map(fold, {signal for (signal,) in self.cells("signal")}))


def download(
    service: Service,
    target: Path,
    request_log: Path,
    say: Callable[[str], None],
    stream: str = "pos",
    *,
    limit: int | None = None,
) -> None:
    """Delphi may answer a list of signals with no rows. Each that is missing is then asked for by itself.

    With a `limit` on the rows, Delphi chooses which to give, and they need not be the newest.
    """
    query = QUERIES[stream] | ({"limit": str(limit)} if limit else {})
    signals = query["signal"].split(",")
    with _connect(service, request_log, say) as client:
        replies = [client.get(PATH, query, _whole_table)]
        served = replies[0].signals()
        if len(signals) == 1 and not served:
            raise FetchFailed("Delphi answered with a header and no rows. The next run asks again.")
        # Signals under other names are the reader's to judge, and the file is kept for it.
        if served <= set(map(fold, signals)):
            for signal in (name for name in signals if fold(name) not in served):
                say(f"Delphi gave no rows of {signal}, so it is asked for by itself")
                replies.append(client.get(PATH, query | {"signal": signal}, _whole_table))
                if not replies[-1].signals():
                    raise FetchFailed(
                        f"Delphi answered with a header and no rows, also for {signal} by itself. "
                        "The next run asks again."
                    )
    target.write_bytes(gzip.compress(_joined([reply for reply in replies if reply.signals()]), mtime=0))


def peek(service: Service, request_log: Path, columns: Mapping[str, str]) -> date | None:
    """The newest week in which a state has tests. One signal tells, so this is always one request.

    `columns` gives the table's own name for a field of the reader.
    """
    with _connect(service, request_log, lambda text: None) as client:
        reply = client.get(PATH, QUERIES["pos"] | {"signal": next(iter(DELPHI_SIGNALS))}, _whole_table)
    usual = {"state": "geo_value", "week_end": "reference_time", "value": "value"}
    weeks = []
    for place, week, value in reply.cells(*(columns.get(field, name) for field, name in usual.items())):
        with suppress(ValueError):
            if float(value) > 0 and fold(place) in _PLACES:
                weeks.append(date.fromisoformat(week[:10]))
    return max(weeks, default=None)


def wait_for_turn(request_log: Path, say: Callable[[str], None], at_most_seconds: float = math.inf) -> None:
    """Keep within the anonymous limits. The log is a file because retries and reruns all count."""
    request_log.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.time() + at_most_seconds
    with _locked(request_log, at_most_seconds):
        now, times = time.time(), []
        with suppress(FileNotFoundError, ValueError):
            times = [min(float(line), now) for line in request_log.read_text(encoding="utf-8").split()]
        wait = max((times[-count] + span - now for count, span in _ANONYMOUS_LIMITS if len(times) >= count), default=0)
        if wait > _LONGEST_WAIT_SECONDS:
            raise Throttled(
                f"Delphi's hourly limit is used up for {wait / 60:.0f} min more. Wait, or set sources.delphi_token."
            )
        if wait > 0:
            if now + wait >= deadline:
                raise Throttled(f"Delphi's rate limit allows no request for {wait:.0f} s, which is too long to wait.")
            say(f"waiting {wait:.0f} s for Delphi's rate limit")
            time.sleep(wait)
        kept = [*times, time.time()][-max(count for count, _ in _ANONYMOUS_LIMITS) :]
        write_text(request_log, "".join(f"{moment}\n" for moment in kept))


@contextmanager
def _locked(request_log: Path, at_most_seconds: float) -> Iterator[None]:
    try:
        with FileLock(request_log.with_suffix(".lock"), timeout=-1 if math.isinf(at_most_seconds) else at_most_seconds):
            yield
    except Timeout:
        raise FetchFailed("Another process is waiting for Delphi's rate limit.") from None


def _connect(service: Service, request_log: Path, say: Callable[[str], None]) -> Client:
    def pace() -> None:
        wait_for_turn(request_log, say, service.seconds_left)

    return Client(service, "token", None if service.token else pace)


def _whole_table(body: bytes) -> _Reply:
    """The reply is streamed without a count, so its last line is all that shows that it is complete."""
    reply = _Reply(body)
    if not body.strip():
        return reply
    try:
        if "signal" not in map(fold, reply.rows().fieldnames or ()):
            raise ValueError(f"it starts with {body[:200].decode(errors='replace')!r}")
        if reply.signals() and not body.endswith(b"\n"):
            raise ValueError("its last line is incomplete")
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return reply


def _joined(replies: Sequence[_Reply]) -> bytes:
    """One table of replies that are of one release. Each has its own header, and so may order its columns otherwise."""
    if len(replies) == 1:
        return replies[0].body
    # Without a key, a minute passes between two of them.
    if len({max(reply.cells("reference_time"))[0] for reply in replies}) > 1:
        raise FetchFailed(
            "Delphi's signals end in different weeks. It may be posting a release; the next run asks again."
        )
    out = io.StringIO()
    columns = dict.fromkeys(name for reply in replies for name in reply.rows().fieldnames or ())
    writer = csv.DictWriter(out, list(columns), lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    for reply in replies:
        writer.writerows(reply.rows())
    return out.getvalue().encode("utf-8", "surrogateescape")
