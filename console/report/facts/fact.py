"""A fact is reported, estimated or unknown, and belongs to one week."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Generic, Literal, TypeVar

from console.report.facts.estimate import Estimate

T = TypeVar("T")

WEEK = timedelta(weeks=1)
# An outage does not break the thread from one week to the next, but a quarter of a year is another season.
LONGEST_GAP = 13 * WEEK


@dataclass(frozen=True)
class Fact(Generic[T]):
    """`cause` says why it is not simply reported. `last` is the same fact in the newest earlier week that has it.

    A figure's `estimate` stands beside its missing `value`, so that no count, total or comparison can take it up.
    """

    week_end: date
    value: T | None = None
    cause: str | None = None
    last: "Fact[T] | None" = None
    estimate: Estimate | None = None

    def __post_init__(self) -> None:
        if self.value is None and not self.cause:
            raise ValueError("An unknown fact needs a cause.")

    @property
    def status(self) -> Literal["reported", "estimated", "unknown"]:
        if self.value is None:
            return "estimated" if self.estimate else "unknown"
        return "estimated" if self.cause else "reported"

    @property
    def is_known(self) -> bool:
        return self.value is not None

    @property
    def is_reported(self) -> bool:
        """Only such a fact may carry good news: a fall, an end, or that there is none."""
        return self.status == "reported"

    @property
    def figure(self: "Fact[float]") -> float | None:
        """To rank or to colour by: its value, or else the middle of its estimate."""
        return self.estimate.middle if self.estimate else self.value

    @property
    def newest(self) -> "Fact[T] | None":
        """Itself, or else how it last stood."""
        return self if self.is_known else self.last

    @property
    def week_before(self) -> "Fact[T] | None":
        return self.last if self.last and self.last.week_end == self.week_end - WEEK else None

    @property
    def has_lapsed(self) -> bool:
        """Whether it is unknown, though it was known this season."""
        return not self.is_known and self.last is not None and self.week_end - self.last.week_end <= LONGEST_GAP

    def estimated(self, estimate: Estimate | None) -> "Fact[T]":
        """With this estimate, unless it has a value."""
        return self if self.is_known or estimate is None else replace(self, estimate=estimate)

    def unknown_in(self, week_end: date, cause: str) -> "Fact[T]":
        """In a later week, of which nothing is known."""
        return Fact(week_end, None, cause, self.newest and replace(self.newest, last=None))


@dataclass(frozen=True)
class Change:
    """Of a count, over the `among` places that are known in both weeks. `since` is the week that it is set against."""

    since: date
    before: int
    now: int
    among: int


@dataclass(frozen=True)
class Count:
    """In how many of `total` places something holds.

    In `unsure` places it is only estimated not to hold. Of those and the `unknown` ones, it held in `last_held` when
    they were last known. `change` is None where missing data could hide a rise. `possible` are those of the unknown
    places whose call names it among several phases.
    """

    total: int
    held: int
    unknown: int
    last_held: int
    unsure: int
    change: Change | None
    possible: int = 0

    @property
    def is_none(self) -> bool:
        return not (self.held or self.unknown or self.unsure)

    @staticmethod
    def of(facts: Iterable[Fact[T]], holds: Callable[[T], bool], since: date | None = None) -> "Count":
        facts = list(facts)

        def is_held(fact: Fact[T] | None) -> bool:
            return fact is not None and fact.value is not None and holds(fact.value)

        doubtful = [one for one in facts if not (one.is_reported or is_held(one))]
        pairs = [(one.last, one) for one in facts if one.is_known and one.last and one.last.week_end == since]
        before, now = sum(is_held(then) for then, _ in pairs), sum(is_held(one) for _, one in pairs)
        # Anything short of a rise is good news. It must survive the worst that the other places could turn out to be.
        at_most = sum(is_held(one) or not one.is_reported for one in facts)
        at_least_before = sum(is_held(one.last) for one in facts if one.last and one.last.week_end == since)
        is_sure = now > before or at_most < at_least_before or (now == before and at_most == at_least_before)
        return Count(
            total=len(facts),
            held=sum(map(is_held, facts)),
            unknown=sum(not one.is_known for one in doubtful),
            last_held=sum(is_held(one.last) for one in doubtful),
            unsure=sum(one.is_known for one in doubtful),
            change=Change(since, before, now, len(pairs)) if since and pairs and is_sure else None,
        )
