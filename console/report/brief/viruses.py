"""One virus in a brief: how bad it is, what it is doing, and how much of that is news."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from bsli.catalog.outlook import NATION
from console.report.brief.contents import Brief, Section
from console.report.facts.fact import WEEK
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.severity import MODERATE, Severity
from console.report.facts.streams import VISITS
from console.report.outlook import Outlook

LIKELY_FROM, VERY_LIKELY_FROM = 0.6, 0.9
# A low value that is older than this no longer shows that a virus is quiet.
_QUIET_FOR = 2 * WEEK


class News(IntEnum):
    """The order of an opening."""

    RECORD = 0
    SWITCH = 1
    NEW_ALERT = 2
    LIKELY_RISE = 3
    LATE_DATA = 4
    GOING_ON = 5
    DETAIL = 6
    QUIET = 7


@dataclass(frozen=True)
class Virus:
    """It has no `section` in a week without its run."""

    place: str
    facts: PathogenFacts
    section: Section | None

    @cached_property
    def severity(self) -> Severity:
        history = self.section.history_of("ed_pct") if self.section else self.facts.visit_histories.get(self.place, {})
        return Severity(self.facts.value(VISITS, self.place), history)

    @property
    def outlook(self) -> Outlook | None:
        """Of visits, unless admissions are known for a later week and visits have no estimate."""
        usable = [one for one in (self.section.outlooks if self.section else ()) if not one.is_expired]
        return min(usable, key=lambda one: (0 if one.estimate else one.weeks_late, one.target.is_count), default=None)

    @property
    def has_new_alert(self) -> bool:
        return any(one.is_new_alert for state, one in self.facts.standings.items() if self.place in (NATION, state))

    @property
    def is_quiet(self) -> bool:
        newest = self.severity.share.newest
        is_recent = newest is not None and self.facts.week_end - newest.week_end <= _QUIET_FOR
        if self.severity.rank >= MODERATE or self.facts.why_no_run or not is_recent:
            return False
        if self.place == NATION:
            # Among 51 calls there is always one without a phase.
            counts = self.facts.in_phase("surge"), self.facts.with_alert()
            is_mostly_called = all(2 * one.unknown < one.total for one in counts)
            return is_mostly_called and not any(one.held or one.last_held or one.possible for one in counts)
        one = self.facts.standings[self.place]
        if one.has_lost_its_alert:
            return False
        # Without its visits, a low virus is often called "baseline or emerging", which is no news.
        is_unsure = one.possible == ("baseline", "emerging") and one.last_phase == "baseline"
        return self.facts.is_quiet(self.place) or (
            is_unsure and one.alert.value == "none" and bool(self.severity.level_of(0))
        )

    @property
    def news(self) -> News:
        if self.severity.is_record or self.severity.is_probably_a_record:
            return News.RECORD
        if self.is_quiet:
            return News.QUIET
        if self.has_new_alert:
            return News.NEW_ALERT
        is_rising = self.outlook and (self.outlook.chance_of_rise or 0) >= LIKELY_FROM
        return News.LIKELY_RISE if is_rising else News.GOING_ON

    @property
    def weight(self) -> tuple[bool, bool, int, tuple[int, int], float]:
        share = self.severity.share.value or 0
        return self.news == News.RECORD, not self.is_quiet, self.severity.rank, self.facts.urgency(self.place), share


def viruses(brief: Brief) -> list[Virus]:
    """Every monitored one, the most pressing first."""
    found = [Virus(brief.place, one.facts, one) for one in brief.sections]
    found += [Virus(brief.place, facts, None) for facts in brief.without_run]
    return sorted(found, key=lambda one: one.weight, reverse=True)


def leading(brief: Brief) -> Virus:
    """The most pressing one that has calls, and so a chart."""
    return next(one for one in viruses(brief) if one.section)
