"""NSSP's county rows: areas of all sizes, each of which drifts around its state."""

from itertools import groupby

import numpy as np

from bsli.catalog.places import find_state
from warehouse.simulator.release_files import Rows

_VISITS = (6000, 150, 1500, 500)
_LEVEL_SPREAD, _DRIFT, _MEMORY = 0.2, 0.1, 0.85


def with_areas(table: Rows, count: int, seed: int) -> Rows:
    """The table of emergency visits, with one county's row for each of a state's areas."""
    yield *next(table), "hsa", "hsa_counties", "hsa_nci_id"
    for name, group in groupby(table, key=lambda row: row[1]):
        rows = list(group)
        yield from ((*row, "All", "All", "All") for row in rows)
        if (state := find_state(str(name))) is None:
            continue
        shares = np.array([row[3:] for row in rows], float)
        for number in range(1, count + 1):
            # Week by week from its own seed, so that a release repeats the weeks that have settled.
            rng, visits = np.random.default_rng([seed, int(state.fips), number]), _VISITS[(number - 1) % len(_VISITS)]
            level, gap, area = (
                rng.normal(0, _LEVEL_SPREAD),
                np.zeros(shares.shape[1]),
                f"Simulated area {number}, {state.code}",
            )
            facts = area, f"Upper {number}, Lower {number}", f"{int(state.fips)}{number:03}"
            for row, share in zip(rows, shares, strict=True):
                gap = _MEMORY * gap + rng.normal(0, _DRIFT, len(gap))
                mean = share * np.exp(level + gap) * visits / 100
                patients = (mean + np.sqrt(mean) * rng.normal(size=len(gap))).round().clip(0, visits)
                yield row[0], name, f"Upper {number}", *(100 * patients / visits).round(2).tolist(), *facts
