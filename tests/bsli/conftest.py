import hashlib
from datetime import date

import numpy as np
import pytest

from bsli.catalog.levels import cut_points
from bsli.catalog.places import STATES
from bsli.data.episodes import build_episodes
from bsli.lifecycle.calibration import fit_model
from tests.support import SMALL
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.store import series
from warehouse.store.database import writing


@pytest.fixture(scope="session")
def embed():
    """A stand-in for the frozen encoder: a fixed random vector for each text."""

    def vector(text):
        return np.random.default_rng(list(hashlib.sha256(text.encode()).digest())).normal(size=12) / 12**0.5

    return lambda texts, instruction: np.stack([vector(text) for text in texts])


@pytest.fixture(scope="session")
def episodes(simulated_releases, tmp_path_factory):
    """Simulated episodes of the states that have any wastewater."""
    home, day = Home(tmp_path_factory.mktemp("episodes")), date(2025, 12, 19)
    with writing(home) as con:
        snapshots.load_folder(con, home, simulated_releases)
        frames = series.as_of(con, day)
    regions = {state.code: state.hhs_region for state in STATES if state.code in set(frames["ed"]["state"])}
    return build_episodes(frames, regions, cut_points(day), date(2025, 12, 13), SMALL.labels)


@pytest.fixture(scope="session")
def models(episodes, embed):
    """Small fitted models. The distilled one has the paper's decoder and reads the source block."""
    paper_like = SMALL.changed(
        posterior={"decoder": "moments", "source_informs_phase": True, "members": 1},
        routing={"router": "distilled", "abstention": "fixed", "abstain_cost": 3.0, "balanced_sampling": True},
    )
    return {"expected": fit_model(episodes, SMALL, embed), "distilled": fit_model(episodes, paper_like, embed)}


@pytest.fixture(params=["expected", "distilled"])
def model(request, models):
    return models[request.param]
