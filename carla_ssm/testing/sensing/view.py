"""Who is in the sensor's view. From the ego's centre, it sees an actor if it sees its centre or a corner."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, Rows, inlined, kernel
from carla_ssm.road import Road
from carla_ssm.road.lookup import nearest_surface
from carla_ssm.road.tables import Network
from carla_ssm.scenario.format.sensing import Sensing
from carla_ssm.scene import KINDS
from carla_ssm.sim.builtin.collisions import position, unit

SENSOR_HEIGHT = 1.2  # m above the road
CREST_SAMPLES = 9  # along each line of sight


class FieldOfView:
    """With its ranges, and what hides an actor in it."""

    def __init__(self, sensing: Sensing, road: Road | None, visibility: float) -> None:
        """`visibility` is the share of each range that the light leaves."""
        own_ranges = {
            "cyclist": sensing.cyclist_range,
            "walker": sensing.walker_range,
            "obstacle": sensing.obstacle_range,
        }
        ranges = [own_ranges.get(kind) or math.inf for kind in KINDS]
        self.ranges = visibility * np.minimum(ranges, sensing.range or math.inf)  # m, by kind
        self.half_angle = (sensing.field_of_view or math.inf) / 2  # rad
        self._occlusion = sensing.occlusion
        self._road = road

    def sees(self, actors: Rows, own: int) -> NDArray[np.bool_]:
        """For each row. The ego's own is not among those that it sees."""
        seen = np.zeros(len(actors), bool)
        _mark_in_view(actors, own, self.ranges, self.half_angle, self._occlusion, seen)
        if self._occlusion and self._road is not None:
            _hide_behind_crests(actors, own, self._road.tables.network, seen)
        return seen


@kernel
def _mark_in_view(
    actors: Rows, own: int, ranges: NDArray[np.float64], half_angle: float, occlusion: bool, seen: NDArray[np.bool_]
) -> None:
    ego = actors[own]
    for row in range(len(actors)):
        actor = actors[row]
        for corner in (0j, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j):
            extent = complex(corner.real * actor.length, corner.imag * actor.width) / 2
            point = position(actor) + unit(actor.heading) * extent
            ray = (point - position(ego)) * unit(-ego.heading)
            is_covered = row != own and abs(ray) <= ranges[actor.kind] and abs(cmath.phase(ray)) <= half_angle
            if is_covered and not (occlusion and _is_behind_another(actors, own, row, point)):
                seen[row] = True
                break


@inlined
def _is_behind_another(actors: Rows, own: int, target: int, point: complex) -> bool:
    """Whether a third actor reaches into the line from the sensor to this point of the target's top."""
    eye = position(actors[own])
    for row in range(len(actors)):
        blocker = actors[row]
        share = abs(position(blocker) - eye) / max(abs(point - eye), 1e-6)
        sight = _sight_height(actors[own], actors[target], share)
        is_at_height = blocker.z < sight < blocker.z + blocker.height
        if row != own and row != target and is_at_height and _crosses(blocker, eye, point):
            return True
    return False


@inlined
def _sight_height(ego: Record, target: Record, share: float) -> float:
    """Of the line from the sensor to the target's top, at this share of the way."""
    return float((ego.z + SENSOR_HEIGHT) * (1 - share) + (target.z + target.height) * share)


@inlined
def _crosses(actor: Record, start: complex, end: complex) -> bool:
    """Whether a line segment meets the actor's box: neither axis of the box separates them, nor the line's normal."""
    middle = ((start + end) / 2 - position(actor)) * unit(-actor.heading)
    half = (end - start) / 2 * unit(-actor.heading)
    return bool(
        abs(middle.real) <= actor.length / 2 + abs(half.real)
        and abs(middle.imag) <= actor.width / 2 + abs(half.imag)
        and abs((middle * half.conjugate()).imag) <= (actor.length * abs(half.imag) + actor.width * abs(half.real)) / 2
    )


@kernel
def _hide_behind_crests(actors: Rows, own: int, network: Network, seen: NDArray[np.bool_]) -> None:
    ego = actors[own]
    for row in range(len(actors)):
        actor = actors[row]
        for sample in range(1, CREST_SAMPLES + 1):
            if not seen[row]:
                break
            share = sample / (CREST_SAMPLES + 1)
            point = position(ego) + share * (position(actor) - position(ego))
            ground, _ = nearest_surface(network, point.real, point.imag, ego.z + share * (actor.z - ego.z), 0.0)
            seen[row] = not ground > _sight_height(ego, actor, share)
