"""Calibrating a new model and letting it take over, and the checks on the model in use."""

from bsli.lifecycle import storage
from orchestration.run import Result, Run
from orchestration.stages.learning import own_forecaster
from orchestration.stages.learning.model_damage import damage_of_the_week
from orchestration.stages.learning.promoting import Training
from orchestration.stages.learning.provenance import model_record
from orchestration.stages.learning.serving import find_serving
from warehouse.store import forecasts, models
from warehouse.store.checks import Finding

# A label takes two weeks to arrive, and a new model a week to take over. One more is allowed for a second try.
_WEEKS_OF_GRACE = 4


def calibrate_and_promote(run: Run) -> Result:
    adapter, state = find_serving(run)
    if state.current and not state.retrain_because:
        return _describe(state.current)
    training = Training.of(run, adapter, state.current)
    verdict = training.judge()
    weights = storage.dump_model(verdict.model)
    forecaster = training.forecaster
    stored_forecaster = own_forecaster.candidate_file(run).read_bytes() if forecaster else b""
    record = model_record(
        run,
        verdict.model,
        # The id is of both parts.
        weights + stored_forecaster,
        verdict.episodes,
        training.known.snapshot_ids,
        adapter,
        status="accepted" if verdict.is_accepted else "rejected",
        because=str(state.retrain_because),
        verdict=verdict.words,
        faults=[objection.fault for objection in verdict.found],
    )
    if state.current is None or record.model_id != state.current.model_id:
        with run.database() as con:
            # The forecaster first, so that no model lacks it.
            if forecaster:
                facts = forecaster.streams, forecaster.row_count, record.model_id
                forecasts.register(con, run.home, run.as_of, stored_forecaster, *facts)
            models.register(con, run.home, record, weights)
    training.discard_files()
    run.say(f"the model {record.model_id} is {record.status}. {record.verdict}")
    return _describe(record)


def _describe(record: models.ModelRecord) -> Result:
    details: dict[str, str | int | float] = {"model_id": record.model_id, "status": record.status}
    return Result("models", record.episode_count, record.last_week, details | {"verdict": record.verdict})


def a_model_may_decide(run: Run) -> Finding:
    """Some model passed its checks, and fits the settings and the wastewater history of this day."""
    _, state = find_serving(run)
    if state.deciding:
        return Finding(True, state.stays_because or f"The model {state.deciding.model_id} decides.")
    last = state.last_trained
    rejection = f" The new one was rejected: {last.verdict}" if last and last.status == "rejected" else ""
    return Finding(False, f"No model may decide: {state.retrain_because}.{rejection} Review the settings and the data.")


def models_are_whole(run: Run) -> Finding:
    return damage_of_the_week(run)


def new_model_took_over(run: Run) -> Finding:
    """The newest model passed its checks, and any pin is honoured."""
    _, state = find_serving(run)
    last = state.last_trained
    problems = [state.ignored_pin] if state.ignored_pin else []
    if last and last.status == "rejected":
        stays = f", so {state.current.model_id} stays" if state.current else ""
        problems.append(f"The model {last.model_id} was rejected{stays}. {last.verdict}")
    if state.current and state.current.faults:
        problems.append(f"The model {state.current.model_id} falls short. {state.current.verdict}")
    return Finding.of(problems, "No model was turned down.")


def model_is_current(run: Run) -> Finding:
    """The deciding model has learned from recent weeks, and has the encoder that it was trained with."""
    _, state = find_serving(run)
    if state.current is None:
        return Finding(False, "No model decides.")
    model, age = state.current, (run.week_end - state.current.last_week).days // 7
    said = f"The model {model.model_id} has learned from weeks up to {model.last_week}, {age} weeks back."
    problems = [state.encoder_problem] if state.encoder_problem else []
    if age > run.settings.retraining.every_weeks + _WEEKS_OF_GRACE:
        remedy = "`bsli model unpin` lets a newer one decide." if model.is_pinned else "`bsli retrain` trains another."
        problems.append(f"{said} {remedy} It can learn only from weeks for which emergency visits have arrived.")
    return Finding.of(problems, said)
