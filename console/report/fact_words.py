"""Facts in words, the same in the email, the brief, the pages and the webhook."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from bsli.catalog.lists import listed
from bsli.catalog.outlook import MOST_WEEKS_LATE, NATION
from bsli.catalog.phases import PHASE_WORDS
from bsli.catalog.places import STATES
from console.report import words
from console.report.facts.estimate import Estimate
from console.report.facts.fact import WEEK, Count, Fact
from console.report.facts.gaps import Gap, gaps
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.standing import Standing
from console.report.facts.streams import ADMISSIONS, NOT_REPORTED, POSITIVITY, VISITS, WASTEWATER

STATE_NAMES = {state.code: state.name for state in STATES}
_STREAM_NAMES = {
    VISITS: "emergency visits",
    ADMISSIONS: "admissions",
    WASTEWATER: "wastewater",
    POSITIVITY: "test positivity",
}
_FORMATS = {VISITS: "{:.2f}%", ADMISSIONS: "{:,.0f}", POSITIVITY: "{:.1f}%"}
_ALERTS = {"alert": "with an alert", "watch": "with a watch", "none": "without an alert"}
_STATES_NAMED, _STATES_ESTIMATED = 5, 3
# Among fewer patients, a change in percent says little.
_LEAST_FOR_PERCENT = 20


def in_week(fact: Fact[Any]) -> str:
    return f"in the week ending {words.day(fact.week_end)}"


def amount(stream: str, value: Any) -> str:
    return str(value).lower() if stream == WASTEWATER else _FORMATS[stream].format(value)


def moved(stream: str, fact: Fact[Any]) -> str:
    """Against the week just before, or nothing. A figure that is not complete is never said to have fallen."""
    if not (fact.is_known and (before := fact.week_before)):
        return ""
    now, then = amount(stream, fact.value), amount(stream, before.value)
    if stream == WASTEWATER:
        return "unchanged" if now == then else f"from {then}"
    value, earlier = float(fact.value or 0), float(before.value or 0)
    if now != then and value > earlier:
        is_telling = stream == ADMISSIONS and earlier >= _LEAST_FOR_PERCENT and value >= 1.1 * earlier
        return f"up {value / earlier - 1:.0%} from {then}" if is_telling else f"up from {then}"
    if not fact.is_reported:
        return f"against {then}"
    return f"{'unchanged' if now == then else 'down'} from {then}"


def ranged(stream: str, estimate: Estimate) -> str:
    """As in "6.2% (4.8 to 8.0)"."""
    decimals, unit = (0, "") if stream == ADMISSIONS else (1 if estimate.middle >= 1 else 2, "%")
    middle, low, high = (f"{value:,.{decimals}f}" for value in (estimate.middle, *estimate.interval))
    return f"{middle}{unit} ({low} to {high})"


def _sources(stream: str, estimate: Estimate) -> str:
    if estimate.is_from_state:
        return "the state's figure"
    streams = [VISITS if stream == ADMISSIONS else ADMISSIONS] if estimate.is_bridged else []
    streams += [WASTEWATER] if estimate.is_from_wastewater else []
    return listed([_STREAM_NAMES[one] for one in streams]) or "its own earlier weeks"


def estimated(stream: str, fact: Fact[Any]) -> str:
    """Of a missing value: why, and any estimate of it."""
    if fact.estimate is None:
        return str(fact.cause)
    return f"{fact.cause}; estimated {ranged(stream, fact.estimate)}, from {_sources(stream, fact.estimate)}"


def last_known(stream: str, fact: Fact[Any]) -> str:
    """Of a missing value: why, any estimate of it, and what it last was."""
    said = estimated(stream, fact)
    if fact.last is None:
        return said
    return f"{said}; {'last reported ' if fact.estimate else ''}{amount(stream, fact.last.value)} {in_week(fact.last)}"


def too_old(fact: Fact[Any]) -> str:
    """Of a value without an outlook: that its age is the cause, or else nothing."""
    if fact.is_known or fact.last is None or fact.week_end - fact.last.week_end <= MOST_WEEKS_LATE * WEEK:
        return ""
    return words.too_old(fact.last.week_end)


def scope(facts: PathogenFacts, stream: str, place: str) -> str:
    """What a known figure rests on, where that is less than everything."""
    fact, count = facts.value(stream, place), len(facts.stream(stream).places)
    partly = f"in {count} of {len(STATES)} jurisdictions" if place == NATION and count < len(STATES) else None
    return ", ".join(filter(None, [fact.cause, partly]))


def phase_words(named: Fact[tuple[str, ...]]) -> str:
    """As in "in surge", or "emerging or in surge"."""
    return " or ".join(PHASE_WORDS[phase] for phase in named.value or ())


def this_call(standing: Standing) -> str:
    """As in "is in surge with an alert"."""
    phase, alert = phase_words(standing.named), _ALERTS.get(str(standing.alert.value))
    if phase:
        return f"is {phase} {alert}" if alert else f"is {phase}, and has no alert call"
    return f"has no phase, and is called {alert}" if alert else "has no call"


def last_call(standing: Standing) -> str:
    """How a state without a call last stood, as in "in surge with an alert in the week ending ...", or nothing."""
    phase, alert = standing.named.last, standing.alert.last
    if phase and alert and phase.week_end == alert.week_end:
        return f"{phase_words(phase)} {_ALERTS[str(alert.value)]} {in_week(phase)}"
    said = [f"{phase_words(phase)} {in_week(phase)}"] if phase else []
    return " and ".join(said + ([f"{_ALERTS[str(alert.value)]} {in_week(alert)}"] if alert else []))


def no_run(facts: PathogenFacts, place: str) -> str:
    """A clause about a pathogen that has no calls this week."""
    said = f"{facts.pathogen.title} has no call this week, because {facts.why_no_run}"
    if facts.week_before is None:
        return said
    if place != NATION:
        last = last_call(facts.standings[place])
        return f"{said} (it was {last})" if last else said
    surges, alerts = facts.in_phase("surge").last_held, facts.with_alert().last_held
    since = f"its last calls are for the week ending {words.day(facts.week_before)}"
    held = [f"in surge in {words.counted(surges, 'jurisdiction')}"] if surges else []
    held += [f"under an alert in {alerts if surges else words.counted(alerts, 'jurisdiction')}"] if alerts else []
    return f"{said} ({since}{f', and left it {listed(held)}' if held else ''})"


def count_remarks(count: Count, week_end: date, lacking: str, held: str) -> list[str]:
    """What must be said beside a count. `lacking` is what the unknown places have, and `held` what is counted."""
    remarks = []
    if (change := count.change) and change.before + change.now:
        when = "the week before" if week_end - change.since == WEEK else f"the week ending {words.day(change.since)}"
        way, step = "up" if change.now > change.before else "down", abs(change.now - change.before)
        if change.among == count.total:
            remarks.append(f"{way} from {change.before} in {when}" if step else f"as in {when}")
        else:
            said = f"{way} by {step} since {when}" if step else f"as in {when}"
            remarks.append(f"{said}, among the {change.among} known in both")
    more = " more" if count.held else ""
    if count.possible:
        remarks.append(f"{count.possible}{more} may be {held}")
    if rest := count.unknown - count.possible:
        subject = words.counted(rest, "other") if count.possible else rest
        remarks.append(f"{subject} {'has' if rest == 1 else 'have'} {lacking}")
    elif count.unsure and not (count.held or count.possible):
        remarks.append(f"{count.unsure} {'lacks' if count.unsure == 1 else 'lack'} this week's visits")
    if count.last_held:
        which = " of those not counted" if count.held and count.possible else more
        remarks.append(f"{count.last_held}{which} {'was' if count.last_held == 1 else 'were'} {held} when last known")
    return remarks


def _streams(gap: Gap) -> list[str]:
    names = [_STREAM_NAMES[stream] for stream in gap.streams]
    owners = listed([f"{title}'s" for title in gap.pathogens])
    return [f"{owners} {listed(names)}"] if owners else names


def _alike(found: Sequence[Gap]) -> str:
    """Gaps that have the same cause, last week and states."""
    first, said = (
        found[0],
        listed([name for gap in sorted(found, key=lambda one: one.pathogens) for name in _streams(gap)]),
    )
    if first.states:
        return f"{said} in {listed([STATE_NAMES[state] for state in first.states], _STATES_NAMED)}"
    remarks = [] if first.cause == NOT_REPORTED else [first.cause]
    remarks += [f"last known for the week ending {words.day(first.last_week)}"] if first.last_week else []
    return f"{said} ({'; '.join(remarks)})"


def what_is_missing(everything: Sequence[PathogenFacts], place: str) -> str:
    """A sentence, or nothing in a week that has all its data."""
    if not (found := gaps(everything, place)):
        return ""
    is_late = any(one.cause == NOT_REPORTED and not one.states for one in found)
    lead = "Data is late. Missing this week" if is_late else "Missing this week"
    alike: dict[object, list[Gap]] = {}
    for one in found:
        alike.setdefault((one.cause, one.last_week, one.states), []).append(one)
    return f"{lead}: {'; '.join(map(_alike, alike.values()))}."


def _arrived(everything: Sequence[PathogenFacts], stream: str, place: str) -> str:
    known = [one for one in everything if one.value(stream, place).is_known]
    scopes = {scope(one, stream, place) for one in known}
    clauses = []
    for one in known:
        fact, own = one.value(stream, place), scope(one, stream, place)
        remarks = "; ".join(filter(None, [moved(stream, fact), own if len(scopes) > 1 else ""]))
        clauses.append(f"{amount(stream, fact.value)} for {one.pathogen.title}{f' ({remarks})' if remarks else ''}")
    if not clauses:
        return ""
    shared = f" ({scopes.pop()})" if len(scopes) == 1 and any(scopes) else ""
    return f"{_STREAM_NAMES[stream]}{shared} {'was' if stream == WASTEWATER else 'were'} {listed(clauses)}"


def _estimates(subject: str, stream: str, facts: Mapping[str, Fact[Any]]) -> list[str]:
    """A sentence for each cause. `facts` are under the words that follow their figures."""
    by_cause: dict[str, dict[str, list[str]]] = {}
    for whose, fact in facts.items():
        if fact.estimate:
            by_source = by_cause.setdefault(str(fact.cause), {})
            figure = f"{ranged(stream, fact.estimate)} {whose}"
            by_source.setdefault(_sources(stream, fact.estimate), []).append(figure)
    return [
        f"{words.opening(subject)}: {cause}; estimated "
        f"{'; '.join(f'{listed(figures)}, from {sources}' for sources, figures in by_source.items())}."
        for cause, by_source in by_cause.items()
    ]


def _estimates_of_states(facts: PathogenFacts, stream: str) -> list[str]:
    """Of the states that are missing from the nation's figure. Of many, only the highest."""
    heights = {
        state: estimate.middle
        for state in facts.stream(stream).lapsed
        if (estimate := facts.value(stream, state).estimate)
    }
    named = sorted(heights, key=heights.__getitem__, reverse=True)[:_STATES_ESTIMATED]
    subject = f"{facts.pathogen.title}'s {_STREAM_NAMES[stream]}"
    if len(named) < len(heights):
        subject += f" (the highest {len(named)} of {len(heights)} estimates)"
    return _estimates(subject, stream, {f"in {STATE_NAMES[state]}": facts.value(stream, state) for state in named})


