"""The `bsli` command. Each command imports what it needs when it runs, so that the quick ones stay quick."""

import codecs
import gc
import io
import sys
from typing import Annotated

import typer

from bsli.errors import MethodError
from orchestration.cli import (
    benchmark_commands,
    doctor_command,
    export,
    files,
    forecast,
    model_commands,
    queries,
    weekly,
)
from warehouse.errors import UserError

_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    help="Wastewater-first monitoring of influenza, RSV and COVID-19. Not validated for public-health action.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (weekly, files, queries, export, forecast, model_commands, benchmark_commands):
    app.add_typer(module.commands)
app.add_typer(doctor_command.commands)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"bsli {version('bsli')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _print_any_text() -> None:
    """Names come from files, and a scheduler's locale may be ASCII."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")


def main() -> None:
    _print_any_text()
    # Importing Dagster and torch makes a million lasting objects, which the collector would search again and again.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # A thread that comes back from DuckDB or torch would otherwise wait 5 ms for one that runs Python.
    sys.setswitchinterval(0.0002)
    try:
        app()
    except (UserError, MethodError) as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error}\nCheck the path, its permissions and the free space, then try again.")
    except Exception as error:
        from warehouse.store import damage

        # The pipeline's database explains its own damage, so this is the published copy's.
        if not damage.is_damage(error):
            raise
        sys.exit(f"Error: {damage.unreadable_copy(error)}")
    finally:
        # Nor need it search them as Python exits.
        gc.freeze()
