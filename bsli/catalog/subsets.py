"""Names and order of the evidence blocks, the actions and the subsets."""

from collections.abc import Sequence

STREAMS = ("ED", "HOSP", "POS", "SRC")
ED, HOSP, POS, SRC = range(4)
BLOCKS = ("WW", *STREAMS)
ACTIONS = ("stop", *STREAMS)
STOP = 0
SUBSETS = 2 ** len(STREAMS)
FULL = SUBSETS - 1
CLINICAL = 1 << ED | 1 << HOSP | 1 << POS
_ROUTE_WORDS = {"ED": "emergency visits", "HOSP": "admissions", "POS": "positivity", "SRC": "animal reports"}


def blocks_of(subset: int) -> list[int]:
    """Positions in BLOCKS of what a subset has seen; wastewater is always among them."""
    return [0, *(m + 1 for m in range(len(STREAMS)) if subset >> m & 1)]


def subset_name(subset: int) -> str:
    """As in `WW+ED+SRC`."""
    return "+".join(BLOCKS[block] for block in blocks_of(subset))


def route_name(queries: Sequence[int]) -> str:
    """Actions in their order, as in `SRC>ED`; `stop` for none."""
    return ">".join(ACTIONS[action] for action in queries) or ACTIONS[STOP]


def route_words(name: str) -> str:
    """`SRC>ED` as "animal reports, then emergency visits"."""
    if name == ACTIONS[STOP]:
        return name
    queries = [_ROUTE_WORDS[stream] for stream in name.split(">")]
    return ", then ".join(queries if len(queries) > 1 else [*queries, "stop"])
