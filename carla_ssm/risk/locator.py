"""Each ego's place on the road, from tick to tick. In a junction, it keeps to the lane that it came by."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.ground import known_z
from carla_ssm.risk.prefetch import Block, Indices, Prefetch, prefetched, split
from carla_ssm.road import Road
from carla_ssm.road.lookup import AS_BEFORE
from carla_ssm.scene import Scene


class Located(NamedTuple):
    frenets: Rows  # of FRENET
    previous: Indices  # the lane that each ego was taken to come from


class Locator:
    def __init__(self, road: Road) -> None:
        self._road = road
        self._lanes: dict[int, int] = {}

    def locate(self, scene: Scene, egos: list[int], rows: Indices, prefetches: Iterable[Prefetch]) -> Rows:
        """Rows of FRENET for the egos with these ids and rows."""
        previous = np.fromiter(map(self._lanes.get, egos, repeat(-1)), np.int64, len(egos))
        ready: Located | None = prefetched(prefetches, self, scene.rows, rows)
        frenets = ready.frenets if ready else self._road.frenet_rows(_poses(scene.rows, rows), previous)
        if ready and ready.previous.tobytes() != previous.tobytes():
            mistaken = np.flatnonzero(ready.previous != previous)
            frenets[mistaken] = self._road.frenet_rows(_poses(scene.rows, rows[mistaken]), previous[mistaken])
        self._lanes.update(zip(egos, frenets["lane"].tolist(), strict=True))
        return frenets

    def forget(self, ego: int) -> None:
        self._lanes.pop(ego, None)

    def plan_prefetch(self, scene: Scene, rows: Indices) -> Prefetch:
        return Prefetch(self, self._locate_block, scene.rows, rows)

    def _locate_block(self, block: Block) -> list[Any]:
        """Ego by ego, and as if each had no past before the block. `locate` corrects what follows from that."""
        ids = block.actors["id"][block.egos]
        order = np.argsort(ids, kind="stable")
        previous = np.full(len(order), -1, np.int64)
        previous[1:][np.diff(ids[order]) == 0] = AS_BEFORE
        frenets = self._road.frenet_rows(_poses(block.actors, block.egos[order]), previous)
        places = np.argsort(order)
        by_scene = (split(each.take(places), block.ego_starts) for each in (frenets, previous))
        return list(map(Located, *by_scene))


@allocating_kernel
def _poses(actors: Rows, rows: Indices) -> NDArray[np.float64]:
    poses = np.empty((len(rows), 4))
    for index, row in enumerate(rows):
        actor = actors[row]
        pose = poses[index]
        pose[0] = actor.x
        pose[1] = actor.y
        pose[2] = known_z(actor)
        pose[3] = actor.heading
    return poses
