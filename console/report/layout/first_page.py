"""What a health officer reads standing up: the headline, the opening, each virus, a chart and the triggers."""

from console.report import fact_words, words
from console.report.brief.contents import Brief, short_name
from console.report.brief.opening import headline, opening
from console.report.brief.virus_words import condition
from console.report.brief.viruses import Virus, leading, viruses
from console.report.calls import Call
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.standing import LABELS
from console.report.facts.streams import ADMISSIONS, VISITS, WASTEWATER
from console.report.layout import pictures
from console.report.layout.blocks import (
    Block,
    Grid,
    Heading,
    Line,
    Passage,
    Quotation,
    Span,
    as_typed,
    fine,
    line,
    shortened,
)
from console.report.triggers import TriggerWeek

_MOST_TRIGGERS, _SHORT_OPENING = 5, 700


def _notices(brief: Brief) -> list[Block]:
    held = [one.week.held_over for one in brief.sections if one.week.held_over]
    said = [
        (words.SIMULATED, "") if brief.week.is_simulated else None,
        ("Draft. ", brief.why_draft) if brief.why_draft else None,
        ("These are the last calls that could be made. ", shortened(held[0], 300)) if held else None,
    ]
    if brief.week.run.mode != "published":
        said.append(("", "These calls were made afterwards, from revised data, and were never published."))
    return [Passage(line(Span(lead, "strong"), rest), "notice") for lead, rest in filter(None, said)]


def _own_words(brief: Brief) -> list[Block]:
    if brief.paragraph is None:
        return []
    author = shortened(brief.paragraph.author, 60)
    return [Quotation([*as_typed(brief.paragraph.text), *fine(Span(author, "quiet"))])]


def badges(call: Call) -> list[Span]:
    named = call.answer.named
    if len(named) == 2:
        return [Span(named[0], named[0]), Span(" or "), Span(named[1], named[1])]
    return [Span(call.label, call.phase or "no-call")]


def _call(virus: Virus) -> Line:
    if virus.section is None:
        last = fact_words.last_call(virus.facts.standings[virus.place]) if virus.place in virus.facts.standings else ""
        return line(Span("no call", "no-call"), Span(f"It was {last}." if last else "", "below"))
    if virus.place not in virus.facts.standings:
        labels = [one.label for one in virus.facts.standings.values()]
        return line(", ".join(f"{labels.count(label)} {label}" for label in LABELS if label in labels))
    verdict, alert = virus.section.verdict, virus.facts.standings[virus.place].alert
    call, system = verdict.call, verdict.system
    said = words.call_words(system.phase, system.alert_level, system.possible_phases)
    remarks = [
        "After the peak, it means no longer falling."
        if call.phase == "emerging" and virus.severity.peak_behind
        else "",
        f"An estimate, {alert.cause}." if alert.status == "estimated" else "",
        f"The system said: {said}." if verdict.is_overridden else "",
    ]
    warning = Span(f" {'▲' if call.is_alert else '△'}\u00a0{call.warning}", "strong") if call.warning else None
    return line(*badges(call), warning, Span(" ".join(filter(None, remarks)), "below"))


def _value(facts: PathogenFacts, stream: str, place: str) -> Line:
    """With what it rests on, or else why it is missing, its estimate and what it last was."""
    fact = facts.value(stream, place)
    if fact.is_known:
        remarks = filter(None, [fact_words.moved(stream, fact), fact_words.scope(facts, stream, place)])
        return line(
            Span(words.opening(fact_words.amount(stream, fact.value)), "strong"), Span("; ".join(remarks), "below")
        )
    known = [f"estimated {fact_words.ranged(stream, fact.estimate)}"] if fact.estimate else []
    known += [f"{fact_words.amount(stream, fact.last.value)} on {words.day(fact.last.week_end)}"] if fact.last else []
    return line(words.opening(str(fact.cause)), Span("; ".join(known), "below"))


