"""The Dagster instance inside a home."""

from pathlib import Path

from warehouse.atomic import write_text
from warehouse.home import Home


def prepare_instance(home: Home) -> Path:
    """The folder to use as DAGSTER_HOME. Its settings are written once, and are the operator's from then on."""
    settings = home.dagster / "dagster.yaml"
    if not settings.exists():
        write_text(settings, Path(__file__).with_name("dagster.yaml").read_text(encoding="utf-8"))
    return home.dagster
