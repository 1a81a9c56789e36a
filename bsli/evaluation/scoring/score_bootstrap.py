"""A circular bootstrap over blocks of weeks. States rise and fall together, so a week is resampled whole.

Each statistic is reduced to sums by week, and so costs one matrix product for all draws.
"""

import numpy as np

BLOCK_WEEKS = 4
DRAWS = 500
_BINS = 10


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


class Resamples:
    """Every statistic comes as [1 + DRAWS]: of the episodes as they are, then of each draw. NaN where undefined."""

    def __init__(self, week_end: np.ndarray) -> None:
        weeks, self.week = np.unique(week_end, return_inverse=True)
        count = self.weeks = len(weeks)
        # The same draws for every system and seed, so that differences are paired.
        starts = np.random.default_rng(0).integers(count, size=(DRAWS, -(-count // BLOCK_WEEKS), 1))
        drawn = ((starts + np.arange(BLOCK_WEEKS)) % count).reshape(DRAWS, -1)[:, :count]
        self.weights = np.stack([np.ones(count), *(np.bincount(draw, minlength=count) for draw in drawn)])
        self.episodes = self.total(np.ones(len(week_end)))

    def total(self, values: np.ndarray) -> np.ndarray:
        return self.weights @ np.bincount(self.week, values, self.weeks)

    def mean(self, values: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
        if among is None:
            return self.total(values) / self.episodes
        return ratio(self.total(values * among), self.total(among))

    def _totals(self, values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
        return self.weights @ np.bincount(self.week * groups + group, values, self.weeks * groups).reshape(-1, groups)

    def calibration_error(self, probability: np.ndarray, happened: np.ndarray) -> np.ndarray:
        return np.abs(self._totals(probability - happened, bin_of(probability), _BINS)).sum(axis=1) / self.episodes

    def macro_f1(self, called: np.ndarray, truth: np.ndarray, classes: int) -> np.ndarray:
        """Over the classes that occur or are called."""
        ones = np.ones(len(truth))
        mentions = self._totals(ones, called, classes) + self._totals(ones, truth, classes)
        return np.nanmean(ratio(2 * self._totals(called == truth, truth, classes), mentions), axis=1)

    def auroc(self, score: np.ndarray, happened: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        positive, negative = happened & among, ~happened & among
        order = np.argsort(score[negative])
        ranked, one_hot = score[negative][order], np.eye(self.weeks)
        below = np.pad(one_hot[self.week[negative][order]].cumsum(axis=0), ((1, 0), (0, 0)))
        # [positives, weeks]: how many of each week's negatives score lower, a tie counting half.
        beaten = (
            below[ranked.searchsorted(score[positive], "left")] + below[ranked.searchsorted(score[positive], "right")]
        )
        wins = one_hot[self.week[positive]].T @ beaten / 2
        return ratio((self.weights @ wins * self.weights).sum(axis=1), self.total(positive) * self.total(negative))


def bin_of(probability: np.ndarray) -> np.ndarray:
    return np.minimum((probability * _BINS).astype(int), _BINS - 1)


def interval(statistic: np.ndarray) -> tuple[float, float, float]:
    """The value, and the ends of its 95% interval among the draws in which it is defined."""
    draws = statistic[1:][np.isfinite(statistic[1:])]
    low, high = np.quantile(draws, [0.025, 0.975]) if len(draws) else (np.nan, np.nan)
    return float(statistic[0]), float(low), float(high)
