"""What a brief says of one state or of the nation, pathogen by pathogen."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from bsli.catalog.lists import listed
from bsli.catalog.outlook import NATION
from bsli.catalog.pathogens import PATHOGENS, Pathogen
from bsli.catalog.places import find_state
from console.report import words
from console.report.brief.verdicts import Verdict
from console.report.calls import Call
from console.report.facts.fact import WEEK, Count, Fact
from console.report.facts.hospitals import Ages, Beds
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.severity import Severity
from console.report.facts.streams import VISITS
from console.report.local import Area
from console.report.outlook import Outlook
from console.report.query import Row
from console.report.signoff import SignOff
from console.report.state_view import StateWeek
from console.report.triggers import Triggers
from console.report.week import Week
from warehouse.store.brief_paragraphs import Paragraph


@dataclass(frozen=True)
class Reading:
    """A target's newest value of the last three weeks, and that of the week before it."""

    week_end: date
    value: float
    before: float | None


@dataclass(frozen=True)
class Section:
    """One pathogen. `history` has each target's values. `before` takes the place of the last decided week.

    `sites` are the highest, each with its `level` and its value `before`, and `high_sites` counts them among all.
    `h5_sites` are those with a recent detection.
    """

    place: str
    sign_off: SignOff
    outlooks: Sequence[Outlook] = ()
    cdc: Row | None = None
    before: SignOff | None = None
    history: Mapping[str, Mapping[date, float]] = field(default_factory=dict)
    areas: Sequence[Area] = ()
    sites: Sequence[Row] | None = None
    h5_sites: Sequence[Row] = ()
    high_sites: Count | None = None
    # Those that have not reported this season, and so are not among `areas`.
    silent_areas: Sequence[Area] = ()
    ages: Fact[Ages] | None = None
    type_b: Fact[float] | None = None
    # Of the nation's: each state's share of visits.
    state_histories: Mapping[str, Mapping[date, float]] = field(default_factory=dict)

    @cached_property
    def facts(self) -> PathogenFacts:
        return PathogenFacts.of(self.sign_off)

    @property
    def week(self) -> Week:
        return self.sign_off.week

    @property
    def pathogen(self) -> Pathogen:
        return self.week.pathogen

    def _verdicts(self, sign_off: SignOff | None) -> dict[str, Verdict]:
        calls = sign_off.week.calls if sign_off else []
        return {one.state: Verdict.of(sign_off, one) for one in calls if sign_off and self.place in (NATION, one.state)}

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return self._verdicts(self.sign_off)

    @cached_property
    def calls_before(self) -> dict[str, Call]:
        """As they were signed off."""
        systems = {state: entry.before for state, entry in self.week.entries.items() if entry.before}
        return systems | {state: one.call for state, one in self._verdicts(self.before).items()}

    @property
    def calls(self) -> list[Call]:
        return [one.call for one in self.verdicts.values()]

    @property
    def verdict(self) -> Verdict:
        """Of a state's brief."""
        return self.verdicts[self.place]

    @property
    def urgency(self) -> tuple[int, int]:
        return self.facts.urgency(self.place)

    @property
    def is_quiet(self) -> bool:
        return self.facts.is_quiet(self.place)

    @property
    def areas_to_watch(self) -> list[Area]:
        """Those that have, or last had, or are heading for, any share at all."""
        return [one for one in self.areas if round(one.height, 2) > 0]

    @property
    def unknown_areas(self) -> int:
        """How many lack this week, of those that have reported this season."""
        return sum(one.share.has_lapsed for one in self.areas)

    def outlook(self, target: str) -> Outlook | None:
        return next((one for one in self.outlooks if one.target.name == target), None)

    def history_of(self, target: str) -> Mapping[date, float]:
        outlook = self.outlook(target)
        return self.history.get(target) or (outlook.history if outlook else {})

    @cached_property
    def state_severities(self) -> dict[str, Severity]:
        return {state: Severity(self.facts.value(VISITS, state), own) for state, own in self.state_histories.items()}

    def reading(self, target: str) -> Reading | None:
        known, last = self.history_of(target), self.week.run.week_end
        week = next((week for back in range(3) if (week := last - back * WEEK) in known), None)
        return Reading(week, known[week], known.get(week - WEEK)) if week else None

    @property
    def what_differs(self) -> str:
        return StateWeek(self.sign_off, self.week.entries[self.place], self.cdc, []).what_differs

    @property
    def why_open(self) -> str | None:
        """For the nation, the calls outside the queue need no review of their own."""
        if self.place != NATION:
            return self.verdict.why_open
        if not any(one.reviews for one in self.verdicts.values()):
            return "not reviewed"
        count = sum(
            bool(one.why_open and (one.reviews or self.week.entries[state].is_queued))
            for state, one in self.verdicts.items()
        )
        return f"not signed off in {words.counted(count, 'state')}" if count else None


@dataclass(frozen=True)
class Brief:
    """`place` is a postal code, or NATION. `without_run` are the pathogens that have no calls this week."""

    place: str
    sections: Sequence[Section]
    triggers: Triggers = field(default_factory=Triggers)
    paragraph: Paragraph | None = None
    without_run: Sequence[PathogenFacts] = ()
    # Inpatient beds, and those of intensive care.
    beds: tuple[Fact[Beds], Fact[Beds]] | None = None

    @property
    def facts(self) -> list[PathogenFacts]:
        """Of every monitored pathogen, in the usual order."""
        found = [*(one.facts for one in self.sections), *self.without_run]
        return sorted(found, key=lambda one: list(PATHOGENS).index(one.pathogen.name))

    @property
    def is_national(self) -> bool:
        return self.place == NATION

    @property
    def name(self) -> str:
        state = find_state(self.place)
        return state.name if state else "United States"

    @property
    def week(self) -> Week:
        return self.sections[0].week

    @property
    def title(self) -> str:
        subject = "respiratory viruses" if len(self.facts) > 1 else self.week.pathogen.title
        return f"{self.name}: {subject}, week ending {words.day(self.week.run.week_end)}"

    @property
    def by_urgency(self) -> list[Section]:
        return sorted(self.sections, key=lambda one: one.urgency, reverse=True)

    @property
    def why_draft(self) -> str | None:
        """A sentence, unless every call is signed off."""
        by_cause: dict[str, list[str]] = {}
        for one in self.sections:
            if one.why_open:
                by_cause.setdefault(one.why_open, []).append(one.pathogen.title)
        said = "; ".join(
            f"{listed(names)} {'is' if len(names) == 1 else 'are'} {why}" for why, names in by_cause.items()
        )
        return f"{words.opening(said)}." if said else None


def short_name(area: str) -> str:
    """CDC's "Cobb (Marietta), GA - Fulton, GA" without the states."""
    return re.sub(r", [A-Z]{2}\b", "", area).replace(" - ", "/")