def what_is_estimated(everything: Sequence[PathogenFacts], place: str) -> str:
    """The estimates of the missing visits and admissions, or nothing. States' are of the most pressing virus."""
    shown, said = sorted(everything, key=lambda one: one.urgency(place), reverse=True), []
    for stream in (VISITS, ADMISSIONS):
        facts = {f"for {one.pathogen.title}": one.value(stream, place) for one in shown}
        said += _estimates(_STREAM_NAMES[stream], stream, facts)
        if place == NATION and shown and shown[0].value(stream, place).is_known:
            said += _estimates_of_states(shown[0], stream)
    return " ".join([*said, words.ESTIMATE_RANGE]) if said else ""


def late_data(everything: Sequence[PathogenFacts], place: str) -> str:
    """What is missing, its estimates, and what did arrive. Nothing in a week that has all its data."""
    missing = f"{what_is_missing(everything, place)} {what_is_estimated(everything, place)}".strip()
    if not (whole := [one for one in gaps(everything, place) if not one.states]):
        return missing
    shown = sorted(everything, key=lambda one: one.urgency(place), reverse=True)
    if not any(stream in (VISITS, ADMISSIONS) for one in whole for stream in one.streams):
        # The calls then tell of the other viruses well enough.
        shown = shown[:1]
    # A state's visits stand beside its call.
    streams = (VISITS, ADMISSIONS) if place == NATION else (ADMISSIONS, WASTEWATER)
    arrived = "; ".join(filter(None, (_arrived(shown, stream, place) for stream in streams)))
    return f"{missing} What did arrive, against the week before: {arrived}." if arrived else missing
