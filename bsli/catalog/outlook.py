"""What the outlook forecasts. Targets, horizons and quantile levels are FluSight's."""

from dataclasses import dataclass

NATION = "US"
HORIZONS = (0, 1, 2, 3)
QUANTILE_LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)


@dataclass(frozen=True)
class Target:
    """`name` is also the stream's column. A hub calls it `hub_name`, and gives it in units of `hub_unit`."""

    name: str
    stream: str
    title: str
    hub_name: str
    hub_unit: float
    is_count: bool


TARGETS = {
    target.name: target
    for target in (
        Target("ed_pct", "ed", "emergency visits", "wk inc {} prop ed visits", 100.0, is_count=False),
        Target("admissions", "hosp", "admissions", "wk inc {} hosp", 1.0, is_count=True),
    )
}
