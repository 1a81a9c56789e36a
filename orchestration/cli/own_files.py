"""What `bsli inspect` and `import` share: whose file it is, under which column names, and what to say of it."""

from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS
from bsli.catalog.places import find_state
from warehouse.errors import UserError
from warehouse.home import Home

if TYPE_CHECKING:
    from bsli.data.suspects import Suspect
    from warehouse.ingest.reading import LeftOut
    from warehouse.ingest.snapshots import Stored

_LEFT_OUT_SHOWN = 20
_LONGEST_FOLDER_LAG = timedelta(weeks=2)


def own_columns(home: Home, stream: str, flags: list[str] | None) -> dict[str, str]:
    """The stream's column names from the settings, over which the flags win."""
    from orchestration.settings import load_settings
    from warehouse.ingest.readers.headers import map_columns
    from warehouse.ingest.streams import find_stream

    given: dict[str, str] = {}
    for flag in flags or []:
        field, equals, name = (part.strip() for part in flag.partition("="))
        if not equals:
            raise UserError(f'--column {flag!r} must be FIELD=NAME, as in --column "state=Home state".')
        if given.setdefault(field, name) != name:
            raise UserError(f"--column gives two names for {field}. Give one.")
    # A mistake in a flag must not leave a refused snapshot behind.
    map_columns(find_stream(stream), given)
    # A field may be named by any of its aliases, and then the first name that the file has wins.
    return given | load_settings(home).columns.get(stream, {}) | given


def warn(notes: list[str], left_out: list["LeftOut"]) -> None:
    for warning in (*notes, *(f"Left out {row.where}: {row.cause}" for row in left_out)):
        typer.echo(f"Warning: {warning}", err=True)


def postal_code(text: str | None) -> str | None:
    if text is None:
        return None
    if state := find_state(text):
        return state.code
    raise UserError(f"--state {text!r} is not one of the 50 states or DC. Give a postal code or a name.")


def site_name(text: str | None, stream: str) -> str | None:
    """Checked before anything is stored, so that a mistake in the flag leaves no refused snapshot behind."""
    from warehouse.ingest.streams import find_stream

    if text is None:
        return None
    if all(field.name != "site" for shape in find_stream(stream).shapes for field in shape.fields):
        raise UserError(f"The {stream} stream has no sites. Leave out --site.")
    if not text.strip():
        raise UserError('--site is empty. Give the name of the site, as in --site "Mill Creek".')
    return " ".join(text.split())


def find_owners(home: Home, stream: str, file: Path, pathogen: str | None, columns: dict[str, str]) -> list[Home]:
    """Whose file it is: the pathogen that was given, else those that it names, else influenza's."""
    from orchestration.settings import load_settings
    from warehouse.ingest.naming import pathogens_named

    by_stream, declared = FILE_STREAMS[stream]
    if pathogen is None and stream == declared:
        named = pathogens_named(stream, file, columns)
        homes = [home.of(name) for name, one in PATHOGENS.items() if name in named and stream in one.streams]
        allows = load_settings(home).allows
        # Influenza keeps a shared file even where it is not monitored, so that another can take it up later.
        return [one for one in homes if one.pathogen == INFLUENZA or allows(one.pathogen)] or [home]
    own = home.of(pathogen or by_stream)
    if stream != declared and own.pathogen.name != by_stream:
        raise UserError(
            f"{stream} is of {PATHOGENS[by_stream].title}. For {own.pathogen.title}, give it as {declared}."
        )
    if declared not in own.pathogen.streams:
        raise UserError(f"{own.pathogen.heading} has no stream {stream}. It has {', '.join(own.pathogen.streams)}.")
    return [own]


def warn_of_suspects(suspects: list["Suspect"], stream: str, newest_week: date | None, then: str) -> None:
    from warehouse.schema.suspect_tables import RECENT

    for one in suspects:
        if newest_week and one.stream == stream and one.week_end >= newest_week - RECENT:
            typer.echo(f"Warning: {one.words} {then}", err=True)


def why_not_used(home: Home, stored: "Stored", file: Path, *, partial: bool) -> str:
    if stored.status == "refused":
        return str(stored.reason)
    replaced = "all history of its states" if stored.is_partial else "the whole stream"
    otherwise = " If it is meant only for the states and weeks that it holds, import it with --partial." * (not partial)
    return (
        f"{file} was set aside. {stored.reason}\nIf it is meant to replace {replaced}, run "
        f"`bsli accept {stored.snapshot_id}{home.flag}`.{otherwise}"
    )


def warn_of_an_ended_folder(home: Home, day: date) -> None:
    """Of a file that has `day` as its date only because it came with none."""
    from warehouse.release_folder import newest_release
    from warehouse.source import remembered

    source = remembered(home)
    with suppress(UserError):
        if source and source.folder and (last := newest_release(source.folder)) < day - _LONGEST_FOLDER_LAG:
            typer.echo(
                f"Warning: The file is dated {day}, but this home's folder ends on {last}, so the next run would lack "
                f"the week's other data. To use it in that last week, import it again with --released {last}.",
                err=True,
            )


def report_stored(home: Home, stored: "Stored", *, is_by_name: bool, is_dated: bool) -> None:
    from orchestration.run import Run
    from orchestration.settings import load_settings
    from orchestration.stages.intake.screening import screened_streams
    from warehouse.ingest.reading_log import left_out_of

    run = Run(home, load_settings(home), stored.released)
    with run.database() as con:
        left_out = left_out_of(con, stored.snapshot_id)[:_LEFT_OUT_SHOWN]
        sql = "SELECT newest_week, states FROM snapshots WHERE snapshot_id = ?"
        [(newest_week, states)] = con.execute(sql, [stored.snapshot_id]).fetchall()
    warn(stored.notes, left_out)
    if more := stored.left_out_count - len(left_out):
        typer.echo(f"Warning: Left out {more:,} more row(s). `bsli inspect --skip-bad-rows` lists all.", err=True)
    suspects = [one for one in screened_streams(run).suspects if one.state in states]
    warn_of_suspects(
        suspects,
        stored.stream,
        newest_week,
        f"It counts as missing for {home.pathogen.title}; see `bsli status` after the run.",
    )
    if not stored.is_new:
        hint = "" if is_dated else " To record that it still stood on a later day, give that day with --released."
        whose = f" for {home.pathogen.title}" * is_by_name
        typer.echo(f"Nothing new{whose}: this is {stored.snapshot_id}, of {stored.released}.{hint}")
    elif is_by_name:
        typer.echo(f"The file names {home.pathogen.title}, and is stored for it as {stored.snapshot_id}.")
    else:
        scope = ", for its own states only" if stored.is_partial else ""
        typer.echo(f"Stored {stored.row_count:,} rows as {stored.snapshot_id}{scope}. `bsli run` decides with them.")
