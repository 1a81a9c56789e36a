"""Fetching every stream that has an API. One that fails stops no other."""

from collections.abc import Callable, Collection, Container, Generator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from bsli.catalog.streams import CALL_STREAMS
from warehouse.clock import now
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.ingest.reading import read_file
from warehouse.ingest.snapshot_rows import OwnColumns
from warehouse.ingest.sources import delphi, socrata
from warehouse.ingest.sources.http import FetchFailed, Service, Unreachable
from warehouse.store.database import insert_row

_LONGEST_LEAD = timedelta(days=10)


@dataclass(frozen=True)
class Fetched:
    """A downloaded file, or why there is none. Nor is there one where the table's `version` was known already."""

    stream: str
    origin: str
    path: Path
    failure: FetchFailed | None = None
    version: str | None = None

    @property
    def has_file(self) -> bool:
        return self.failure is None and self.path.exists()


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
    columns: OwnColumns | None = None,
    streams: Collection[str] | None = None,
    datasets: Mapping[str, socrata.Dataset] | None = None,
    known: Container[str] = (),
) -> Generator[Fetched, None, None]:
    """Wastewater first; by default the streams that inform calls. Each file lasts until the iteration ends.

    A table of CDC whose version is `known` is not downloaded.
    """
    streams = CALL_STREAMS if streams is None else streams
    with TemporaryDirectory(prefix="bsli-") as scratch, socrata.connect(cdc) as client:
        failure: FetchFailed | None = None
        for stream, dataset in (datasets or socrata.DATASETS).items():
            if stream not in streams:
                continue
            path = Path(scratch, f"{stream}.jsonl.gz")
            version = None
            if not isinstance(failure, Unreachable):
                say(f"fetching {stream} ({dataset.id})")
                own = (columns or {}).get(stream)
                version, failure = _tried(partial(socrata.download, client, dataset, path, page_rows, own, known))
            yield Fetched(stream, f"{cdc.shown_url}/{dataset.path}", path, failure, version)
        failure = None
        for stream in (name for name in delphi.QUERIES if name in streams):
            path = Path(scratch, f"{stream}.csv.gz")
            if not isinstance(failure, Unreachable):
                say(f"fetching {stream} (Delphi Epidata)")
                _, failure = _tried(partial(delphi.download, epidata, path, home.delphi_requests, say, stream))
            yield Fetched(stream, f"{epidata.shown_url}/{delphi.PATH}", path, failure)


def keep(
    con: duckdb.DuckDBPyConnection,
    home: Home,
    fetched: Fetched,
    day: date,
    *,
    columns: OwnColumns | None = None,
) -> snapshots.Stored | None:
    """Store what was fetched on `day`, if it is news, and record the attempt."""
    stored, own = None, (columns or {}).get(fetched.stream)
    if fetched.has_file and not is_overtaken(con, home, fetched, day, own):
        stored = snapshots.store(
            con, home, fetched.stream, fetched.path, day, fetched.origin, route="live", is_dated=False, columns=own
        )
    record(con, fetched, day, stored)
    return stored


def record(con: duckdb.DuckDBPyConnection, fetched: Fetched, day: date, stored: snapshots.Stored | None = None) -> None:
    values = {
        "stream": fetched.stream,
        "day": day,
        "fetched_at": now(),
        "outcome": "failed" if fetched.failure else "new" if stored and stored.is_new else "unchanged",
        "snapshot_id": stored and stored.snapshot_id,
        "failure": fetched.failure and str(fetched.failure),
        "origin": fetched.origin,
        "table_version": fetched.version,
    }
    insert_row(con, "fetches", values)


def is_overtaken(
    con: duckdb.DuckDBPyConnection, home: Home, fetched: Fetched, day: date, columns: Mapping[str, str] | None
) -> bool:
    """Whether NHSN's other table is the fresher one. The preliminary counts only while it has a week more.

    Until it is posted, on Wednesday, it is older than Friday's final table; from then to Friday, the final is.
    """
    preliminary = socrata.MIDWEEK_DATASETS["hosp"].path
    if fetched.stream != "hosp":
        return False
    is_preliminary = fetched.origin.endswith(preliminary)
    [(other_week,)] = con.execute(
        "SELECT max(newest_week) FROM weekly_releases "
        "WHERE stream = 'hosp' AND NOT is_partial AND released <= ? AND ends_with(origin, ?) <> ?",
        [day, preliminary, is_preliminary],
    ).fetchall()
    # An old preliminary table must not keep a final one out for ever.
    if other_week is None or (not is_preliminary and other_week < day - _LONGEST_LEAD):
        return False
    try:
        reading = read_file("hosp", fetched.path, day, skip_bad_rows=True, columns=columns, pathogen=home.pathogen)
    except UserError:
        return False
    week = reading.newest_week or date.min
    return week <= other_week if is_preliminary else week < other_week


def _tried(download: Callable[[], str | None]) -> tuple[str | None, FetchFailed | None]:
    try:
        return download(), None
    except FetchFailed as error:
        return None, error
