"""The outlook, Friday by Friday, against the flat forecast, a hub's models, and itself without each stream."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from bsli.catalog.outlook import NATION, TARGETS
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.data.nowcast import nowcast
from bsli.errors import MethodError
from bsli.forecast import record
from bsli.forecast.features import OTHERS
from bsli.forecast.forecaster import fit_forecaster, only
from bsli.forecast.outlook import forecast
from bsli.forecast.panel import COLUMNS, WEEK, Panel
from bsli.forecast.scoring import TASK, flat_forecast, observed, score

PUBLISHED, SIMULATED = "as published", "simulated first prints"
WEDNESDAY = "as published by Wednesday"
OURS, FLAT = "Outlook", "Flat"
_BLOCK_WEEKS, _DRAWS = 4, 1000


@dataclass(frozen=True)
class Friday:
    """What was known, and what it was expected to settle at. Only `targets` reached the week, and are scored."""

    known: Panel
    expected: Panel

    @property
    def targets(self) -> list[str]:
        return [name for name, one in TARGETS.items() if np.isfinite(self.known.values[one.stream][:, -1]).any()]


def simulated_friday(frames: Mapping[str, pd.DataFrame], week_end: date, pathogen: Pathogen = INFLUENZA) -> Friday:
    """Settled history, cut off at a week whose values run low by as much as CDC's first prints do."""
    known, rng = Panel.of(frames, week_end), np.random.default_rng(week_end.toordinal())
    for target in TARGETS.values():
        median, tenth = np.log(pathogen.first_print(target.stream))
        newest = known.values[target.stream][:, -1]
        newest *= np.exp(rng.laplace(median, (median - tenth) / np.log(5), len(newest)))
    unsettled = nowcast(known.frames(), pathogen=pathogen)
    return Friday(known, known.as_expected(unsettled[unsettled["age"] == 0]))


def walk(fridays: Sequence[Friday], every_weeks: int, seed: int, *, with_ablations: bool) -> dict[str, pd.DataFrame]:
    """Each system's forecasts, with models refitted on the product's schedule.

    The other streams are withheld from the fitted model, which is trained to do without each. ILI only teaches it, so
    doing without that takes a fit of its own.
    """
    made: dict[str, list[pd.DataFrame]] = {}
    fitted_on, models = None, {}
    for friday in fridays:
        panel, week = friday.expected, friday.expected.weeks[-1]
        present = [name for name in (*OTHERS, "ili") if with_ablations and np.isfinite(panel.values[name]).any()]
        if fitted_on is None or week - fitted_on >= every_weeks * WEEK:
            try:
                models = {"all": fit_forecaster(panel, seed)}
                models |= {"ili": fit_forecaster(panel, seed, OTHERS)} if "ili" in present else {}
            except MethodError:
                continue
            fitted_on = week
        since = (week - np.timedelta64(record.MEMORY.days, "D")).item()
        widening = record.widening(pd.concat(made[OURS][-14:]), observed(panel), since) if made else {}
        systems = {OURS: forecast(models["all"], panel, widening), FLAT: flat_forecast(friday.known)}
        for name in present:
            rest = only(panel, COLUMNS.keys() - {name})
            systems[f"Without {name}"] = forecast(models.get(name, models["all"]), rest, widening)
        for system, frame in systems.items():
            if len(frame):
                made.setdefault(system, []).append(frame[frame["target"].isin(friday.targets)])
    return {system: pd.concat(parts) for system, parts in made.items()}


def _interval(pairs: pd.DataFrame) -> tuple[float, float]:
    weekly = pairs.groupby("week_end")[["wis", "wis_rival"]].sum().to_numpy()
    if len(weekly) < 2 * _BLOCK_WEEKS:
        return np.nan, np.nan
    starts = np.random.default_rng(0).integers(len(weekly), size=(_DRAWS, -(-len(weekly) // _BLOCK_WEEKS), 1))
    ours, theirs = weekly[(starts + np.arange(_BLOCK_WEEKS)) % len(weekly)].sum(axis=(1, 2)).T
    low, high = np.quantile(ours / theirs, [0.025, 0.975])
    return float(low), float(high)


def compare(systems: Mapping[str, pd.DataFrame], truth: pd.DataFrame) -> Iterator[dict[str, object]]:
    """Ours against each other system, on exactly the tasks that both forecast.

    Only states count: the nation would weigh as much as all of them on counts.
    """
    truth = truth[truth["state"] != NATION]
    ours = score(systems[OURS], truth)
    for rival in sorted(systems.keys() - {OURS}):
        both = ours.merge(score(systems[rival], truth), on=TASK, suffixes=("", "_rival"))
        for target, tasks in both.groupby("target"):
            for horizon, pairs in [(None, tasks), *tasks.groupby("horizon")]:
                low, high = _interval(pairs)
                yield {
                    "target": target,
                    "rival": rival,
                    "horizon": horizon,
                    "friday_count": pairs["week_end"].nunique(),
                    "task_count": len(pairs),
                    "wis": pairs["wis"].mean(),
                    "wis_ratio": pairs["wis"].sum() / pairs["wis_rival"].sum(),
                    "low": low,
                    "high": high,
                    "log_wis_ratio": pairs["log_wis"].sum() / pairs["log_wis_rival"].sum(),
                    "coverage_50": pairs["in_50"].mean(),
                    "coverage_95": pairs["in_95"].mean(),
                }


def markdown(table: pd.DataFrame) -> str:
    """The rows of `outlook_benchmark` for all horizons together, each with its ratio by horizon."""
    lines = [
        "| Season | Data | Target | Against | Fridays | Tasks | WIS ratio | Log scale | By horizon | In 50% | In 95% |",
        "|---|---|---|---|--:|--:|---|--:|---|--:|--:|",
    ]
    for (data, period, target, rival), own in table.groupby(["data", "period", "target", "rival"]):
        [row] = own[own["horizon"].isna()].itertuples()
        interval = "" if pd.isna(row.low) else f" ({row.low:.2f} to {row.high:.2f})"
        horizons = ", ".join(
            f"{ratio:.2f}" for ratio in own.dropna(subset="horizon").sort_values("horizon")["wis_ratio"]
        )
        lines.append(
            f"| {period} | {data} | {target} | {rival} | {row.friday_count} | {row.task_count:,} | "
            f"{row.wis_ratio:.2f}{interval} | {row.log_wis_ratio:.2f} | {horizons} | "
            f"{row.coverage_50:.0%} | {row.coverage_95:.0%} |"
        )
    return "\n".join(lines)
