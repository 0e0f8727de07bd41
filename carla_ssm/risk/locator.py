"""Each ego's place on the road, from tick to tick. In a junction, it keeps to the lane that it came by."""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.motion.forecast.ground import known_z
from carla_ssm.packing import named
from carla_ssm.risk.result import Risk
from carla_ssm.road import Frenet, Road
from carla_ssm.scene import Scene


class Locator:
    def __init__(self, road: Road | None) -> None:
        self._road = road
        self._lanes: dict[int, int] = {}

    def locate(self, scene: Scene, risks: Sequence[Risk]) -> NDArray[np.bool_]:
        """Set each risk's `frenet`. Returns, for each row of the scene, whether it is an ego in a junction."""
        in_junction = np.zeros(len(scene), bool)
        readable = [risk for risk in risks if risk.ego not in risk.unknown]
        if self._road is None or not readable:
            return in_junction
        egos = [risk.ego for risk in readable]
        rows = scene.indices(egos)
        previous = np.fromiter(map(self._lanes.get, egos, repeat(-1)), np.int64, len(egos))
        frenets = self._road.frenet_rows(_poses(scene.rows, rows), previous)
        self._lanes.update(zip(egos, frenets["lane"].tolist(), strict=True))
        for risk, frenet in zip(readable, named(Frenet, frenets), strict=True):
            risk.frenet = frenet
        in_junction[rows] = frenets["junction"]
        return in_junction

    def forget(self, ego: int) -> None:
        self._lanes.pop(ego, None)


@allocating_kernel
def _poses(actors: Rows, rows: NDArray[np.int64]) -> NDArray[np.float64]:
    poses = np.empty((len(rows), 4))
    for index, row in enumerate(rows):
        actor = actors[row]
        pose = poses[index]
        pose[0] = actor.x
        pose[1] = actor.y
        pose[2] = known_z(actor)
        pose[3] = actor.heading
    return poses
