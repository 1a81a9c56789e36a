"""The other viruses' charts, who is admitted, the hospitals, and where."""

from bsli.catalog.lists import listed
from bsli.catalog.pathogens import PATHOGENS
from console.report import fact_words, words
from console.report.brief import hospital_words
from console.report.brief.contents import Brief, Section
from console.report.brief.viruses import leading, viruses
from console.report.facts.fact import Fact
from console.report.facts.hospitals import Ages, Beds
from console.report.layout import pictures
from console.report.layout.blocks import Block, Columns, Grid, Heading, Line, Passage, Span, fine, line
from console.report.layout.places import where
from console.report.layout.small_print import reviews, small_print

_UNKNOWN = "not known"


def _charts(brief: Brief) -> list[Block]:
    lead = leading(brief)
    charts = [pictures.main_chart(brief, one) for one in viruses(brief) if one.facts.pathogen != lead.facts.pathogen]
    charts.append(pictures.together_chart(brief))
    if pictures.visits_chart(brief, lead):
        charts.append(pictures.admissions_chart(brief, lead))
    cells: list[list[Block]] = [[pictures.picture(one, pictures.HALF)] for one in charts if one]
    if peaks := _peaks(brief):
        cells.append([Heading("The peak"), *peaks])
    return [Columns([*cells[start : start + 2], []][:2]) for start in range(0, len(cells), 2)]


def _peaks(brief: Brief) -> list[Block]:
    said: list[Block] = []
    for virus in viruses(brief):
        usable = [one for one in (virus.section.outlooks if virus.section else ()) if one.peak_summary]
        if usable and not virus.is_quiet:
            outlook = min(usable, key=lambda one: 0 if one.estimate else one.weeks_late)
            said.append(Passage(line(Span(f"{virus.facts.pathogen.heading}. ", "strong"), outlook.peak_summary)))
    return said


def _newest(facts: list[Fact[Ages]]) -> str:
    """What a table's figures rest on, if that is not simply this week."""
    remarks = {
        remark
        for fact in facts
        if (newest := fact.newest)
        for remark in (newest.cause, None if fact.is_known else f"as last known, {fact_words.in_week(newest)}")
    }
    return "; ".join(sorted(filter(None, remarks)))


def _who(brief: Brief) -> list[Block]:
    known = [(one, one.ages) for one in brief.sections if one.ages and one.ages.newest]
    if not known:
        return [Heading("Who is admitted"), *fine("Admissions by age are not reported.")]
    figures = [newest.value for _, fact in known if (newest := fact.newest) and newest.value]
    names = list(dict.fromkeys(group.name for ages in figures for group in ages.groups))
    has_groups = all(ages.groups for ages in figures)

    def cells(ages: Ages) -> list[Line]:
        counts = {group.name: group.admissions for group in ages.groups}
        counts |= {"Children": ages.children, "Adults": ages.of_known_age - ages.children}
        shown = [counts.get(name) for name in (names if has_groups else ("Children", "Adults"))]
        return [line(_UNKNOWN if count is None else f"{count:,}") for count in shown]

    header = ["Admissions", *(names if has_groups else ("Children", "Adults"))]
    rows = [
        [line(Span(one.pathogen.heading, "strong")), *cells(ages)]
        for (one, _), ages in zip(known, figures, strict=True)
    ]
    unaged = sum(ages.of_unknown_age for ages in figures)
    lacking = [one.pathogen.title for one in brief.sections if not (one.ages and one.ages.newest)]
    remarks = [
        words.opening(_newest([fact for _, fact in known])),
        f"{unaged:,} more had no age given" if unaged else "",
        f"Not known for {listed(lacking)}" if lacking else "",
    ]
    return [
        Heading("Who is admitted, by age"),
        Grid("Admissions by age in years", header, rows, [1.8] + [1] * (len(header) - 1)),
        *fine(" ".join(f"{one}." for one in remarks if one)),
    ]


def _of_beds(count: int | None, beds: Beds | None) -> Line:
    if beds is None or count is None or not beds.beds:
        return line(_UNKNOWN)
    return line(f"{count:,}", Span(f" ({count / beds.beds:.1%})", "quiet"))


def _hospitals(brief: Brief) -> list[Block]:
    if not brief.beds or not any(one.is_known for one in brief.beds):
        return [Heading("Hospitals"), *fine(hospital_words.beds_taken(brief) or "Beds and patients are not reported.")]
    kinds = [one.value for one in brief.beds]
    rows = [
        [line(pathogen.heading), *(_of_beds(one.patients.get(name) if one else None, one) for one in kinds)]
        for name, pathogen in PATHOGENS.items()
    ]
    rows.append(
        [line(Span("The three together", "strong")), *(_of_beds(one.taken if one else None, one) for one in kinds)]
    )
    rows.append([line("All patients"), *(_of_beds(one.occupied if one else None, one) for one in kinds)])
    causes = dict.fromkeys(one.cause for one in brief.beds if one.cause)
    return [
        Heading("Hospitals"),
        Grid(
            "Patients in hospital, and their share of beds",
            ["Patients with", "In beds", "In intensive care"],
            rows,
            [1.2, 1, 1],
        ),
        *fine("On the week's Wednesday, with their share of beds.", *(f" {words.opening(cause)}." for cause in causes)),
    ]


def _laboratories(sections: list[Section]) -> list[Block]:
    return [Passage(line(said)) for one in sections if (said := hospital_words.laboratories(one))]


def second_page(brief: Brief) -> list[Block]:
    return [
        *_charts(brief),
        Columns([[*_who(brief), *_laboratories(list(brief.sections))], _hospitals(brief)]),
        *where(brief),
        *reviews(brief),
        *small_print(brief),
    ]
