"""A department's triggers as they are written in the settings, and why one is refused."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, Field, ValidationError, field_validator, model_validator

from bsli.catalog.fixed_season import LEAP_YEAR, FixedSeason
from bsli.catalog.measures import COMBINED, MEASURES
from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.places import STATES, find_state, fold_place
from bsli.config import Section

_MATCHES = 3
Number = Annotated[float, Field(gt=0, strict=True)]
_Weeks = Annotated[int, Field(ge=1, le=52, strict=True)]


def nearest(text: str, shown: Mapping[str, str]) -> str:
    """A sentence with the nearest matches. `shown` gives what to offer for each spelling."""
    folded = {fold_place(spelling): offer for spelling, offer in shown.items()}
    holding = [spelling for spelling in folded if len(fold_place(text)) > 2 and fold_place(text) in spelling]
    close = difflib.get_close_matches(fold_place(text), folded, len(folded) or 1, cutoff=0)
    offers = list(dict.fromkeys(folded[one] for one in sorted(close, key=lambda one: one not in holding)))
    return f"The nearest: {'; '.join(offers[:_MATCHES])}."


def _pathogen_named(text: str) -> str:
    names = {spelling: one.name for one in PATHOGENS.values() for spelling in (one.name, one.title, one.hub_name)}
    if found := [
        name for spelling, name in (names | {COMBINED: COMBINED}).items() if fold_place(spelling) == fold_place(text)
    ]:
        return found[0]
    raise ValueError(f'there is no pathogen {text!r}. {nearest(text, names)} For the sum of all, write "{COMBINED}".')


def _measure_named(text: str) -> str:
    if (name := "positivity_pct" if text == "positivity" else text) in MEASURES:
        return name
    shown = {spelling: one.name for one in MEASURES.values() for spelling in (one.name, one.title)}
    raise ValueError(f"there is no measure {text!r}. {nearest(text, shown)}")


def _day_of_the_year(text: object) -> date:
    if isinstance(text, str) and (found := re.fullmatch(r"(\d\d?)-(\d\d?)", text.strip())):
        with suppress(ValueError):
            return date(LEAP_YEAR, int(found[1]), int(found[2]))
    raise ValueError(f'always_on has "{text}", which is no month and day. Write 1 November as "11-01", without a year.')


def _off_where_on(given: Any) -> Any:
    level = given.get("on_from") if isinstance(given, dict) else None
    is_sound = isinstance(level, int | float) and not isinstance(level, bool) and 0 < level < float("inf")
    return {"off_below": level} | given if is_sound else given


_PathogenName = Annotated[str, AfterValidator(_pathogen_named)]
_MeasureName = Annotated[str, AfterValidator(_measure_named)]


class Series(NamedTuple):
    """One measure of one virus."""

    pathogen: str
    measure: str


class Threshold(Section):
    """A level of one measure, for one virus or for their sum."""

    pathogen: _PathogenName = INFLUENZA.name
    measure: _MeasureName = "ed_pct"
    on_from: Number
    off_below: Number

    @model_validator(mode="before")
    @classmethod
    def _has_both_levels(cls, given: Any) -> Any:
        # Any number will do where `on_from` is refused: that is then the one mistake to name.
        return {"off_below": 1.0} | _off_where_on(given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _can_be_reached(self) -> Self:
        measure = MEASURES[self.measure]
        if self.off_below > self.on_from:
            raise ValueError(f"off_below ({self.off_below:g}) must not be above on_from ({self.on_from:g}).")
        if measure.is_percentage and self.on_from > 100:
            whole = "visits" if measure.stream == "ed" else "tests"
            raise ValueError(f"on_from is a percentage of {whole}, and so at most 100.")
        if self.pathogen == COMBINED and not measure.adds_up:
            others = " or ".join(one.name for one in MEASURES.values() if one.adds_up)
            raise ValueError(f"{self.measure} cannot be added up over the viruses. Use {others}, or any_of.")
        if self.pathogen != COMBINED and measure.stream not in PATHOGENS[self.pathogen].streams:
            raise ValueError(f"{measure.title} is known for influenza alone, not for {PATHOGENS[self.pathogen].title}.")
        return self

    @property
    def series(self) -> list[Series]:
        """What is added up to give its value."""
        return [Series(name, self.measure) for name in PATHOGENS if self.pathogen in (name, COMBINED)]


class Trigger(Section):
    """It is on after `on_after_weeks` in a row from `on_from`, and off after `off_after_weeks` under `off_below`.

    With `any_of`, one threshold is enough for the first, and all are needed for the second. Within the days
    `always_on` it is on in any case.
    """

    name: Annotated[str, Field(pattern=r"\S", max_length=120)]
    pathogen: _PathogenName = INFLUENZA.name
    place: str
    area: Annotated[str, Field(pattern=r"\S", coerce_numbers_to_str=True)] | None = None
    measure: _MeasureName = "ed_pct"
    on_from: Number | None = None
    off_below: Number | None = None
    off_after_weeks: _Weeks = 1
    on_after_weeks: _Weeks = 1
    any_of: tuple[Threshold, ...] = ()
    always_on: tuple[str, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(parts := given.get("any_of"), list | tuple):
            shared = {key: given[key] for key in ("pathogen", "measure") if key in given}
            given = given | {"any_of": [shared | one if isinstance(one, dict) else one for one in parts]}
        return _off_where_on(given)

    @field_validator("name")
    @classmethod
    def _on_one_line(cls, text: str) -> str:
        return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())

    @field_validator("place")
    @classmethod
    def _is_a_state(cls, text: str) -> str:
        if state := find_state(text):
            return state.code
        shown = {spelling: f"{one.name} ({one.code})" for one in STATES for spelling in (one.name, one.code)}
        raise ValueError(f"there is no state {text!r}. {nearest(text, shown)} An area or a county goes under area.")

    @field_validator("any_of", mode="before")
    @classmethod
    def _is_a_list(cls, given: object) -> object:
        if isinstance(given, list | tuple) and given and all(isinstance(one, dict | Threshold) for one in given):
            return given
        example = '[{ pathogen = "rsv", on_from = 0.3 }, { pathogen = "covid", on_from = 3 }]'
        raise ValueError(f"any_of must be a list of thresholds, as in any_of = {example}.")

    @field_validator("always_on", mode="before")
    @classmethod
    def _is_a_span(cls, given: object) -> tuple[str, str]:
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise ValueError('always_on must be a first and a last day, as in always_on = ["11-01", "03-31"].')
        first, last = map(_day_of_the_year, given)
        if (last - first) % timedelta(days=366) < timedelta(days=6):
            raise ValueError("always_on must span a week or more, since a trigger is judged once a week.")
        return f"{first:%m-%d}", f"{last:%m-%d}"

    @model_validator(mode="after")
    def _can_switch(self) -> Self:
        if self.any_of and (self.on_from or self.off_below):
            raise ValueError("with any_of, on_from and off_below go inside each of its { }, and not beside it.")
        try:
            thresholds = self.thresholds
        except ValidationError as error:
            raise ValueError(_cause(error.errors()[0])) from None
        needs_a_level = self.model_fields_set & {"measure", "off_below", "off_after_weeks", "on_after_weeks"}
        if not thresholds and (needs_a_level or not self.always_on):
            raise ValueError("on_from is missing.")
        if self.area and (others := [one.measure for one in thresholds if one.measure != "ed_pct"]):
            raise ValueError(f"an area has only the measure ed_pct, not {others[0]}.")
        if len({(one.pathogen, one.measure) for one in thresholds}) < len(thresholds):
            raise ValueError("any_of has the same pathogen and measure twice. Name the pathogen inside each { }.")
        return self

    @property
    def thresholds(self) -> tuple[Threshold, ...]:
        """None at all for one that goes by the calendar alone."""
        if self.on_from is None:
            return self.any_of
        return (Threshold(**self.model_dump(include=set(Threshold.model_fields))),)

    @property
    def series(self) -> list[Series]:
        return list(dict.fromkeys(series for one in self.thresholds for series in one.series))

    @property
    def season(self) -> FixedSeason | None:
        return FixedSeason(*self.always_on) if self.always_on else None

    @property
    def pathogens(self) -> list[Pathogen]:
        """Those that it reads."""
        return [PATHOGENS[name] for name in dict.fromkeys(one.pathogen for one in self.series)]

    @property
    def is_joint(self) -> bool:
        """Whether it is no one pathogen's: it reads several, or only the calendar."""
        return len(self.pathogens) != 1

    @property
    def kept_with(self) -> Pathogen:
        """The pathogen in whose schema its rows are."""
        return INFLUENZA if self.is_joint else self.pathogens[0]

    @property
    def rule_key(self) -> str | None:
        """What its record is stored under. None for one threshold alone, whose stored rows have never had a key."""
        if not (self.any_of or self.is_joint or self.always_on or self.on_after_weeks > 1):
            return None
        levels = sorted(f"{one.pathogen} {one.measure} {one.on_from} {one.off_below}" for one in self.thresholds)
        return "; ".join([*levels, f"weeks {self.on_after_weeks} {self.off_after_weeks}", *(self.always_on or ())])


