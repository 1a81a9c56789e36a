from datetime import date

import pytest

from bsli.evaluation.seasons import SEASONS, Origin
from orchestration.run import Run
from orchestration.settings import Settings
from orchestration.stages.episodes import known_episodes
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.store.database import writing


@pytest.fixture(scope="session")
def history(simulated_releases, tmp_path_factory):
    """Simulated episodes from October 2023 on, so only the second season has anything to train on."""
    home = Home(tmp_path_factory.mktemp("history"))
    with writing(home) as con:
        snapshots.load_folder(con, home, simulated_releases)
    return known_episodes(Run(home, Settings(), date(2025, 12, 19))).episodes


@pytest.fixture(scope="session")
def origin(history):
    return Origin.of(history, SEASONS[1])
