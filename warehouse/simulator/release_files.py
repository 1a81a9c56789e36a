"""The simulated world as each agency would publish it on a Friday, with the habits of their files."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from bsli.catalog.levels import level_of
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from warehouse.atomic import replacing
from warehouse.simulator.world import World
from warehouse.weeks import decision_week, mmwr_week

Rows = Iterator[Sequence[object]]

_STALE_HEADER_SINCE = date(2025, 8, 15)


def write(path: Path, rows: Iterable[Sequence[object]], encoding: str = "utf-8", delimiter: str = ",") -> None:
    with replacing(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter, lineterminator="\n").writerows(rows)


def wastewater(world: World, release: date, rng: np.random.Generator, pathogen: Pathogen = INFLUENZA) -> Rows:
    yield (
        *("State/Territory", "Week_Ending_Date", "Data_Collection_Period", "State/Territory_WVAL"),
        *("National_WVAL", "Regional_WVAL", "WVAL_Category", "Coverage"),
    )
    wval = np.maximum(1, _as_printed(world, world.wval, release, rng, shortfall=0.06)).round(4)
    regions = np.array([state.hhs_region for state in world.states])
    national = _median(wval)
    for place, state in enumerate(world.states):
        if place in world.roles.without_wastewater:
            continue
        regional = _median(wval[regions == state.hhs_region])
        coverage = "Limited Coverage" if place in world.roles.limited_coverage else ""
        for step, value in enumerate(wval[place].tolist()):
            cell, level = ("", "No Data") if np.isnan(value) else (value, level_of(value, release, pathogen))
            week = world.weeks[step]
            for period in ("All Results", "45 Days")[: 1 + ((release - week).days <= 45)]:
                if release >= _STALE_HEADER_SINCE:
                    yield week, period, state.name, cell, level, coverage, national[step], regional[step]
                else:
                    yield state.name, week, period, cell, national[step], regional[step], level, coverage


def ed(world: World, release: date, rng: np.random.Generator) -> Rows:
    yield "week_end", "geography", "county", "percent_visits_influenza"
    shares = _as_printed(world, world.ed_pct, release, rng, shortfall=0.04).round(2)
    places = [("United States", _median(shares)), *zip((s.name for s in world.states), shares.tolist(), strict=True)]
    for name, values in places:
        for week, value in zip(world.weeks, values, strict=False):
            if value is not None and not np.isnan(value):
                yield week, name, "All", value


def hosp(world: World, release: date, rng: np.random.Generator) -> Rows:
    yield "weekendingdate", "jurisdiction", "totalconfflunewadm", "totalconfflunewadmperchosprep"
    admissions = _as_printed(world, world.admissions, release, rng, shortfall=0.07).round()
    for step, week in enumerate(world.weeks[: admissions.shape[1]]):
        yield week, "USA", np.nansum(admissions[:, step]), round(world.hospitals_reporting[:, step].mean(), 4)
        reporting = world.hospitals_reporting[:, step].round(4).tolist()
        for state, count, share in zip(world.states, admissions[:, step].tolist(), reporting, strict=True):
            yield week, state.code, "" if np.isnan(count) else count, share


def beside(table: Rows, stream: str, others: Sequence[tuple[Pathogen, Rows]]) -> Rows:
    """Influenza's table with the value of each other pathogen's, which has the same rows, as a further column."""
    place = {"ed": 3, "hosp": 2}[stream]
    rows = zip(table, *(rows for _, rows in others), strict=True)
    yield *next(rows)[0], *(next(iter(pathogen.columns[stream].values()))[0] for pathogen, _ in others)
    for own, *rest in rows:
        yield *own, *(row[place] for row in rest)


def pos(world: World, release: date, rng: np.random.Generator) -> Rows:
    yield ("Simulated influenza tests at clinical laboratories, by state and week",)
    yield (
        *("REGION TYPE", "REGION", "YEAR", "WEEK", "TOTAL SPECIMENS", "TOTAL A", "TOTAL B"),
        *("PERCENT POSITIVE", "PERCENT A", "PERCENT B"),
    )
    received = _as_printed(world, np.ones(world.specimens.shape), release, rng, shortfall=0.15)
    counts = np.stack([world.specimens, world.positive_a, world.positive_b], axis=-1)
    for step in range(received.shape[1]):
        year, week = mmwr_week(world.weeks[step])
        printed = np.floor(counts[:, step] * received[:, step, None]).tolist()
        for state, (tested, a, b) in zip(world.states, printed, strict=True):
            if tested > 0:
                shares = (round(100 * count / tested, 2) for count in (a + b, a, b))
                yield "States", state.name, year, week, int(tested), int(a), int(b), *shares
            else:
                yield "States", state.name, year, week, *"XXXXXX"
            if state.code == "NY":
                yield "States", "New York City", year, week, *"XXXXXX"


def h5(world: World, steps: range, rng: np.random.Generator) -> Rows:
    """A site map. One of several weeks has a week column, which the map of a single week lacks."""
    is_dated = len(steps) > 1
    yield "Sewershed_ID", "State/Territory", "Detection_Category", *(["week_end"] if is_dated else [])
    for place, state in enumerate(world.states):
        if place in world.roles.without_wastewater:
            continue
        sites = 1 if place in world.roles.limited_coverage else 4 + state.population // 4_000_000
        for step in steps:
            cattle = world.cattle[place, step]
            for site, (sampled, luck) in enumerate(rng.random((sites, 2)).tolist()):
                if site < 0.8 * cattle * sites:
                    result = "H5 Detection"
                elif sampled < 0.15:
                    result = "No Samples in Last Week"
                else:
                    # Wild birds cause stray detections.
                    result = "H5 Detection" if luck < 0.003 else "No Detection"
                yield f"ID:{state.fips}{site:03}", state.name, result, *([world.weeks[step]] if is_dated else [])


def dairy(world: World, release: date) -> Rows:
    yield "Confirmed", "State", "Special Id", "Production", "Species"
    for state, counts in zip(world.states, world.new_herds, strict=True):
        for number, step in enumerate(np.repeat(np.arange(len(counts)), counts).tolist(), start=1):
            if world.weeks[step] <= decision_week(release):
                confirmed = world.weeks[step] - timedelta(days=1 + number % 5)
                yield f"{confirmed:%d-%b-%y}", state.name, f"{state.code} S{number:03}", "Dairy Milking Cows", "Cattle"


def _as_printed(
    world: World, settled: np.ndarray, release: date, rng: np.random.Generator, shortfall: float
) -> np.ndarray:
    """The weeks known at a release. The newest runs low by `shortfall` on average, and settles in three weeks."""
    known = settled[:, : world.weeks.index(decision_week(release)) + 1].astype(float)
    share_late = np.minimum(rng.exponential(shortfall, (len(known), 1)), 0.5)
    known[:, -3:] *= 1 - share_late * np.array([0.1, 0.3, 1])
    return known


def _median(values: np.ndarray) -> list[float | None]:
    """Over states, for each week; None where no state has a value."""
    return np.ma.median(np.ma.masked_invalid(values), axis=0).round(4).tolist()
