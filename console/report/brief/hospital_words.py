"""Who is admitted, how full the hospitals are, and what the laboratories find."""

from typing import Any

from console.report import fact_words, words
from console.report.brief.contents import Brief, Section
from console.report.fact_words import in_week
from console.report.facts.fact import Fact
from console.report.facts.hospitals import Ages, Beds
from console.report.facts.streams import POSITIVITY

# Among fewer patients, a share says little.
_LEAST_FOR_A_SHARE = 20


def _when(fact: Fact[Any], now: Fact[Any], remark: str = "") -> str:
    remarks = "; ".join(filter(None, [remark, fact.cause]))
    return f"{'' if fact is now else f' {in_week(fact)}'}{f' ({remarks})' if remarks else ''}"


def children(section: Section) -> str:
    """A sentence, or nothing where ages are not known."""
    if not (section.ages and (fact := section.ages.newest) and fact.value and fact.value.of_known_age):
        return ""
    ages: Ages = fact.value
    of = f"{section.pathogen.title} admissions{' of known age' if ages.of_unknown_age else ''}"
    if ages.of_known_age < _LEAST_FOR_A_SHARE:
        return f"Children were {ages.children} of {ages.of_known_age} {of}{_when(fact, section.ages)}."
    count = f"{ages.children:,} of {ages.of_known_age:,}"
    return f"Children were {ages.children / ages.of_known_age:.0%} of {of}{_when(fact, section.ages, count)}."


def share_taken(beds: Beds | None) -> float | None:
    return beds.taken / beds.beds if beds and beds.beds and beds.taken is not None else None


def _taken(fact: Fact[Beds]) -> str:
    now, before = share_taken(fact.value), fact.week_before and share_taken(fact.week_before.value)
    if not isinstance(before, float) or now is None or f"{now:.1%}" == f"{before:.1%}":
        return f"{now:.1%}"
    way = "up from" if now > before else "down from" if fact.is_reported else "against"
    return f"{now:.1%} ({way} {before:.1%})"


def beds_taken(brief: Brief) -> str:
    """A sentence, or nothing in a home that has no figures for beds."""
    if not brief.beds or not brief.beds[0].newest:
        return ""
    inpatient, intensive = brief.beds
    if share_taken(inpatient.value) is None:
        last = inpatient.last
        share = share_taken(last.value) if last else None
        was = f"; it was {share:.1%} {in_week(last)}" if last and share is not None else ""
        return f"The share of beds taken by the three viruses is not known ({inpatient.cause or 'not reported'}){was}."
    care = f", and {_taken(intensive)} of intensive care" if share_taken(intensive.value) is not None else ""
    return f"The three viruses took {_taken(inpatient)} of hospital beds{care}."


def laboratories(section: Section) -> str:
    """Sentences, or nothing for a virus without such tests."""
    fact = section.facts.value(POSITIVITY, section.place)
    if POSITIVITY not in section.pathogen.streams:
        return ""
    if not fact.is_known:
        said = f"Test positivity for {section.pathogen.title}: {fact_words.last_known(POSITIVITY, fact)}."
    else:
        figure = [fact_words.amount(POSITIVITY, fact.value), fact_words.moved(POSITIVITY, fact)]
        scope = fact_words.scope(section.facts, POSITIVITY, section.place)
        said = f"Test positivity for {section.pathogen.title} was {', '.join(filter(None, figure))}"
        said += f" ({scope})." if scope else "."
    if not (section.type_b and (type_b := section.type_b.newest) and type_b.value is not None):
        return said
    share = "under 1%" if 0 < type_b.value < 1 else f"{type_b.value:.0f}%"
    return f"{said} {words.opening(share)} of the positives were type B{_when(type_b, section.type_b)}."
