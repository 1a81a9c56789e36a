"""Options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from warehouse.home import Home
from warehouse.source import is_simulated_home

SIMULATED = "SIMULATED DATA: nothing here describes a real place."

HomeOption = Annotated[
    Path | None, typer.Option("--home", help="The folder that holds all state. Default: $BSLI_HOME, or ~/.bsli.")
]
FromOption = Annotated[Path | None, typer.Option("--from", help="A folder laid out as STREAM/YYYY-MM-DD.csv.")]


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def day_option(name: str, description: str) -> Any:
    return typer.Option(name, parser=parse_day, metavar="DATE", help=description)


def open_home(path: Path | None) -> Home:
    """The home, announced if it is simulated."""
    home = Home.locate(path)
    if is_simulated_home(home):
        typer.echo(SIMULATED, err=True)
    return home
