"""What a department's trigger can be tied to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """`name` is a column of `stream`. `amount` puts a number into words. `target` is the outlook's, if it has one.

    Only one that `adds_up` has a sum over the viruses.
    """

    name: str
    stream: str
    title: str
    amount: str
    target: str | None
    is_percentage: bool = False
    adds_up: bool = False


MEASURES = {
    one.name: one
    for one in (
        Measure(
            "ed_pct", "ed", "emergency visits", "{}% of emergency visits", "ed_pct", is_percentage=True, adds_up=True
        ),
        Measure("admissions_per_100k", "hosp", "admissions", "{} admissions per 100,000", "admissions", adds_up=True),
        Measure("wval", "wastewater", "wastewater", "a wastewater level of {}", None),
        Measure("positivity_pct", "pos", "test positivity", "{}% of tests positive", None, is_percentage=True),
    )
}
COMBINED = "combined"
"""In place of a pathogen: the three viruses added up."""
CALENDAR = "calendar"
"""In place of a measure, in the row of a trigger that has only a fixed season."""
LIKELY_FROM = 0.5
"""The chance from which a trigger's switch counts as likely."""
