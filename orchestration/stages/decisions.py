"""This week's decisions, and the checks on them."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from bsli.data.episodes import H5_WEEKS, HERD_WEEKS, Episodes
from bsli.explain.notes import Notes, animal_words, revision_words
from bsli.explain.tracing import trace
from bsli.lifecycle.model import Model
from bsli.lifecycle.steering import MEMORY, steer
from orchestration.run import Result, Run
from orchestration.stages.episodes import Known, known_episodes
from orchestration.stages.forecaster import known_panels, lost_model, model_for_week
from orchestration.stages.intake.screening import known_nowcast, record_suspects
from orchestration.stages.learning.encoders import Adapter
from orchestration.stages.learning.own_forecaster import with_estimator
from orchestration.stages.learning.provenance import code_version
from orchestration.stages.learning.reruns import repeated_run, why_it_stays
from orchestration.stages.learning.serving import config_of, find_serving, load
from orchestration.stages.learning.stand_in import ModelEmbedder
from orchestration.stages.published import note_waiting_calls
from warehouse.errors import UserError
from warehouse.schema.table import read_sql
from warehouse.store import call_record, decisions, models, suspect_values
from warehouse.store.checks import Finding
from warehouse.store.models import ModelRecord

_ABSTENTION_JUMP = 0.2
_ABSTENTION_CEILING = 0.5
_COST_JUMP = 1.0


@dataclass(frozen=True)
class WeekInputs:
    """All that a week's calls are made from. `known` has the history, and `record` the calls of the last year."""

    model: Model
    embed: ModelEmbedder
    week: Episodes
    known: Known
    record: pd.DataFrame
    notes: Notes


def _with_forecaster(run: Run, week: Episodes, model: Model) -> Episodes:
    """Whatever goes wrong with the forecaster, the calls go out."""
    if not (model.pool or (model.config.calls.outlook_share and run.settings.outlook.enabled)):
        return week
    try:
        from bsli.forecast.alert import with_outlook

        _, forecaster = model_for_week(run, run.week_end, may_refit=False)
        if model.pool:
            return with_estimator(run, week, forecaster, is_held_out=False)
        return with_outlook(week, forecaster, known_panels(run, run.week_end)[1], model.config.labels.alert_from_pct)
    except Exception as error:
        run.say(f"warning: the alerts are made without the outlook, which failed: {error}")
        return week


def _notes(run: Run) -> Notes:
    revisions = revision_words(known_nowcast(run), run.week_end)
    if not run.home.pathogen.has_source_gates:
        return Notes(revisions)
    with run.database() as con:
        herds = con.execute(
            "FROM dairy_as_of(?) WHERE confirmed > ? ORDER BY confirmed DESC, herd_id",
            [run.as_of, run.week_end - timedelta(weeks=HERD_WEEKS)],
        ).df()
        sites = con.execute(
            "SELECT DISTINCT state, site FROM h5_sites_as_of(?) "
            "WHERE result = 'detected' AND week_end BETWEEN ? AND ? ORDER BY ALL",
            [run.as_of, run.week_end - timedelta(weeks=H5_WEEKS - 1), run.week_end],
        ).df()
    return Notes(revisions, animal_words(herds, sites))


def _digest(week: Episodes, notes: Notes) -> str:
    """Of all that the model reads. The nowcast and the outlook in it rest on earlier releases too."""
    numbers = b"".join(np.round(one, 4).tobytes() for one in week.arrays().values() if one.dtype.kind == "f")
    return hashlib.sha256(numbers + repr(notes).encode()).hexdigest()


def _why_outlook_keeps_calls(run: Run, deciding: ModelRecord) -> str | None:
    """The outlook is a part of each alert, so a model cannot repeat its calls without the outlook's model."""
    repeated = repeated_run(run)
    uses_outlook = config_of(deciding).calls.outlook_share and run.settings.outlook.enabled
    if uses_outlook and repeated and repeated.model_id == deciding.model_id:
        # Any other failure of the outlook is told when the alerts do without it.
        with suppress(Exception):
            if lost := lost_model(run, run.week_end):
                return why_it_stays(f"The calls of the week ending {run.week_end} stay", lost.model_id, run.home)
    return None


