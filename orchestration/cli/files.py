"""`bsli inspect`, `import`, `accept` and `rebuild`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, OTHER_PATHOGENS, PATHOGENS
from bsli.catalog.places import find_state
from orchestration.cli.options import DEFAULT_PATHOGEN, HomeOption, PathogenOption, day_option, open_home
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.release_folder import date_in_name

if TYPE_CHECKING:
    import duckdb

    from warehouse.ingest.reading import LeftOut
    from warehouse.ingest.snapshots import Stored

commands = typer.Typer()

StreamArgument = Annotated[str, typer.Argument(help=f"One of {', '.join(FILE_STREAMS)}.")]
FileArgument = Annotated[Path, typer.Argument(help="CSV, xlsx, JSON or Parquet; plain or packed.")]
StateOption = Annotated[str | None, typer.Option(help="The state of samples whose file names none.")]
ReleasedOption = Annotated[
    date | None, day_option("--released", "The day it was published. Default: the date that starts its name, or today.")
]
SkipOption = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Leave out a few unusable rows, with a warning, and take the rest.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="FIELD=NAME", help="The file's own name for a column. Repeat it for each."),
]

_LEFT_OUT_SHOWN = 20


def _own_columns(home: Home, stream: str, flags: list[str] | None) -> dict[str, str]:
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


def _warn(notes: list[str], left_out: list["LeftOut"]) -> None:
    for warning in (*notes, *(f"Left out {row.where}: {row.cause}" for row in left_out)):
        typer.echo(f"Warning: {warning}", err=True)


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
    from warehouse.store.database import writing
    from warehouse.store.publish import publish

    settings = load_settings(home)
    with taking_turns(home), writing(home) as con:
        yield con
        publish(home, con, settings.keep_published)


def _share(home: Home, snapshot_id: str) -> dict[str, "Stored"]:
    """Store one of influenza's files for each other pathogen that it names."""
    from orchestration.settings import load_settings
    from warehouse.ingest import reading_log, sharing
    from warehouse.store.database import writing

    settings, stored = load_settings(home), {}
    with writing(home) as con:
        [receipt] = reading_log.recorded_receipts(con, snapshot_id=snapshot_id)
        named = sharing.named_by(con, home, [receipt])[receipt.raw_path]
    for own in (home.of(name) for name in OTHER_PATHOGENS if name in named):
        if settings.allows(own.pathogen) and receipt.stream in own.pathogen.streams:
            with _changing(own) as con:
                for one in sharing.store_shared(con, own, [receipt]):
                    stored[own.pathogen.name] = one
    return stored


@commands.command()
def inspect(
    stream: StreamArgument,
    file: FileArgument,
    released: ReleasedOption = None,
    state: StateOption = None,
    home: HomeOption = None,
    skip_bad_rows: SkipOption = False,
    column: ColumnOption = None,
) -> None:
    """Print a file's normalised rows as sorted CSV. Nothing is stored."""
    from console.report.spreadsheet import write_csv
    from warehouse.ingest.reading import read_file

    columns = _own_columns(Home.locate(home), stream, column)
    reading = read_file(stream, file, released, state=_postal_code(state), skip_bad_rows=skip_bad_rows, columns=columns)
    _warn(reading.notes, reading.left_out)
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
    skip_bad_rows: SkipOption = False,
    column: ColumnOption = None,
) -> None:
    """Store a downloaded file as a snapshot. The next run decides with it."""
    from warehouse.ingest.readers.unpacking import check_file
    from warehouse.ingest.reading_log import left_out_of
    from warehouse.ingest.snapshots import store
    from warehouse.ingest.streams import find_stream

    find_stream(stream)
    check_file(file)
    code, released = _postal_code(state), released or date_in_name(file)
    if released and released > today():
        raise UserError(f"The release date {released} is in the future. Give the day of publication with --released.")
    columns = _own_columns(Home.locate(home), stream, column)
    place, origin = open_home(home, FILE_STREAMS[stream][0]), str(file.absolute())
    with _changing(place) as con:
        stored = store(
            *(con, place, stream, file, released or today(), origin),
            route="import",
            is_partial=partial,
            state=code,
            is_dated=released is not None,
            skip_bad_rows=skip_bad_rows,
            columns=columns,
        )
        left_out = left_out_of(con, stored.snapshot_id)[:_LEFT_OUT_SHOWN]
    others = _share(place, stored.snapshot_id) if place.pathogen == INFLUENZA else {}
    for name, own in others.items():
        outcome = (
            f"stored for it as {own.snapshot_id}" if own.status == "accepted" else f"not used for it: {own.reason}"
        )
        typer.echo(f"The file names {PATHOGENS[name].title}, and is {outcome}")
    if stored.status == "refused" and any(own.status == "accepted" for own in others.values()):
        typer.echo(f"It is not used for influenza: {stored.reason}", err=True)
        return
    if stored.status == "refused":
        raise UserError(str(stored.reason))
    _warn(stored.notes, left_out)
    if more := stored.left_out_count - len(left_out):
        typer.echo(f"Warning: Left out {more:,} more row(s). `bsli inspect --skip-bad-rows` lists all.", err=True)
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
    snapshot: Annotated[str, typer.Argument(help="Its id, as the failed check gives it.")],
    home: HomeOption = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
) -> None:
    """Let a release that was set aside count after all."""
    from warehouse.ingest import snapshots

    place = open_home(home, pathogen)
    with _changing(place) as con:
        stored = snapshots.accept(con, place, snapshot)
    typer.echo(f"Accepted {stored.snapshot_id}. `bsli run` decides with it.")


@commands.command()
def rebuild(home: HomeOption = None) -> None:
    """Read every raw snapshot again and replace the series. Decisions, models and reviews stay."""
    from collections import Counter

    from warehouse.ingest import snapshots

    place = open_home(home)
    if not any(place.raw.glob("*/*")):
        raise UserError(f"There are no raw snapshots in {place.raw}. Run `bsli run` first, or name another --home.")
    counts = Counter[str]()
    for own in map(place.of, PATHOGENS):
        if own == place or own.receipts.is_dir():
            with _changing(own) as con:
                counts.update(stored.status.replace("_", " ") for stored in snapshots.rebuild(con, own))
    typer.echo(f"Rebuilt {counts.total()} snapshots: {', '.join(f'{n} {status}' for status, n in counts.items())}.")
