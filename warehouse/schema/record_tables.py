"""The record: what people acted on, which a later rerun never replaces. All scores and the error control read it."""

from warehouse.schema.decision_tables import ALL_DECISIONS, ALL_RUNS, RUN_ID, STATE
from warehouse.schema.forecast_tables import FORECASTS
from warehouse.schema.series_tables import SNAPSHOTS
from warehouse.schema.table import Column, Relation, Table, View, read_sql

_OUTCOME = (
    Column("true_phase", "VARCHAR", "The phase that came, by the deciding model's label thresholds; null until known."),
    Column("true_alert", "BOOLEAN", "Whether that model's alert threshold was reached; null likewise."),
)

RELATIONS: tuple[Relation, ...] = (
    View(
        "weekly_releases",
        "One row per accepted snapshot that reports on whole weeks, which a herd list does not.",
        "FROM snapshots WHERE status = 'accepted' AND stream <> 'dairy'",
        SNAPSHOTS.columns,
    ),
    View(
        "runs_of_record",
        "One row per week: its newest run that was published before any release holding the next week was known.",
        read_sql("runs_of_record"),
        ALL_RUNS.columns,
    ),
    Table(
        "outcomes",
        "One row per run and state whose label has arrived, also where the run had no belief about the state.",
        (RUN_ID, STATE, *_OUTCOME),
    ),
    View(
        "all_judged_decisions",
        "One row per decision of any run, with its outcome.",
        "SELECT decided.*, coalesce(hindsight.true_phase, outcomes.true_phase) AS true_phase, "
        "coalesce(hindsight.true_alert, outcomes.true_alert) AS true_alert "
        "FROM all_decisions AS decided LEFT JOIN hindsight USING (decision_id) "
        "LEFT JOIN outcomes USING (run_id, state)",
        (*ALL_DECISIONS.columns, *_OUTCOME),
    ),
    View(
        "calls_of_record",
        "One row per week, state and budget: the decision of the week's run of record, with its outcome.",
        "FROM all_judged_decisions WHERE run_id IN (SELECT run_id FROM runs_of_record)",
        (*ALL_DECISIONS.columns, *_OUTCOME),
    ),
    View(
        "forecasts_of_record",
        "Each week's newest forecasts of a day on which no release held the next week.",
        read_sql("forecasts_of_record"),
        FORECASTS.columns,
    ),
)
