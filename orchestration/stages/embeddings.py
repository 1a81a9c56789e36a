"""The vectors of this week's texts, and of all that a training needs."""

from bsli.data.evidence import gather_evidence
from bsli.data.summaries import TASK
from bsli.errors import EncoderUnavailable
from bsli.inference.devices import fallback_note
from bsli.lifecycle.calibration import texts_needed
from orchestration.run import Result, Run
from orchestration.stages.episodes import known_episodes
from orchestration.stages.learning.promoting import Training
from orchestration.stages.learning.serving import find_serving


def say_device_fallback(run: Run) -> None:
    """Once for all the pathogens of a run, which `Run.once` would tell apart."""
    said, key = {} if run.memo is None else run.memo, (run.as_of, "device fallback")
    if key not in said and (note := fallback_note(run.settings.device)):
        said[key] = note
        run.say(f"warning: {note}")


def embed(run: Run) -> Result:
    say_device_fallback(run)
    (adapter, state), config = find_serving(run), run.settings.method
    if adapter.embed is None:
        note = state.encoder_problem or str(adapter.note)
        run.say(note)
        return Result("embeddings", 0, run.week_end, {"encoder": "none", "note": note})
    texts = set(gather_evidence(known_episodes(run).episodes.of_week(run.week_end), config).texts)
    if state.retrain_because:
        texts |= set(texts_needed(Training.of(run, adapter, state.current).trial, config))
    try:
        adapter.embed(sorted(texts), TASK)
    except EncoderUnavailable as error:
        run.say(f"warning, no new text was embedded: {error}")
    found, computed = adapter.embed.found, adapter.embed.computed
    run.say(f"{computed} texts embedded by {adapter.name}, {found} found in the cache")
    details: dict[str, str | int | float] = {"encoder": str(adapter.name), "embedded": computed, "cached": found}
    return Result("embeddings", len(texts), run.week_end, details)