@dataclass(frozen=True)
class UnreadTrigger:
    """Stands among the written triggers for one whose lines are not TOML."""

    name: str | None
    cause: str


def _cause(problem: Mapping[str, Any]) -> str:
    where, known = "", list(Trigger.model_fields)
    if len(path := problem["loc"]) > 1 and path[0] == "any_of":
        where, known = f"in part {path[1] + 1} of any_of, ", list(Threshold.model_fields)
        path = path[2:]
    key = str(path[0]) if path else ""
    if problem["type"] == "extra_forbidden" and key in Trigger.model_fields:
        return f"{where}{key} holds for the whole trigger, and goes on a line of its own."
    if problem["type"] == "extra_forbidden":
        return f"{where}there is no setting {key!r}. {nearest(key, {name: name for name in known})}"
    if problem["type"] == "value_error":
        return where + problem["msg"].removeprefix("Value error, ")
    return where + (f"{key} is missing." if problem["type"] == "missing" else f"{key}: {problem['msg']}.")


def read_triggers(written: object) -> tuple[list[Trigger], list[str]]:
    """The sound ones, and a sentence for each of the others. One typing error must not stop a week's calls."""
    if not isinstance(written, list | tuple) or not all(isinstance(one, dict | UnreadTrigger) for one in written):
        return [], ["The triggers are refused: each must stand under a line [[triggers]], with double brackets."]
    sound: dict[tuple[object, ...], Trigger] = {}
    refusals = []
    for number, given in enumerate(written, start=1):
        name = given.name if isinstance(given, UnreadTrigger) else given.get("name")
        called = f"The trigger {name!r}" if name else f"Trigger number {number}"
        if isinstance(given, UnreadTrigger):
            refusals.append(f"{called} is refused: {given.cause}")
            continue
        try:
            one = Trigger.model_validate(given)
        except ValidationError as error:
            refusals.append(f"{called} is refused: {' Also, '.join(map(_cause, error.errors()))}")
            continue
        earlier = sound.setdefault((one.name, one.kept_with.name, one.place, one.area), one)
        if earlier is not one:
            same = "name and place" if one.is_joint or earlier.is_joint else "name, pathogen and place"
            refusals.append(f"{called} is refused: an earlier one has the same {same}.")
    return list(sound.values()), refusals
