"""What is happening with one virus, in the opening's sentences and in the headline's few words."""

from datetime import date

from bsli.catalog.levels import LEVELS
from bsli.catalog.lists import listed
from bsli.catalog.outlook import NATION
from bsli.catalog.visit_levels import VISIT_LEVELS
from console.report import fact_words, words
from console.report.brief.viruses import LIKELY_FROM, VERY_LIKELY_FROM, Virus
from console.report.brief.what_changed import call_in_nation, call_in_state
from console.report.fact_words import amount, in_week
from console.report.facts.fact import WEEK
from console.report.facts.severity import MODERATE, Severity
from console.report.facts.streams import ADMISSIONS, VISITS, WASTEWATER
from console.report.outlook import Outlook

_LITTLE_CHANGE = 0.1


def _month(week: date) -> str:
    return f"{week:%B %Y}"


def condition(severity: Severity) -> str:
    """As in "high and rising", of a value that is known. Nothing where neither can be told."""
    level, direction = severity.level, severity.direction
    if severity.is_record:
        return "at a record high"
    if direction == "rising" and severity.peak_behind:
        direction = "rising again"
    if direction == "steady":
        return f"{level} and little changed" if level else "little changed"
    if not (level and direction):
        return level or direction or ""
    is_at_odds = (direction == "falling") == (severity.rank >= MODERATE)
    return f"{level} {'but' if is_at_odds else 'and'} {direction}"


def in_few_words(virus: Virus) -> str:
    """What follows its name in a headline. Without a value, nothing is said that is better than it last was."""
    severity, estimate = virus.severity, virus.severity.share.estimate
    alert = virus.facts.standings[virus.place].alert.value if virus.place != NATION else None
    has_alert = f"has {'a new' if virus.has_new_alert else 'an'} alert" if alert == "alert" else ""
    if severity.level:
        is_unexpected = has_alert and severity.rank < MODERATE
        said = condition(severity).removesuffix(" and little changed")
        return f"is {said}{f', and {has_alert}' if is_unexpected else ''}"
    if severity.is_probably_a_record:
        return "is probably at a record high"
    if estimate and severity.is_above_all(estimate.middle):
        return "may be at a record high"
    if estimate and estimate.middle >= _last_value(severity) and severity.rank >= MODERATE:
        level = severity.level_of(estimate.middle)
        # An estimate's range can span levels, and in a fast rise it has run low.
        more = "" if level == VISIT_LEVELS[-1] else " or higher"
        return f"{'is probably' if severity.level_of(estimate.interval[0]) == level else 'may be'} {level}{more}"
    last_level = severity.level_of(severity.last.value) if severity.last else None
    if last_level and (severity.rank >= MODERATE or not has_alert):
        return f"was {last_level} when last reported"
    if virus.place == NATION and (alerts := virus.facts.with_alert().held):
        return f"has an alert in {words.counted(alerts, 'jurisdiction')}"
    if severity.share.is_known:
        return ", and ".join(filter(None, [f"is at {amount(VISITS, severity.share.value)} of visits", has_alert]))
    return has_alert or ("has a watch" if alert == "watch" else "cannot be rated this week")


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
        said.append(f"the highest of any earlier season was {before} (records begin in {_month(severity.first_week)})")
    elif severity.is_above_earlier_seasons:
        said.append(f"that is still above the peak of any earlier season ({before})")
    elif severity.highest_since and severity.rank >= MODERATE:
        said.append(f"that is the highest since {_month(severity.highest_since)}")
    if severity.year_ago:
        said.append(f"in the same week last year it was {amount(VISITS, severity.year_ago.value)}")
    sentences = ["; ".join(said)]
    if peak and peak.week_end < severity.share.week_end - WEEK:
        sentences.append(f"its last peak was {amount(VISITS, peak.value)}, {in_week(peak)}")
    return " ".join(f"{words.opening(one)}." for one in sentences if one)


def _not_reported(virus: Virus, *, is_leading: bool) -> str:
    severity, share, heading = virus.severity, virus.severity.share, virus.facts.pathogen.heading
    was = f"; it was {amount(VISITS, severity.last.value)} {in_week(severity.last)}" if severity.last else ""
    if share.estimate:
        high, middle, would = severity.earlier_high, share.estimate.middle, ""
        if high and severity.is_above_all(middle):
            would = f", which would be a record (no earlier season passed {amount(VISITS, high.value)})"
        elif severity.rank >= MODERATE and middle >= _last_value(severity):
            would = f", which would be {severity.level_of(middle)}"
        said = f"{heading} is estimated at {fact_words.ranged(VISITS, share.estimate)} of emergency visits{would}{was}."
    else:
        said = f"{heading} has no figure for emergency visits{was}."
    admissions = virus.facts.value(ADMISSIONS, virus.place)
    if not admissions.is_known or (share.estimate and not is_leading):
        return said
    figure = ", ".join(filter(None, [amount(ADMISSIONS, admissions.value), fact_words.moved(ADMISSIONS, admissions)]))
    scope = fact_words.scope(virus.facts, ADMISSIONS, virus.place)
    return f"{said} Admissions were {figure}{f' ({scope})' if scope else ''}."


