"""What a step had seen, for a reader: each stream's newest value beside earlier ones, with the weeks named.

The encoder's texts would not do. Their "rising" is against the mean of two weeks, and can stand beside a fall.
"""

import numpy as np

from bsli.catalog.levels import LEVELS
from bsli.catalog.streams import CLINICAL_COLUMNS, DECLARED, STREAMS_OF_BLOCK
from bsli.catalog.subsets import BLOCKS
from bsli.data.episodes import Episodes
from bsli.data.evidence import Evidence

_BEFORE = {1: "the week before", 2: "two weeks before"}


def _course(window: np.ndarray, form: str) -> str:
    """`window` starts with the newest value. Values are compared as they are printed."""

    def printed(value: float) -> float:
        return float((form % value).split()[0].removesuffix("%"))

    moves = []
    for weeks in (weeks for weeks in _BEFORE if weeks < len(window) and np.isfinite(window[weeks])):
        change, number = np.sign(printed(window[0]) - printed(window[weeks])), (form % window[weeks]).split()[0]
        moves.append((change, f"{('level with', 'up from', 'down from')[int(change)]} {number} {_BEFORE[weeks]}"))
    joint = " but " if len(moves) > 1 and moves[0][0] != moves[1][0] else " and "
    return ", ".join(filter(None, [form % window[0], joint.join(words for _, words in moves)]))


def describe_block(episodes: Episodes, evidence: Evidence, row: int, block: int) -> str:
    """`block` is a place in BLOCKS. Values are as they were reported."""
    name, status = BLOCKS[block], evidence.status
    if name == "WW" and status.has_wastewater[row] and not status.is_clinical_basis[row]:
        level, coverage = LEVELS[status.wastewater_level[row]], "adequate" if status.is_covered[row] else "limited"
        return f"Wastewater {level.lower()} at {_course(episodes.wval[row], '%.1f')}; {coverage} coverage"
    if name in CLINICAL_COLUMNS and np.isfinite(age := status.age_weeks[row, block - 1]):
        stream, window = DECLARED[STREAMS_OF_BLOCK[name][0]], episodes.window(CLINICAL_COLUMNS[name])[row, int(age) :]
        when = f"{age:.0f} week{'s' * int(age > 1)} old" if age else "current"
        return f"{stream.title} {_course(window, stream.value_format)}; {when}"
    return evidence.texts[evidence.text_ids[row, block]]
