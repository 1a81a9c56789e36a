"""Subsets of the streams as tensors. A subset is a number whose bit m says that STREAMS[m] has been queried."""

import torch
from torch import Tensor

from bsli.catalog.subsets import STREAMS, SUBSETS

MEMBERSHIP = torch.tensor([[bool(subset >> m & 1) for m in range(len(STREAMS))] for subset in range(SUBSETS)])
"""[subsets, streams]: whether a subset holds a stream."""


def subset_of(streams: Tensor) -> Tensor:
    """Subset numbers [...] from membership [..., 4]."""
    return (streams.long() << torch.arange(len(STREAMS), device=streams.device)).sum(-1)
