"""Each series that a trigger reads, from whichever pathogen has it, or why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bsli.ahead.switching import Course
from bsli.catalog.lists import listed
from bsli.catalog.pathogens import PATHOGENS
from bsli.trigger_rules import Series, Trigger
from orchestration.run import Run
from orchestration.stages.ahead.trigger_inputs import TriggerInputs, kind_of_inputs
from orchestration.stages.series import values_are_plausible


@dataclass
class TriggerSources:
    """`runs` are those of the monitored pathogens, by name. `faults` collects what kept a joint rule from a series.

    Each kind of inputs is loaded once and only if needed, so that a fault in the areas' data costs no state its
    triggers.
    """

    runs: Mapping[str, Run]
    faults: list[str] = field(default_factory=list)
    _loaded: dict[tuple[str, type], TriggerInputs | str] = field(default_factory=dict)

    def _load(self, trigger: Trigger, name: str) -> TriggerInputs | str:
        if not trigger.is_joint:
            return kind_of_inputs(trigger).load(self.runs[name])
        if name not in self.runs:
            return "Nothing is monitored in this home."
        try:
            # Such values stop the pathogen's own run before its triggers, but not another's.
            if not values_are_plausible(self.runs[name]).passed:
                return "The newest values are not plausible."
            return kind_of_inputs(trigger).load(self.runs[name])
        except Exception as error:
            self.faults.append(
                f"The data of {PATHOGENS[name].title} could not be read. {type(error).__name__}: {error}"
            )
            return "The data could not be read."

    def _inputs(self, trigger: Trigger, series: Series) -> TriggerInputs | str:
        """Or else why there are none."""
        if (key := (series.pathogen, kind_of_inputs(trigger))) not in self._loaded:
            self._loaded[key] = self._load(trigger, series.pathogen)
        return self._loaded[key]

    def courses(self, trigger: Trigger) -> dict[Series, Course]:
        found = {}
        for series in trigger.series:
            inputs = self._inputs(trigger, series)
            found[series] = Course({}) if isinstance(inputs, str) else inputs.course(_of_one(trigger, series))
        return found

    def paths(self, trigger: Trigger) -> dict[Series, np.ndarray]:
        """Each [paths, PATH_WEEKS], of those series that have an outlook."""
        found = {}
        for series in trigger.series:
            inputs = self._inputs(trigger, series)
            if not isinstance(inputs, str) and inputs.has_outlook:
                found[series] = inputs.paths(_of_one(trigger, series))
        return {series: paths for series, paths in found.items() if paths is not None}

    def why_unknown(self, trigger: Trigger, missing: list[Series]) -> str:
        """Each cause once, after the viruses that it concerns where the trigger reads several."""
        concerned: dict[str, dict[str, None]] = {}
        for series in missing:
            inputs = self._inputs(trigger, series)
            cause = inputs if isinstance(inputs, str) else inputs.why_unknown(_of_one(trigger, series))
            concerned.setdefault(cause, {})[PATHOGENS[series.pathogen].title] = None
        if not trigger.is_joint:
            return " ".join(concerned)
        return " ".join(
            f"For {listed(list(titles))}, {cause[0].lower()}{cause[1:]}" for cause, titles in concerned.items()
        )


def _of_one(trigger: Trigger, series: Series) -> Trigger:
    """What the inputs take: they read only its place, its area and its measure."""
    return trigger.model_copy(update={"measure": series.measure})
