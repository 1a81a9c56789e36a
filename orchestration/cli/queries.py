"""`bsli explain`, `sql`, `status` and `triggers`. They read the published copy, and only the last loads pandas."""

import json
import sys
from contextlib import nullcontext
from datetime import date
from typing import Annotated

import typer

from orchestration.cli.options import DEFAULT_PATHOGEN, HomeOption, PathogenOption, open_home, parse_day
from warehouse.errors import UserError

commands = typer.Typer()

_A_TRIGGER = """[[triggers]]
name = "Masks in hospitals"
pathogen = "influenza"
place = "GA"
measure = "ed_pct"
on_from = 2.0"""


@commands.command()
def explain(
    state: Annotated[str, typer.Argument(help="A postal code or a name.")],
    week: Annotated[
        date | None, typer.Argument(parser=parse_day, metavar="[WEEK]", help="A day of the week. Default: the newest.")
    ] = None,
    budget: Annotated[float | None, typer.Option(help="Default: the default budget.")] = None,
    home: HomeOption = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
) -> None:
    """Tell a decision's trace in words."""
    from orchestration.cli.explanation import explanation
    from warehouse.store import published

    with published.connect(open_home(home, pathogen)) as con:
        typer.echo(explanation(con, state, week, budget))


@commands.command()
def status(
    home: HomeOption = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 if the week is late or the last run failed.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, of every pathogen.")] = False,
) -> None:
    """Show whether all is well, the age of the data, the model, the triggers and any failed checks."""
    from orchestration.cli.status_facts import status_facts
    from orchestration.cli.status_report import health_report, status_report
    from orchestration.settings import load_settings, settings_in_force
    from orchestration.unattended.health import health_of
    from warehouse.store import published

    place = open_home(home, pathogen)
    health = health_of(whole := place.of(DEFAULT_PATHOGEN))
    if as_json:
        with nullcontext() if health.weeks.unreadable else published.connect(whole) as con:
            typer.echo(json.dumps(status_facts(whole, con, health), default=str, indent=2))
    elif check:
        typer.echo(health_report(health))
    else:
        typer.echo(health_report(health) + "\n")
        with published.connect(place) as con:
            settings = settings_in_force(place)
            typer.echo(status_report(place, con, settings.triggers, settings.states))
        load_settings(place)
    if check and health.problems:
        raise typer.Exit(1)


@commands.command()
def triggers(home: HomeOption = None) -> None:
    """List the triggers in the settings, and the past weeks in which each would have been on."""
    from bsli.trigger_rules import read_triggers
    from orchestration.cli.trigger_report import trigger_report
    from orchestration.settings import load_settings

    place = open_home(home)
    sound, refusals = read_triggers(load_settings(place).triggers)
    paragraphs, unjudged = trigger_report(place, sound)
    if not (sound or refusals):
        paragraphs = [f"There are no triggers. Add one to {place.settings_file}, like this:", _A_TRIGGER]
    typer.echo("\n\n".join(paragraphs))
    if refusals or unjudged:
        raise UserError(f"Correct these triggers, in {place.settings_file}:\n  " + "\n  ".join([*refusals, *unjudged]))


@commands.command()
def sql(
    query: Annotated[str, typer.Argument(help="A query on the published warehouse.")],
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV that is safe to open in a spreadsheet.")] = False,
    home: HomeOption = None,
) -> None:
    """Query the published warehouse, read-only."""
    import duckdb

    from console.report.spreadsheet import write_csv
    from warehouse.store import damage, published, reviews

    place = open_home(home)
    with published.connect(place) as con:
        try:
            try:
                reviews.show_new(con, place)
            except UserError as error:
                typer.echo(f"Warning: the newest reviews are left out. {error}", err=True)
            result = con.sql(query)
            if result is None:
                return
            if as_csv:
                write_csv(sys.stdout, result.columns, result.fetchall())
            else:
                result.show(max_rows=200, max_width=None if sys.stdout.isatty() else 10_000)
        except duckdb.Error as error:
            if damage.is_damage(error):
                raise
            raise UserError(
                f'{error}\nThe warehouse is read-only; `bsli sql "SHOW TABLES"` lists its tables.'
            ) from error
