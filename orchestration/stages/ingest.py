"""Bringing a home's source into its snapshots."""

from datetime import date

from orchestration.run import Result, Run
from warehouse import snapshots
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.release_folder import newest_release
from warehouse.simulator import simulate
from warehouse.source import Source, remembered


def release_folder_source(home: Home) -> Source:
    """The home's source, with the simulator's folder written if it is not there yet."""
    source = remembered(home) or Source("cdc")
    if source.kind != "simulator":
        return source
    folder = home.root / "simulated"
    done = folder / ".complete"
    if not done.exists():
        simulate(folder)
        done.touch()
    return Source("simulator", folder)


def last_day_with_news(home: Home) -> date | None:
    """The newest release of a source that is a folder. Deciding on a later day would only age the same data."""
    folder = release_folder_source(home).folder
    return newest_release(folder) if folder else None


def ingest(run: Run) -> Result:
    folder = release_folder_source(run.home).folder
    if folder is None:
        raise UserError("This home has no source yet. Give one with --from DIR or --simulate.")
    with run.database() as con:
        stored = snapshots.load_folder(con, run.home, folder, run.as_of)
        newest = con.execute("SELECT max(newest_week) FROM snapshots WHERE released <= ?", [run.as_of]).fetchall()[0][0]
    new = [snapshot for snapshot in stored if snapshot.is_new]
    for snapshot in new:
        for warning in filter(None, [snapshot.reason, *snapshot.notes]):
            run.say(f"{snapshot.stream} of {snapshot.released}: {warning}")
    run.say(f"{len(new)} new releases stored, {len(stored) - len(new)} known already")
    return Result("snapshots", len(stored), newest, {"new_snapshots": len(new)})
