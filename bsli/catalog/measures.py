"""What a department's trigger can be tied to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """`name` is a column of `stream`. `amount` puts a number into words. `target` is the outlook's, if it has one."""

    name: str
    stream: str
    title: str
    amount: str
    target: str | None


MEASURES = {
    one.name: one
    for one in (
        Measure("ed_pct", "ed", "emergency visits", "{}% of emergency visits", "ed_pct"),
        Measure("admissions_per_100k", "hosp", "admissions", "{} admissions per 100,000", "admissions"),
        Measure("wval", "wastewater", "wastewater", "a wastewater level of {}", None),
    )
}
LIKELY_FROM = 0.5
"""The chance from which a trigger's switch counts as likely."""
