"""The days of every year on which a trigger is on, whatever the data says."""

from dataclasses import dataclass
from datetime import date

# So that 29 February is a day.
LEAP_YEAR = 2000


@dataclass(frozen=True)
class FixedSeason:
    """From `first` to `last`, both included and written as month-day: "11-01". It may cross New Year."""

    first: str
    last: str

    def holds(self, day: date) -> bool:
        written = f"{day:%m-%d}"
        if self.first <= self.last:
            return self.first <= written <= self.last
        return written >= self.first or written <= self.last

    @property
    def begins(self) -> str:
        return _in_words(self.first)

    @property
    def ends(self) -> str:
        return _in_words(self.last)


def _in_words(month_day: str) -> str:
    day = date.fromisoformat(f"{LEAP_YEAR}-{month_day}")
    return f"{day.day} {day:%b}"
