"""Folders laid out as `STREAM/YYYY-MM-DD.ext`, where a file's name is the day on which it was known."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from bsli.catalog.pathogens import FILE_STREAMS
from warehouse.errors import UserError

# Hidden files, Office's lock files and downloads still under way.
_NOT_A_RELEASE = re.compile(
    r"^[.~]|\.(part|crdownload|tmp)$|^(thumbs\.db|desktop\.ini|readme.*|simulated\.txt)$", re.IGNORECASE
)


@dataclass(frozen=True, order=True)
class Release:
    released: date
    stream: str
    path: Path


def is_data_file(path: Path) -> bool:
    return path.is_file() and not _NOT_A_RELEASE.search(path.name)


def date_in_name(path: Path) -> date | None:
    """The date that a file's name starts with."""
    if not re.match(r"\d{4}-\d\d-\d\d(?!\d)", path.name):
        return None
    try:
        return date.fromisoformat(path.name[:10])
    except ValueError:
        return None


def list_releases(folder: Path) -> list[Release]:
    """The folder's releases, oldest first. Files without a date are passed over."""
    layout = f"STREAM/YYYY-MM-DD.csv, where STREAM is one of {', '.join(FILE_STREAMS)}"
    if not folder.is_dir():
        raise UserError(f"There is no folder {folder}. Give a folder that holds {layout}.")
    releases = [Release(day, path.parent.name, path) for path in _data_files(folder) if (day := date_in_name(path))]
    if not releases:
        raise UserError(" ".join([f"{folder} holds no releases. Lay it out as {layout}.", *undated_files(folder)[:3]]))
    return sorted(releases)


def undated_files(folder: Path) -> list[str]:
    """A warning for each file that lies among the releases and is not one."""
    return [
        f"{path} has no release date, so it is not used. Start its name with YYYY-MM-DD, or move it elsewhere."
        for path in _data_files(folder)
        if date_in_name(path) is None
    ]


def _data_files(folder: Path) -> list[Path]:
    return [path for stream in FILE_STREAMS for path in sorted((folder / stream).glob("*")) if is_data_file(path)]


def newest_release(folder: Path) -> date:
    return list_releases(folder)[-1].released
