"""Which pathogens a home monitors, and what they get of the files that were taken in for influenza."""

from collections.abc import Collection

from bsli.catalog.pathogens import FILE_STREAMS, INFLUENZA
from orchestration.run import Run
from warehouse.ingest import receipts
from warehouse.ingest.sources import inbox
from warehouse.release_folder import list_releases
from warehouse.source import remembered
from warehouse.store.database import writing


def shared_files(run: Run, streams: Collection[str]) -> list[receipts.Receipt]:
    """Influenza's files of these streams that name the run's pathogen too."""
    from warehouse.ingest.shared_files import files_naming

    pathogen = run.home.pathogen
    with writing(run.home.of(INFLUENZA.name), run.say) as con:
        return files_naming(con, run.home, pathogen, [name for name in streams if name in pathogen.streams])


def is_monitored(run: Run) -> bool:
    """By the setting `pathogens`; without it, influenza and whichever others the home has wastewater of."""
    home, pathogen = run.home, run.home.pathogen
    if run.settings.pathogens or pathogen == INFLUENZA:
        return run.settings.allows(pathogen)
    source = remembered(home)
    folder = source and (home.root / "simulated" if source.kind == "simulator" else source.folder)
    waiting = [*inbox.survey(home)[0], *(list_releases(folder) if folder else ())]
    return (
        any(FILE_STREAMS[one.stream][0] == pathogen.name and one.released <= run.as_of for one in waiting)
        or any(one.stream == "wastewater" and one.released <= run.as_of for one in receipts.read_all(home, "accepted"))
        or any(one.released <= run.as_of for one in shared_files(run, ["wastewater"]))
    )
