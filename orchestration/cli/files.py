"""`bsli inspect`, `import`, `accept` and `rebuild`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA, PATHOGENS
from orchestration.cli.options import DEFAULT_PATHOGEN, HomeOption, PathogenOption, day_option, open_home
from orchestration.cli.own_files import (
    find_owners,
    own_columns,
    postal_code,
    report_stored,
    site_name,
    warn,
    warn_of_an_ended_folder,
    warn_of_suspects,
    why_not_used,
)
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.release_folder import date_in_name

if TYPE_CHECKING:
    import duckdb


commands = typer.Typer()

StreamArgument = Annotated[str, typer.Argument(help=f"One of {', '.join(FILE_STREAMS)}.")]
FileArgument = Annotated[Path, typer.Argument(help="CSV, xlsx, JSON or Parquet; plain or packed.")]
StateOption = Annotated[str | None, typer.Option(help="The state of every row, for a file that names none.")]
SiteOption = Annotated[str | None, typer.Option(help="The wastewater site of every row, for a file that names none.")]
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

OwnerOption = Annotated[
    str | None,
    typer.Option("--pathogen", metavar="NAME", help="Read it for this one alone. Default: those that the file names."),
]


@contextmanager
def _changing(home: Home) -> Iterator["duckdb.DuckDBPyConnection"]:
    """The warehouse, between two runs. What the block commits is published."""
    from orchestration.run_lock import taking_turns
    from orchestration.settings import load_settings
    from warehouse.store.database import writing
    from warehouse.store.publish import publish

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
    skip_bad_rows: SkipOption = False,
    column: ColumnOption = None,
    pathogen: OwnerOption = None,
    site: SiteOption = None,
) -> None:
    """Print the rows that `import` would store, as sorted CSV. Nothing is stored."""
    from bsli.catalog.levels import method_date
    from bsli.data.suspects import find_suspects
    from console.report.spreadsheet import write_csv
    from warehouse.ingest.plausibility import drop_implausible_weeks
    from warehouse.ingest.readers.unpacking import check_file
    from warehouse.ingest.reading import read_file

    columns = own_columns(Home.locate(home), stream, column)
    check_file(file)
    shown, *others = (one.pathogen for one in find_owners(Home.locate(home), stream, file, pathogen, columns))
    declared = FILE_STREAMS[stream][1]
    reading = read_file(
        *(declared, file, released),
        state=postal_code(state),
        site=site_name(site, stream),
        skip_bad_rows=skip_bad_rows,
        columns=columns,
        pathogen=shown,
        is_pathogen_given=pathogen is not None,
    )
    reading = drop_implausible_weeks(declared, reading, str(file), skip_bad_rows=skip_bad_rows)
    if others or (shown != INFLUENZA and pathogen is None and stream == declared):
        more = f" It names {' and '.join(one.title for one in others)} too; choose with --pathogen." * bool(others)
        typer.echo(f"These rows are of {shown.title}.{more}", err=True)
    warn(reading.notes, reading.left_out)
    rows = reading.rows
    if (
        reading.is_derived
        and not (released or date_in_name(file))
        and rows["method_date"].max().date() < method_date(today())
    ):
        typer.echo(
            "These levels are by the method of the samples' time. Give --released for that of another day.", err=True
        )
    warn_of_suspects(
        find_suspects({declared: rows}, shown), declared, reading.newest_week, "That is by this file alone."
    )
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
    pathogen: OwnerOption = None,
    site: SiteOption = None,
) -> None:
    """Store a downloaded file as a snapshot, for each pathogen that it names. The next run decides with it."""
    from warehouse.ingest.readers.unpacking import check_file
    from warehouse.ingest.snapshots import store
    from warehouse.ingest.streams import find_stream

    declared = find_stream(stream).name
    check_file(file)
    code, released = postal_code(state), released or date_in_name(file)
    site = site_name(site, stream)
    if released and released > today():
        raise UserError(f"The release date {released} is in the future. Give the day of publication with --released.")
    columns = own_columns(Home.locate(home), stream, column)
    owners = find_owners(open_home(home), stream, file, pathogen, columns)
    day, is_dated, outcomes = released or today(), released is not None, {}
    for own in owners:
        with _changing(own) as con:
            stored = store(
                *(con, own, declared, file, day, str(file.absolute())),
                route="import",
                is_partial=partial,
                state=code,
                site=site,
                is_dated=is_dated,
                skip_bad_rows=skip_bad_rows,
                columns=columns,
                is_pathogen_given=pathogen is not None,
            )
        outcomes[own] = stored
        if stored.status != "refused":
            # One file has one date, whichever pathogen it is read for.
            day, is_dated = stored.released, is_dated or stored.is_new
    problems = []
    for own, stored in outcomes.items():
        is_by_name = own.pathogen != INFLUENZA and pathogen is None and stream == declared
        if stored.status == "accepted":
            report_stored(own, stored, is_by_name=is_by_name, is_dated=released is not None)
        else:
            whose = f"For {own.pathogen.title}: " * (len(owners) > 1)
            problems.append(whose + why_not_used(own, stored, file, partial=partial))
    if len(problems) == len(owners) or outcomes[owners[0]].status == "set_aside":
        raise UserError("\n".join(problems))
    warn(problems, [])
    if site:
        warn([f"{site} alone now stands for its state. To count several sites, import them in one file."], [])
    if released is None:
        warn_of_an_ended_folder(owners[0], day)


@commands.command()
def accept(
    snapshot: Annotated[str, typer.Argument(help="The id of a release or a value, as `bsli status` gives it.")],
    home: HomeOption = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
) -> None:
    """Let a release that was set aside, or a suspect value, count after all."""
    from warehouse.ingest import snapshots
    from warehouse.store import suspect_values

    place = open_home(home, pathogen)
    with _changing(place) as con:
        is_value = suspect_values.is_suspect_id(snapshot)
        name = suspect_values.accept(con, snapshot) if is_value else snapshots.accept(con, place, snapshot).snapshot_id
    typer.echo(f"Accepted {name}. `bsli run` decides with it.")


@commands.command()
def rebuild(home: HomeOption = None) -> None:
    """Read every raw snapshot again and replace the series. Decisions, models and reviews stay.

    A damaged warehouse is first set aside, and the last published copy takes its place.
    """
    from collections import Counter

    from orchestration.run_lock import taking_turns
    from orchestration.unattended.conditions import WAREHOUSE
    from warehouse import troubles
    from warehouse.ingest import rereading
    from warehouse.store.database import set_damaged_files_aside

    place = open_home(home)
    if not any(place.raw.glob("*/*")):
        raise UserError(f"There are no raw snapshots in {place.raw}. Run `bsli run` first, or name another --home.")
    with taking_turns(place):
        for done in set_damaged_files_aside(place):
            typer.echo(done, err=True)
    counts = Counter[str]()
    for own in map(place.of, PATHOGENS):
        if own == place or own.receipts.is_dir():
            with _changing(own) as con:
                counts.update(stored.status.replace("_", " ") for stored in rereading.rebuild(con, own))
    troubles.close(place, WAREHOUSE)
    typer.echo(f"Rebuilt {counts.total()} snapshots: {', '.join(f'{n} {status}' for status, n in counts.items())}.")
