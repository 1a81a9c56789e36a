"""Names and order of the evidence blocks, the actions and the subsets."""

from collections.abc import Sequence

from bsli.catalog.streams import QUERIES

STREAMS = tuple(QUERIES)
ED, HOSP, POS, SRC = map(STREAMS.index, ("ED", "HOSP", "POS", "SRC"))
BLOCKS = ("WW", *STREAMS)
ACTIONS = ("stop", *STREAMS)
STOP = 0
SUBSETS = 2 ** len(STREAMS)
FULL = SUBSETS - 1
CLINICAL_STREAMS = [m for m, query in enumerate(QUERIES.values()) if query.is_clinical]
CLINICAL = sum(1 << m for m in CLINICAL_STREAMS)
BLOCK_NAMES = {"WW": "wastewater"} | {block: query.name for block, query in QUERIES.items()}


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
    queries = [QUERIES[stream].short_name for stream in name.split(">")]
    return ", then ".join(queries if len(queries) > 1 else [*queries, "stop"])
