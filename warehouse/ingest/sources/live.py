"""Fetching every stream that has an API. One that fails stops no other."""

from collections.abc import Callable, Collection, Generator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from bsli.catalog.streams import CALL_STREAMS
from warehouse.clock import now
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.ingest.sources import delphi, socrata
from warehouse.ingest.sources.http import FetchFailed, Service, Unreachable


@dataclass(frozen=True)
class Fetched:
    """A downloaded file, or why there is none."""

    stream: str
    origin: str
    path: Path
    failure: FetchFailed | None = None


def why_unreachable(cdc: Service) -> str | None:
    """None when CDC takes a connection, whatever it then answers and whether or not its certificate is trusted."""
    hasty = replace(cdc, timeout_seconds=cdc.connect_seconds, attempts=2, retry_seconds=0.2)
    try:
        with socrata.connect(hasty) as client:
            socrata.count_rows(client, socrata.DATASETS["hosp"])
    except FetchFailed as error:
        return str(error) if isinstance(error, Unreachable) else None
    return None


def fetch(
    home: Home,
    cdc: Service,
    epidata: Service,
    page_rows: int,
    say: Callable[[str], None],
    *,
    columns: snapshots.OwnColumns | None = None,
    streams: Collection[str] | None = None,
    datasets: Mapping[str, socrata.Dataset] | None = None,
) -> Generator[Fetched, None, None]:
    """Wastewater first; by default the streams that inform calls. Each file lasts until the iteration ends."""
    streams = CALL_STREAMS if streams is None else streams
    with TemporaryDirectory(prefix="bsli-") as scratch, socrata.connect(cdc) as client:
        failure: FetchFailed | None = None
        for stream, dataset in (datasets or socrata.DATASETS).items():
            if stream not in streams:
                continue
            path = Path(scratch, f"{stream}.jsonl.gz")
            if not isinstance(failure, Unreachable):
                say(f"fetching {stream} ({dataset.id})")
                failure = _failure_of(socrata.download, client, dataset, path, page_rows, (columns or {}).get(stream))
            yield Fetched(stream, f"{cdc.shown_url}/{dataset.path}", path, failure)
        failure = None
        for stream in (name for name in delphi.QUERIES if name in streams):
            path = Path(scratch, f"{stream}.csv.gz")
            if not isinstance(failure, Unreachable):
                say(f"fetching {stream} (Delphi Epidata)")
                failure = _failure_of(delphi.download, epidata, path, home.delphi_requests, say, stream)
            yield Fetched(stream, f"{epidata.shown_url}/{delphi.PATH}", path, failure)


def keep(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    fetched: Fetched,
    day: date,
    *,
    columns: snapshots.OwnColumns | None = None,
) -> snapshots.Stored | None:
    """Store what was fetched on `day`, if it is news, and record the attempt."""
    stored = None
    if fetched.failure is None:
        own = (columns or {}).get(fetched.stream)
        stored = snapshots.store(
            con, home, fetched.stream, fetched.path, day, fetched.origin, route="live", is_dated=False, columns=own
        )
    con.execute(
        "INSERT INTO fetches (stream, day, fetched_at, outcome, snapshot_id, failure) VALUES (?, ?, ?, ?, ?, ?)",
        [
            *(fetched.stream, day, now()),
            "failed" if stored is None else "new" if stored.is_new else "unchanged",
            stored and stored.snapshot_id,
            fetched.failure and str(fetched.failure),
        ],
    )
    return stored


def _failure_of(download: Callable[..., None], *arguments: object) -> FetchFailed | None:
    try:
        download(*arguments)
    except FetchFailed as error:
        return error
    return None