def _level(virus: Virus) -> Line:
    severity = virus.severity
    if severity.share.is_known:
        said = condition(severity).replace("at a record high", "record high")
        return line(
            Span(words.opening(said), "strong"), Span("" if severity.level else "too few seasons for a level", "below")
        )
    last = severity.level_of(severity.last.value) if severity.last else None
    return line("Not known", Span(f"last {last}" if last else "", "below"))


def _this_week(brief: Brief) -> Grid:
    header = ["Virus", "Level (ours)", "Emergency visits", "A year ago", "Admissions", "Wastewater", "Our call"]
    widths, found = [0.9, 1.35, 1.7, 0.95, 1.6, 1.5, 1.6], []
    for virus in viruses(brief):
        facts, year_ago = virus.facts, virus.severity.year_ago
        cells = [
            line(Span(facts.pathogen.heading, "strong")),
            _level(virus),
            _value(facts, VISITS, brief.place),
            line(fact_words.amount(VISITS, year_ago.value) if year_ago else "Not known"),
            _value(facts, ADMISSIONS, brief.place),
            _call(virus),
        ]
        if not brief.is_national:
            is_unused = virus.section and virus.section.verdict.system.is_clinical
            is_thin = is_unused and facts.value(WASTEWATER, brief.place).is_known
            cells.insert(
                -1, line(*_value(facts, WASTEWATER, brief.place), Span("from too few sites" * bool(is_thin), "below"))
            )
        found.append(cells)
    if brief.is_national:
        header, widths = [*header[:5], "Jurisdictions"], [*widths[:5], 3.1]
    return Grid("This week, virus by virus", header, found, widths)


def _trigger_row(subject: str, one: TriggerWeek) -> list[Line]:
    about = f"{words.opening(subject)}, {shortened(short_name(one.place), 40)}: {one.rule}"
    since = " this week" if one.switched else f" since {words.day(one.since)}" if one.since else ""
    remarks = " ".join(filter(None, [one.note, one.last_stood, one.estimate]))
    return [
        line(Span(shortened(one.name, 60), "strong"), Span(about, "below")),
        line(Span(one.standing, f"trigger-{one.standing}"), Span(since, "strong" if one.switched else "")),
        line(words.opening(one.now), Span(remarks, "below" if one.now else "")),
        line(Span(one.chance, "strong" if one.is_likely_to_switch else "")),
    ]


def _triggers(brief: Brief) -> list[Block]:
    found = sorted(brief.triggers.found, key=lambda pair: not pair[1].switched)
    shown, rest = found[:_MOST_TRIGGERS], [one for _, one in found[_MOST_TRIGGERS:]]
    header = ["Trigger", "Status", "This week", "Within four weeks"]
    rows = [_trigger_row(one.subject(pathogen), one) for pathogen, one in shown]
    blocks: list[Block] = [Grid("Our triggers", header, rows, [3.2, 2, 2.8, 2.5])] if rows else []
    standings, were_on = [one.standing for one in rest], sum(one.was_on for one in rest)
    counts = ", ".join(f"{standings.count(name)} {name}" for name in ("on", "off", "unknown") if name in standings)
    last = f" ({were_on} of them on when last known)" if were_on else ""
    blocks += fine(f"And {len(rest)} more: {counts}{last}." if rest else "")
    if brief.triggers.problems:
        blocks += fine(
            Span("A trigger could not be judged", "strong"), ", because of a fault in its settings or in the run."
        )
    return blocks


def first_page(brief: Brief) -> list[Block]:
    chart, said = pictures.main_chart(brief, leading(brief)), opening(brief)
    has_room = sum(map(len, said)) < _SHORT_OPENING and len(brief.triggers.found) <= 2 and not brief.paragraph
    return [
        Passage(line(brief.title), "kicker"),
        Heading(headline(brief), 1),
        *_notices(brief),
        *(Passage(line(text), "opening") for text in said),
        *_own_words(brief),
        _this_week(brief),
        *([pictures.picture(chart, pictures.TALL if has_room else pictures.WIDE)] if chart else []),
        *_triggers(brief),
    ]
