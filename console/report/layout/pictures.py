"""A brief's charts, and the nation's map."""

from markupsafe import escape

from bsli.catalog.outlook import TARGETS
from bsli.catalog.pathogens import PATHOGENS
from bsli.catalog.places import STATES
from console.report.brief.contents import Brief, Section
from console.report.brief.viruses import Virus
from console.report.layout.blocks import Picture
from console.report.layout.season_chart import SeasonChart, drawing
from console.report.outlook import Outlook
from console.report.templating import TILES

TALL, WIDE, HALF, NARROW = (720, 350), (720, 250), (360, 175), (360, 230)
_RESIDENTS = {state.code: state.population for state in STATES}
_FILLS = {
    "baseline": ("#d5dee6", "#1b1b1b"),
    "emerging": ("#f2b93b", "#1b1b1b"),
    "surge": ("#9e2a12", "#fff"),
    "declining": ("#1f74b8", "#fff"),
    None: ("#fff", "#1b1b1b"),
}
_TILE, _GAP, _MAP_TOP = 30, 2, 22


def _thresholds(brief: Brief, name: str, measure: str) -> dict[str, float]:
    return {
        one.name: value
        for pathogen, one in brief.triggers.found
        for of, own_measure, value in one.lines(pathogen)
        if (of, own_measure, one.state) == (name, measure, brief.place)
    }


def _usable(section: Section, target: str) -> Outlook | None:
    outlook = section.outlook(target)
    return outlook if outlook and not outlook.is_expired else None


def visits_chart(brief: Brief, virus: Virus) -> SeasonChart | None:
    if not (section := virus.section) or not (history := section.history_of("ed_pct")):
        return None
    chart = SeasonChart(
        f"{section.pathogen.heading}: share of emergency visits",
        section.week.run.week_end,
        history,
        outlook=_usable(section, "ed_pct"),
        cut_points=virus.severity.cut_points,
        thresholds=_thresholds(brief, section.pathogen.name, "ed_pct"),
    )
    return chart if chart.season(0) else None


def _in_admissions(brief: Brief, name: str) -> dict[str, float]:
    """Triggers go by a rate, and the chart by the count."""
    rates = _thresholds(brief, name, "admissions_per_100k")
    return {trigger: rate * _RESIDENTS[brief.place] / 100_000 for trigger, rate in rates.items()}


def admissions_chart(brief: Brief, virus: Virus) -> SeasonChart | None:
    if not (section := virus.section) or not (history := section.history_of("admissions")):
        return None
    title = f"{section.pathogen.heading}: weekly {TARGETS['admissions'].title}"
    thresholds = _in_admissions(brief, section.pathogen.name)
    chart = SeasonChart(title, section.week.run.week_end, history, "", _usable(section, "admissions"), None, thresholds)
    return chart if chart.season(0) else None


def together_chart(brief: Brief) -> SeasonChart | None:
    """Of the three viruses added up, where a trigger goes by that. A week that lacks one of them is a gap."""
    for target, measure, unit in (("admissions", "admissions_per_100k", ""), ("ed_pct", "ed_pct", "%")):
        thresholds = _thresholds(brief, "combined", measure) if unit else _in_admissions(brief, "combined")
        histories = [one.history_of(target) for one in brief.sections]
        if thresholds and len(histories) == len(PATHOGENS):
            weeks = set.intersection(*map(set, histories))
            history = {week: sum(one[week] for one in histories) for week in weeks}
            title = f"The three viruses together: {TARGETS[target].title}"
            chart = SeasonChart(title, brief.week.run.week_end, history, unit, thresholds=thresholds)
            return chart if chart.season(0) else None
    return None


def main_chart(brief: Brief, virus: Virus) -> SeasonChart | None:
    return visits_chart(brief, virus) or admissions_chart(brief, virus)


def picture(chart: SeasonChart, size: tuple[int, int]) -> Picture:
    return Picture(chart.svg(*size), chart.description, chart.svg(*NARROW) if size[0] > NARROW[0] else None)


def tile_map(section: Section) -> Picture:
    """The calls as they were signed off. A second phase is a band along a tile's foot."""
    drawn, pitch = [], _TILE + _GAP
    for call in section.calls:
        first, second = (*call.answer.named, None, None)[:2]
        (fill, ink), (row, column) = _FILLS[first], TILES[call.state]
        x, y = 2 + (column - 1) * pitch, _MAP_TOP + (row - 1) * (pitch - 5)
        edge = "" if first else ' stroke="#888" stroke-dasharray="2 2"'
        box = f'x="{x}" y="{y}" width="{_TILE}" height="{_TILE - 5}" rx="3"'
        drawn.append(f'<rect data-state="{escape(call.state)}" {box} fill="{fill}"{edge}/>')
        if second:
            drawn.append(f'<rect x="{x}" y="{y + _TILE - 13}" width="{_TILE}" height="8" fill="{_FILLS[second][0]}"/>')
        mark = "▲" if call.is_alert else "△" if call.is_watched else ""
        place = f'x="{x + _TILE / 2}" y="{y + 13}" text-anchor="middle" font-size="11" font-weight="600"'
        drawn.append(f'<text {place} fill="{ink}">{escape(call.state)}<tspan font-size="8">{mark}</tspan></text>')
    title = f"{section.pathogen.heading}: our calls"
    height = _MAP_TOP + max(row for row, _ in TILES.values()) * (pitch - 5)
    return Picture(drawing(HALF[0], height, title, drawn), f"{title}, on a map. The table beside it lists them.")
