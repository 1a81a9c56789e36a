"""What truly happens in the simulated country: human epidemics, outbreaks in cattle, and who reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from bsli.catalog.places import State
from bsli.catalog.seasons import FIRST_MONTH, season_year
from warehouse.weeks import week_end_of

_OUTBREAK_WEEKS = 14


@dataclass(frozen=True)
class Roles:
    """The states, by their place in the list, that show each awkward case. Small lists leave some roles empty."""

    active_outbreak: list[int]
    past_outbreaks: list[int]
    limited_coverage: list[int]
    without_wastewater: list[int]
    false_zero_ed: list[int]
    suppressed_tests: list[int]


@dataclass(frozen=True)
class World:
    """Settled values. Arrays are (state, week); NaN is a week that was never reported."""

    states: Sequence[State]
    weeks: list[date]
    roles: Roles
    wval: np.ndarray
    ed_pct: np.ndarray
    admissions: np.ndarray
    hospitals_reporting: np.ndarray
    specimens: np.ndarray
    positive_a: np.ndarray
    positive_b: np.ndarray
    # From 0, no outbreak in cattle, to 1 at an outbreak's height.
    cattle: np.ndarray
    new_herds: np.ndarray


def make_world(rng: np.random.Generator, states: Sequence[State], last_week: date, seasons: int) -> World:
    """`seasons` whole seasons, then the current one up to `last_week`."""
    current = season_year(last_week)
    first_week = week_end_of(date(current - seasons, FIRST_MONTH, 1))
    weeks = [first_week + timedelta(weeks=step) for step in range((last_week - first_week).days // 7 + 1)]
    shape = (len(states), len(weeks))
    roles = _cast_roles(rng, len(states))
    illness = _epidemics(rng, states, weeks, range(current - seasons, current + 1), roles)
    cattle = _outbreaks(rng, roles, shape)

    def noise(spread: float) -> np.ndarray:
        return rng.lognormal(0, spread, shape)

    def with_gaps(values: np.ndarray, share: float) -> np.ndarray:
        is_gap = rng.random(shape) < share
        # The newest weeks stay whole, so that only the roles decide who lacks data at the last release.
        is_gap[:, -3:] = False
        return np.where(is_gap, np.nan, values)

    now, ahead = illness[:, :-1], illness[:, 1:]
    shedding = rng.lognormal(np.log(2.3), 0.25, (len(states), 1)) * (now + ahead) / 2
    # WVAL has a floor at 1, where a state sits while most of its sites detect nothing.
    wval = with_gaps(np.maximum(1, shedding * noise(0.3) - 0.45 + 6 * cattle * noise(0.15)), 0.02)
    wval[roles.without_wastewater] = np.nan
    ed_pct = with_gaps(np.maximum(0.01, now * noise(0.05)), 0.005)
    ed_pct[roles.false_zero_ed, len(weeks) // 2 :] = 0

    population = np.array([[state.population] for state in states])
    reporting = np.clip(rng.normal(0.93, 0.02, shape), 0, 1)
    # One summer of voluntary reporting.
    reporting[:, 32:50] *= 0.38
    admissions = with_gaps(rng.poisson(1.3 * now * noise(0.1) * reporting * population / 100_000), 0.005)

    specimens = rng.poisson((100 + population / 6_000) * (1 + now / 3))
    positive = rng.binomial(specimens, np.clip(0.45 * now / (now + 4.5) * noise(0.1), 0, 0.9))
    type_a = np.array([0.6 if 3 <= week.month <= 6 else 0.93 for week in weeks])
    positive_a = rng.binomial(positive, type_a)
    tested = with_gaps(specimens, 0.02)
    tested[roles.suppressed_tests] = np.nan
    return World(
        states=states,
        weeks=weeks,
        roles=roles,
        wval=wval,
        ed_pct=ed_pct,
        admissions=admissions,
        hospitals_reporting=reporting,
        specimens=tested,
        positive_a=positive_a,
        positive_b=positive - positive_a,
        cattle=cattle,
        new_herds=np.where(cattle > 0, 1 + rng.poisson(3 * cattle), 0),
    )


def other_epidemics(rng: np.random.Generator, world: World, scale: float) -> World:
    """A pathogen without an animal source, in the same country: the same states report, in the same weeks."""
    years = range(world.weeks[0].year, world.weeks[-1].year + (world.weeks[-1].month >= 10))
    illness = _epidemics(rng, world.states, world.weeks, years, replace(world.roles, active_outbreak=[]))
    now, noise = illness[:, :-1], rng.lognormal(0, [[[0.3]], [[0.05]], [[0.1]]], (3, *world.wval.shape))
    population = np.array([[state.population] for state in world.states])
    admissions = rng.poisson(1.3 * scale * now * noise[2] * world.hospitals_reporting * population / 100_000)
    return replace(
        world,
        wval=np.where(np.isnan(world.wval), np.nan, np.maximum(1, (now + illness[:, 1:]) * noise[0] - 0.45)),
        ed_pct=scale * now * noise[1] * np.sign(world.ed_pct),
        admissions=np.where(np.isnan(world.admissions), np.nan, admissions),
    )


def _cast_roles(rng: np.random.Generator, count: int) -> Roles:
    order = rng.permutation(count).tolist()

    def take(wanted: int) -> list[int]:
        return [order.pop() for _ in range(wanted)]

    return Roles(
        active_outbreak=take(1),
        limited_coverage=take(max(count // 10, count >= 4)),
        without_wastewater=take(count >= 5),
        past_outbreaks=take(max(count // 12, count >= 2)),
        false_zero_ed=take(count >= 8),
        suppressed_tests=take(count // 7),
    )


def _epidemics(
    rng: np.random.Generator, states: Sequence[State], weeks: list[date], years: range, roles: Roles
) -> np.ndarray:
    """The true ED share in percent, (state, week + 1): wastewater runs a little ahead, and needs the next week."""
    time = np.arange(len(weeks) + 1)
    regions = np.array([state.hhs_region for state in states])
    illness = np.repeat(rng.uniform(0.08, 0.2, (len(states), 1)), len(time), axis=1)
    # Past seasons peak from early December to mid-February. The current one peaks in mid-January.
    shifts = [*rng.permutation(np.linspace(-4, 6, len(years) - 1)), 2]
    for year, shift in zip(years, shifts, strict=True):
        national_peak = (date(year + 1, 1, 1) - weeks[0]).days / 7 + shift
        peak = national_peak + rng.normal(0, 1, 11)[regions] + rng.normal(0, 1, len(states))
        height = rng.uniform(5.5, 8) * rng.lognormal(0, 0.2, len(states))
        if year == years[-1]:
            # The season comes late to the state with infected cattle: its wastewater rises while its ED share does not.
            peak[roles.active_outbreak] = len(weeks) + 16
        distance = time - peak[:, None]
        width = np.where(distance < 0, rng.uniform(3.6, 4.4), rng.uniform(4.5, 6))
        illness += height[:, None] * np.exp(-0.5 * (distance / width) ** 2)
        illness += 0.5 * np.exp(-0.5 * (distance / 10) ** 2)
    return illness


def _outbreaks(rng: np.random.Generator, roles: Roles, shape: tuple[int, int]) -> np.ndarray:
    cattle = np.zeros(shape)
    course = 0.3 + 0.7 * np.sin(np.linspace(0, np.pi, _OUTBREAK_WEEKS))
    for state in roles.past_outbreaks:
        # Weeks 36 to 49 of a season are summer, when wastewater that rises cannot be human influenza.
        start = 52 * int(rng.integers(max(1, shape[1] // 52))) + int(rng.integers(33, 39))
        cattle[state, start : start + _OUTBREAK_WEEKS] = course[: max(0, shape[1] - start)]
    cattle[roles.active_outbreak, -_OUTBREAK_WEEKS // 2 :] = course[: _OUTBREAK_WEEKS // 2]
    return cattle
