"""Paths of several viruses or measures that belong together, made of each one's own.

They are joined by a Gaussian copula. Each series' paths are ranked by their mean, and a joint path takes from each
series the path whose rank is that of a normal score. Every series keeps its own distribution and its course in time.
"""

from collections.abc import Mapping

import numpy as np

from bsli.trigger_rules import Series

# Both are the middle of the correlations between forecast errors that docs/outlook.md gives. Two series that differ in
# virus and in measure get their product, which fits what was measured too.
BETWEEN_VIRUSES = 0.3
BETWEEN_MEASURES = 0.6
# Each path is used so often, with other partners, so that the luck of the pairing moves a chance by about a point.
_REPEATS = 8


def _correlation(one: Series, other: Series) -> float:
    of_viruses = 1.0 if one.pathogen == other.pathogen else BETWEEN_VIRUSES
    return of_viruses * (1.0 if one.measure == other.measure else BETWEEN_MEASURES)


def join_paths(paths: Mapping[Series, np.ndarray]) -> dict[Series, np.ndarray]:
    """Each [paths, weeks], and so ordered that the same row of all is one future."""
    if len(paths) < 2:
        return dict(paths)
    series = sorted(paths)
    count = _REPEATS * max(map(len, paths.values()))
    correlations = np.array([[_correlation(one, other) for other in series] for one in series])
    scores = np.linalg.cholesky(correlations) @ np.random.default_rng(0).normal(size=(len(series), count))
    joined = {}
    for one, ranks in zip(series, scores.argsort(axis=1).argsort(axis=1), strict=True):
        ascending = paths[one][np.nanmean(paths[one], axis=1).argsort(kind="stable")]
        joined[one] = ascending[ranks * len(ascending) // count]
    return joined
