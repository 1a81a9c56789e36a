"""Plain names and formats, the same in the console and the brief."""

from datetime import date

from bsli.catalog.streams import DECLARED
from bsli.catalog.subsets import BLOCK_NAMES

SIMULATED = "Simulated data: nothing here describes a real place."
DISCLAIMER = "Decision support; not validated for public-health action."

STREAM_NAMES = {name: stream.title for name, stream in DECLARED.items()}


def percent(probability: float | None) -> str:
    """A model's probability. Never 0% or 100%: it is not entitled to certainty."""
    if probability is None:
        return "unknown"
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def day(when: date | None) -> str:
    return "none" if when is None else f"{when.day} {when:%b %Y}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def call_words(phase: str | None, alert_level: str | None) -> str:
    warning = {"alert": " with an alert", "watch": " with a watch"}.get(alert_level or "", "")
    return (phase or ("no phase" if alert_level else "no call")) + warning


def blocks(evidence: str) -> str:
    """`WW+ED` in words."""
    return ", ".join(BLOCK_NAMES[block] for block in evidence.split("+"))


def opening(text: str) -> str:
    """With a capital, and the rest as it is."""
    return text[:1].upper() + text[1:]
