"""Every monitored pathogen has facts in every week, if only that it has no call, since when, and what that was."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import duckdb

from bsli.catalog.outlook import NATION, TARGETS
from bsli.catalog.pathogens import Pathogen
from bsli.catalog.places import STATES
from bsli.catalog.streams import VALUE_COLUMNS
from console.report import decided_runs
from console.report.facts.estimate import load_estimates
from console.report.facts.fact import Count, Fact
from console.report.facts.severity import state_histories
from console.report.facts.standing import NO_CALL, Answer, Standing
from console.report.facts.streams import StreamFacts, load_streams
from console.report.outlook import history
from console.report.query import report_sql, rows
from console.report.signoff import SignOff, load_sign_off
from console.report.week import load_week
from warehouse.home import Home
from warehouse.own_states import allowed_pathogens
from warehouse.schema.pathogen_schemas import cursors, selected
from warehouse.store.reviews import show_new

_URGENCY = {"surge": 4, "emerging": 3, "declining": 2, None: 1, "baseline": 0}
_ALERT_URGENCY = 3
# A week is decided from the sixth day after its end to the twelfth.
_FIRST_DAY, _LAST_DAY = timedelta(days=6), timedelta(days=12)
_DATA_CHECKS = ("wastewater_was_fetched", "has_wastewater")


def _weight(named: Fact[tuple[str, ...]] | None) -> int:
    """Two phases weigh their mean."""
    phases = named.value if named and named.value else (None,)
    return sum(_URGENCY[phase] for phase in phases) // len(phases)


@dataclass(frozen=True)
class PathogenFacts:
    """`standings` are by state, as signed off. `week_before` is the last week that was decided before this one.

    Without a run, `why_no_run` has the cause in a few plain words, and `stopped_by` the message of any failed check.
    `visit_histories` are then by place, so that it still has a level.
    """

    pathogen: Pathogen
    week_end: date
    standings: Mapping[str, Standing]
    streams: Mapping[str, StreamFacts] = field(default_factory=dict)
    week_before: date | None = None
    why_no_run: str | None = None
    stopped_by: str | None = None
    visit_histories: Mapping[str, Mapping[date, float]] = field(default_factory=dict)

    @staticmethod
    def of(sign_off: SignOff) -> "PathogenFacts":
        week = sign_off.week
        standings = {call.state: week.standing(call) for call in sign_off.calls}
        return PathogenFacts(week.pathogen, week.run.week_end, standings, week.streams, week.week_before)

    def without_a_run(
        self, week_end: date, streams: Mapping[str, StreamFacts], why: str, stopped_by: str | None = None
    ) -> "PathogenFacts":
        """In a later week that has no calls, though some of its `streams` may have come."""
        standings = {state: one.unknown_in(week_end, NO_CALL) for state, one in self.standings.items()}
        return PathogenFacts(self.pathogen, week_end, standings, streams, self.week_end, why, stopped_by)

    def stream(self, name: str) -> StreamFacts:
        return self.streams.get(name) or StreamFacts(name, self.week_end)

    def value(self, stream: str, place: str) -> Fact[Any]:
        return self.stream(stream).of(place)

    def in_phase(self, phase: str) -> Count:
        count = Count.of((one.phase for one in self.standings.values()), phase.__eq__, self.week_before)
        return replace(count, possible=sum(one.may_be_in(phase) for one in self.standings.values()))

    @property
    def with_two_phases(self) -> int:
        return sum(one.has_two_phases for one in self.standings.values())

    def with_alert(self, level: str = "alert") -> Count:
        return Count.of((one.alert for one in self.standings.values()), level.__eq__, self.week_before)

    def _of_place(self, place: str) -> list[Standing]:
        return [one for state, one in self.standings.items() if place in (NATION, state)]

    def urgency(self, place: str) -> tuple[int, int]:
        """What is not reported counts as it last stood, if that was worse: late data must not push a virus aside."""
        weight = watches = 0
        for one in self._of_place(place):
            weights = [_weight(one.named)]
            if not one.phase.is_reported:
                weights += [_URGENCY[one.last_phase], _weight(one.named.last)]
            has_alert = one.alert.value == "alert" or (one.has_lost_its_alert and not one.has_alert_ended)
            weight += max(weights) + _ALERT_URGENCY * has_alert
            watches += one.alert.value == "watch"
        return weight, watches

    def is_quiet(self, place: str) -> bool:
        return self.urgency(place) == (0, 0)


def _last_decided(con: duckdb.DuckDBPyConnection, week_end: date) -> PathogenFacts | None:
    if last := next((week for week in decided_runs.weeks(con, "published") if week < week_end), None):
        week = load_week(con, decided_runs.require(con, "published", last), for_brief=False)
        return PathogenFacts.of(load_sign_off(con, week))
    return None


def _without_a_run(con: duckdb.DuckDBPyConnection, week_end: date) -> PathogenFacts | None:
    """None for a pathogen that was not yet monitored in that week."""
    day, last = week_end + _LAST_DAY, _last_decided(con, week_end)
    # Any pathogen's run may have left the check of joint triggers among influenza's.
    sql = "FROM checks WHERE as_of BETWEEN $first AND $last AND name <> $joint QUALIFY as_of = max(as_of) OVER ()"
    checks = rows(con, sql, joint="joint_triggers_were_judged", first=week_end + _FIRST_DAY, last=day)
    if last is None and not checks:
        return None
    why, stopped_by = "its run has not finished", None
    for failed in (one for one in checks if one.is_blocking and not one.passed):
        why, stopped_by = "its data is late" if failed.name in _DATA_CHECKS else "its run failed", failed.message
    sql = " UNION ALL ".join(f"SELECT snapshot_id FROM standing_snapshots('{name}', $day)" for name in VALUE_COLUMNS)
    snapshots = [row.snapshot_id for row in rows(con, sql, day=day)]
    suspects = rows(con, report_sql("known_suspects"), day=day)
    streams = load_streams(con, week_end, snapshots, suspects, load_estimates(con, week_end))
    histories = state_histories(con, day) | {NATION: history(con, TARGETS["ed_pct"], NATION, day)}
    if last:
        return replace(last.without_a_run(week_end, streams, why, stopped_by), visit_histories=histories)
    unknown = {state.code: Standing.of(week_end, Answer(None, None)) for state in STATES}
    return PathogenFacts(selected(con), week_end, unknown, streams, None, why, stopped_by, histories)


def without_a_run(
    con: duckdb.DuckDBPyConnection, home: Home, week_end: date, shown: Collection[Pathogen] = ()
) -> list[PathogenFacts]:
    """The monitored pathogens that have no published calls for the week. Those `shown` are known to have some."""
    found, allowed = [], allowed_pathogens(home)
    for pathogen, own in cursors(con):
        if pathogen not in shown and pathogen.name in allowed and not decided_runs.newest(own, "published", week_end):
            show_new(own, home.of(pathogen.name))
            found.append(_without_a_run(own, week_end))
    return list(filter(None, found))
