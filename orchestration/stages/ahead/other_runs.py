"""From one pathogen's run to those of the others, on the same day."""

from dataclasses import replace

from bsli.catalog.pathogens import Pathogen
from orchestration.run import Run
from orchestration.settings import settings_in_force
from warehouse.schema.pathogen_schemas import present


def run_of(run: Run, pathogen: Pathogen) -> Run:
    """Unlike `Run.of`, it starts from any pathogen's."""
    if pathogen == run.home.pathogen:
        return run
    home = run.home.of(pathogen.name)
    return replace(run, home=home, settings=settings_in_force(home))


def monitored_runs(run: Run) -> dict[str, Run]:
    with run.database() as con:
        return {one.name: run_of(run, one) for one in present(con) if run.settings.allows(one)}
