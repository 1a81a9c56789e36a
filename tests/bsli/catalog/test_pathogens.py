from dataclasses import replace
from datetime import date

import pandas as pd

from bsli.catalog.pathogens import INFLUENZA, RSV
from bsli.catalog.streams import DECLARED
from bsli.config import MethodConfig
from bsli.data.episodes import build_episodes
from bsli.data.evidence import gather_evidence


def test_a_herd_makes_an_episode_ambiguous_only_where_the_source_gates_apply():
    day = pd.Timestamp("2025-12-13")
    series = {name: pd.DataFrame(columns=[c.name for c in (*one.key, *one.columns)]) for name, one in DECLARED.items()}
    series["dairy"] = pd.DataFrame({"state": ["CO"], "confirmed": day, "release": day})

    def is_ambiguous(pathogen):
        config = MethodConfig()
        episodes = build_episodes(series, {"CO": 8}, (1, 2, 3, 4), date(2025, 12, 13), config.labels, pathogen)
        return gather_evidence(episodes, config).status.is_ambiguous.all()

    for pathogen, applies in ((INFLUENZA, True), (RSV, False), (replace(RSV, streams=(*RSV.streams, "dairy")), True)):
        assert (pathogen.has_source_gates, is_ambiguous(pathogen)) == (applies, applies)
