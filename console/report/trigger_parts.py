"""The thresholds of a trigger, each with its week's reading, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from bsli.catalog.lists import listed
from bsli.catalog.measures import COMBINED, MEASURES
from bsli.catalog.pathogens import PATHOGENS


@dataclass(frozen=True)
class TriggerPart:
    """One of `trigger_weeks.parts`."""

    pathogen: str
    measure: str
    on_from: float
    off_below: float
    reading: float | None = None
    at_least: float | None = None

    @property
    def title(self) -> str:
        return "the three viruses together" if self.pathogen == COMBINED else PATHOGENS[self.pathogen].title

    @property
    def share_of_level(self) -> float:
        return (self.reading or self.at_least or 0) / self.on_from

    @property
    def read(self) -> str:
        """Empty where nothing of it is known."""
        if self.reading is not None:
            return amount(self.measure, self.reading)
        return "" if self.at_least is None else f"{amount(self.measure, self.at_least)} or more"


def amount(measure: str, value: float) -> str:
    return MEASURES[measure].amount.format(f"{value:g}")


def number(measure: str, value: float) -> str:
    """An amount whose unit has been named."""
    return f"{value:g}%" if MEASURES[measure].is_percentage else f"{value:g}"


def any_of(parts: Sequence[TriggerPart]) -> str:
    """Their levels, with each measure's unit once."""
    groups = []
    for measure in dict.fromkeys(one.measure for one in parts):
        own = [one for one in parts if one.measure == measure]
        # Wastewater's unit comes before its number.
        with_unit = own[-1] if MEASURES[measure].amount.startswith("{}") else own[0]
        levels = [
            f"{one.title} at {(amount if one is with_unit else number)(measure, one.on_from)}"
            + ("" if one.off_below == one.on_from else f" (off under {number(measure, one.off_below)})")
            for one in own
        ]
        groups.append(listed(levels, word="or"))
    return ", or ".join(groups)
