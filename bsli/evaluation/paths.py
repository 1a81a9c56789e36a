"""Query sequences [N, 4] on the evidence lattice, for any system."""

from collections.abc import Callable

import numpy as np

from bsli.catalog.subsets import STOP, STREAMS, SUBSETS

HOLDS = np.arange(SUBSETS)[:, None] >> np.arange(len(STREAMS)) & 1 > 0
"""[16, 4]: whether a subset holds a stream."""

Chooser = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Merits [n, 4] of the streams for episodes `rows` [n] that stand at `subsets` [n]. Stopping has merit 0."""


def follow(choose: Chooser, is_usable: np.ndarray) -> np.ndarray:
    """Query the stream of most merit until none has any. An unusable stream is never queried, nor any twice."""
    actions = np.zeros(is_usable.shape, np.int8)
    rows, subsets = np.arange(len(is_usable)), np.zeros(len(is_usable), int)
    for step in range(len(STREAMS)):
        merit = np.where(is_usable[rows] & ~HOLDS[subsets], choose(rows, subsets), -np.inf)
        goes_on = merit.max(axis=1) > 0
        if not goes_on.any():
            break
        stream = merit.argmax(axis=1)[goes_on]
        rows, subsets = rows[goes_on], subsets[goes_on] | 1 << stream
        actions[rows, step] = stream + 1
    return actions


def buy(subsets: np.ndarray | int, is_usable: np.ndarray) -> np.ndarray:
    """Query the usable streams of each episode's subset."""
    wanted = np.broadcast_to(HOLDS[subsets], is_usable.shape)
    return follow(lambda rows, _: wanted[rows], is_usable)


def visited(actions: np.ndarray) -> np.ndarray:
    """The subset before each action, and then the last one: [N, 5]."""
    added = np.where(actions == STOP, 0, 1 << actions.astype(int) >> 1)
    return np.pad(added.cumsum(axis=1), ((0, 0), (1, 0)))


def terminal(actions: np.ndarray) -> np.ndarray:
    return visited(actions)[:, -1]


def cost(actions: np.ndarray, costs: np.ndarray) -> np.ndarray:
    return HOLDS[terminal(actions)] @ costs
