"""Names and order of the evidence blocks, the actions and the subsets."""

STREAMS = ("ED", "HOSP", "POS", "SRC")
ED, HOSP, POS, SRC = range(4)
BLOCKS = ("WW", *STREAMS)
ACTIONS = ("stop", *STREAMS)
STOP = 0
SUBSETS = 2 ** len(STREAMS)
FULL = SUBSETS - 1
CLINICAL = 1 << ED | 1 << HOSP | 1 << POS


def blocks_of(subset: int) -> list[int]:
    """Positions in BLOCKS of what a subset has seen; wastewater is always among them."""
    return [0, *(m + 1 for m in range(len(STREAMS)) if subset >> m & 1)]


def subset_name(subset: int) -> str:
    """As in `WW+ED+SRC`."""
    return "+".join(BLOCKS[block] for block in blocks_of(subset))
