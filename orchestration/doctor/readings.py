"""Reading a source's rows as a run would, and judging what comes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from bsli.catalog.pathogens import INFLUENZA, Pathogen
from orchestration.doctor.findings import Finding, combine
from warehouse.errors import UserError
from warehouse.ingest.naming import pathogens_named
from warehouse.ingest.plausibility import drop_implausible_weeks
from warehouse.ingest.reading import Reading, read_file
from warehouse.weeks import decision_week

# On a Friday morning, and over holidays, every source is a week behind.
_USUAL_DELAY = timedelta(weeks=1)
# Herds are listed only when one is found, so an old one is no sign of a stalled source.
_WITHOUT_SCHEDULE = ("dairy",)


@dataclass(frozen=True)
class Specimen:
    """A file of a source's rows. `due_on` is the day by which its age is judged, or None if that cannot be."""

    item: str
    stream: str
    path: Path
    shown_as: str
    released: date
    columns: Mapping[str, str]
    due_on: date | None
    # Whether the file is given as the first pathogen's, and so need not name it.
    is_pathogen_given: bool = False


def examine(specimen: Specimen, pathogens: Sequence[Pathogen], if_unreadable: str) -> Finding:
    """Read the file for each pathogen. `if_unreadable` is the remedy for rows that a reader refuses."""
    item, problems, weeks = specimen.item, list[Finding](), dict[str, date]()
    named = pathogens_named(specimen.stream, specimen.path, specimen.columns) if list(pathogens) != [INFLUENZA] else []
    for pathogen in pathogens:
        if not (pathogen == INFLUENZA or specimen.is_pathogen_given or pathogen.name in named):
            problems.append(_absent(specimen, pathogen))
            continue
        try:
            reading = _read(specimen, pathogen)
        except UserError as error:
            cause = str(error).replace(" To leave out such rows, give --skip-bad-rows.", "")
            problems.append(Finding(item, "FAILED", cause, if_unreadable))
            continue
        if reading.newest_week is None:
            problems.append(Finding(item, "FAILED", f"No row has a value for {pathogen.title}.", if_unreadable))
            continue
        weeks[pathogen.title] = reading.newest_week
        problems += _remarks(specimen, reading, reading.newest_week)
    return combine([*([Finding(item, "ok", _summary(specimen, weeks))] if weeks else []), *problems])


def _read(specimen: Specimen, pathogen: Pathogen) -> Reading:
    reading = read_file(
        specimen.stream,
        specimen.path,
        specimen.released,
        shown_as=specimen.shown_as,
        skip_bad_rows=True,
        columns=specimen.columns,
        pathogen=pathogen,
    )
    return drop_implausible_weeks(specimen.stream, reading, specimen.shown_as, skip_bad_rows=True)


def _absent(specimen: Specimen, pathogen: Pathogen) -> Finding:
    own = pathogen.columns.get(specimen.stream)
    what = f"the column {next(iter(own.values()))[0]} is absent or empty" if own else "no row names it"
    remedy = "If the source has renamed it, look for a newer bsli. To do without it, set `pathogens` to the others."
    return Finding(specimen.item, "FAILED", f"There is nothing of {pathogen.title}: {what}.", remedy)


def _summary(specimen: Specimen, weeks: Mapping[str, date]) -> str:
    if len(set(weeks.values())) > 1:
        newest = ", ".join(f"{week} for {title}" for title, week in weeks.items())
    else:
        newest = f"{max(weeks.values())} for {', '.join(weeks)}"
    return f"Read {specimen.shown_as}; their newest week ends {newest}."


def _remarks(specimen: Specimen, reading: Reading, newest_week: date) -> list[Finding]:
    item, found = specimen.item, list[Finding]()
    if specimen.due_on and specimen.stream not in _WITHOUT_SCHEDULE:
        expected = decision_week(specimen.due_on)
        if newest_week < expected - _USUAL_DELAY:
            text = f"That is {(expected - newest_week).days // 7} weeks before {expected}, the week that is due."
            found.append(Finding(item, "warning", text, "Check whether the source has paused or moved."))
    goes_on = "A run goes on, with the same warning. If it lasts, tell the data's publisher."
    if reading.left_out:
        first = reading.left_out[0]
        text = f"{len(reading.left_out)} row(s) are unusable, such as {first.where}: {first.cause}"
        found.append(Finding(item, "warning", text, goes_on))
    return found + [Finding(item, "warning", note, goes_on) for note in reading.notes]
