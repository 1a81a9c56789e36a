"""Who reviewed a brief, what qualifies its calls, and how to read it."""

from bsli.catalog.lists import listed
from console.report import words
from console.report.brief.contents import Brief, Section
from console.report.brief.viruses import Virus
from console.report.layout.blocks import Block, Heading, Span, fine, shortened
from console.report.query import Row
from console.report.signoff import verdict_words
from console.report.triage import WHY_WITHOUT
from warehouse import clock

_MOST_NOTES = 4


def _notes(brief: Brief) -> list[tuple[Section, Row]]:
    """Those that stand, and then the ones that tell why a call is not signed off."""
    verdicts = [(one, state, verdict) for one in brief.sections for state, verdict in one.verdicts.items()]
    standing = [
        (one, review)
        for one, _, verdict in verdicts
        for review in verdict.reviews
        if review.note or review.verdict == "flag"
    ]
    return standing + [
        (one, review)
        for one, state, verdict in verdicts
        if not verdict.reviews
        for review in one.sign_off.of_state(state)[-1:]
        if review.budget == one.week.budget
    ]


def _remarks(section: Section) -> str:
    system, call = section.verdict.system, section.verdict.call
    animals = "H5 or an infected herd was reported here lately, so the wastewater may partly come from animals."
    said = [
        ""
        if call.answer.named
        else f"{WHY_WITHOUT.get(system.reason_code, '')} {words.phases_left(call.answer)}".strip(),
        "Without usable wastewater, the call rests on clinical data." if system.is_clinical else "",
        animals if system.is_ambiguous else "",
        "A recent value looks wrong, and was left out."
        if section.week.entries[section.place].readings.suspects
        else "",
        section.what_differs,
    ]
    ours = Virus(section.place, section.facts, section).severity.level
    if (
        section.cdc
        and (theirs := str(section.cdc.cdc_level or "").lower())
        and theirs not in (ours, "data unavailable")
    ):
        said.append(f"CDC's own level for its visits is {theirs}.")
    return " ".join(filter(None, said))


def reviews(brief: Brief) -> list[Block]:
    names = dict.fromkeys(
        shortened(review.reviewer, 60)
        for one in brief.sections
        for own in one.verdicts.values()
        for review in own.reviews
    )
    alike: dict[str, list[str]] = {}
    for one in () if brief.is_national else brief.sections:
        alike.setdefault(_remarks(one), []).append(one.pathogen.heading)
    blocks = [block for said, own in alike.items() if said for block in fine(Span(f"{listed(own)}. ", "strong"), said)]
    blocks += fine(f"Reviewed by {listed(list(names), _MOST_NOTES)}." if names else "")
    notes = _notes(brief)
    for one, review in notes[:_MOST_NOTES]:
        whose = f"{one.pathogen.heading}{f', {review.state}' if brief.is_national else ''}"
        lapse = one.sign_off.lapse(review) or "the call has changed since"
        blocks += fine(
            Span(f"{whose}. {verdict_words(review)}{': ' if review.note else '.'}", "strong"),
            shortened(" ".join(review.note.split()), 150),
            "" if one.sign_off.is_standing(review) else f" It no longer counts: {lapse}.",
        )
    if more := notes[_MOST_NOTES:]:
        blocks += fine(f"The file of reviews has {words.counted(len(more), 'more note')}.")
    return [Heading("On the calls"), *blocks] if blocks else []


def small_print(brief: Brief) -> list[Block]:
    limits = [(one.pathogen.title, one.week.thresholds) for one in brief.sections]
    phases = ", ".join(f"{own.baseline_below_pct:g}% and {own.surge_from_pct:g}% for {title}" for title, own in limits)
    alerts = " / ".join(f"{own.alert_from_pct:g}%" for _, own in limits)
    has_pairs = any(len(call.answer.named) == 2 for one in brief.sections for call in one.calls)
    has_estimates = any(outlook.estimate for one in brief.sections for outlook in one.outlooks)
    reading = [
        "Levels are ours, worked out by CDC's method from this place's last three seasons, and can differ from CDC's.",
        f"Phases are the same everywhere: baseline ends, and a surge begins, at {phases}.",
        "Declining is under the mean of the two weeks before.",
        "Two phases are given where neither is sure enough alone." if has_pairs else "",
        f"An alert (▲) means that visits are likely to be at {alerts} or more in one of the next two weeks, and a "
        "watch (△) that they may. Neither “no phase” nor “no call” means that activity is low.",
        "Changes are against the week before, and the newest values usually rise a little as late reports come in.",
        "In the charts, the forecast's dark band holds half of the outcomes, and its light one 95%.",
        "A diamond is an estimate, on its 90% range." if has_estimates else "",
        *(one.pathogen.caveat for one in brief.sections),
    ]
    states = () if brief.is_national else (brief.place,)
    own = " ".join(dict.fromkeys(said for one in brief.sections for said in one.week.own_data_words(*states)))
    source = "simulated data" if brief.week.is_simulated else "that and otherwise CDC's data" if own else "CDC's data"
    made = f"From {source} as of {words.day(brief.week.run.data_as_of)}. Made on {words.day(clock.today())}."
    return [
        *fine(Span(" ".join(filter(None, reading)), "quiet")),
        *fine(Span(own and f"{own} ", "strong"), Span(f"{made} {words.DISCLAIMER}", "quiet")),
    ]
