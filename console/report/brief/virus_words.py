"""What is happening with one virus, in the opening's sentences and in the headline's few words."""

from datetime import date

from bsli.catalog.lists import listed
from bsli.catalog.outlook import NATION
from console.report import fact_words, words
from console.report.brief.viruses import LIKELY_FROM, VERY_LIKELY_FROM, Virus
from console.report.brief.what_changed import call_in_nation, call_in_state
from console.report.fact_words import amount, in_week
from console.report.facts.severity import MODERATE, Severity
from console.report.facts.streams import ADMISSIONS, VISITS
from console.report.outlook import Outlook


def _month(week: date) -> str:
    return f"{week:%B %Y}"


def condition(severity: Severity) -> str:
    """As in "high and rising", of a value that is known. Nothing where neither can be told."""
    level, direction = severity.level, severity.direction
    if severity.is_record:
        return "at a record high"
    if direction == "rising" and severity.peak_behind:
        direction = "rising again"
    if not (level and direction):
        return level or direction or ""
    is_at_odds = direction != "steady" and (direction == "falling") == (severity.rank >= MODERATE)
    return f"{level} {'but' if is_at_odds else 'and'} {direction}"


def in_few_words(virus: Virus) -> str:
    """What follows its name in a headline. Without a value, nothing is said that is better than it last was."""
    severity = virus.severity
    share, last = severity.share, severity.share.last
    if share.is_known and (said := condition(severity)):
        return f"is {said}"
    if severity.is_probably_a_record:
        return "is probably at a record high"
    estimate = share.estimate
    if estimate and estimate.middle >= ((last.value or 0) if last else 0) and severity.rank >= MODERATE:
        return f"is probably {severity.level_of(estimate.middle)}"
    if not share.is_known and last and (level := severity.level_of(last.value)):
        return f"was {level} when last reported"
    if virus.place != NATION and (virus.facts.standings[virus.place].alert.is_known):
        return fact_words.this_call(virus.facts.standings[virus.place])
    if virus.place == NATION and (alerts := virus.facts.with_alert().held):
        return f"has an alert in {words.counted(alerts, 'jurisdiction')}"
    return f"is at {amount(VISITS, share.value)} of emergency visits" if share.is_known else "is not known this week"


def _reported(virus: Virus) -> str:
    severity, share = virus.severity, virus.severity.share
    figure = [f"{amount(VISITS, share.value)} of emergency visits", fact_words.moved(VISITS, share)]
    scope = fact_words.scope(virus.facts, VISITS, virus.place) if share.cause else ""
    said = condition(severity)
    lead = f"is {said}:" if said else "is at"
    return f"{virus.facts.pathogen.heading} {lead} {', '.join(filter(None, figure))}{f' ({scope})' if scope else ''}."


def _against_the_past(severity: Severity) -> str:
    high, peak, said = severity.earlier_high, severity.peak_behind, []
    before = f"{amount(VISITS, high.value)}, in {_month(high.week_end)}" if high else ""
    if severity.is_record and severity.first_week:
        said.append(f"in records that begin in {_month(severity.first_week)}, no earlier season passed {before}")
    elif severity.is_above_earlier_seasons:
        said.append(f"that is still above the peak of any earlier season ({before})")
    elif severity.highest_since and severity.rank >= MODERATE:
        said.append(f"that is the highest since {_month(severity.highest_since)}")
    if peak:
        said.append(f"it reached {amount(VISITS, peak.value)} {in_week(peak)}")
    elif severity.year_ago:
        said.append(f"in the same week last year it was {amount(VISITS, severity.year_ago.value)}")
    return f"{words.opening('; '.join(said))}." if said else ""


def _not_reported(virus: Virus) -> str:
    severity, share, heading = virus.severity, virus.severity.share, virus.facts.pathogen.heading
    last = f"{amount(VISITS, share.last.value)} {in_week(share.last)}" if share.last else ""
    if share.estimate:
        high = severity.earlier_high
        level = severity.level_of(share.estimate.middle) if severity.rank >= MODERATE else None
        would = f", which would be {level}" if level and share.estimate.middle >= _last_value(severity) else ""
        if high and severity.is_above_all(share.estimate.middle):
            would = f", which would be a record (no earlier season passed {amount(VISITS, high.value)})"
        said = f"{heading} is estimated at {fact_words.ranged(VISITS, share.estimate)} of emergency visits{would}"
        said += f"; it was {last}." if last else "."
    else:
        said = f"{heading} has no figure for emergency visits{f'; it was {last}' if last else ''}."
    admissions = virus.facts.value(ADMISSIONS, virus.place)
    if not admissions.is_known:
        return said
    figure = ", ".join(filter(None, [amount(ADMISSIONS, admissions.value), fact_words.moved(ADMISSIONS, admissions)]))
    scope = fact_words.scope(virus.facts, ADMISSIONS, virus.place)
    return f"{said} Admissions were {figure}{f' ({scope})' if scope else ''}."


def _last_value(severity: Severity) -> float:
    return (severity.share.last.value or 0) if severity.share.last else 0


def what_comes(outlook: Outlook) -> str:
    """In two weeks, with one chance. The ranges are in the charts."""
    week, quantiles = outlook.in_two_weeks
    about = f"about {outlook.amount(quantiles[0.5])}{' admissions' if outlook.target.is_count else ''}"
    late = f", going by {outlook.target.title} up to {words.day(outlook.last_known_week)}" if outlook.weeks_late else ""
    when = f"in the week ending {words.day(week)}{late}"
    chance, way = max((outlook.chance_of_rise or 0, "rise"), (outlook.chance_of_fall or 0, "fall"))
    if chance >= LIKELY_FROM:
        likely = "very likely" if chance >= VERY_LIKELY_FROM else "likely"
        return f"A {way} is {likely} ({words.percent(chance)}), to {about} {when}."
    return f"{'It could go either way: the' if chance else 'The'} forecast is {about} {when}."


def _no_forecast(virus: Virus) -> str:
    values = [virus.facts.value(stream, virus.place) for stream in (VISITS, ADMISSIONS)]
    newest = max((one for one in values if one.newest), key=lambda one: (one.newest or one).week_end, default=None)
    why = fact_words.too_old(newest) if newest else ""
    return f"There is no forecast, because {why}." if why else ""


def paragraph(virus: Virus) -> str:
    """Of one that is not quiet."""
    if virus.severity.share.is_known:
        said = [_reported(virus), _against_the_past(virus.severity)]
    else:
        said = [_not_reported(virus)]
    said.append(call_in_nation(virus.facts) if virus.place == NATION else call_in_state(virus))
    said.append(what_comes(virus.outlook) if virus.outlook else _no_forecast(virus))
    return " ".join(filter(None, said))


def quiet_ones(found: list[Virus]) -> str:
    """One clause for those that are alike."""
    alike: dict[str, list[str]] = {}
    for virus in found:
        severity, last = virus.severity, virus.severity.share.last
        if severity.share.is_known:
            level = severity.level or "at baseline"
            said = f"is {level}{' but rising' if severity.direction == 'rising' else ''}"
        else:
            said = f"was {severity.level_of(last.value) or 'at baseline'} when last reported" if last else "is not reported"
        alike.setdefault(said, []).append(virus.facts.pathogen.title)
    return "; ".join(f"{listed(names)} {_for_all(said) if names[1:] else said}" for said, names in alike.items())


def _for_all(said: str) -> str:
    verb, _, rest = said.partition(" ")
    return f"{'are' if verb == 'is' else 'were'} {rest}"
