"""A seeded stand-in for the real sources: a folder of releases that goes through the same readers."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from bsli.catalog.pathogens import FILE_STREAMS, OTHER_PATHOGENS, PATHOGENS
from bsli.catalog.places import STATES, State, find_state
from warehouse.errors import UserError
from warehouse.simulator import release_files
from warehouse.simulator.area_rows import with_areas
from warehouse.simulator.hospital_columns import with_ages_and_beds
from warehouse.simulator.world import make_world, other_epidemics
from warehouse.source import is_simulated_folder, mark_simulated
from warehouse.weeks import decision_week

# A Friday on which the simulated epidemic is rising.
DEFAULT_UNTIL = date(2025, 12, 19)


def simulate(
    folder: Path,
    seed: int = 0,
    seasons: int = 3,
    until: date = DEFAULT_UNTIL,
    releases: int = 6,
    states: Sequence[str] | None = None,
    areas: int = 0,
) -> None:
    """Write weekly releases up to `until`, each with `seasons` whole seasons and the current one.

    Each state has so many health service `areas`. The same arguments give the same bytes. An earlier simulation in the
    folder is replaced.
    """
    if seed < 0 or seasons < 1 or not 1 <= releases <= 52 * seasons - 4:
        raise UserError("The simulator needs a seed of 0 or more, a season or more, and 1 to 48 releases a season.")
    chosen = _choose(states)
    if not is_simulated_folder(folder) and any(folder.glob("[!.]*")):
        raise UserError(f"{folder} holds files that the simulator did not write. Give it a new or empty folder.")
    mark_simulated(folder)
    # Files of the same name are replaced in one step, so that a run reading the folder never finds one missing.
    names = {f"{until - timedelta(weeks=age)}.csv" for age in range(releases)}
    for stream in FILE_STREAMS:
        for earlier in (folder / stream).glob("????-??-??.csv"):
            if earlier.name not in names:
                earlier.unlink(missing_ok=True)

    world = make_world(np.random.default_rng(seed), chosen, decision_week(until), seasons)
    # With draws of their own, so that influenza is the same whichever others there are.
    others = [
        (PATHOGENS[name], other_epidemics(np.random.default_rng([seed, number]), world, PATHOGENS[name].scale))
        for number, name in enumerate(OTHER_PATHOGENS, start=1)
    ]
    for age in reversed(range(releases)):
        release = until - timedelta(weeks=age)
        rng = np.random.default_rng([seed, release.toordinal()])
        name = f"{release}.csv"
        release_files.write(folder / "wastewater" / name, release_files.wastewater(world, release, rng))
        spare = np.random.default_rng([seed, release.toordinal(), 1])
        for pathogen, own in others:
            rows = release_files.wastewater(own, release, spare, pathogen)
            release_files.write(folder / f"wastewater_{pathogen.name}" / name, rows)
        for stream, table in (("ed", release_files.ed), ("hosp", release_files.hosp)):
            tables = [(pathogen, table(own, release, spare)) for pathogen, own in others]
            rows = release_files.beside(table(world, release, rng), stream, tables)
            if stream == "hosp":
                rows = with_ages_and_beds(rows, release)
            release_files.write(
                folder / stream / name, with_areas(rows, areas, seed) if stream == "ed" and areas else rows
            )
        release_files.write(folder / "pos" / name, release_files.pos(world, release, rng))
        header, *herds = release_files.dairy(world, release)
        if herds:
            release_files.write(folder / "dairy" / name, [header, *herds], encoding="utf-16", delimiter="\t")
        else:
            (folder / "dairy" / name).unlink(missing_ok=True)
        # The first H5 release carries all earlier weeks, so that past outbreaks have their detections.
        step = len(world.weeks) - 1 - age
        release_files.write(
            folder / "h5" / name, release_files.h5(world, range(0 if age == releases - 1 else step, step + 1), rng)
        )


def _choose(names: Sequence[str] | None) -> list[State]:
    if names is None:
        return list(STATES)
    found = {name: find_state(name) for name in names}
    if unknown := [name for name, state in found.items() if state is None]:
        raise UserError(f"Cannot simulate {', '.join(unknown)}. Name states or DC by their postal codes.")
    if not found:
        raise UserError("The simulator needs at least one state.")
    return [state for state in STATES if state in found.values()]
