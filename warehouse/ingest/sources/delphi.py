"""FluView's clinical laboratories and ILINet from Delphi Epidata V5: one request for each."""

import csv
import gzip
import io
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from filelock import FileLock

from warehouse.atomic import write_text
from warehouse.ingest.readers.headers import fold
from warehouse.ingest.sources.http import Client, FetchFailed, Service
from warehouse.ingest.streams.pos import DELPHI_SIGNALS

PATH = "snapshot/"
QUERIES = {
    "pos": {"source": "fluview_resp_lab_clinical", "signal": ",".join(DELPHI_SIGNALS), "geo_type": "state"},
    "ili": {"source": "fluview_ilinet", "signal": "ili", "geo_type": "state"},
}
# Requests and seconds, without a key. A second is added, as the server's clock is not ours.
_ANONYMOUS_LIMITS = ((3, 61), (60, 3601))
_LONGEST_WAIT_SECONDS = 61


def download(
    service: Service, target: Path, request_log: Path, say: Callable[[str], None], stream: str = "pos"
) -> None:
    pace = None if service.token else partial(wait_for_turn, request_log, say)
    with Client(service, "token", pace) as client:
        target.write_bytes(gzip.compress(client.get(PATH, QUERIES[stream], _whole_table), mtime=0))


def wait_for_turn(request_log: Path, say: Callable[[str], None]) -> None:
    """Keep within the anonymous limits. The log is a file because retries and reruns all count."""
    request_log.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(request_log.with_suffix(".lock")):
        now, times = time.time(), []
        with suppress(FileNotFoundError, ValueError):
            times = [min(float(line), now) for line in request_log.read_text(encoding="utf-8").split()]
        wait = max((times[-count] + span - now for count, span in _ANONYMOUS_LIMITS if len(times) >= count), default=0)
        if wait > _LONGEST_WAIT_SECONDS:
            raise FetchFailed(
                f"Delphi's hourly limit is used up for {wait / 60:.0f} min more. Wait, or set sources.delphi_token."
            )
        if wait > 0:
            say(f"waiting {wait:.0f} s for Delphi's rate limit")
            time.sleep(wait)
        kept = [*times, time.time()][-max(count for count, _ in _ANONYMOUS_LIMITS) :]
        write_text(request_log, "".join(f"{moment}\n" for moment in kept))


def _whole_table(body: bytes) -> bytes:
    """The reply is streamed without a count, so its last line is all that shows that it is complete."""
    header = next(csv.reader(io.StringIO(body[:4096].decode("utf-8-sig", "replace").partition("\n")[0])), [])
    if "signal" not in map(fold, header):
        raise ValueError(f"it starts with {body[:200].decode(errors='replace')!r}")
    if not body.endswith(b"\n"):
        raise ValueError("its last line is incomplete")
    if not body.partition(b"\n")[2].strip():
        raise FetchFailed("Delphi answered with a header and no rows. The next run asks again.")
    return body
