"""The one declaration of the pipeline. Every pathogen's assets, checks and jobs are made from it."""

from collections.abc import Callable
from dataclasses import dataclass

import dagster as dg

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from orchestration import stages
from orchestration.run import Result, Run


@dataclass(frozen=True)
class Stage:
    """It follows the stages `after`, and feeds `table`. The job `retrain` runs those that are `for_retraining`."""

    name: str
    make: Callable[[Run], Result]
    after: tuple[str, ...]
    table: str
    description: str
    kinds: tuple[str, ...] = ("duckdb",)
    is_on_gpu: bool = False
    for_retraining: bool = True


STAGES = (
    Stage(
        "snapshots",
        lambda run: stages.snapshots.ingest(run),
        (),
        "snapshots",
        "One row per release of a stream, with its raw bytes unedited.",
        for_retraining=False,
    ),
    Stage(
        "series",
        lambda run: stages.series.survey(run),
        ("snapshots",),
        "wastewater",
        "One row per stream, state and week, as known on the run's day. The schema shown is that of wastewater.",
    ),
    Stage(
        "episodes",
        lambda run: stages.episodes.write_episodes(run),
        ("series",),
        "episodes",
        "One row per state and week: the evidence blocks, and the labels that have arrived.",
    ),
    Stage(
        "embeddings",
        lambda run: stages.embeddings.embed(run),
        ("episodes",),
        "embeddings",
        "One row per distinct text: its frozen vector. Only new texts reach the encoder.",
        kinds=("huggingface",),
        is_on_gpu=True,
    ),
    Stage(
        "forecaster",
        lambda run: stages.forecaster.refit_forecaster(run),
        ("series",),
        "forecasters",
        "One row per forecaster. A new model's is fitted here, and stored with it. Its failure stops nothing.",
        kinds=("lightgbm",),
    ),
    Stage(
        "posterior",
        lambda run: stages.posterior.train(run),
        ("embeddings", "forecaster"),
        "models",
        "Stage I, fitted on one row per labelled episode. Does nothing while the current model may still decide.",
        kinds=("pytorch",),
        is_on_gpu=True,
    ),
    Stage(
        "calibration",
        lambda run: stages.calibration.calibrate_and_promote(run),
        ("posterior",),
        "models",
        "One row per model: its pool, router and multipliers, and the checks that let it take over.",
        kinds=("pytorch",),
        is_on_gpu=True,
    ),
    Stage(
        "decisions",
        lambda run: stages.decisions.decide(run),
        ("calibration", "forecaster"),
        "decisions",
        "One row per state and budget: the phase and alert or an abstention, with steps, gates and action values.",
        for_retraining=False,
    ),
    Stage(
        "hindsight",
        lambda run: stages.hindsight.score_past_decisions(run),
        ("decisions",),
        "hindsight",
        "One row per past decision whose label has just arrived: the outcome, and what the oracle would have done.",
        for_retraining=False,
    ),
    Stage(
        "forecasts",
        lambda run: stages.forecasts.weekly_outlook(run),
        ("forecaster", "calibration"),
        "forecasts",
        "One row per place, target, horizon and quantile level. Its failure stops nothing; its check tells of it.",
        for_retraining=False,
    ),
    Stage(
        "area_forecasts",
        lambda run: stages.area_forecasts.make_area_outlooks(run),
        ("forecasts",),
        "area_forecasts",
        "One row per health service area, horizon and quantile level. Its failure stops nothing.",
        for_retraining=False,
    ),
    Stage(
        "peak_forecasts",
        lambda run: stages.peak_forecasts.make_peak(run),
        ("forecasts",),
        "peak_forecasts",
        "One row per place, target and quantile level of the season's peak. Its failure stops nothing.",
        for_retraining=False,
    ),
    Stage(
        "trigger_weeks",
        lambda run: stages.trigger_weeks.judge_triggers(run),
        ("area_forecasts",),
        "trigger_weeks",
        "One row per trigger of one pathogen: on, off or unknown, and its chance of switching. It stops nothing.",
        for_retraining=False,
    ),
    Stage(
        "published",
        lambda run: stages.published.publish_warehouse(run),
        ("calibration", "hindsight", "peak_forecasts", "trigger_weeks"),
        "decisions",
        "The closed copy that the console and analysts read, with one row per published decision. "
        "Triggers of several pathogens are judged here, when all have had their turn.",
    ),
)


