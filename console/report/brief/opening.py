"""The sentences that open a brief: what changed, where, what is expected, and which triggers are on or near."""

from collections.abc import Callable
from datetime import timedelta

from bsli.catalog.lists import listed
from bsli.catalog.phases import PHASE_WORDS
from console.report import words
from console.report.brief.contents import Brief, Section, short_name
from console.report.calls import Call
from console.report.outlook import Outlook
from console.report.triggers import TriggerWeek

_AREAS, _STATES, _TRIGGERS, _LONGEST_NAME = 3, 6, 2, 60


def _phase_change(now: Call, before: Call | None) -> str:
    if now.phase is None:
        return f"has {now.label}"
    if before is None or before.phase is None:
        return f"is {PHASE_WORDS[now.phase]}"
    if before.phase == now.phase:
        return f"is still {PHASE_WORDS[now.phase]}"
    return f"has gone from {before.phase} to {now.phase}"


def _alert_change(now: Call, before: Call | None) -> str:
    if now.is_alert:
        kind = "a new alert" if before and before.is_alert is False else "an alert"
        return f", with {kind}" + (
            f" that it stays at {now.above_pct:g}% of visits or more"
            if now.phase == "declining" and now.above_pct
            else ""
        )
    if before and before.is_alert and now.is_alert is False:
        return ", and its alert is now a watch" if now.is_watched else ", and its alert has ended"
    return ", with a watch" * now.is_watched


def _visits(section: Section) -> str:
    reading = section.reading("ed_pct")
    if reading is None or reading.week_end != section.week.run.week_end:
        return ""
    now, before = f"{reading.value:.2f}", f"{reading.before or 0:.2f}"
    move = "unchanged from" if now == before else f"{'up' if float(now) > float(before) else 'down'} from"
    return f" ({now}% of emergency visits{f', {move} {before}%' * (reading.before is not None)})"


def _compared(brief: Brief) -> str:
    return f"Compared with {brief.week.last_week}" if any(one.calls_before for one in brief.sections) else "This week"


def _changed_in_state(brief: Brief) -> str:
    clauses: list[str] = []
    for one in brief.by_urgency:
        now, before = one.verdict.call, one.calls_before.get(brief.place)
        visits = _visits(one) * (not clauses or not one.is_quiet)
        subject = one.pathogen.title + f" in {brief.name}" * (not clauses)
        clauses.append(f"{subject} {_phase_change(now, before)}{visits}{_alert_change(now, before)}")
    return f"{_compared(brief)}, {'; '.join(clauses)}."


def _count(section: Section, has: Callable[[Call], object], of: str = "") -> str:
    now, before = (sum(bool(has(one)) for one in calls) for calls in (section.calls, section.calls_before.values()))
    change = "as before" if now == before else f"{'up' if now > before else 'down'} from {before}"
    return f"{now or 'none'}{of}" + f" ({change})" * bool(section.calls_before and now + before)


def _changed_in_nation(brief: Brief) -> str:
    clauses: list[str] = []
    for one in brief.by_urgency:
        surges = _count(one, lambda call: call.phase == "surge", f" of {len(one.calls)} jurisdictions" * (not clauses))
        said = f"is in surge in {surges} and has an alert in {_count(one, lambda call: call.is_alert)}"
        is_nowhere = surges == "none" and said.endswith(" none")
        clauses.append(f"{one.pathogen.title} {'has no surge and no alert' if is_nowhere else said}")
    return f"{_compared(brief)}, {'; '.join(clauses)}."


def _where_in_state(brief: Brief) -> str:
    section = brief.by_urgency[0]
    name, areas = (
        section.pathogen.title,
        [one for one in section.areas if one.heading_for or one.newest.ed_pct][:_AREAS],
    )
    if areas:
        ahead = [
            f"{short_name(one.newest.area)} (about {one.outlook.amount(one.heading_for or 0)})"
            for one in areas
            if one.outlook
        ]
        if ahead:
            return f"The areas where {name} is expected to be highest in two weeks are {listed(ahead)}."
        now = [f"{short_name(one.newest.area)} ({one.newest.ed_pct:.2f}%)" for one in areas]
        return f"The areas with the highest share of visits for {name} are {listed(now)}."
    if section.sites:
        sites = [f"{one.site} ({one.counties[:30]})" if one.counties else one.site for one in section.sites[:_AREAS]]
        return f"In wastewater, {name} is highest at {'sites' if len(sites) > 1 else 'site'} {listed(sites)}."
    if section.areas or section.sites is not None:
        return f"No area or wastewater site stands out for {name}."
    return f"There are no recent local figures to tell where in {brief.name} it is highest."


