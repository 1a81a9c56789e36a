"""Folders laid out as `STREAM/YYYY-MM-DD.ext`, where a file's name is the day on which it was known."""

import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from warehouse.errors import UserError
from warehouse.schema.series import SERIES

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
    """The folder's releases, oldest first."""
    layout = f"STREAM/YYYY-MM-DD.csv, where STREAM is one of {', '.join(SERIES)}"
    if not folder.is_dir():
        raise UserError(f"There is no folder {folder}. Give a folder that holds {layout}.")
    releases = []
    for stream in SERIES:
        for path in filter(is_data_file, (folder / stream).glob("*")):
            released = date_in_name(path)
            if released is None:
                raise UserError(f"{path} has no release date. Start its name with YYYY-MM-DD, or move it elsewhere.")
            releases.append(Release(released, stream, path))
    if not releases:
        raise UserError(f"{folder} holds no releases. Lay it out as {layout}.")
    return sorted(releases)


def newest_release(folder: Path) -> date:
    return list_releases(folder)[-1].released
