"""The opening's sentence on where the most pressing virus is highest."""

from collections.abc import Callable, Iterable

from bsli.catalog.lists import listed
from console.report import words
from console.report.brief.contents import Section, short_name
from console.report.fact_words import STATE_NAMES, in_week
from console.report.facts.fact import Fact
from console.report.facts.standing import Standing
from console.report.facts.streams import VISITS

_AREAS, _STATES = 3, 5


def _highest_areas(section: Section) -> str:
    """By this week's share; without that, by its estimate or the last that was known."""
    top = sorted(section.areas_to_watch, key=lambda one: -_height(one.share))[:_AREAS]
    shares = []
    for one in top:
        share, last = one.share, one.share.newest
        if share.estimate:
            shares.append(f"{short_name(one.newest.area)} (estimated {share.estimate.middle:.1f}%)")
        elif last:
            shares.append(
                f"{short_name(one.newest.area)} ({last.value:.2f}%{'' if share.is_known else f' {in_week(last)}'})"
            )
    return f"By area, {section.pathogen.title} is highest in {listed(shares)}"


def _highest_sites(section: Section) -> str:
    top = list(section.sites or ())[:_AREAS]
    week = max(one.week_end for one in top)
    sites = [f"{one.site} ({one.counties[:30]})" if one.counties else one.site for one in top if one.week_end == week]
    where = f"highest at {'sites' if len(sites) > 1 else 'site'} {listed(sites)}"
    if week == section.week.run.week_end:
        return f"In wastewater, {section.pathogen.title} is {where}"
    return f"In wastewater, {section.pathogen.title} was {where} in the week ending {words.day(week)}"


def where_in_state(section: Section) -> str:
    """Nothing, where no area or site can be named."""
    sites, lapsed = section.high_sites, section.unknown_areas
    if section.areas_to_watch:
        is_partly = 0 < lapsed < len(section.areas)
        rest = f"; this week's share is not known for {words.counted(lapsed, 'area')}" if is_partly else ""
        return f"{_highest_areas(section)}{rest}."
    if section.sites:
        rest = (
            f"; this week's level is not known at {words.counted(sites.unknown, 'site')}"
            if sites and sites.unknown
            else ""
        )
        return f"{_highest_sites(section)}{rest}."
    return ""


def _height(share: Fact[float]) -> float:
    """What a state is ranked by: this week's share, its estimate, or else its last."""
    if share.figure is not None:
        return share.figure
    return (share.last.figure or 0.0) if share.last else 0.0


def where_in_nation(section: Section) -> str:
    """Nothing, where the sentence before it has said that there is nowhere to name."""
    facts = section.facts

    def listing(states: Iterable[str], most: int = _STATES) -> str:
        highest = sorted(states, key=lambda state: -_height(facts.value(VISITS, state)))
        return listed([STATE_NAMES[state] for state in highest], most)

    def named(fits: Callable[[Standing], bool]) -> str:
        return listing(state for state, one in facts.standings.items() if fits(one))

    def has_lost_its_surge(one: Standing) -> bool:
        is_named = one.phase.is_known or (one.has_two_phases and one.may_be_in("surge"))
        return one.last_phase == "surge" and not is_named

    records = listing(state for state, one in section.state_severities.items() if one.is_record)
    news = {
        "is at a record in": records,
        "is in surge in": "" if records else named(lambda one: one.phase.value == "surge"),
        "was in surge when last known in": named(has_lost_its_surge),
        "has a new alert in": named(lambda one: one.is_new_alert),
    }
    if not any(news.values()):
        news = {
            "has an alert in": named(lambda one: one.alert.value == "alert"),
            "had an alert when last known in": named(lambda one: one.has_lost_its_alert and not one.has_alert_ended),
        }
    clauses = [f"{verb} {states}" for verb, states in news.items() if states]
    return f"{facts.pathogen.heading} {'; it '.join(clauses)}." if clauses else ""
