"""Where: a state's areas and sites, or the nation's states. Each map has a table that says the same."""

from bsli.catalog.lists import listed
from bsli.catalog.visit_levels import VISIT_LEVELS
from console.report import fact_words, words
from console.report.area_map import area_map
from console.report.brief.contents import Brief, Section, short_name
from console.report.brief.viruses import leading
from console.report.facts.standing import LABELS
from console.report.facts.streams import VISITS
from console.report.layout import pictures
from console.report.layout.blocks import Block, Columns, Grid, Heading, Line, Picture, Span, fine, line, shortened
from console.report.layout.first_page import badges
from console.report.local import Area
from console.report.query import Row

_MOST_AREAS, _MOST_NAMED, _MOST_SITES = 8, 4, 3


def _name(area: Area) -> str:
    return shortened(short_name(area.newest.area), 36)


def _area_row(area: Area) -> list[Line]:
    share, before = area.share, area.share.week_before
    if share.estimate:
        now = line(f"estimated {fact_words.ranged(VISITS, share.estimate)}")
    else:
        now = line(Span(fact_words.amount(VISITS, share.value), "strong"))
    ahead = area.outlook.amount(area.heading_for) if area.outlook and area.heading_for is not None else "no forecast"
    return [
        line(_name(area)),
        now,
        line(fact_words.amount(VISITS, before.value) if before else "not known"),
        line(ahead),
    ]


def _areas(brief: Brief, section: Section) -> list[Block]:
    known = [one for one in section.areas if one.share.figure is not None]
    known.sort(key=lambda one: one.share.figure or 0, reverse=True)
    lacking = [_name(one) for one in (*section.areas, *section.silent_areas) if one.share.status == "unknown"]
    if not known:
        return fine(f"This week's emergency visits are not known for any area of {brief.name}.")
    title = f"{section.pathogen.heading}: share of emergency visits, by area"
    shown, rest = known[:_MOST_AREAS], known[_MOST_AREAS:]
    is_estimated = any(one.share.estimate for one in known)
    header = ["Area, highest first", "This week", "Week before", "In 2 weeks"]
    table = [
        Grid(title, header, list(map(_area_row, shown)), [2.7, 2.7 if is_estimated else 1.1, 1.35, 1.35]),
        *fine(
            f"{words.counted(len(rest), 'more area')}: {rest[0].share.figure:.2f}% at most. " if rest else "",
            f"No figure this week for {words.counted(len(lacking), 'area')}: {listed(lacking, _MOST_NAMED)}. "
            if lacking
            else "",
            "Estimates are from the state's figure." if is_estimated else "",
        ),
    ]
    drawn = None if brief.week.is_simulated else area_map(brief.place, section.areas, title)
    return (
        [Columns([[Picture(drawn, f"{title}, on a map. The table beside it has the figures.")], table], [4, 5])]
        if drawn
        else table
    )


def _site(site: Row, section: Section) -> str:
    name = f"{'site ' if site.site.isdigit() else ''}{shortened(site.site, 24)}"
    counties = f" ({shortened(site.counties, 24)})" if site.counties else ""
    when = "" if site.week_end == section.week.run.week_end else f" in the week ending {words.day(site.week_end)}"
    return f"{name}{counties}, {site.level.lower()}{when}"


def _sites(section: Section) -> list[Block]:
    count, said = section.high_sites, []
    if section.sites:
        said.append(
            f"At a moderate level or more: {listed([_site(one, section) for one in section.sites], _MOST_SITES)}."
        )
    elif count and count.total > count.unknown:
        of = "" if count.is_none else f" of the {count.total - count.unknown} that reported"
        said.append(f"None{of} is at a moderate level or more.")
    said += [f"This week is not known for {words.counted(count.unknown, 'site')}."] if count and count.unknown else []
    said += [f"H5 was found at {words.counted(len(section.h5_sites), 'site')}."] if section.h5_sites else []
    return fine(Span(f"Wastewater sites, {section.pathogen.title}. ", "strong"), " ".join(said)) if said else []


def _states(section: Section) -> list[Block]:
    rows: list[list[Line]] = []
    severities = section.state_severities
    groups = {
        "At a record": [state for state, one in severities.items() if one.is_record],
        words.opening(VISIT_LEVELS[-1]): [
            state for state, one in severities.items() if one.level == VISIT_LEVELS[-1] and not one.is_record
        ],
    }
    rows += [[line(Span(name, "strong")), line(" ".join(sorted(own)))] for name, own in groups.items() if own]
    for label in LABELS:
        if calls := sorted((one for one in section.calls if one.label == label), key=lambda one: one.state):
            marked = (f"{one.state}{'▲' if one.is_alert else '△' if one.is_watched else ''}" for one in calls)
            rows.append([badges(calls[0]), line(" ".join(marked))])
    changed = [
        f"{one.system.state} {words.call_words(one.system.phase, one.system.alert_level, one.system.possible_phases)}"
        for one in section.verdicts.values()
        if one.is_overridden
    ]
    clinical = sum(one.system.is_clinical for one in section.verdicts.values())
    table = [
        Grid(
            f"{section.pathogen.heading}, state by state", [section.pathogen.heading, "Jurisdictions"], rows, [1.3, 2]
        ),
        *fine(
            f"The system said: {listed(changed, _MOST_NAMED)}. " if changed else "",
            f"{words.counted(clinical, 'call')} had no usable wastewater." if clinical else "",
        ),
    ]
    return [Columns([[pictures.tile_map(section)], table], [4, 5])]


def _other_alerts(brief: Brief, lead: Section) -> list[Block]:
    said: list[Block] = []
    for facts in (one for one in brief.facts if one.pathogen != lead.pathogen):
        groups = {
            "In surge": lambda one: one.phase.value == "surge",
            "Under an alert": lambda one: one.alert.value == "alert",
            "Under an alert when last known": lambda one: one.has_lost_its_alert and not one.has_alert_ended,
        }
        named = {
            name: sorted(state for state, one in facts.standings.items() if fits(one)) for name, fits in groups.items()
        }
        if lists := [f"{name}: {' '.join(states)}." for name, states in named.items() if states]:
            said += fine(Span(f"{facts.pathogen.heading}. ", "strong"), " ".join(lists))
    return said


def where(brief: Brief) -> list[Block]:
    lead = leading(brief).section
    assert lead is not None
    if brief.is_national:
        return [Heading("Where"), *_states(lead), *_other_alerts(brief, lead)]
    return [Heading("Where"), *_areas(brief, lead), *(block for one in brief.sections for block in _sites(one))]
