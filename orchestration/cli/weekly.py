"""`bsli run`, `replay` and `up`."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import typer

from orchestration.cli.options import SIMULATED, FromOption, HomeOption, day_option, open_home
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.source import Source, is_simulated_home, remember

commands = typer.Typer()


def adopt_source(path: Path | None, folder: Path | None, *, simulate: bool = False) -> Home:
    """The home, which from now on remembers the source named here. Bad settings or a bad folder change nothing."""
    from orchestration.settings import load_settings
    from warehouse.database import writing
    from warehouse.release_folder import list_releases

    home = Home.locate(path)
    load_settings(home)
    if folder and simulate:
        raise UserError("Give --from or --simulate, not both: simulated and real data never mix.")
    if folder:
        list_releases(folder)
    # Opening the warehouse refuses one of a newer schema before anything is written.
    with writing(home):
        if folder or simulate:
            remember(home, Source("folder", folder) if folder else Source("simulator"))
    if is_simulated_home(home):
        typer.echo(SIMULATED, err=True)
    return home


@commands.command()
def run(
    folder: FromOption = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use simulated data, in a home of its own.")] = False,
    as_of: Annotated[date | None, day_option("--as-of", "Use only what was known on this day.")] = None,
    home: HomeOption = None,
) -> None:
    """Run the weekly job: take in releases, retrain if due, decide, and publish."""
    from orchestration.launch import execute, taking_turns
    from orchestration.stages.ingest import last_day_with_news

    place = adopt_source(home, folder, simulate=simulate)
    with taking_turns(place):
        execute(place, "weekly", as_of or last_day_with_news(place) or today())


@commands.command()
def replay(
    start: Annotated[date, day_option("--start", "The first day.")],
    end: Annotated[date, day_option("--end", "The last day.")],
    folder: FromOption = None,
    home: HomeOption = None,
) -> None:
    """Run the weekly job for each Friday in turn, seeing only what was known then."""
    from orchestration.launch import execute, taking_turns

    fridays = [day for n in range((end - start).days + 1) if (day := start + timedelta(days=n)).weekday() == 4]
    if not fridays:
        raise UserError(f"There is no Friday from {start} to {end}. Give a --start before --end, a week or more apart.")
    place = adopt_source(home, folder)
    with taking_turns(place):
        for number, friday in enumerate(fridays, start=1):
            typer.echo(f"Friday {friday} ({number} of {len(fridays)})", err=True)
            execute(place, "weekly", friday)


@commands.command()
def up(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The console's port.")] = 8501,
    dagster_port: Annotated[int, typer.Option(min=1, max=65535, help="The Dagster UI's port.")] = 3000,
    host: Annotated[str, typer.Option(help="The address that the console listens on.")] = "127.0.0.1",
    home: HomeOption = None,
) -> None:
    """Serve the console, the Dagster UI and its daemon. Ctrl-C ends all three."""
    from orchestration.services import serve
    from orchestration.settings import load_settings

    place = open_home(home)
    load_settings(place)
    serve(place, host, port, dagster_port, typer.echo)
