"""Results of the last `bsli benchmark`."""

from warehouse.schema.table import Column, Relation, Table

_KEY = (
    Column("season", "VARCHAR NOT NULL", "The test season, as in 2024-25."),
    Column(
        "scenario",
        "VARCHAR NOT NULL",
        "Of covered episodes: settled, ed_withheld, first_print_noise, or first_print_noise_unflagged (the model is "
        "not told). Of all: all_states or all_states_first_print.",
    ),
    Column("system", "VARCHAR NOT NULL", "The system scored. The product's default is named BSLI."),
    Column("family", "VARCHAR NOT NULL", "bsli, ablation, bound, simple_rule or paper_baseline."),
    Column("budget", "DOUBLE", "The budget it was tuned for; null for a system with one operating point."),
)

SCORES = Table(
    "benchmark_scores",
    "One row per season, scenario, system, budget and metric, as a mean over seeds.",
    (
        *_KEY,
        Column("metric", "VARCHAR NOT NULL", "cost, f1, auroc, brier, ece, edu, onset_auroc, answered and others."),
        Column("value", "DOUBLE", "The metric; null where it does not apply or the system was not run."),
        Column("low", "DOUBLE", "Lower end of the 95% interval, from a bootstrap over blocks of weeks."),
        Column("high", "DOUBLE", "Upper end of that interval."),
        Column("seeds", "INTEGER NOT NULL", "Seeds averaged."),
        Column("episode_count", "INTEGER NOT NULL", "Episodes scored; for a rate, those that it is a share of."),
        Column("note", "VARCHAR", "Why the system was not run."),
    ),
)

RELATIONS: tuple[Relation, ...] = (
    SCORES,
    Table(
        "benchmark_curves",
        "One row per season, scenario, system, budget, curve and point.",
        (
            *_KEY,
            Column("curve", "VARCHAR NOT NULL", "phase_reliability, alert_reliability or risk_coverage."),
            Column("x", "DOUBLE NOT NULL", "Mean stated probability in the bin, or the share of episodes answered."),
            Column("y", "DOUBLE NOT NULL", "How often it came true, or the error among those answers."),
            Column("episode_count", "INTEGER NOT NULL", "Episodes behind the point, for one seed."),
        ),
    ),
    Table(
        "benchmark_runs",
        "One row per finished benchmark. A full one replaces all scores; a quick one only those of the system BSLI.",
        (
            Column("finished_at", "TIMESTAMP NOT NULL", "When it finished, in UTC."),
            Column("is_quick", "BOOLEAN NOT NULL", "True when only the default was scored, with one seed."),
            Column("data_as_of", "DATE NOT NULL", "The day whose releases were read."),
            Column("default_budget", "DOUBLE NOT NULL", "The budget whose results are shown first."),
            Column("seeds", "INTEGER NOT NULL", "Seeds run."),
            Column("encoder", "VARCHAR", "The frozen text encoder; null when there was none."),
            Column("settings", "VARCHAR NOT NULL", "Every setting of the system BSLI, as JSON."),
            Column("code_version", "VARCHAR NOT NULL", "The package version and a hash of the method's source."),
            Column("hardware", "VARCHAR NOT NULL", "The processor, the workers and any GPU."),
            Column("duration_seconds", "DOUBLE NOT NULL", "Wall-clock time."),
            Column("fit_count", "INTEGER NOT NULL", "Fits behind the results: one per system, season and seed."),
            Column("reused_count", "INTEGER NOT NULL", "Those of them that an earlier run had already made."),
        ),
    ),
)
