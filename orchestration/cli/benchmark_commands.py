"""`bsli benchmark` and `bsli benchmark-page`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from orchestration.cli.options import DEFAULT_PATHOGEN, SIMULATED, FromOption, HomeOption, PathogenOption, open_home
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.source import is_simulated_folder, is_simulated_home

commands = typer.Typer()


class Part(StrEnum):
    calls = "calls"
    outlook = "outlook"


@commands.command()
def benchmark(
    folder: FromOption = None,
    quick: Annotated[bool, typer.Option("--quick", help="The default router alone, with one seed.")] = False,
    home: HomeOption = None,
    hub: Annotated[Path | None, typer.Option(help="A hub's forecasts, as rivals to the outlook.")] = None,
    only: Annotated[Part | None, typer.Option(help="Default: both, but --quick without --hub is the calls.")] = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
) -> None:
    """Score the calls and the outlook on past seasons. --from adds its releases to the home, whose source stays."""
    from bsli.evaluation.scoring.score_report import summary
    from orchestration.defs.benchmark_job import FROM_TAG, HUB_TAG, QUICK_TAG
    from orchestration.defs.resources import PATHOGEN_TAG
    from orchestration.launch import execute
    from orchestration.run_lock import taking_turns
    from orchestration.settings import load_settings
    from warehouse.release_folder import newest_release
    from warehouse.store import published
    from warehouse.store.benchmark_results import scores
    from warehouse.store.database import writing

    place = Home.locate(home).of(pathogen)
    settings = load_settings(place)
    with_outlook = only == Part.outlook or (not only and (hub or (settings.outlook.enabled and not quick)))
    if with_outlook:
        # The calls can be scored where LightGBM does not load.
        from bsli.evaluation.outlook_scores import markdown
        from orchestration.stages.evaluating.outlook_benchmark import read_hub
    if hub and with_outlook:
        read_hub(hub, place.pathogen)
    day = min(newest_release(folder), today()) if folder else today()
    is_simulated = is_simulated_home(place) or (folder is not None and is_simulated_folder(folder))
    if is_simulated:
        typer.echo(SIMULATED, err=True)
    # Makes the home, and refuses one of a newer schema before anything is written.
    with writing(place.of(DEFAULT_PATHOGEN)):
        tags = {QUICK_TAG: str(quick).lower()} | ({FROM_TAG: str(folder.resolve())} if folder else {})
    tags[PATHOGEN_TAG] = place.pathogen.name
    tables = [SIMULATED] * is_simulated
    with taking_turns(place):
        if only != Part.outlook:
            execute(place, "benchmark", day, "if_needed", **tags)
            with published.connect(place) as con:
                tables.append(summary(scores(con), with_rivals=not quick))
        if with_outlook:
            execute(
                place, "benchmark_outlook", day, "if_needed", **tags, **{HUB_TAG: str(hub.resolve())} if hub else {}
            )
            with published.connect(place) as con:
                tables.append(markdown(con.execute("FROM outlook_benchmark").df()))
    typer.echo("\n".join(tables))


@commands.command("benchmark-page")
def benchmark_page(
    out: Annotated[Path, typer.Option(help="The page. Its plot is written beside it.")] = Path("docs/benchmark.md"),
    home: HomeOption = None,
) -> None:
    """Write the last full benchmark as a Markdown page, with the frontier plot."""
    from bsli.evaluation import extra
    from warehouse.atomic import replacing, write_text
    from warehouse.store import published
    from warehouse.store.benchmark_results import last_run, scores

    place = open_home(home)
    if is_simulated_home(place):
        raise UserError("This home holds simulated data, whose scores prove nothing. Benchmark real releases instead.")
    if out.suffix != ".md":
        raise UserError(f"The page is Markdown, so --out must name a .md file, not {out}.")
    with published.connect(place) as con:
        run, table = last_run(con), scores(con)
    if run is None or run.is_quick:
        found = "This home has no benchmark" if run is None else "The last benchmark of this home was a quick one"
        raise UserError(f"{found}, and the page needs every row. Run `bsli benchmark` without --quick.")
    extra.require("matplotlib")
    from bsli.evaluation.reporting.page import write_page
    from bsli.evaluation.reporting.plot import frontier_plot

    plot = out.with_name(f"{out.stem}-frontier.png")
    text, image = write_page(table, vars(run), plot.name), frontier_plot(table)
    with replacing(plot) as draft:
        draft.write_bytes(image)
    write_text(out, text)
    typer.echo(f"Wrote {out} and {plot}.")