@dataclass(frozen=True)
class Check:
    """`function` is in the module of the stage `asset`. One that `stops_the_run` stops only its own pathogen's."""

    asset: str
    function: str
    description: str
    stops_the_run: bool = False
    is_of_animals: bool = False

    @property
    def name(self) -> str:
        return self.function.rpartition(":")[2]

    @property
    def key(self) -> dg.AssetCheckKey:
        return dg.AssetCheckKey(dg.AssetKey(self.asset), self.name)


OUTAGE = "wastewater_was_fetched"
CHECKS = [
    Check("snapshots", OUTAGE, "No outage hides this week's wastewater.", stops_the_run=True),
    Check("snapshots", "sources_answered", "Every live stream could be fetched."),
    Check("snapshots", "releases_were_accepted", "No stream's newest file was refused or set aside."),
    Check("snapshots", "herds_are_known", "A recent herd list was imported.", is_of_animals=True),
    Check("series", "has_wastewater", "A wastewater release is known by this day.", stops_the_run=True),
    Check("series", "values_are_plausible", "No stream is off by a unit.", stops_the_run=True),
    Check("series", "data_is_fresh", "The data, not only the run, reaches the week being decided."),
    Check("series", "no_value_is_suspect", "No state's recent value is a false 0 or a slipped decimal."),
    Check("episodes", "inputs_are_familiar", "This week's inputs lie within the range of past weeks."),
    Check("calibration", "a_model_may_decide", "An accepted model fits this day.", stops_the_run=True),
    Check("calibration", "models_are_whole", "No stored model was found damaged this week."),
    Check("calibration", "new_model_took_over", "The newest model passed its checks, and any pin holds."),
    Check("calibration", "model_is_current", "The deciding model has learned from recent weeks."),
    Check("decisions", "abstentions_are_usual", "The share of states without a phase has not jumped."),
    Check("decisions", "cost_is_usual", "Spending is within the year's budget, and has not jumped."),
    Check("hindsight", "errors_are_as_promised", "No more phases were wrong than the target allows."),
    Check("hindsight", "calls_are_on_record", "Each recent week has calls from before its outcome was known."),
    Check("forecasts", "outlook_was_made", "The week has an outlook, from a current model."),
    Check("forecasts", "outlook_is_on_record", "Each recent week has forecasts from before its outcome was known."),
    Check("area_forecasts", "areas_were_forecast", "The areas' outlook did not fail."),
    Check("peak_forecasts", "peak_was_forecast", "The forecast of the peak did not fail."),
    Check("trigger_weeks", "triggers_were_judged", "No trigger in the settings is refused, and none failed."),
]


def key_of(pathogen: Pathogen, stage: str) -> dg.AssetKey:
    """Influenza's keys were released without its name."""
    return dg.AssetKey([stage] if pathogen == INFLUENZA else [pathogen.name, stage])


def pathogen_of(step_key: str) -> Pathogen:
    return PATHOGENS.get(step_key.partition("__")[0], INFLUENZA)


def priority(pathogen: Pathogen, stage: str) -> dict[str, str]:
    """One pathogen after another, each in the order above. All publish last, and so can share one copy."""
    turn = len(PATHOGENS) if stage == "published" else list(PATHOGENS).index(pathogen.name)
    return {"dagster/priority": str(-turn * len(STAGES) - [one.name for one in STAGES].index(stage))}
