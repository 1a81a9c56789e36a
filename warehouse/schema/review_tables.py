"""Reviews, as copied from the home's reviews.sqlite."""

from warehouse.schema.table import Column, Relation, Table

REVIEWS = Table(
    "reviews",
    "One row per review. None is ever changed or removed: a reviewer who thinks again adds another.",
    (
        Column("review_id", "VARCHAR NOT NULL", "Identifies the review."),
        Column("decision_id", "VARCHAR NOT NULL", "The decision reviewed; see all_decisions, as it may be superseded."),
        Column("week_end", "DATE NOT NULL", "Saturday that ends the week of that decision."),
        Column("state", "VARCHAR NOT NULL", "Postal code of that decision."),
        Column("verdict", "VARCHAR NOT NULL", "agree, override or flag."),
        Column("override_phase", "VARCHAR", "The reviewer's phase; null unless an override changes it."),
        Column("note", "VARCHAR NOT NULL", "The reviewer's words, as typed; may be empty."),
        Column("reviewer", "VARCHAR NOT NULL", "The reviewer's name."),
        Column("is_signed_in", "BOOLEAN NOT NULL", "True when the name came from sign-in, false when it was typed."),
        Column("reviewed_at", "TIMESTAMP NOT NULL", "When it was saved, in UTC."),
        Column("override_alert", "VARCHAR", "The reviewer's alert, watch or none; null unless an override changes it."),
        Column("is_bulk", "BOOLEAN", "True when it was agreed in one step with all unqueued calls; else null."),
    ),
)

RELATIONS: tuple[Relation, ...] = (REVIEWS,)
