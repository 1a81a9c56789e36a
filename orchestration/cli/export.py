"""`bsli export`."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from orchestration.cli.options import DEFAULT_PATHOGEN, HomeOption, PathogenOption, day_option, open_home
from warehouse.errors import UserError

commands = typer.Typer()


@commands.command()
def export(
    week: Annotated[date | None, day_option("--week", "A day of the week. Default: the newest.")] = None,
    budget: Annotated[float | None, typer.Option(help="Default: the default budget.")] = None,
    out: Annotated[Path | None, typer.Option(help="The folder to write to. Default: exports, in the home.")] = None,
    home: HomeOption = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
    state: Annotated[str | None, typer.Option(help="Make the brief of this state alone.")] = None,
    paragraph: Annotated[str | None, typer.Option(help="Your own words, in place of any saved in the console.")] = None,
) -> None:
    """Write the weekly brief as HTML and PDF, its opening as text, and the week's decisions and reviews as CSV."""
    from console.report import decided_runs
    from console.report.exports import brief_files, week_files
    from console.report.signoff import load_sign_off
    from console.report.week import load_week
    from warehouse.atomic import replacing
    from warehouse.own_states import own_states, postal_codes
    from warehouse.store import brief_paragraphs, published, reviews

    place = open_home(home, pathogen)
    states = postal_codes([state]) if state else own_states(place)
    folder = out or place.root / "exports"
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file. Give --out a folder: the export is five files.")
    with published.connect(place) as con:
        reviews.show_new(con, place)
        week_end = decided_runs.week_of_any(con, decided_runs.week_of(week) if week else None)
        words = brief_paragraphs.checked(paragraph) if paragraph else None
        files = {}
        if run := decided_runs.newest(con, "published", week_end if week else None):
            shown = replace(load_week(con, run, budget, for_brief=False), own_states=states)
            files = week_files(con, place, load_sign_off(con, shown), words, with_pdf=True)
        if run is None or run.week_end != week_end:
            typer.echo(f"{place.pathogen.heading} has no calls for the week ending {week_end}.", err=True)
            files |= brief_files(con, place, week_end, states, words)
    for file in files.values():
        with replacing(folder / file.file_name) as draft:
            draft.write_bytes(file.content)
        typer.echo(folder / file.file_name)
