"""`bsli inspect`, `import`, `accept` and `rebuild`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from orchestration.cli.options import HomeOption, day_option, open_home
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.release_folder import date_in_name
from warehouse.schema.series import SERIES
from warehouse.states import find_state

if TYPE_CHECKING:
    import duckdb

commands = typer.Typer()

StreamArgument = Annotated[str, typer.Argument(help=f"One of {', '.join(SERIES)}.")]
FileArgument = Annotated[Path, typer.Argument(help="CSV, xlsx, JSON or Parquet; plain or packed.")]
StateOption = Annotated[str | None, typer.Option(help="The state of samples whose file names none.")]
ReleasedOption = Annotated[
    date | None, day_option("--released", "The day it was published. Default: the date that starts its name, or today.")
]


def _postal_code(text: str | None) -> str | None:
    if text is None:
        return None
    if state := find_state(text):
        return state.code
    raise UserError(f"--state {text!r} is not one of the 50 states or DC. Give a postal code or a name.")


@contextmanager
def _changing(home: Home) -> Iterator["duckdb.DuckDBPyConnection"]:
    """The warehouse, between two runs. What the block commits is published."""
    from orchestration.settings import load_settings
    from orchestration.turns import taking_turns
    from warehouse.database import writing
    from warehouse.publish import publish

    settings = load_settings(home)
    with taking_turns(home), writing(home) as con:
        yield con
        publish(home, con, settings.keep_published)


@commands.command()
def inspect(
    stream: StreamArgument,
    file: FileArgument,
    released: ReleasedOption = None,
    state: StateOption = None,
    home: HomeOption = None,
) -> None:
    """Print a file's normalised rows as sorted CSV. Nothing is stored."""
    from warehouse.reading import read_file
    from warehouse.spreadsheet import write_csv

    reading = read_file(stream, file, released, state=_postal_code(state))
    for note in reading.notes:
        typer.echo(f"Warning: {note}", err=True)
    rows = reading.rows
    rows = rows.assign(**{name: rows[name].dt.date for name in rows.select_dtypes("datetime")})
    write_csv(sys.stdout, list(rows), rows.astype(object).where(rows.notna(), None).itertuples(index=False))


@commands.command("import")
def import_file(
    stream: StreamArgument,
    file: FileArgument,
    released: ReleasedOption = None,
    state: StateOption = None,
    partial: Annotated[bool, typer.Option("--partial", help="Replace only the states that the file holds.")] = False,
    home: HomeOption = None,
) -> None:
    """Store a downloaded file as a snapshot. The next run decides with it."""
    from warehouse.reading.unpacking import check_file
    from warehouse.snapshots import store
    from warehouse.streams import find_stream

    find_stream(stream)
    check_file(file)
    code, released = _postal_code(state), released or date_in_name(file)
    if released and released > today():
        raise UserError(f"The release date {released} is in the future. Give the day of publication with --released.")
    place, origin = open_home(home), str(file.absolute())
    with _changing(place) as con:
        stored = store(
            *(con, place, stream, file, released or today(), origin),
            route="import",
            is_partial=partial,
            state=code,
            is_dated=released is not None,
        )
    if stored.status == "refused":
        raise UserError(str(stored.reason))
    for note in stored.notes:
        typer.echo(f"Warning: {note}", err=True)
    if stored.status == "set_aside":
        raise UserError(
            f"{file} was set aside. {stored.reason}\nIf it is meant to replace the whole stream, run "
            f"`bsli accept {stored.snapshot_id}`. If it is meant for its own states only, import it with --partial."
        )
    if stored.is_new:
        scope = ", for its own states only" if stored.is_partial else ""
        typer.echo(f"Stored {stored.row_count:,} rows as {stored.snapshot_id}{scope}. `bsli run` decides with them.")
    else:
        hint = "" if released else " To record that it still stood on a later day, give that day with --released."
        typer.echo(f"Nothing new: this is {stored.snapshot_id}, of {stored.released}.{hint}")


@commands.command()
def accept(
    snapshot: Annotated[str, typer.Argument(help="Its id, as the failed check gives it.")], home: HomeOption = None
) -> None:
    """Let a release that was set aside count after all."""
    from warehouse import snapshots

    place = open_home(home)
    with _changing(place) as con:
        stored = snapshots.accept(con, place, snapshot)
    typer.echo(f"Accepted {stored.snapshot_id}. `bsli run` decides with it.")


@commands.command()
def rebuild(home: HomeOption = None) -> None:
    """Read every raw snapshot again and replace the series. Decisions, models and reviews stay."""
    from collections import Counter

    from warehouse import snapshots

    place = open_home(home)
    if not any(place.raw.glob("*/*")):
        raise UserError(f"There are no raw snapshots in {place.raw}. Run `bsli run` first, or name another --home.")
    with _changing(place) as con:
        counts = Counter(stored.status.replace("_", " ") for stored in snapshots.rebuild(con, place))
    typer.echo(f"Rebuilt {counts.total()} snapshots: {', '.join(f'{n} {status}' for status, n in counts.items())}.")
