"""Checking the stored models before any is used, and telling of one that is damaged."""

from pathlib import Path

from orchestration.messages.events import Event
from orchestration.run import Run
from warehouse.store import damaged_models
from warehouse.store.checks import Finding

_WHAT_FOLLOWS = "Another model takes its place. If this happens again, have the disk checked."


def _words(place: Path) -> str:
    model_id = place.name.partition(".")[0]
    return f"The model {model_id} is damaged: its files do not match its hash. They are now in {place}."


def set_damaged_models_aside(run: Run) -> None:
    """Once in a run."""

    def look() -> None:
        with run.database() as con:
            moved = damaged_models.set_damaged_aside(con, run.home, run.as_of)
        for model_id, place in moved.items():
            run.say(f"warning: {_words(place)}")
            text, pathogen = f"{run.home.pathogen.heading}: {_words(place)} {_WHAT_FOLLOWS}", run.home.pathogen.name
            run.tell([Event("model_damaged", text, {"model_id": model_id, "pathogen": pathogen})])

    run.once("models were checked", look)


def damage_of_the_week(run: Run) -> Finding:
    set_damaged_models_aside(run)
    problems = [_words(place) for place in damaged_models.found_between(run.home, run.week_end, run.as_of)]
    return Finding.of([*problems, _WHAT_FOLLOWS] if problems else [], "Every stored model matches its hash.")
