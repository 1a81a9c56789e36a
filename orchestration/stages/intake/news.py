"""What a home's source offers beyond what is stored. Nothing is stored here, and no run is waited for."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from bsli.catalog.pathogens import FILE_STREAMS, PATHOGENS
from bsli.catalog.streams import VALUE_COLUMNS
from orchestration.settings import Settings
from orchestration.stages.intake.fetching import services, tables_to_fetch
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.ingest import receipts
from warehouse.ingest.raw_files import hash_file
from warehouse.ingest.reading import read_file
from warehouse.ingest.sources import delphi, socrata
from warehouse.ingest.sources.http import FetchFailed
from warehouse.release_folder import list_releases
from warehouse.weeks import decision_week

# A stream that is further behind than a week is not waited for.
_AWAITED = timedelta(weeks=1)


@dataclass(frozen=True)
class Offer:
    """Of one of the streams that are released every week. `newest_week` is None where the source does not tell."""

    is_new: bool
    newest_week: date | None
    stored_week: date | None

    def is_awaited(self, week_end: date) -> bool:
        """Whether the stream had last week, and does not have this one yet."""
        has_it = self.newest_week >= week_end if self.newest_week else self.is_new
        return self.stored_week == week_end - _AWAITED and not has_it


def offers(
    home: Home, settings: Settings, con: duckdb.DuckDBPyConnection, folder: Path | None, day: date
) -> dict[str, Offer]:
    """`con` is the published copy. A source that does not answer has no news."""
    stored = dict(con.execute("SELECT stream, max(newest_week) FROM weekly_releases GROUP BY 1").fetchall())
    found = _in_folder(home, settings, folder, day) if folder else _at_the_agencies(home, settings, con, stored, day)
    absent = dict.fromkeys(VALUE_COLUMNS, (False, None))
    return {name: Offer(is_new, week, stored.get(name)) for name, (is_new, week) in (absent | found).items()}


def _newest_week(stream: str, path: Path, day: date, settings: Settings) -> date | None:
    with suppress(UserError):
        return read_file(stream, path, day, skip_bad_rows=True, columns=settings.columns.get(stream)).newest_week
    return date.min


def _in_folder(home: Home, settings: Settings, folder: Path, day: date) -> dict[str, tuple[bool, date | None]]:
    known = {(one.released, one.sha256) for name in PATHOGENS for one in receipts.read_all(home.of(name))}
    newest = {
        one.stream: one
        for one in list_releases(folder)
        if decision_week(day) < one.released <= day and settings.allows(PATHOGENS[FILE_STREAMS[one.stream][0]])
    }
    return {
        stream: (True, _newest_week(stream, one.path, one.released, settings))
        for stream, one in newest.items()
        if (one.released, hash_file(one.path)) not in known
    }


def _at_the_agencies(
    home: Home, settings: Settings, con: duckdb.DuckDBPyConnection, stored: dict[str, date], day: date
) -> dict[str, tuple[bool, date | None]]:
    known = {name for (name,) in con.execute("SELECT DISTINCT table_version FROM fetches").fetchall()}
    # A sensor has a minute, and will ask again.
    cdc, epidata = services(settings.sources.model_copy(update={"attempts": 1, "timeout_seconds": 20}))
    found: dict[str, tuple[bool, date | None]] = {}
    with socrata.connect(cdc) as client:
        for stream, table in tables_to_fetch(settings, socrata.DATASETS).items():
            with suppress(FetchFailed):
                name, week = socrata.peek(client, table, settings.columns.get(stream, {}))
                found[stream] = name not in known, week
    if (stored.get("pos") or date.min) < decision_week(day):
        # Delphi tells no version, so its one small table is read.
        with suppress(FetchFailed), TemporaryDirectory(prefix="bsli-") as scratch:
            delphi.download(epidata, path := Path(scratch, "pos.csv.gz"), home.delphi_requests, lambda text: None)
            week = _newest_week("pos", path, day, settings)
            found["pos"] = (week or date.min) > (stored.get("pos") or date.min), week
    return found
