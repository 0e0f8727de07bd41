"""Working out parts of the ticks to come, before their turn.

Most of a tick's kernels depend on no earlier scene. So many scenes can go through them as one block, on another thread,
and get the same answers to the last bit. A tick uses what it finds ready, and works out the rest itself.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.scene import ACTOR

Rows = NDArray[np.void]
Indices = NDArray[np.int64]


class Block(NamedTuple):
    """Many scenes, one after the other."""

    actors: Rows
    egos: Indices  # rows of `actors`
    actor_starts: Indices  # (scenes + 1,) where each scene's actors begin
    ego_starts: Indices  # likewise


@dataclass(slots=True)
class Prefetch:
    """One piece of work that a tick is going to need."""

    key: Hashable  # all that `work` depends on, beside the block
    work: Callable[[Block], Sequence[Any]]  # It gives a result for each scene.
    actors: Rows
    egos: Indices
    result: Any = None


def prefetched(prefetches: Iterable[Prefetch], key: Hashable, actors: Rows, egos: Indices) -> Any:
    """The result, or None unless just this was asked for: the map or the model may have changed since."""
    for each in prefetches:
        if each.actors is actors and each.key == key and each.egos.tobytes() == egos.tobytes():
            return each.result
    return None


def work_out(prefetches: Iterable[Prefetch]) -> None:
    """With one block for each key, since a thread has to wait for the GIL after every call of a kernel."""
    by_key = defaultdict(list)
    for each in prefetches:
        by_key[each.key].append(each)
    for alike in by_key.values():
        with suppress(InputError):  # The tick that is at fault raises it again, in its turn.
            for each, result in zip(alike, alike[0].work(_block_of(alike)), strict=True):
                each.result = result


def split(rows: NDArray[Any], starts: Indices) -> list[NDArray[Any]]:
    return [rows[start:end] for start, end in pairwise(starts.tolist())]


def _block_of(prefetches: Sequence[Prefetch]) -> Block:
    actors = np.frombuffer(bytearray().join(each.actors.tobytes() for each in prefetches), ACTOR)
    actor_starts = np.cumsum([0, *(len(each.actors) for each in prefetches)], dtype=np.int64)
    ego_starts = np.cumsum([0, *(len(each.egos) for each in prefetches)], dtype=np.int64)
    egos = np.concatenate([each.egos for each in prefetches]) + actor_starts[:-1].repeat(np.diff(ego_starts))
    return Block(actors, egos, actor_starts, ego_starts)
