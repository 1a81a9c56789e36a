"""A run's calls at one budget, set against last week's and ranked for review."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import duckdb

from bsli.catalog.outlook import NATION
from bsli.catalog.pathogens import INFLUENZA, Pathogen
from bsli.catalog.streams import CLINICAL_COLUMNS, STREAMS_OF_BLOCK
from console.report import decided_runs, triage, words
from console.report.ages import Age, stream_ages
from console.report.calls import Call, Readings, Thresholds
from console.report.decided_runs import DecidedRun
from console.report.facts import standing
from console.report.facts.estimate import load_estimates
from console.report.facts.fact import LONGEST_GAP, WEEK
from console.report.facts.standing import Answer, Standing
from console.report.facts.streams import VISITS, StreamFacts, load_streams
from console.report.outlook import Outlook, chances_of_alert, load_outlooks
from console.report.own_data import own_data, own_data_words
from console.report.query import Row, report_sql, rows
from warehouse.schema.pathogen_schemas import selected
from warehouse.schema.suspect_tables import RECENT

PastCalls = Mapping[date, Answer]
"""A state's call in each earlier week that was decided."""


@dataclass(frozen=True)
class Entry:
    call: Call
    before: Call | None
    readings: Readings
    concerns: tuple[triage.Concern, ...]

    @property
    def is_queued(self) -> bool:
        return any(concern.needs_a_person for concern in self.concerns)


@dataclass(frozen=True)
class Week:
    """`entries` is by state, most in need of review first. `model` is its row of `models`.

    `week_before` is the week that it is compared with. `held_over` says why no newer week has been decided.
    """

    run: DecidedRun
    budget: float
    budgets: list[float]
    model: Row
    thresholds: Thresholds
    entries: dict[str, Entry]
    ages: list[Age]
    is_simulated: bool
    week_before: date | None = None
    held_over: str | None = None
    national_outlooks: Sequence[Outlook] = ()
    pathogen: Pathogen = INFLUENZA
    # Those that the team answers for; none if it answers for all.
    own_states: tuple[str, ...] = ()
    # By stream, the states for which a department's own file stood in.
    own_data: Mapping[str, list[str]] = field(default_factory=dict)
    streams: Mapping[str, StreamFacts] = field(default_factory=dict)
    # By state, as far back as a call is set against another.
    past_calls: Mapping[str, PastCalls] = field(default_factory=dict)

    def standing(self, call: Call) -> Standing:
        """A call of this week, the system's or a reviewer's, as facts."""
        visits = self.streams.get(VISITS)
        has_visits = visits is not None and visits.of(call.state).is_known
        past = Standing.after(self.past_calls.get(call.state, {}))
        return Standing.of(self.run.week_end, call.answer, past, has_visits=has_visits)

    def with_past(self, signed: Mapping[tuple[str, date], Call]) -> "Week":
        """With these calls, by state and earlier week, in place of the system's."""
        past = {state: dict(calls) for state, calls in self.past_calls.items()}
        for (state, week_end), call in signed.items():
            past.setdefault(state, {})[week_end] = call.answer
        week, entries = replace(self, past_calls=past), []
        for state, entry in self.entries.items():
            found = triage.with_new_alert(entry.concerns, entry.call, entry.readings, week.standing(entry.call))
            before = signed.get((state, self.week_before or date.min), entry.before)
            entries.append(replace(entry, before=before, concerns=found))
        return replace(week, entries=_by_urgency(entries))

    def own_data_words(self, *states: str) -> list[str]:
        return own_data_words(self.own_data, states)

    @property
    def last_week(self) -> str:
        """What to call the week that it is compared with."""
        is_gap = self.week_before and self.run.week_end - self.week_before > timedelta(weeks=1)
        return f"the week ending {words.day(self.week_before)}" if is_gap else "last week"

    @property
    def calls(self) -> list[Call]:
        return sorted((entry.call for entry in self.entries.values()), key=lambda call: call.name)

    @property
    def _own(self) -> list[Entry]:
        return [entry for state, entry in self.entries.items() if state in (self.own_states or self.entries)]

    @property
    def queue(self) -> list[Entry]:
        return [entry for entry in self._own if entry.is_queued]

    @property
    def rest(self) -> list[Entry]:
        return [entry for entry in self._own if not entry.is_queued]

    @property
    def has_week_before(self) -> bool:
        return any(entry.before for entry in self.entries.values())

    def changes(self, calls: Sequence[Call] | None = None) -> dict[str, list[Call]]:
        """Those of `calls`, by default the system's, that are news, under a heading for each kind of change."""
        by_state = {call.state: call for call in calls or self.calls if self.has_week_before}
        labels = {state: entry.before.label for state, entry in self.entries.items() if entry.before}
        groups = standing.changes({state: self.standing(call) for state, call in by_state.items()}, labels)
        return {heading: [by_state[state] for state in states] for heading, states in groups.items()}


def _by_urgency(entries: list[Entry]) -> dict[str, Entry]:
    return {one.call.state: one for one in sorted(entries, key=lambda one: triage.urgency(one.call, one.concerns))}


