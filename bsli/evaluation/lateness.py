"""The estimate and the calls while clinical data is late, with and without the wastewater since."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bsli.catalog.outlook import NATION, PATH_WEEKS
from bsli.data.augmentation import as_first_printed
from bsli.data.episodes import WINDOW_WEEKS, Episodes
from bsli.data.state_arrays import STATE_CODES
from bsli.forecast.forecaster import Forecaster
from bsli.forecast.outlook import project
from bsli.forecast.panel import PLACES, Panel
from bsli.forecast.paths import draw_paths
from bsli.forecast.scoring import LOG_OFFSETS
from bsli.inference.posterior import Embed
from bsli.lifecycle.model import Model
from bsli.policy.phase_sets import LEAST_PHASES

_EVERY_THIRD_STATE = tuple(STATE_CODES[::3])
_LEADS_BEFORE_LATE_RULES = 5
KEY = ["week_end", "state"]


@dataclass(frozen=True)
class Outage:
    """For so many `weeks`, either both targets are missing everywhere, or visits alone in some `states`."""

    weeks: int
    states: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        if not self.weeks:
            return "Nothing late"
        weeks = f"{self.weeks} week{'s' if self.weeks > 1 else ''}"
        return f"Visits out in {len(self.states)} states, {weeks}" if self.states else f"Both targets {weeks} late"

    def of_panel(self, panel: Panel, *, with_wastewater: bool) -> Panel:
        is_gone = np.arange(len(panel.weeks)) >= len(panel.weeks) - self.weeks
        is_gone = is_gone & np.isin(PLACES, self.states or PLACES)[:, None]
        streams = ["ed"] if self.states else ["ed", "hosp"]
        streams += [] if with_wastewater else ["wastewater"]
        return panel.changed(**{name: np.where(is_gone, np.nan, panel.values[name]) for name in streams})

    def of_episodes(self, episodes: Episodes, *, with_wastewater: bool) -> Episodes:
        """Only those of the states concerned."""
        endings = ["ed_pct"] if self.states else ["ed_pct", "admissions_per_100k"]
        endings += [] if with_wastewater else ["wval"]
        names = [
            name for name in episodes.arrays() if name in endings or (name.endswith(tuple(endings)) and not self.states)
        ]
        is_gone = np.arange(WINDOW_WEEKS) < self.weeks
        late = episodes.changed(**{name: np.where(is_gone, np.nan, episodes.window(name)) for name in names})
        return late.take(np.isin(late.state, self.states or late.states))


BOTH_LATE = tuple(map(Outage, range(1, 5)))
OUTAGES = (Outage(0), *BOTH_LATE, *(Outage(weeks, _EVERY_THIRD_STATE) for weeks in (1, 4, 9)))


def without_late_rules(model: Forecaster) -> Forecaster:
    """The rival: the same forecaster with five leads, a fixed error of bridging, and no wastewater since."""
    return replace(model, leads=model.leads[:_LEADS_BEFORE_LATE_RULES], late_rules=None)


def estimates(model: Forecaster, late: Panel, settled: Panel, alert_from_pct: float) -> pd.DataFrame:
    """By state, for the panels' last week: the error of its estimated visits, and the outlook's chance of an alert."""
    made = project(model, late)
    of_visits = f"target == 'ed_pct' and state != '{NATION}'"
    now = made.estimates.query(of_visits)
    found = now.pivot(index=KEY, columns="quantile_level", values="value")
    states = found.index.get_level_values("state")
    truth, offset = settled.values["ed"][pd.Index(PLACES).get_indexer(states), -1], LOG_OFFSETS["ed_pct"]
    paths = draw_paths(made.forecasts.query(of_visits), estimates=now)
    reaches = paths[list(PATH_WEEKS[1:3])].max(axis=1) >= alert_from_pct
    scores = {
        "error": np.abs(found[0.5] - truth),
        "log_error": np.abs(np.log((found[0.5] + offset) / (truth + offset))),
        "is_inside": (found[0.05].round(2) <= truth) & (truth <= found[0.95].round(2)),
        "p_alert": reaches.groupby([paths[name] for name in KEY]).mean(),
    }
    return pd.DataFrame(scores)[np.isfinite(truth)].reset_index()


def calls(model: Model, episodes: Episodes, budget: float, embed: Embed | None = None) -> pd.DataFrame:
    """By state and week, as a home without a record would call them."""
    printed = as_first_printed(episodes, np.random.default_rng(model.config.seed))
    steering = model.first_steering(printed)
    decided = model.decide(printed, embed, replace(steering, controls={budget: steering.controls[budget]}))
    route, situation, labels = decided.routes[budget], decided.situation, episodes.labels
    kept = decided.possible_phases(route, model.config.calls.max_phase_error)
    has_call = route.at_end(situation.gates.passed).numpy()
    return pd.DataFrame(
        {
            "week_end": episodes.week_end,
            "state": episodes.state,
            "has_one": route.is_answered.numpy(),
            "has_few": has_call & (kept.sum(axis=1) <= LEAST_PHASES),
            "has_missed": ~kept[np.arange(len(kept)), labels.phase],
            "call_p_alert": route.at_end(situation.beliefs.alert).numpy(),
            "true_alert": labels.alert,
        }
    )


def estimates_and_rivals(
    outage: Outage, model: Forecaster, settled: Sequence[Panel], alert_from_pct: float
) -> pd.DataFrame:
    """`settled` are the history up to each week. Columns that end in `_dry` are without the wastewater since, and those
    in `_rival` are without late rules.
    """
    systems = {"": (model, True), "_dry": (model, False), "_rival": (without_late_rules(model), True)}
    parts = [
        pd.concat(estimates(own, outage.of_panel(one, with_wastewater=is_wet), one, alert_from_pct) for one in settled)
        .set_index(KEY)
        .add_suffix(suffix)
        for suffix, (own, is_wet) in systems.items()
    ]
    return pd.concat(parts, axis=1, join="inner").reset_index().assign(outage=outage.name)


def score_outage(
    outage: Outage, forecaster: Forecaster, model: Model, settled: Sequence[Panel], episodes: Episodes, budget: float
) -> pd.DataFrame:
    """One row for each state-week of `episodes` that has an estimate, with its call."""
    wet, dry = (calls(model, outage.of_episodes(episodes, with_wastewater=one), budget) for one in (True, False))
    found = estimates_and_rivals(outage, forecaster, settled, model.config.labels.alert_from_pct)
    return wet.merge(dry, on=KEY, suffixes=("", "_dry")).merge(found, on=KEY)
