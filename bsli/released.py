"""What only programs written against an earlier release need. `bsli.moves` leads them here."""

import numpy as np

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS
from bsli.data.episodes import Episodes
from bsli.evaluation.seasons import Season
from bsli.inference.posterior import Embed
from bsli.lifecycle.model import Model
from bsli.lifecycle.promotion import Standards, compare_models, find_faults, unexcused

SEASONS = Season.starting(2023), Season.starting(2024)
OTHER_CUT_POINTS = {one.title: tuple(one.cut_points.values()) for one in PATHOGENS.values() if one is not INFLUENZA}
CONTEXT_COLUMNS = slice(8, None)


def objections(
    candidate: Model,
    incumbent: Model | None,
    episodes: Episodes,
    fitted_until: np.datetime64,
    standards: Standards,
    embed: Embed | None,
) -> list[str]:
    """Why `candidate` must not take over, in words; empty if it may."""
    found = find_faults(candidate, episodes, standards, embed)
    if incumbent is not None:
        found = unexcused(found, find_faults(incumbent, episodes, standards, embed))
        found += compare_models(candidate, incumbent, episodes, fitted_until, standards, embed)
    return [objection.text for objection in found]
