"""Briefs of made-up weeks, built without a warehouse. No two weeks share a figure, so a figure tells its week."""

import random
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from bsli.catalog.outlook import NATION, TARGETS
from bsli.catalog.pathogens import PATHOGENS
from bsli.catalog.phases import PHASES
from bsli.catalog.places import STATES
from console.report.brief.contents import Brief, Section
from console.report.brief.loading import sites_to_watch
from console.report.calls import Call, Readings, Thresholds
from console.report.decided_runs import DecidedRun
from console.report.facts.estimate import Estimate
from console.report.facts.pathogen_facts import PathogenFacts
from console.report.facts.streams import stream_facts
from console.report.local import Area
from console.report.outlook import Outlook
from console.report.query import Row
from console.report.signoff import SignOff
from console.report.triggers import Triggers, TriggerWeek
from console.report.week import Entry, Week

WEEK = timedelta(weeks=1)
NOW = date(2026, 1, 10)
WEEKS = [NOW - back * WEEK for back in reversed(range(7))]
NAMES = {state.code: state.name for state in STATES}
STREAMS = ("ed", "hosp", "wastewater")
AREAS, SITES = ("North", "South"), ("11", "12")
# The worst that an estimate could do is to say that next to nobody is ill.
ESTIMATED = {"ed": (0.07, 0.08, 0.09), "hosp": (17, 18, 19)}

# From October 2023 to September 2025. Quiet weeks are at 0.2%, and the peaks at 5% and 8.2%.
PAST_SEASONS = {date(2023, 10, 7) + number * WEEK: 0.2 for number in range(104)} | {
    date(2024, 1, 13): 8.2,
    date(2025, 1, 11): 5.0,
    **{date(year, 2, day) + number * WEEK: 3.0 for year, day in ((2024, 3), (2025, 1)) for number in range(4)},
}


@dataclass(frozen=True)
class Losses:
    """How many of the newest weeks are missing: `late` by pathogen and stream, `dropped` by state, area or site."""

    late: dict = field(default_factory=dict)
    dropped: dict = field(default_factory=dict)
    without_run: frozenset = frozenset()
    skipped: int = 0
    # What a call becomes without visits. The worst that a model could do is to say that all is well.
    guess: tuple = ("baseline", "none")
    possible_phases: tuple | None = None
    # Whether a missing value has an estimate, and the other target bridges the gap.
    is_estimated: bool = False
    # Whether there are past seasons, and so levels.
    has_past: bool = False

    def has(self, pathogen, stream, place, week):
        return (NOW - week) // WEEK >= max(self.late.get((pathogen, stream), 0), self.dropped.get(place, 0))


def estimate(stream, weeks_late=1):
    low, middle, high = ESTIMATED[stream]
    quantiles = {0.025: low, 0.05: low, 0.25: middle, 0.5: middle, 0.75: middle, 0.95: high, 0.975: high}
    return Estimate(quantiles, weeks_late, is_bridged=True)


def week_of(figure):
    """Visits end in their week's number, as hundredths; admissions end in it too."""
    return WEEKS[int(figure.rstrip("%")[-1])]


