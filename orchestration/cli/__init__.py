"""The `bsli` command. Each command imports what it needs when it runs, so that the quick ones stay quick."""

import sys

import typer

from bsli.errors import MethodError
from orchestration.cli import benchmark, export, files, models, queries, weekly
from warehouse.errors import UserError

app = typer.Typer(
    help="Wastewater-first influenza monitoring. Decision support; not validated for public-health action.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (weekly, files, queries, export, models, benchmark):
    app.add_typer(module.commands)


def main() -> None:
    try:
        app()
    except (UserError, MethodError) as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}\nCheck the path, its permissions and the free space, then try again.")
