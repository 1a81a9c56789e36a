"""Episodes, their labels, and how decisions look once the labels are in."""

from warehouse.schema.decision_tables import ACTION, ALL_DECISIONS, DECISION_ID, QUERY_COST, STATE, STEP
from warehouse.schema.table import Column, Relation, Table, View

EPISODES = Table(
    "episodes",
    "One row per state and week, from the newest data that a run has read: the evidence in words, and the labels.",
    (
        STATE,
        Column("week_end", "DATE NOT NULL", "Saturday that ends the week."),
        Column("as_of", "DATE NOT NULL", "The day whose releases the row was built from."),
        Column("wval", "DOUBLE", "Wastewater Viral Activity Level."),
        Column("is_covered", "BOOLEAN NOT NULL", "True when there is a wastewater value of adequate coverage."),
        Column("is_ambiguous", "BOOLEAN NOT NULL", "H5 at a site in the last 2 weeks, or a herd in the last 4."),
        Column(
            "is_major",
            "BOOLEAN NOT NULL",
            "True when the animal signal is known to be major; else it is minor or of unknown size.",
        ),
        Column("summary", "VARCHAR NOT NULL", "The texts of all five evidence blocks."),
        Column("ed_pct", "DOUBLE", "The disease's share of emergency visits, 0-100."),
        Column("phase", "VARCHAR", "The true phase; null until ED is there for two weeks on either side."),
        Column("is_alert", "BOOLEAN", "Whether the ED share reached the alert threshold in the next two weeks."),
        Column("is_labelled", "BOOLEAN NOT NULL", "True when it has a label and wastewater."),
    ),
)
_VERDICT = (
    Column("true_phase", "VARCHAR NOT NULL", "The phase that came, by the label thresholds of the deciding model."),
    Column("true_alert", "BOOLEAN NOT NULL", "Whether the alert threshold was reached."),
    Column("oracle_evidence", "VARCHAR NOT NULL", "What the hindsight oracle, knowing the label, would have queried."),
    Column("regret", "DOUBLE NOT NULL", "Cost plus risk of the path taken, less the oracle's, in calibrated units."),
)
HINDSIGHT = Table("hindsight", "One row per decision whose label has arrived.", (DECISION_ID, *_VERDICT))
HINDSIGHT_VALUES = Table(
    "hindsight_values",
    "One row per scored decision, step and valid action: the Bellman comparison with the label known.",
    (
        DECISION_ID,
        STEP,
        ACTION,
        QUERY_COST,
        Column("risk_to_go", "DOUBLE NOT NULL", "Risk and later cost after the action, with the label known."),
        Column("total", "DOUBLE NOT NULL", "query_cost plus risk_to_go."),
        Column("is_best", "BOOLEAN NOT NULL", "True for the oracle's action."),
    ),
)

RELATIONS: tuple[Relation, ...] = (
    EPISODES,
    HINDSIGHT,
    HINDSIGHT_VALUES,
    View(
        "scored_decisions",
        "One row per current decision whose label has arrived.",
        "SELECT *, phase = true_phase AS is_phase_right, is_alert = true_alert AS is_alert_right "
        "FROM decisions JOIN hindsight USING (decision_id)",
        (
            *ALL_DECISIONS.columns,
            *_VERDICT,
            Column("is_phase_right", "BOOLEAN", "Null on abstention."),
            Column("is_alert_right", "BOOLEAN", "Null where there is no alert level."),
        ),
    ),
)