class Season:
    """Each virus is rising, falling or absent, in every state at its own pace."""

    def __init__(self, seed):
        draw = random.Random(seed)
        self.visits = {}
        for pathogen in PATHOGENS:
            level, growth = draw.choice([(0.2, 1), (1.5, 1.2), (7, 0.85), (2.8, 1)])
            for place in (*NAMES, *AREAS, *SITES):
                own = level * draw.uniform(0.7, 1.3)
                for number, week in enumerate(WEEKS):
                    self.visits[pathogen, place, week] = round(own * growth**number * draw.uniform(0.9, 1.1), 1)

    def value(self, pathogen, stream, place, week):
        visits, number = self.visits[pathogen, place, week], WEEKS.index(week)
        level = "High" if visits >= 3 else "Low"
        return {"ed": visits + number / 100, "hosp": round(visits * 10) * 10 + number, "wastewater": level}[stream]

    def call(self, pathogen, state, week, losses):
        visits = self.visits[pathogen, state, week]
        phase = "baseline" if visits < 1 else "surge" if visits >= 3 else "emerging"
        said = phase, "alert" if visits >= 2.6 else "none"
        phase, alert = said if losses.has(pathogen, "ed", state, week) else losses.guess
        is_alert = alert and alert == "alert"
        return Call(
            "id",
            state,
            NAMES[state],
            phase,
            is_alert,
            "",
            "",
            dict.fromkeys(PHASES),
            0.5,
            "WW",
            0,
            False,
            None,
            alert_level=alert,
            possible_phases=[phase] if phase else losses.possible_phases if alert else None,
        )

    def streams(self, pathogen, week_end, losses):
        def found(stream):
            return [
                Row(state=state, week_end=week, released=week + WEEK, reporting_pct=None, value=value)
                for state in NAMES
                for week in WEEKS
                if week <= week_end and losses.has(pathogen, stream, state, week)
                for value in [self.value(pathogen, stream, state, week)]
            ]

        def estimates(stream):
            """Even of what was reported, which must then count for nothing."""
            places = (*NAMES, NATION) if losses.is_estimated and stream in ESTIMATED else ()
            return {place: estimate(stream) for place in places}

        return {one: replace(stream_facts(one, week_end, found(one)), estimates=estimates(one)) for one in STREAMS}

    def sign_off(self, pathogen, week_end, losses):
        decided = [week for week in WEEKS if week < week_end - losses.skipped * WEEK]
        calls = {state: [self.call(pathogen, state, week, losses) for week in (*decided, week_end)] for state in NAMES}
        week = Week(
            DecidedRun("run", "published", week_end + WEEK, week_end, week_end + WEEK, "model", [], 1.2, False),
            *(1.2, [1.2], Row(), Thresholds(1, 3, 3)),
            {state: Entry(own[-1], own[-2], Readings(), ()) for state, own in calls.items()},
            *([], True, decided[-1]),
            pathogen=PATHOGENS[pathogen],
            streams=self.streams(pathogen, week_end, losses),
            past_calls={
                state: {day: one.answer for day, one in zip(decided, own, strict=False)} for state, own in calls.items()
            },
        )
        return SignOff(week, [])

    def _known(self, pathogen, stream, place, losses):
        return [week for week in WEEKS if losses.has(pathogen, stream, place, week)]

    def section(self, pathogen, place, losses):
        sign_off, outlooks = self.sign_off(pathogen, NOW, losses), []
        for target in TARGETS.values():
            ahead = {NOW + step * WEEK: dict.fromkeys((0.025, 0.25, 0.5, 0.75, 0.95, 0.975), 77) for step in (1, 2)}
            last = self._known(pathogen, target.stream, place, losses)[-1]
            now = estimate(target.stream, (NOW - last) // WEEK) if losses.is_estimated and last < NOW else None
            outlooks.append(Outlook(target, NOW, NOW, last, now is not None, ahead, {}, estimate=now))
        history = {"ed_pct": PAST_SEASONS} if losses.has_past else {}
        if place == NATION:
            return Section(place, sign_off, outlooks, history=history)
        areas = []
        for area in AREAS:
            known = self._known(pathogen, "ed", area, losses)
            shares = [
                self.value(pathogen, "ed", area, week) * (self.visits[pathogen, area, week] > 1) for week in known
            ]
            areas.append(Area(Row(area=area, week_end=known[-1], ed_pct=shares[-1]), shares, None, NOW))
        values = [
            Row(site=site, counties=None, week_end=week, release=NOW, wval=3 * self.visits[pathogen, site, week])
            for week in WEEKS
            for site in SITES
            if losses.has(pathogen, "wastewater", site, week)
        ]
        sites, count = sites_to_watch(values, sign_off.week)
        return Section(place, sign_off, outlooks, history=history, areas=areas, sites=sites, high_sites=count)

    def without_run(self, pathogen, losses):
        last = PathogenFacts.of(self.sign_off(pathogen, NOW - WEEK, losses))
        return last.without_a_run(NOW, self.streams(pathogen, NOW, losses), "its run failed")

    def trigger(self, pathogen, losses):
        week = self._known(pathogen, "ed", "CO", losses)[-1]
        week = min(week, NOW - WEEK) if pathogen in losses.without_run else week
        value = self.value(pathogen, "ed", "CO", week)
        then = TriggerWeek(week, f"Masks for {pathogen}", "CO", None, "ed_pct", 3, 3, 1, value, value >= 3, week, 0.1)
        return PATHOGENS[pathogen], then if week == NOW else then.unknown_in(NOW, "It is late.")

    def brief(self, place, losses):
        return Brief(
            place,
            [self.section(name, place, losses) for name in PATHOGENS if name not in losses.without_run],
            Triggers([self.trigger(name, losses) for name in PATHOGENS]),
            without_run=[self.without_run(name, losses) for name in PATHOGENS if name in losses.without_run],
        )