def _load_inputs(run: Run, adapter: Adapter, deciding: ModelRecord) -> WeekInputs:
    model = load(run, deciding)
    known = known_episodes(run, model.config.labels)
    week = _with_forecaster(run, known.episodes.of_week(run.week_end), model)
    with run.database() as con:
        alike = [one.model_id for one in models.records(con) if one.labels == deciding.labels]
        record = call_record.past_calls(con, run.as_of, run.week_end - MEMORY, run.week_end, alike)
    return WeekInputs(model, ModelEmbedder(run, adapter, deciding), week, known, record, _notes(run))


def decide(run: Run) -> Result:
    (adapter, state), budget = find_serving(run), run.settings.default_budget
    if (deciding := state.deciding) is None:
        raise UserError(f"No model may decide, because {state.retrain_because}. Run the whole weekly job.")
    if because := state.stays_because or _why_outlook_keeps_calls(run, deciding):
        run.say(f"warning: {because}")
        return Result("decisions", 0, run.week_end, {"model_id": deciding.model_id, "note": because})
    if state.kept and state.current:
        run.say(
            f"this week keeps the model {deciding.model_id}. {state.current.model_id} takes over when new data comes, "
            f"or after `bsli model pin {state.current.model_id}{run.home.flag}`"
        )
    inputs = _load_inputs(run, adapter, deciding)
    steering = steer(inputs.model, inputs.record, inputs.known.episodes, inputs.week)
    traced = trace(inputs.model.decide(inputs.week, inputs.embed, steering), inputs.model.config, inputs.notes)
    if replaced := sorted(inputs.embed.replaced):
        run.say(f"warning: without the encoder, {len(replaced)} new texts were read as the nearest known ones")
    origin = decisions.Provenance(
        mode="published",
        as_of={run.week_end: run.as_of},
        data_as_of=run.as_of,
        model_id=deciding.model_id,
        snapshot_ids=inputs.known.snapshot_ids,
        default_budget=budget,
        code_version=code_version(),
        data_version="|".join([steering.fingerprint(), _digest(inputs.week, inputs.notes), *replaced]),
        rows_digest=inputs.known.rows_digest,
    )
    record_suspects(run)
    with run.database() as con:
        is_new = decisions.save(con, traced.frames(), origin)
        suspect_values.attach_to_run(con, run.as_of)
    note_waiting_calls(run)
    shown = traced.decisions[traced.decisions["budget"] == budget]
    answers, alerts = int((shown["outcome"] == "answer").sum()), int(shown["is_alert"].eq(True).sum())
    run.say(
        f"week ending {run.week_end}, budget {budget:g}: {answers} answers and "
        f"{len(shown) - answers} abstentions, {alerts} alerts"
        + ("" if is_new else "; the same inputs as an earlier run")
    )
    details: dict[str, str | int | float] = {"answers": answers, "alerts": alerts, "model_id": origin.model_id}
    return Result("decisions", len(traced.decisions), run.week_end, details)


def _weekly(run: Run) -> list[tuple[float, float]]:
    """The share abstaining and the mean cost of each published week of the last year, newest first."""
    with run.database() as con:
        return con.execute(read_sql("weekly_behaviour"), {"day": run.as_of}).fetchall()


def abstentions_are_usual(run: Run) -> Finding:
    """The share of states without a phase has not jumped, and is not most of them."""
    now, *before = (share for share, _ in _weekly(run)[:5])
    limit = min(_ABSTENTION_CEILING, sum(before) / len(before) + _ABSTENTION_JUMP) if before else _ABSTENTION_CEILING
    return Finding(now <= limit, f"{now:.0%} of states have no phase or no call; up to {limit:.0%} would be usual.")


def cost_is_usual(run: Run) -> Finding:
    """The last year's spending is within the budget, and this week's has not jumped."""
    now, *before = costs = [cost for _, cost in _weekly(run)]
    allowance = 52 * run.settings.default_budget * (1 + run.settings.retraining.max_overspend)
    problems = []
    if sum(costs) > allowance:
        problems.append(
            f"The last {len(costs)} weeks cost {sum(costs):.1f} a state; a year's budget is {allowance:.1f}."
        )
    if before and now > (usual := sum(before[:4]) / len(before[:4])) + _COST_JUMP:
        problems.append(f"This week's mean cost is {now:.2f}, against {usual:.2f} in the weeks before.")
    return Finding.of(problems, f"This week's mean cost is {now:.2f}.")
