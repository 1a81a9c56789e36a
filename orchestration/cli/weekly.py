"""`bsli run`, `replay`, `up`, `console` and `start`."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import typer

from orchestration.cli.options import SIMULATED, FromOption, HomeOption, day_option, open_home
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.source import Source, holds_data, is_simulated_home, remember, remembered

commands = typer.Typer()

PortOption = Annotated[int, typer.Option(min=1, max=65535, help="The console's port.")]
DagsterPortOption = Annotated[int, typer.Option(min=1, max=65535, help="The Dagster UI's port.")]
HostOption = Annotated[str, typer.Option(help="The address that the console listens on.")]


def adopt_source(path: Path | None, folder: Path | None, *, simulate: bool = False, live: bool = False) -> Home:
    """The home, which from now on remembers the source named here. If it is refused, nothing has changed."""
    from orchestration.run_lock import taking_turns
    from orchestration.unattended.conditions import require_settings
    from warehouse.release_folder import list_releases
    from warehouse.store.database import writing

    home = Home.locate(path)
    require_settings(home)
    if folder and simulate:
        raise UserError("Give --from or --simulate, not both: simulated and real data never mix.")
    if live and (folder or simulate):
        raise UserError("Give only one of --live, --from and --simulate: a home has one source.")
    if folder:
        list_releases(folder)
    # Opening the warehouse refuses one of a newer schema before anything is written.
    with taking_turns(home), writing(home):
        if folder or simulate or live:
            remember(home, Source("folder", folder) if folder else Source("cdc" if live else "simulator"))
    if is_simulated_home(home):
        typer.echo(SIMULATED, err=True)
    return home


@commands.command()
def run(
    folder: FromOption = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use simulated data, in a home of its own.")] = False,
    live: Annotated[bool, typer.Option("--live", help="Go back to CDC, in a home that last used --from.")] = False,
    as_of: Annotated[date | None, day_option("--as-of", "Use only what was known on this day.")] = None,
    home: HomeOption = None,
) -> None:
    """Run the weekly job: take in releases, retrain if due, decide, and publish."""
    from bsli.trigger_rules import read_triggers
    from orchestration.settings import load_settings
    from orchestration.unattended.conditions import settings_problem
    from orchestration.unattended.run_ends import WEEKLY, telling_of_faults

    with telling_of_faults(Home.locate(home), WEEKLY, lambda message: typer.echo(message, err=True)):
        place = adopt_source(home, folder, simulate=simulate, live=live)
    _run_weekly(place, as_of)
    if problem := settings_problem(place):
        raise UserError(f"The calls are published. {problem}")
    if refusals := read_triggers(load_settings(place).triggers)[1]:
        raise UserError(
            f"The calls are published, but correct these triggers, in {place.settings_file}:\n  "
            + "\n  ".join(refusals)
        )


def _run_weekly(place: Home, as_of: date | None = None) -> None:
    from orchestration.launch import execute
    from orchestration.run_lock import taking_turns
    from orchestration.stages.snapshots import last_day_with_news

    with taking_turns(place):
        execute(place, "weekly", as_of or last_day_with_news(place) or today())


@commands.command()
def replay(
    start: Annotated[date, day_option("--start", "The first day.")],
    end: Annotated[date, day_option("--end", "The last day.")],
    folder: FromOption = None,
    home: HomeOption = None,
) -> None:
    """Run the weekly job for each Friday in turn, seeing only what was known then.

    A home that fetches from CDC goes on doing so, and keeps the weeks that it has published.
    """
    from orchestration.cli.replay import add_past_releases, is_live, replay_fridays
    from orchestration.run_lock import taking_turns
    from orchestration.settings import load_settings

    fridays = [day for n in range((end - start).days + 1) if (day := start + timedelta(days=n)).weekday() == 4]
    if not fridays:
        raise UserError(f"There is no Friday from {start} to {end}. Give a --start before --end, a week or more apart.")
    load_settings(Home.locate(home))
    stays_live = is_live(Home.locate(home))
    place = adopt_source(home, None if stays_live else folder)
    with taking_turns(place):
        if folder and stays_live:
            typer.echo("This home goes on fetching from CDC. The folder only fills in its past.", err=True)
            add_past_releases(place, folder, end)
        replay_fridays(place, fridays, lambda message: typer.echo(message, err=True))


@commands.command()
def up(
    port: PortOption = 8501,
    dagster_port: DagsterPortOption = 3000,
    host: HostOption = "127.0.0.1",
    home: HomeOption = None,
) -> None:
    """Serve the console, the Dagster UI and its daemon. Ctrl-C ends them all."""
    from orchestration.cli.services import serve
    from orchestration.unattended.conditions import require_settings

    require_settings(place := open_home(home))
    serve(place, host, port, dagster_port, typer.echo)


@commands.command()
def console(port: PortOption = 8501, host: HostOption = "127.0.0.1", home: HomeOption = None) -> None:
    """Serve the console alone, for a home whose runs are started in another way."""
    from orchestration.cli.services import Services

    # The one port stands for both, as no other is opened.
    with Services(open_home(home), host, port, port, typer.echo) as services:
        services.serve_console()


@commands.command()
def start(
    folder: FromOption = None,
    port: PortOption = 8501,
    dagster_port: DagsterPortOption = 3000,
    home: HomeOption = None,
) -> None:
    """Open the console, `run`, then `up`. An empty home without CDC shows the simulator, in a home beside it."""
    from orchestration.cli import services
    from warehouse.store.published import current

    place = Home.locate(home)
    cause = None if folder else _why_nothing_can_be_shown(place)
    if cause:
        place = Home(place.root.with_name(f"{place.root.name}-simulated"))
        typer.echo(f"CDC is out of reach, and the home is empty: {cause}", err=True)
        typer.echo(f"Showing the SIMULATOR instead, in a home of its own: {place.root}", err=True)
    adopt_source(place.root, folder, simulate=bool(cause))
    with services.Services(place, "127.0.0.1", port, dagster_port, typer.echo) as begun:
        begun.open_console()
        try:
            _run_weekly(place)
        except UserError as error:
            if current(place) is None:
                raise
            typer.echo(f"Error: {error}\nServing what was last published.", err=True)
        services.serve(place, "127.0.0.1", port, dagster_port, typer.echo, begun)


def _why_nothing_can_be_shown(home: Home) -> str | None:
    from orchestration.settings import settings_in_force
    from orchestration.stages.intake.fetching import services
    from warehouse.ingest.sources.live import why_unreachable

    if holds_data(home) or remembered(home) not in (None, Source("cdc")):
        return None
    cdc, _ = services(settings_in_force(home).sources)
    return why_unreachable(cdc)
