import hashlib
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from bsli.catalog.levels import cut_points
from bsli.catalog.places import STATES
from bsli.data.episodes import build_episodes
from bsli.lifecycle.calibration import fit_model
from tests.support import FEW_STATES, SMALL
from warehouse.home import Home
from warehouse.ingest import snapshots
from warehouse.simulator import simulate
from warehouse.store import series
from warehouse.store.database import writing


@pytest.fixture(scope="session")
def embed():
    """A stand-in for the frozen encoder: a fixed random vector for each text."""

    def vector(text):
        return np.random.default_rng(list(hashlib.sha256(text.encode()).digest())).normal(size=12) / 12**0.5

    return lambda texts, instruction: np.stack([vector(text) for text in texts])


def episodes_in(releases, folder):
    home, day = Home(folder), date(2025, 12, 19)
    with writing(home) as con:
        snapshots.load_folder(con, home, releases)
        frames = series.as_of(con, day)
    regions = {state.code: state.hhs_region for state in STATES if state.code in set(frames["ed"]["state"])}
    return build_episodes(frames, regions, cut_points(day), date(2025, 12, 13), SMALL.labels)


@pytest.fixture(scope="session")
def episodes(simulated_releases, tmp_path_factory, computed_once):
    """Simulated episodes of the states that have any wastewater."""
    return computed_once("episodes", lambda: episodes_in(simulated_releases, tmp_path_factory.mktemp("episodes")))


@pytest.fixture(scope="session")
def unseen_episodes(episodes, tmp_path_factory):
    """The same seasons in the states that `episodes` leaves out, under its names, since a model knows no others."""
    folder = tmp_path_factory.mktemp("unseen")
    others = [state.code for state in STATES if state.code not in FEW_STATES]
    simulate(folder / "releases", seasons=2, releases=1, states=others)
    unseen = episodes_in(folder / "releases", folder / "home")
    names = np.resize(episodes.states, len(unseen.states))
    return replace(unseen, states=episodes.states, state=names[np.searchsorted(unseen.states, unseen.state)])


@pytest.fixture(scope="session")
def models(episodes, embed, computed_once):
    """Small fitted models. The distilled one has the paper's decoder and reads the source block."""
    paper_like = SMALL.changed(
        posterior={"decoder": "moments", "source_informs_phase": True, "members": 1},
        routing={"router": "distilled", "abstention": "fixed", "abstain_cost": 3.0, "balanced_sampling": True},
    )
    return {
        "expected": computed_once("expected_model", lambda: fit_model(episodes, SMALL, embed)),
        "distilled": computed_once("distilled_model", lambda: fit_model(episodes, paper_like, embed)),
    }


@pytest.fixture(params=["expected", "distilled"])
def model(request, models):
    return models[request.param]
