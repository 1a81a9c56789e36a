"""Models, cached text vectors, checks and notifications."""

from warehouse.schema.table import Column, Relation, Table, View

MODELS = Table(
    "models",
    "One row per trained model. Its weights are models/MODEL_ID/model.safetensors in the home.",
    (
        Column("model_id", "VARCHAR NOT NULL", "The as_of day and the start of the weights' hash."),
        Column("as_of", "DATE NOT NULL", "The day whose releases it was trained on."),
        Column("trained_at", "TIMESTAMP NOT NULL", "When it was trained, in UTC."),
        Column("status", "VARCHAR NOT NULL", "accepted, rejected, rolled_back, or retrospective (benchmark only)."),
        Column("is_pinned", "BOOLEAN NOT NULL", "True when it is to decide even though newer models exist."),
        Column("trained_because", "VARCHAR NOT NULL", "What set off the training."),
        Column("verdict", "VARCHAR NOT NULL", "The result of its checks, in words."),
        Column("last_week", "DATE NOT NULL", "The newest week that it was trained or calibrated on."),
        Column("episode_count", "INTEGER NOT NULL", "Labelled episodes that it was trained and calibrated on."),
        Column("snapshot_ids", "VARCHAR[] NOT NULL", "The snapshots that it was trained on."),
        Column("settings", "VARCHAR NOT NULL", "Every setting of the method, as JSON."),
        Column("seed", "BIGINT NOT NULL", "The random seed."),
        Column("router", "VARCHAR NOT NULL", "expected or distilled."),
        Column("encoder", "VARCHAR", "The frozen text encoder; null when it runs without the text adapter."),
        Column("encoder_revision", "VARCHAR", "The encoder's hub commit, or a hash of its folder."),
        Column("encoder_note", "VARCHAR", "Why it runs without the text adapter."),
        Column("device", "VARCHAR NOT NULL", "cpu or cuda."),
        Column("code_version", "VARCHAR NOT NULL", "The package version and a hash of the method's source."),
        Column("certificate_threshold", "DOUBLE NOT NULL", "Greatest free energy of an answerable state (tau_id)."),
        Column("risk_scale", "DOUBLE NOT NULL", "Robust scale of log(1 + risk) (s_R)."),
        Column("cost_scale", "DOUBLE NOT NULL", "Robust scale of the costs (s_c)."),
        Column("faults", "VARCHAR[]", "The checks that it failed: not_finite, overspends, miscalibrated or worse."),
    ),
)
EMBEDDINGS = Table(
    "embeddings",
    "One row per encoder, revision, prompt and text: the cached frozen vector.",
    (
        Column("model", "VARCHAR NOT NULL", "Hub id or folder of the encoder."),
        Column("revision", "VARCHAR NOT NULL", "Its hub commit, or a hash of its folder."),
        Column("prompt", "VARCHAR NOT NULL", "What was put in front of the text; may be empty."),
        Column("text", "VARCHAR NOT NULL", "An evidence summary, or the task instruction."),
        Column("vector", "FLOAT[] NOT NULL", "The vector, of length 1."),
    ),
)
CHECKS = Table(
    "checks",
    "One row per check and as_of: its last result.",
    (
        Column("name", "VARCHAR NOT NULL", "The check, as named in Dagster."),
        Column("as_of", "DATE NOT NULL", "The day of the run that made it."),
        Column("passed", "BOOLEAN NOT NULL", "The verdict."),
        Column("is_blocking", "BOOLEAN NOT NULL", "True when a failure stops the run; otherwise it only warns."),
        Column("message", "VARCHAR NOT NULL", "What was found, in words."),
        Column("checked_at", "TIMESTAMP NOT NULL", "When, in UTC."),
    ),
)
NOTIFIED = Table(
    "notified_alerts",
    "One row per state and week whose new alert was given to the outbox, so that a rerun does not tell it again.",
    (
        Column("state", "VARCHAR NOT NULL", "Postal code."),
        Column("week_end", "DATE NOT NULL", "The week of the alert."),
    ),
)

RELATIONS: tuple[Relation, ...] = (
    MODELS,
    EMBEDDINGS,
    CHECKS,
    View(
        "latest_checks",
        "One row per check: its result for the newest as_of.",
        "FROM checks QUALIFY as_of = max(as_of) OVER (PARTITION BY name)",
        CHECKS.columns,
    ),
    NOTIFIED,
    Table(
        "notified_problems",
        "One row per problem that was given to the outbox and is not over, so that it is told only once.",
        (
            Column("stream", "VARCHAR NOT NULL", "The stream; or week, while the last calls are held over."),
            Column("kind", "VARCHAR NOT NULL", "refused, failed, stale or held."),
        ),
    ),
)