def _last_value(severity: Severity) -> float:
    return (severity.last.value or 0) if severity.last else 0


def what_comes(outlook: Outlook) -> str:
    """With one chance. The ranges are in the charts."""
    week, quantiles = outlook.in_two_weeks
    about = f"about {outlook.amount(quantiles[0.5])}{' admissions' if outlook.target.is_count else ''}"
    # The sentence on an estimate of visits has named their last week.
    is_said = outlook.estimate is not None and not outlook.target.is_count
    late = f", going by {outlook.target.title} up to {words.day(outlook.last_known_week)}"
    when = f"in the week ending {words.day(week)}{late if outlook.weeks_late and not is_said else ''}"
    chance, way = max((outlook.chance_of_rise or 0, "rise"), (outlook.chance_of_fall or 0, "fall"))
    now = outlook.history.get(outlook.week_end)
    if now and abs(quantiles[0.5] / now - 1) < _LITTLE_CHANGE:
        return f"Little change is expected: {about} {when}."
    if chance >= LIKELY_FROM:
        likely = "very likely" if chance >= VERY_LIKELY_FROM else "likely"
        return f"A {way} is {likely} ({words.percent(chance)}), to {about} {when}."
    return f"{'It could go either way: the' if chance else 'The'} forecast is {about} {when}."


def _no_forecast(virus: Virus) -> str:
    values = [virus.facts.value(stream, virus.place) for stream in (VISITS, ADMISSIONS)]
    newest = max((one for one in values if one.newest), key=lambda one: (one.newest or one).week_end, default=None)
    why = fact_words.too_old(newest) if newest else ""
    return f"There is no forecast, because {why}." if why else "There is no forecast."


def paragraph(virus: Virus, *, is_leading: bool = True) -> str:
    """Of one that is not quiet."""
    if virus.severity.share.is_known:
        said = [_reported(virus), _against_the_past(virus.severity)]
    else:
        said = [_not_reported(virus, is_leading=is_leading)]
    said.append(call_in_nation(virus.facts) if virus.place == NATION else call_in_state(virus))
    if virus.section:
        said.append(what_comes(virus.outlook) if virus.outlook else _no_forecast(virus))
    return " ".join(filter(None, said))


def in_wastewater(found: list[Virus]) -> str:
    """Of a state. Wastewater comes first in time, so a raised level is told whatever the visits say."""
    raised = []
    for virus in found:
        fact = virus.facts.value(WASTEWATER, virus.place)
        if fact.value in LEVELS[LEVELS.index("Moderate") :]:
            is_thin = virus.section is not None and virus.section.verdict.system.is_clinical
            remarks = filter(None, [fact_words.moved(WASTEWATER, fact), "from too few sites" if is_thin else ""])
            said = "; ".join(remarks)
            raised.append(
                f"{virus.facts.pathogen.title} is {amount(WASTEWATER, fact.value)}{f' ({said})' if said else ''}"
            )
    return f"In wastewater, {listed(raised)}." if raised else ""


def quiet_ones(found: list[Virus], *, with_shares: bool = False) -> str:
    """One clause for those that are alike."""
    alike: dict[str, list[str]] = {}
    for virus in found:
        severity, last = virus.severity, virus.severity.last
        if severity.share.is_known:
            level = severity.level or "at baseline"
            said = f"is {level}{' but rising' if severity.direction == 'rising' and level != 'very low' else ''}"
        else:
            said = f"was {severity.level_of(last.value if last else None) or 'at baseline'} when last reported"
        name = virus.facts.pathogen.title
        if with_shares and severity.share.is_known:
            name += f" ({amount(VISITS, severity.share.value)}{'' if alike else ' of emergency visits'})"
        alike.setdefault(said, []).append(name)
    return "; ".join(f"{listed(names)} {_for_all(said) if names[1:] else said}" for said, names in alike.items())


def _for_all(said: str) -> str:
    verb, _, rest = said.partition(" ")
    return f"{'are' if verb == 'is' else 'were'} {rest}"
