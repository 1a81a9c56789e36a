"""The home's inbox: `STREAM/any name`. Files stay where they were put; storing one again changes nothing."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from bsli.catalog.pathogens import FILE_STREAMS
from warehouse.clock import RELEASE_TIMEZONE, today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.release_folder import date_in_name, is_data_file
from warehouse.source import is_simulated_folder, is_simulated_home


@dataclass(frozen=True, order=True)
class Arrival:
    """`released` is the date that starts the file's name, or else the day on which it was saved."""

    released: date
    modified: float
    path: Path
    size: int
    is_dated: bool

    @property
    def stream(self) -> str:
        return self.path.parent.name


def prepare(home: Home) -> None:
    for stream in FILE_STREAMS:
        (home.inbox / stream).mkdir(parents=True, exist_ok=True)


def survey(home: Home) -> tuple[list[Arrival], list[str]]:
    """The files to take in, oldest first, and why each of the others cannot be."""
    arrivals, problems = [], []
    for path in sorted(filter(is_data_file, home.inbox.rglob("*"))):
        # A file may be moved away while we look.
        with suppress(FileNotFoundError):
            facts, named = path.stat(), date_in_name(path)
            saved = datetime.fromtimestamp(facts.st_mtime, ZoneInfo(RELEASE_TIMEZONE)).date()
            if path.parent.parent != home.inbox or path.parent.name not in FILE_STREAMS:
                problems.append(f"{path} is in no stream's folder. Move it to one of {', '.join(FILE_STREAMS)}.")
            elif is_simulated_home(home) != is_simulated_folder(home.inbox):
                problems.append(f"{path} was not taken in, as simulated and real data never mix. Use another home.")
            elif named and named > today():
                problems.append(f"{path} is dated in the future. Name it by the day on which it was published.")
            elif cause := _why_unreadable(path):
                problems.append(cause)
            else:
                arrivals.append(Arrival(named or min(saved, today()), facts.st_mtime, path, facts.st_size, bool(named)))
    return sorted(arrivals), problems


def _why_unreadable(path: Path) -> str | None:
    # Brings in pandas, which a sensor that watches an empty inbox has no use for.
    from warehouse.ingest.readers.unpacking import check_file

    try:
        check_file(path)
    except UserError as error:
        return str(error)
    return None
