"""The opening's sentences on the calls, and how they have changed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bsli.catalog.outlook import NATION
from console.report import fact_words
from console.report.brief.viruses import Virus
from console.report.fact_words import in_week, phase_words
from console.report.facts.fact import WEEK, Count, Fact
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.standing import NO_CALL, NO_PHASE, Standing

When = Callable[[Fact[Any]], str]
"""The words that name an earlier fact's week, which are none for the week just before."""


def _phase(one: Standing, when: When) -> str:
    now, last = one.named, one.named.last
    is_news = last is not None and not (now.value and set(now.value) <= set(last.value or ()))
    was = f" (it was {phase_words(last)}{when(last)})" if last and is_news else ""
    if now.value is None:
        # That any other phase is ruled out would be good news.
        is_raised = one.possible and "baseline" not in one.possible
        return f"has no phase{', but is unlikely to be at baseline' if is_raised else ''}{was}"
    said = f"{'either ' if one.has_two_phases else ''}{phase_words(now)}"
    if not now.is_reported:
        return f"is estimated to be {said}{was}"
    if last is None or last.value is None:
        return f"is {said}"
    if last.value == now.value:
        return f"is still {said}" if now.week_before else f"is {said}, as it was{when(last)}"
    if len(last.value) == len(now.value) == 1:
        return f"has gone from {last.value[0]}{when(last)} to {now.value[0]}"
    return f"is {said}{was}"


def _alert(one: Standing, above_pct: float | None, when: When) -> str:
    if one.alert.value == "alert":
        said = ", with a new alert" if one.is_new_alert else ", with an alert"
        if one.phase.value == "declining" and above_pct:
            # Beside a falling phase, a bare "alert" would read as a rise.
            return f"{said} that it is still at {above_pct:g}% of visits or more in one of the next two weeks"
        return said
    watch = ", with a watch" if one.alert.value == "watch" else ""
    if not (one.has_lost_its_alert and one.alert.last):
        return watch
    alert = f"its alert{when(one.alert.last).replace(' in ', ' of ', 1)}"
    if not one.has_alert_ended:
        return f"{watch}, and {alert} may still hold"
    return f", and {alert} is now a watch" if watch else f", and {alert} has ended"


def call_in_state(virus: Virus) -> str:
    """A sentence. A phase whose word would mislead is told by what is happening, unless it is the reviewer's."""
    one = virus.facts.standings[virus.place]
    if virus.section is None:
        return f"{fact_words.no_run(virus.facts, virus.place).replace(virus.facts.pathogen.title, 'It', 1)}."
    if not (one.alert.is_known or one.phase.is_known):
        last = fact_words.last_call(one)
        return f"It has no call{f', and was {last}' if last else ''}."

    def when(fact: Fact[Any]) -> str:
        return "" if fact.week_end == virus.facts.week_end - WEEK else f" {in_week(fact)}"

    verdict, severity = virus.section.verdict, virus.severity
    said = _phase(one, when)
    if verdict.call.phase == verdict.system.phase and one.phase.is_reported:
        if one.phase.value == "emerging" and severity.peak_behind:
            said = "is past its peak, but not back at baseline"
        elif one.phase.value == "declining" and severity.direction == "rising":
            said = "is still under the mean of the two weeks before"
    return f"It {said}{_alert(one, verdict.call.above_pct, when)}."


def _count(count: Count, remarks: list[str], verb: str, unsure: str, of: str = "") -> str:
    if count.held:
        said = f"{verb} in {'at least ' if count.unknown else ''}{count.held}{of}"
    else:
        said = f"{verb} in none{of}" if count.is_none else f"is not known to {unsure} anywhere"
    return f"{said} ({'; '.join(remarks)})" if remarks else said


def _remarks(count: Count, facts: PathogenFacts, lacking: str, held: str) -> list[str]:
    """A comparison over only some of the states takes more words than it is worth."""
    is_whole = count.change is not None and count.change.among == count.total
    return fact_words.count_remarks(count if is_whole else replace(count, change=None), facts.week_end, lacking, held)


def call_in_nation(facts: PathogenFacts) -> str:
    if facts.why_no_run:
        return f"{fact_words.no_run(facts, NATION).replace(facts.pathogen.title, 'It', 1)}."
    surges, alerts = facts.in_phase("surge"), facts.with_alert()
    on_surges = _remarks(surges, facts, "no single phase" if facts.with_two_phases else NO_PHASE, "in surge")
    on_alerts = _remarks(alerts, facts, NO_CALL, "under an alert")
    if not any(one.held or one.last_held or (one.change and one.change.before) for one in (surges, alerts)):
        if surges.is_none and alerts.is_none:
            return "It has no surge and no alert."
        return f"It is not known to have a surge or an alert anywhere ({'; '.join(on_surges or on_alerts)})."
    in_surge = _count(surges, on_surges, "is in surge", "be in surge", f" of {surges.total} jurisdictions")
    return f"It {in_surge}, and {_count(alerts, on_alerts, 'has an alert', 'have an alert')}."