def load_week(
    con: duckdb.DuckDBPyConnection, run: DecidedRun, budget: float | None = None, *, for_brief: bool = True
) -> Week:
    """`for_brief` adds the national outlook, which is slow to load, for `exports` that are given no briefs."""
    budget, offered = decided_runs.choose_budget(con, run, budget)
    pathogen = selected(con)
    [model] = rows(con, "FROM models WHERE model_id = $model LIMIT 1", model=run.model_id)
    labels = json.loads(model.settings)["labels"]
    thresholds = Thresholds(
        labels["baseline_below_pct"], labels["surge_from_pct"], labels["alert_from_pct"], pathogen.scale
    )
    decided = decided_runs.weeks(con, run.mode)
    week_before = next((week for week in decided if run.week_end - LONGEST_GAP <= week < run.week_end), None)
    earlier = decided_runs.newest(con, run.mode, week_before) if week_before else None
    before = load_calls(con, earlier, budget) if earlier else {}
    suspects = decided_runs.suspects(con, run)
    readings = _readings(con, run, suspects)
    calls = load_calls(con, run, budget)
    for state in calls.keys() & readings.keys():
        if (readings[state].ed_pct or 0) >= thresholds.alert_from_pct:
            calls[state] = replace(calls[state], above_pct=thresholds.alert_from_pct)
    replaced = {
        row.state: words.call_words(row.phase, row.alert_level, row.possible_phases)
        for row in rows(con, report_sql("earlier_calls"), run=run.run_id, week_end=run.week_end, budget=budget)
        if row.state in calls
        and not calls[row.state].says_the_same(row.phase, row.alert_level, row.reason_code, row.possible_phases)
    }
    is_published = run.mode == "published"
    chances = chances_of_alert(con, run.week_end, thresholds.alert_from_pct) if is_published else {}
    held_over = _why_held_over(con, run) if (run.mode, [run.week_end]) == ("published", decided[:1]) else None
    week = Week(
        run,
        budget,
        offered,
        model,
        thresholds,
        {},
        stream_ages(con, run.week_end, run.snapshot_ids),
        is_simulated(con),
        week_before,
        held_over,
        load_outlooks(con, run.week_end, NATION) if is_published and for_brief else [],
        pathogen,
        own_data=own_data(con, run.snapshot_ids, run.week_end),
        streams=streams_of_run(con, run, suspects),
        past_calls=_past_calls(con, run, budget),
    )
    entries = []
    for state, call in calls.items():
        known = call, before.get(state), readings.get(state, Readings())
        found = triage.concerns(*known, thresholds, replaced.get(state), chances.get(state), week.standing(call))
        entries.append(Entry(*known, found))
    return replace(week, entries=_by_urgency(entries))


def streams_of_run(con: duckdb.DuckDBPyConnection, run: DecidedRun, suspects: Sequence[Row]) -> dict[str, StreamFacts]:
    """As the run read them. A superseded run keeps the estimates of its day, and a retrospective one has none."""
    day = run.as_of if run.is_superseded else date.max
    estimates = load_estimates(con, run.week_end, day) if run.mode == "published" else {}
    return load_streams(con, run.week_end, run.snapshot_ids, suspects, estimates)


def _past_calls(con: duckdb.DuckDBPyConnection, run: DecidedRun, budget: float) -> dict[str, PastCalls]:
    span = {"since": run.week_end - LONGEST_GAP, "until": run.week_end - WEEK}
    past: dict[str, dict[date, Answer]] = {}
    for row in rows(con, report_sql("past_calls"), mode=run.mode, budget=budget, **span):
        level = standing.alert_level(row.is_alert, row.alert_level)
        past.setdefault(row.state, {})[row.week_end] = Answer(row.phase, level, row.possible_phases)
    return dict(past)


def _why_held_over(con: duckdb.DuckDBPyConnection, run: DecidedRun) -> str | None:
    sql = "FROM latest_checks WHERE is_blocking AND NOT passed AND as_of > $week + 12 ORDER BY as_of DESC"
    return next((f"As of {words.day(one.as_of)}: {one.message}" for one in rows(con, sql, week=run.week_end)), None)


def is_simulated(con: duckdb.DuckDBPyConnection) -> bool:
    return con.execute("SELECT is_simulated FROM home_info").fetchall()[0][0]


def load_calls(con: duckdb.DuckDBPyConnection, run: DecidedRun, budget: float) -> dict[str, Call]:
    return {row.state: Call(**vars(row)) for row in rows(con, report_sql("calls"), run=run.run_id, budget=budget)}


def _readings(con: duckdb.DuckDBPyConnection, run: DecidedRun, suspects: list[Row]) -> dict[str, Readings]:
    suspects = [one for one in suspects if one.week_end >= run.week_end - RECENT]

    def sound_rows(stream: str, since: date) -> list[Row]:
        held = {(one.state, one.week_end) for one in suspects if one.stream == stream}
        return [
            row for row in decided_runs.known_rows(con, run, stream, since) if (row.state, row.week_end) not in held
        ]

    found: dict[str, dict] = {
        row.state: {"wastewater_level": row.level} for row in sound_rows("wastewater", run.week_end)
    }
    for one in suspects:
        values = found.setdefault(one.state, {})
        values["suspects"] = (*values.get("suspects", ()), one.reason)
    for block, column in CLINICAL_COLUMNS.items():
        [stream] = STREAMS_OF_BLOCK[block]
        for row in sound_rows(stream, run.week_end - RECENT):
            if (value := getattr(row, column)) is not None:
                values = found.setdefault(row.state, {})
                if hasattr(Readings, column):
                    values[column] = value
                else:
                    values.setdefault("further", {})[column] = value
                values.setdefault("age_weeks", {})[block] = (run.week_end - row.week_end).days // 7
    return {state: Readings(**values) for state, values in found.items()}
