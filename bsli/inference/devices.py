"""Where tensors live, and what to do when they do not fit."""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

import torch

from bsli.errors import MethodError

T = TypeVar("T")


_OTHER_BUILD = "install a build of torch that has kernels for this card (pytorch.org lists those for older CUDA)"


def choose_device(setting: str = "auto") -> torch.device:
    """`auto` is CUDA when there is a GPU on which a kernel runs, and the CPU otherwise."""
    if setting not in ("auto", "cuda"):
        return torch.device(setting)
    has_cuda = torch.cuda.is_available()
    if setting == "cuda" and not has_cuda:
        raise MethodError(
            'The setting device = "cuda" asks for a GPU, but torch finds none on this machine. '
            'Set device = "auto" or "cpu", or install the NVIDIA driver and a CUDA build of torch.'
        )
    if setting == "cuda" and (cause := why_cuda_fails()):
        raise MethodError(
            f'The setting device = "cuda" asks for a GPU, but torch {torch.__version__} cannot compute on this one '
            f'({cause}). Set device = "auto" or "cpu", or {_OTHER_BUILD}.'
        )
    return torch.device("cuda" if has_cuda and why_cuda_fails() is None else "cpu")


def fallback_note(setting: str = "auto") -> str | None:
    """Why `auto` passes over a GPU, and what to do about it. None if it does not."""
    if setting != "auto" or not torch.cuda.is_available() or not (cause := why_cuda_fails()):
        return None
    return (
        f"Using the CPU, because torch {torch.__version__} cannot compute on this machine's GPU ({cause}). "
        f'Set device = "cpu" to accept that, or {_OTHER_BUILD}.'
    )


def run_kernel(device: torch.device) -> None:
    """A small product of matrices, which raises if the device cannot compute."""
    ones = torch.ones(8, 8, device=device)
    (ones @ ones).sum()
    if device.type == "cuda":
        # A kernel is only queued, and its failure would show at some later call.
        torch.cuda.synchronize(device)


@cache
def why_cuda_fails() -> str | None:
    """None if a kernel runs. `is_available` is true even of a card for which this build of torch has no kernels."""
    try:
        run_kernel(torch.device("cuda"))
    # Torch's checks at its first use of CUDA raise classes that share no other base.
    except Exception as error:
        # The further lines are advice on debugging.
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return None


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
