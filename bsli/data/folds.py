"""Development data, split off by blocks of time."""

from dataclasses import dataclass

import numpy as np

from bsli.data.episodes import Episodes
from bsli.data.labels import BASELINE, HORIZON_WEEKS
from bsli.errors import NotEnoughHistory

MIN_WEEKS = 26
MIN_EPIDEMIC_BLOCKS = 2
# A block is epidemic when at least this share of its episodes is above baseline.
_EPIDEMIC_SHARE = 0.1


@dataclass(frozen=True)
class Folds:
    """`is_development` and `is_training` are [folds, N]. Weeks in the gap between the two are in neither."""

    is_development: np.ndarray
    is_training: np.ndarray

    def __len__(self) -> int:
        return len(self.is_development)


def split(episodes: Episodes, folds: int, block_weeks: int) -> Folds:
    """Deal blocks of weeks to at most `folds` folds, busiest first, so that each holds epidemic weeks."""
    weeks = len(np.unique(episodes.week_end))
    if weeks < MIN_WEEKS:
        raise NotEnoughHistory(
            f"Training needs {MIN_WEEKS} weeks that have both wastewater and a label from ED visits, and there are "
            f"{weeks}. Load at least {MIN_WEEKS - weeks} more weeks of both streams."
        )
    week = (episodes.week_end - episodes.week_end.min()).astype(int) // 7
    _, block = np.unique(week // block_weeks, return_inverse=True)
    share = np.bincount(block, episodes.labels.phase != BASELINE) / np.bincount(block)
    epidemic_blocks = int((share >= _EPIDEMIC_SHARE).sum())
    if epidemic_blocks < MIN_EPIDEMIC_BLOCKS:
        raise NotEnoughHistory(
            f"Training needs {MIN_EPIDEMIC_BLOCKS} blocks of {block_weeks} weeks with activity above baseline, and "
            f"there are {epidemic_blocks}. Load history that includes a winter."
        )
    folds = min(folds, epidemic_blocks)
    fold_of_block = np.argsort(np.argsort(-share, kind="stable")) % folds
    is_development = fold_of_block[block] == np.arange(folds)[:, None]
    reach = np.arange(-HORIZON_WEEKS, HORIZON_WEEKS + 1)
    is_training = np.stack([~np.isin(week, np.unique(week[held])[:, None] + reach) for held in is_development])
    if not is_training.any(axis=1).all():
        raise NotEnoughHistory(
            f"Blocks of {block_weeks} weeks, with their gaps, leave nothing to train on. "
            "Raise posterior.block_weeks or load more history."
        )
    return Folds(is_development, is_training)
