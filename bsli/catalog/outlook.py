"""What the outlook forecasts. Targets, horizons and quantile levels are FluSight's."""

from dataclasses import dataclass

NATION = "US"
HORIZONS = (0, 1, 2, 3)
MOST_WEEKS_LATE = 4
"""From an estimate's start to the week being decided. With the four horizons, it is the longest lead learned."""
MOST_WEEKS_UNREPORTED = 9
"""Of a target that the other stands in for. A call's evidence reaches no further back."""
QUANTILE_LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
AREA_LEVELS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)
"""Flu MetroCast's nine, and the outermost of FluSight's."""
PATH_WEEKS = tuple(f"week_{ahead}" for ahead in range(len(HORIZONS) + 1))
"""The columns of a path: the newest week as it will settle, and each horizon."""
CHANGE_CATEGORIES = ("large_decrease", "decrease", "stable", "increase", "large_increase")


@dataclass(frozen=True)
class Target:
    """`name` is also the stream's column. A hub calls it `hub_name`, and gives it in units of `hub_unit`.

    `persistence` is the correlation of each horizon's error with that of the horizon before.
    """

    name: str
    stream: str
    title: str
    hub_name: str
    hub_unit: float
    is_count: bool
    persistence: tuple[float, ...] = (0.77, 0.85, 0.9)


TARGETS = {
    target.name: target
    for target in (
        Target("ed_pct", "ed", "emergency visits", "wk inc {} prop ed visits", 100.0, is_count=False),
        Target("admissions", "hosp", "admissions", "wk inc {} hosp", 1.0, is_count=True, persistence=(0.7, 0.79, 0.85)),
    )
}
