"""`bsli retrain` and `bsli model`."""

from typing import Annotated

import typer

from orchestration.cli.options import DEFAULT_PATHOGEN, HomeOption, PathogenOption, open_home, require_monitored
from warehouse.clock import today
from warehouse.errors import UserError
from warehouse.home import Home

commands = typer.Typer()
model = typer.Typer(help="List, pin and roll back models.", no_args_is_help=True)
commands.add_typer(model, name="model")

_TAKES_EFFECT = "It takes effect at the next `bsli run`."


@commands.command()
def retrain(home: HomeOption = None, pathogen: PathogenOption = DEFAULT_PATHOGEN) -> None:
    """Train a new model now, on what is stored. It takes over if it passes its checks."""
    from orchestration.defs.resources import PATHOGEN_TAG
    from orchestration.launch import execute
    from orchestration.run_lock import taking_turns
    from orchestration.stages.snapshots import last_day_with_news

    place = open_home(home, pathogen)
    require_monitored(place)
    with taking_turns(place):
        execute(place, "retrain", last_day_with_news(place) or today(), "always", **{PATHOGEN_TAG: place.pathogen.name})


def _loss(place: Home, model_id: str) -> str | None:
    from warehouse.store import damaged_models, models

    if damaged_models.is_damaged(place, model_id) or damaged_models.was_set_aside(place, model_id):
        return "damaged"
    return None if models.weights_file(place, model_id).is_file() else "gone"


@model.command("list")
def list_models(home: HomeOption = None, pathogen: PathogenOption = DEFAULT_PATHOGEN) -> None:
    """Every model, newest first."""
    from warehouse.store import models, published

    with published.connect(place := open_home(home, pathogen)) as con:
        for record in models.records(con):
            loss = _loss(place, record.model_id)
            status = record.status + ", pinned" * record.is_pinned + (f", file {loss}" if loss else "")
            typer.echo(f"{record.model_id}  {status}  Trained because {record.trained_because}. {record.verdict}")


def _set_pin(place: Home, model_id: str | None, *, go_back: bool = False) -> None:
    from orchestration.run_lock import taking_turns
    from orchestration.settings import load_settings
    from warehouse.store import models
    from warehouse.store.database import writing
    from warehouse.store.publish import publish

    keep = load_settings(place).keep_published
    with taking_turns(place), writing(place) as con:
        withdrawn, model_id = models.rollback_pair(con) if go_back else (None, model_id)
        is_known = model_id in [record.model_id for record in models.records(con)]
        if model_id and is_known and (loss := _loss(place, model_id)):
            remedy = "; history.models says how many stay" if loss == "gone" else ""
            raise UserError(f"The file of {model_id} is {loss}{remedy}. Nothing was changed.")
        if withdrawn:
            models.roll_back(con)
            typer.echo(f"{withdrawn} is withdrawn.")
        else:
            models.pin(con, model_id)
        publish(place, con, keep)
    typer.echo(f"{model_id or 'No model'} is pinned. {_TAKES_EFFECT}")


@model.command()
def pin(
    model_id: Annotated[str, typer.Argument(help="From `bsli model list`.")],
    home: HomeOption = None,
    pathogen: PathogenOption = DEFAULT_PATHOGEN,
) -> None:
    """Keep deciding with this model, whatever is trained later."""
    _set_pin(open_home(home, pathogen), model_id)


@model.command()
def unpin(home: HomeOption = None, pathogen: PathogenOption = DEFAULT_PATHOGEN) -> None:
    """Go back to deciding with the newest accepted model."""
    _set_pin(open_home(home, pathogen), None)


@model.command()
def rollback(home: HomeOption = None, pathogen: PathogenOption = DEFAULT_PATHOGEN) -> None:
    """Withdraw the model in use, and pin the one before it."""
    _set_pin(open_home(home, pathogen), None, go_back=True)
