"""The hubverse's form of a forecast: FIPS codes, proportions and whole admissions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pandas as pd

from bsli.catalog.outlook import HORIZONS, NATION, TARGETS, Target
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.places import STATES
from bsli.errors import MethodError

LOCATIONS = {NATION: NATION} | {state.code: state.fips for state in STATES}
_TASK_IDS = ["reference_date", "target", "horizon", "target_end_date", "location"]
HUB_COLUMNS = [*_TASK_IDS, "output_type", "output_type_id", "value"]
_WEEK = pd.Timedelta(weeks=1)
# From the Sunday to the Wednesday before.
_USUALLY_DUE = {"start": -6, "end": -3}


@dataclass(frozen=True)
class Round:
    """A hub takes the forecasts of `reference_date` from the day `opens` to the day `closes`."""

    reference_date: date
    opens: date
    closes: date

    @staticmethod
    def of(reference_date: date, due: Mapping[str, Any] = _USUALLY_DUE) -> "Round":
        """`due` is a round's `submissions_due`: days from the reference date, or dates."""
        ends = (due[name] for name in ("start", "end"))
        days = (
            date.fromisoformat(end) if isinstance(end, str) else reference_date + timedelta(days=end) for end in ends
        )
        return Round(reference_date, *days)


def rounds(tasks: Mapping[str, Any]) -> list[Round]:
    """Those of a `tasks.json`, oldest first."""
    found = {
        day: Round.of(date.fromisoformat(day), one.get("submissions_due", _USUALLY_DUE))
        for one in tasks["rounds"]
        for rule in one["model_tasks"]
        for day in allowed(rule["task_ids"].get("reference_date", {}))
    }
    return [found[day] for day in sorted(found)]


def hub_rows(rows: pd.DataFrame, target: str, output_type: str, ids: pd.Series, values: pd.Series) -> pd.DataFrame:
    """`rows` have week_end, and state or else location. Those of a whole season have no horizon."""
    is_weekly = "horizon" in rows
    ends = rows["week_end"] + (rows["horizon"] + 1) * _WEEK if is_weekly else None
    made = {
        "reference_date": (rows["week_end"] + _WEEK).dt.strftime("%Y-%m-%d"),
        "target": target,
        "horizon": rows["horizon"].astype("Int64") if is_weekly else pd.Series(pd.NA, rows.index, "Int64"),
        "target_end_date": None if ends is None else ends.dt.strftime("%Y-%m-%d"),
        "location": rows["location"] if "location" in rows else rows["state"].map(LOCATIONS),
        "output_type": output_type,
        "output_type_id": ids,
        "value": values.astype(object),
    }
    return pd.DataFrame(made).sort_values(["horizon", "location"], kind="stable")


def in_hub_units(values: pd.Series, target: Target, pathogen: Pathogen) -> pd.Series:
    values = (values / target.hub_unit).clip(upper=pathogen.hub_limits.get(target.name))
    return values.round().astype(int) if target.is_count else values.round(6)


def submission(forecasts: pd.DataFrame, pathogen: Pathogen = INFLUENZA) -> pd.DataFrame:
    """Without the nation: a hub's counts Puerto Rico and weighs states by their visits, and ours does neither."""
    parts = []
    for name, own in forecasts[forecasts["state"] != NATION].groupby("target"):
        target = TARGETS[str(name)]
        values = in_hub_units(own["value"], target, pathogen)
        parts.append(
            hub_rows(own, target.hub_name.format(pathogen.hub_name), "quantile", own["quantile_level"], values)
        )
    return pd.concat(parts).sort_values(HUB_COLUMNS[:-1], ignore_index=True)


def cuts(forecasts: pd.DataFrame, pathogen: Pathogen) -> Iterator[str]:
    """Where `submission` lowers a quantile to the hub's limit."""
    for name, limit in pathogen.hub_limits.items():
        target, own = TARGETS[name], forecasts[(forecasts["target"] == name) & (forecasts["state"] != NATION)]
        if len(over := own[own["value"] > limit * target.hub_unit]):
            yield (
                f"{len(over)} quantile(s) of {target.title} were cut to the hub's limit of {limit:g}, in "
                f"{', '.join(sorted(set(over['state'])))}. The highest was {over['value'].max() / target.hub_unit:.3f}."
            )


def from_hub(rows: pd.DataFrame, pathogen: Pathogen = INFLUENZA) -> pd.DataFrame:
    """A hub's quantiles of our targets and places, in our form, with their `model_id`."""
    if missing := [name for name in ("model_id", *HUB_COLUMNS) if name not in rows]:
        raise MethodError(f"The hub's forecasts lack the column {' and '.join(missing)}. Give its model output.")
    targets = {target.hub_name.format(pathogen.hub_name): target for target in TARGETS.values()}
    rows = rows[(rows["output_type"] == "quantile") & rows["target"].isin(targets)]
    frame = pd.DataFrame(
        {
            "model_id": rows["model_id"],
            "week_end": pd.to_datetime(rows["reference_date"]) - _WEEK,
            "state": rows["location"].astype(str).str.zfill(2).map({fips: code for code, fips in LOCATIONS.items()}),
            "target": rows["target"].map({name: target.name for name, target in targets.items()}),
            "horizon": rows["horizon"].astype(int),
            "target_end_date": pd.to_datetime(rows["target_end_date"]),
            "quantile_level": rows["output_type_id"].astype(float).round(3),
            "value": rows["value"].astype(float) * rows["target"].map({n: t.hub_unit for n, t in targets.items()}),
        }
    ).dropna()
    return frame[frame["horizon"].isin(HORIZONS)].drop_duplicates(list(frame.columns.drop("value")))


def rule_for(tasks: Mapping[str, Any], day: str, target: str, output_type: str) -> Mapping[str, Any] | None:
    """The hub's task for this target. It may list each season as a round of its own, so the day's comes first."""
    found = (
        rule
        for one in tasks["rounds"]
        for rule in one["model_tasks"]
        if output_type in rule["output_type"] and target in allowed(rule["task_ids"]["target"])
    )
    return min(found, key=lambda rule: day not in allowed(rule["task_ids"].get("reference_date", {})), default=None)


def objections(rows: pd.DataFrame, tasks: Mapping[str, Any]) -> Iterator[str]:
    """Why a hub with this `tasks.json` would not take a submission."""
    for (target, output_type), own in rows.groupby(["target", "output_type"]):
        if (rule := rule_for(tasks, own["reference_date"].iloc[0], target, output_type)) is None:
            yield f"It has no {output_type} target {target!r}."
            continue
        output = rule["output_type"][output_type]
        for name, values in (rule["task_ids"] | {"output_type_id": output.get("output_type_id")}).items():
            # A sample's number is the team's to choose.
            given = set(own[name].dropna()) if name in own and values is not None else set()
            if unknown := sorted(given - allowed(values or {})):
                yield f"For {target!r} it has no {name} {', '.join(map(str, unknown[:4]))}."
            if absent := sorted(set((values or {}).get("required") or ()) - given):
                yield f"For {target!r} it requires the {name} {', '.join(map(str, absent[:4]))}."
        if not own["value"].between(output["value"].get("minimum", 0), output["value"].get("maximum", 1e12)).all():
            yield f"A value of {target!r} is outside its range."


def allowed(values: Mapping[str, list | None]) -> set:
    return {*(values.get("required") or ()), *(values.get("optional") or ())}
