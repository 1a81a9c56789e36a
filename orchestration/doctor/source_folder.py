"""Checking the folder from which a home takes its releases."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from pathlib import Path

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.streams import VALUE_COLUMNS
from orchestration.doctor.findings import Check, Finding, combine
from orchestration.doctor.readings import Specimen, examine
from orchestration.settings import Settings
from warehouse.ingest.naming import pathogens_named
from warehouse.release_folder import Release, list_releases, undated_files
from warehouse.source import is_simulated_folder


def folder_checks(folder: Path, settings: Settings, day: date) -> list[Check]:
    """Of the folder's layout, and of each stream's newest release. Raises UserError if it has none."""
    releases = list_releases(folder)
    newest = {one.stream: one for one in releases if one.released <= day}
    monitored = _monitored(settings, newest)
    layout = [Finding("folder", "ok", f"{folder} holds {len(releases):,} release(s)."), *_gaps(newest, monitored)]
    layout += [Finding("folder", "warning", warning) for warning in undated_files(folder)[:3]]
    checks = [Check(lambda: [combine(layout)], layout[0])]
    due_on = None if is_simulated_folder(folder) else day
    for name, (owner, stream) in FILE_STREAMS.items():
        # Of wastewater, a pathogen may have a file of its own. Any other file serves them all.
        readers = [
            one
            for one in monitored
            if stream in one.streams and (one.name == owner or (owner == INFLUENZA.name and _shares(one, name, newest)))
        ]
        if name in newest and readers:
            late = Finding(name, "warning", "Its newest file is too large to read in time.", "`bsli run` will read it.")
            checks.append(Check(partial(_read_release, newest[name], readers, settings, due_on), late))
    return checks


def _shares(pathogen: Pathogen, name: str, newest: Mapping[str, Release]) -> bool:
    """Whether the pathogen has no files of its own for this stream."""
    return f"{name}_{pathogen.name}" not in newest


def _monitored(settings: Settings, newest: Mapping[str, Release]) -> list[Pathogen]:
    """By the setting `pathogens`; without it, influenza and whichever others the folder has wastewater of."""
    if settings.pathogens:
        return [one for one in PATHOGENS.values() if settings.allows(one)]
    names = {INFLUENZA.name, *(FILE_STREAMS[name][0] for name in newest)}
    if shared := newest.get("wastewater"):
        names.update(pathogens_named("wastewater", shared.path, settings.columns.get("wastewater", {})))
    return [one for one in PATHOGENS.values() if one.name in names]


def _gaps(newest: Mapping[str, Release], monitored: list[Pathogen]) -> list[Finding]:
    found = []
    for stream in VALUE_COLUMNS:
        if stream not in newest and any(stream in one.streams and _shares(one, stream, newest) for one in monitored):
            remedy = f"Add {stream}/YYYY-MM-DD.csv, dated today or earlier."
            text = f"None is of {stream}."
            found.append(Finding("folder", "FAILED" if stream == "wastewater" else "warning", text, remedy))
    return found


def _read_release(
    release: Release, pathogens: list[Pathogen], settings: Settings, due_on: date | None
) -> list[Finding]:
    name, stream = release.stream, FILE_STREAMS[release.stream][1]
    shown_as, columns = f"the rows of {name}/{release.path.name}", settings.columns.get(name, {})
    specimen = Specimen(name, stream, release.path, shown_as, release.released, columns, due_on, name != stream)
    return [examine(specimen, pathogens, f"Correct the file, or name its columns under [columns.{name}].")]