def _where_in_nation(brief: Brief) -> str:
    section = brief.by_urgency[0]
    before = section.calls_before

    def named(calls: list[Call]) -> str:
        shares = {one.state: section.week.entries[one.state].readings.ed_pct or 0 for one in calls}
        return listed([one.name for one in sorted(calls, key=lambda one: -shares[one.state])], _STATES)

    surges = [one for one in section.calls if one.phase == "surge"]
    new = [one for one in section.calls if one.is_alert and one.state in before and not before[one.state].is_alert]
    alerts = [one for one in section.calls if one.is_alert]
    found = {"is in surge in": surges, "has a new alert in": new, "has an alert in": [] if surges or new else alerts}
    clauses = [f"{verb} {named(calls)}" for verb, calls in found.items() if calls]
    return f"{section.pathogen.heading} {', and '.join(clauses) or 'has no surge and no alert in any state'}."


def _expected_of(section: Section, outlook: Outlook, *, is_first: bool) -> str:
    _, quantiles = outlook.in_two_weeks
    unit = " admissions" if outlook.target.is_count else " of emergency visits" * is_first
    middle, highest = (outlook.amount(quantiles[level]) for level in (0.5, 0.95))
    subject = section.pathogen.title + " is expected" * is_first
    return f"{subject} at about {middle}{unit} (with a 5% chance of more than {highest})"


def _expected(brief: Brief) -> str:
    clauses: list[str] = []
    for one in brief.by_urgency:
        if (outlook := one.outlook("ed_pct") if one.reading("ed_pct") else one.outlook("admissions")) and not (
            clauses and one.is_quiet
        ):
            clauses.append(_expected_of(one, outlook, is_first=not clauses))
    if not clauses:
        return "There is no forecast for the coming weeks."
    then = words.day(brief.week.run.week_end + timedelta(weeks=2))
    return f"{'Nationally, in' if brief.is_national else 'In'} the week ending {then}, {listed(clauses)}."


def _triggers(brief: Brief) -> str:
    found = [one for _, one in brief.triggers.found]
    if not found:
        return "A trigger could not be judged this week." * bool(brief.triggers.problems)

    def named(one: TriggerWeek) -> str:
        """Of two with one name, each says whose it is."""
        name = one.name if len(one.name) <= _LONGEST_NAME else f"{one.name[: _LONGEST_NAME - 1].rstrip()}…"
        places = {other.place for other in found if other.name == one.name}
        return f"“{name}”" + f" for {short_name(one.place)}" * (len(places) > 1)

    groups = {
        "on": [named(one) for one in found if one.is_on],
        "near": [f"{named(one)} ({one.chance} within four weeks)" for one in found if one.is_near],
        "unknown": [named(one) for one in found if one.is_on is None],
    }
    clauses = [
        f"{listed(names, _TRIGGERS)} {'is' if len(names) == 1 else 'are'} {kind}"
        for kind, names in groups.items()
        if names
    ]
    clauses += ["at least one could not be judged"] * bool(brief.triggers.problems)
    if not (groups["on"] or groups["near"]):
        is_unsure = bool(clauses) or any(one.chance_of_switching is None for one in found)
        clauses.insert(0, f"none is {'known to be ' * is_unsure}on or near")
    return f"Of our triggers, {'; '.join(clauses)}."


def opening(brief: Brief) -> list[str]:
    """Three sentences, and a fourth where there are triggers."""
    first = (_changed_in_nation, _where_in_nation) if brief.is_national else (_changed_in_state, _where_in_state)
    return list(filter(None, (sentence(brief) for sentence in (*first, _expected, _triggers))))


def email_text(brief: Brief) -> str:
    """The opening, with whatever a reader must know of it."""
    held = [
        f"These are the last calls that could be made. {one.week.held_over}"
        for one in brief.sections
        if one.week.held_over
    ]
    parts = [
        words.SIMULATED * brief.week.is_simulated,
        f"DRAFT. {brief.why_draft}" * bool(brief.why_draft),
        brief.title,
        *held[:1],
        " ".join(opening(brief)),
        brief.paragraph.text if brief.paragraph else "",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
