"""Where tensors live, and what to do when they do not fit."""

from collections.abc import Callable
from typing import TypeVar

import torch

from bsli.errors import MethodError

T = TypeVar("T")


def choose_device(setting: str = "auto") -> torch.device:
    """`auto` is CUDA when there is one, and the CPU otherwise."""
    has_cuda = torch.cuda.is_available()
    if setting == "cuda" and not has_cuda:
        raise MethodError(
            'The setting device = "cuda" asks for a GPU, but torch finds none on this machine. '
            'Set device = "auto" or "cpu", or install the NVIDIA driver and a CUDA build of torch.'
        )
    return torch.device(("cuda" if has_cuda else "cpu") if setting == "auto" else setting)


def halving_batch(work: Callable[[int], T], batch: int) -> T:
    """Run `work(batch)`, and again with half the batch each time that memory runs out."""
    while True:
        try:
            return work(batch)
        except torch.OutOfMemoryError as error:
            if batch == 1:
                raise MethodError(
                    'The GPU ran out of memory even with a batch of 1. Free its memory, or set device = "cpu".'
                ) from error
        # Outside the handler, whose traceback would keep the failed batch's tensors alive.
        torch.cuda.empty_cache()
        batch //= 2
