"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.source import is_simulated_home

SIMULATED = "SIMULATED DATA: nothing here describes a real place."

HomeOption = Annotated[
    Path | None, typer.Option("--home", help="The folder that holds all state. Default: $BSLI_HOME, or ~/.bsli.")
]
FromOption = Annotated[Path | None, typer.Option("--from", help="A folder laid out as STREAM/YYYY-MM-DD.csv.")]


PathogenOption = Annotated[str, typer.Option("--pathogen", metavar="NAME", help=f"One of {', '.join(PATHOGENS)}.")]
DEFAULT_PATHOGEN = INFLUENZA.name


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def day_option(name: str, description: str) -> Any:
    return typer.Option(name, parser=parse_day, metavar="DATE", help=description)


def open_home(path: Path | None, pathogen: str = DEFAULT_PATHOGEN) -> Home:
    """The home, announced if it is simulated."""
    home = Home.locate(path).of(pathogen)
    if is_simulated_home(home):
        typer.echo(SIMULATED, err=True)
    return home


def require_monitored(home: Home) -> None:
    from orchestration.run import Run
    from orchestration.settings import load_settings
    from orchestration.stages.intake.monitored_pathogens import is_monitored

    if not is_monitored(Run(home, load_settings(home), today())):
        raise UserError(
            f"This home does not monitor {home.pathogen.title}. Give it that wastewater, or name it in the setting "
            "`pathogens`; then run `bsli run`."
        )
