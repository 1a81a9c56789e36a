"""Where a home gets its data, and the rule that simulated and real data never share one."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from warehouse.atomic import write_text
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.release_folder import is_data_file

Kind = Literal["cdc", "folder", "simulator"]

SIMULATED_MARKER = "SIMULATED.txt"


@dataclass(frozen=True)
class Source:
    kind: Kind
    folder: Path | None = None

    @property
    def is_simulated(self) -> bool:
        return self.kind == "simulator" or (self.folder is not None and is_simulated_folder(self.folder))


def is_simulated_folder(folder: Path) -> bool:
    return (folder / SIMULATED_MARKER).is_file()


def mark_simulated(folder: Path) -> None:
    write_text(folder / SIMULATED_MARKER, "The files here come from the simulator. They describe no real place.\n")


def is_simulated_home(home: Home) -> bool:
    return is_simulated_folder(home.raw)


def holds_data(home: Home) -> bool:
    """Whether any file was ever stored in the home, or waits in its inbox."""
    return any(map(is_data_file, [*home.raw.glob("*/*"), *home.inbox.glob("*/*")]))


def remembered(home: Home) -> Source | None:
    try:
        saved = json.loads(home.source_file.read_text(encoding="utf-8"))
        if saved["kind"] not in get_args(Kind):
            raise ValueError(f"unknown kind {saved['kind']!r}")
        return Source(saved["kind"], Path(saved["folder"]) if saved["folder"] else None)
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(f"{home.source_file} is damaged ({error}). Delete it and name the source again.") from error


def remember(home: Home, source: Source) -> None:
    """Make `source` the one that later runs of this home use."""
    if source.kind == "folder" and not (source.folder and source.folder.is_dir()):
        raise UserError(f"There is no folder {source.folder}. Give a folder that holds STREAM/YYYY-MM-DD.csv files.")
    admit(home, is_simulated=source.is_simulated)
    folder = str(source.folder.resolve()) if source.folder else None
    write_text(home.source_file, json.dumps({"kind": source.kind, "folder": folder}) + "\n")


def admit(home: Home, *, is_simulated: bool) -> None:
    """Refuse data of the other sort than the home's, and mark a home that takes its first simulated data."""
    if is_simulated == is_simulated_home(home):
        return
    if not is_simulated:
        raise UserError(f"The home {home.root} holds simulated data and cannot take real data. Use another --home.")
    source = remembered(home)
    if any(home.raw.glob("*/*")) or (source and source.kind == "folder" and not source.is_simulated):
        raise UserError(f"The home {home.root} holds real data and cannot take simulated data. Use another --home.")
    mark_simulated(home.raw)
