"""What opens a brief: a headline, and short paragraphs in the order of their news."""

from console.report import fact_words, words
from console.report.brief import hospital_words, trigger_words, virus_words
from console.report.brief.contents import Brief
from console.report.brief.viruses import News, Virus, leading, viruses
from console.report.brief.where import where_in_nation, where_in_state
from console.report.facts.severity import MODERATE
from console.report.facts.streams import VISITS

_LONGEST_HEADLINE = 110


def _in_headline(virus: Virus) -> str:
    """A virus without its run is always named, and with its level if that is raised."""
    if virus.section:
        return virus_words.in_few_words(virus)
    level = f"{virus_words.in_few_words(virus)}, and " if virus.severity.rank >= MODERATE else ""
    return f"{level}has no call this week"


def headline(brief: Brief) -> str:
    """The most pressing virus, and then a switch or a second virus if there is room."""
    first, *others = found = viruses(brief)
    if first.is_quiet:
        said, more = words.opening(virus_words.quiet_ones(found)), []
    else:
        said = f"{first.facts.pathogen.heading} {_in_headline(first)}"
        is_unsaid = not first.severity.share.is_known and "reported" not in said
        more = ["emergency visits are not reported"] if is_unsaid else []
    more += [f"{one.facts.pathogen.title} {_in_headline(one)}" for one in others if one.section is None]
    # The nation's headline is not a state's.
    switched = [] if brief.is_national else [one for _, one in brief.triggers.found if one.switched]
    if len(switched) == 1:
        more.append(f"{trigger_words.trigger_name(switched[0], brief)} is now {switched[0].switched}")
    elif switched:
        more.append(f"{len(switched)} triggers have switched")
    more += [
        f"{one.facts.pathogen.title} {_in_headline(one)}"
        for one in others
        if one.section and (one.severity.rank >= MODERATE or (one.has_new_alert and not brief.is_national))
    ]
    if first.severity.is_record and not more:
        return f"{said}: {fact_words.amount(VISITS, first.severity.share.value)} of emergency visits"
    for clause in more:
        said += f"; {clause}" if len(said) + len(clause) < _LONGEST_HEADLINE else ""
    return said


def _late(brief: Brief) -> str:
    missing = fact_words.what_is_missing(brief.facts, brief.place)
    has_estimates = any(one.severity.share.estimate and not one.is_quiet for one in viruses(brief))
    return f"{missing} {words.ESTIMATE_RANGE if has_estimates else ''}".strip()


def _detail(brief: Brief) -> str:
    """Who, the hospitals and where, for a virus that is more than low."""
    lead = leading(brief)
    if lead.is_quiet or lead.section is None:
        return ""
    where = (where_in_nation if brief.is_national else where_in_state)(lead.section)
    beds = hospital_words.beds_taken(brief) if brief.beds and brief.beds[0].is_known else ""
    return " ".join(filter(None, [hospital_words.children(lead.section), beds, where]))


def opening(brief: Brief) -> list[str]:
    """A record comes first, then a switch, a new alert, a likely rise and late data. What is quiet gets one clause."""
    found, rank = viruses(brief), News.RECORD
    said: list[tuple[News, str]] = []
    for virus in (one for one in found if not one.is_quiet):
        # No virus goes before one that is more pressing, which the headline has named.
        rank = max(rank, min(one.news for one in found[found.index(virus) :]))
        said.append((rank, virus_words.paragraph(virus, is_leading=not said)))
    quiet = virus_words.quiet_ones([one for one in found if one.is_quiet], with_shares=not said)
    said += [
        (News.SWITCH, trigger_words.switches(brief)),
        (News.LATE_DATA, _late(brief)),
        (News.DETAIL, _detail(brief)),
        (News.DETAIL if said else News.GOING_ON, f"{words.opening(quiet)}." if quiet else ""),
        (News.DETAIL, "" if brief.is_national else virus_words.in_wastewater(found)),
        (News.QUIET, trigger_words.standings(brief)),
    ]
    return [text for _, text in sorted(said, key=lambda one: one[0]) if text]


def email_text(brief: Brief) -> str:
    """The headline and the opening, with whatever a reader must know of them."""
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
        f"{headline(brief)}.",
        *opening(brief),
        brief.paragraph.text if brief.paragraph else "",
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
