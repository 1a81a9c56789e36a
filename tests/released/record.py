"""Records this version's public names and signatures, and a small simulated home: `python -m tests.released.record`."""

import tarfile
import tempfile
from datetime import date
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel
from typer.main import get_command

from orchestration.cli import app
from orchestration.definitions import build_definitions
from orchestration.settings import Settings
from tests.released.signatures import public_signatures
from tests.support import bsli, new_home, query
from warehouse.home import Home
from warehouse.schema import RELATIONS
from warehouse.simulator import simulate
from warehouse.store import brief_paragraphs, published, reviews

RELEASED = Path(__file__).parent
_TRIGGER = '[[triggers]]\nname = "Masks"\nplace = "CO"\non_from = 2\n'


def setting_defaults(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from setting_defaults(type(field.default), f"{name}.")
        else:
            default = field.get_default(call_default_factory=True)
            yield prefix + name, list(default) if isinstance(default, tuple) else default


def _commands(command, words):
    yield from (f"command {words} {option}" for parameter in command.params for option in parameter.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{words} {name}")


def public_names(home):
    definitions = build_definitions(home)
    automated = [*definitions.jobs, *definitions.schedules, *definitions.sensors]
    return {
        *_commands(get_command(app), "bsli"),
        *(f"setting {name}" for name, _ in setting_defaults()),
        *(f"asset {spec.key.to_user_string()}" for spec in definitions.resolve_all_asset_specs()),
        *(f"check {key.name}" for check in definitions.asset_checks for key in check.check_keys),
        *(f"dagster {each.name}" for each in automated),
        *(f"relation {relation.name}" for relation in RELATIONS),
        *(f"column {r.name}.{column.name}" for r in RELATIONS for column in getattr(r, "columns", ())),
    }


def _anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def main():
    folder = RELEASED / version("bsli")
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        releases, settings = Path(scratch, "releases"), f"{_TRIGGER}[retraining]\nmax_ece = 1"
        home = new_home(Path(scratch, "home"), settings, outlook=True, pathogens=("influenza", "rsv"))
        simulate(releases, seasons=1, releases=1, states=["CA", "CO", "GA", "OH", "TX"], areas=1)
        bsli("run", "--from", releases, home=home)
        [(decision_id,)] = query(home, "SELECT decision_id FROM latest_decisions WHERE state = 'CO'")
        with published.connect(home) as con:
            reviews.add(home, con, decision_id, "flag", "test suite", "kept")
        brief_paragraphs.add(home, date(2025, 12, 13), "CO", "kept", "test suite")
        (folder / "names.txt").write_text("\n".join(sorted(public_names(Home(Path(scratch))))) + "\n")
        (folder / "python.txt").write_text("\n".join(public_signatures()) + "\n")
        with tarfile.open(folder / "simulated_home.tar.xz", "w:xz") as archive:
            for part in ("bsli.toml", "raw", "models", "models_rsv", "pipeline/warehouse.duckdb", "reviews.sqlite"):
                archive.add(home.root / part, part, filter=_anonymous)


if __name__ == "__main__":
    main()
