from datetime import date

import numpy as np
import pandas as pd
import pytest

from bsli.catalog.levels import cut_points
from bsli.catalog.pathogens import PATHOGENS
from bsli.config import LabelConfig
from bsli.data.episodes import build_episodes
from bsli.data.evidence import gather_evidence
from tests.support import SMALL
from warehouse.home import Home
from warehouse.store import series
from warehouse.store.database import writing


@pytest.mark.parametrize("pathogen", PATHOGENS.values(), ids=PATHOGENS)
def test_a_settled_share_anchors_the_labels_level_and_trend_within_the_decoders_unit(pathogen, tmp_path):
    day, weeks = date(2025, 12, 19), pd.date_range(end="2025-12-13", periods=12, freq="7D")
    with writing(Home(tmp_path)) as con:
        frames = series.as_of(con, day)
    for name, values in {"ed": {"ed_pct": np.linspace(0.05, 3, 12).round(2)}, "wastewater": {"wval": 2.0}}.items():
        rows = pd.DataFrame({"state": "OH", "week_end": weeks, "release": pd.Timestamp(day), **values})
        frames[name] = rows.assign(is_limited_coverage=False).reindex(columns=frames[name].columns)
    labels = LabelConfig.of(pathogen)
    episodes = build_episodes(frames, {"OH": 5}, cut_points(day, pathogen), weeks[-1].date(), labels, pathogen)
    known = episodes.take(episodes.labels.known)
    anchor = gather_evidence(known, SMALL.changed(labels=labels.model_dump(), pathogen_name=pathogen.name)).ed_anchor
    assert len(known) == 8
    np.testing.assert_allclose(anchor[:, :2], known.labels.burden[:, :2], rtol=0, atol=1e-6)
