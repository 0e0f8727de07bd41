"""A scene and its risk as a vector of fixed length, for the Gymnasium environment. docs/stacks.md lists the entries."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, inlined, kernel
from carla_ssm.risk.result import Risk
from carla_ssm.scene import Scene
from carla_ssm.sim.builtin.collisions import position, unit, velocity

NEIGHBOURS = 6
_OF_EGO = (100.0, 20.0, 1.5, 10.0)  # the largest speed, accel, steer and t_c*
_OF_LANE = (20.0, math.pi, 1.0, 20.0, 20.0)  # e, heading error, curvature, and the distances to the left and right edge
_OF_NEIGHBOUR = (1.0, 200.0, 200.0, 100.0, 100.0, 30.0, 30.0)  # present, ahead, left, their rates, length, width
OBSERVATION_LIMITS = np.array([*_OF_EGO, *_OF_LANE, *_OF_NEIGHBOUR * NEIGHBOURS], np.float32)
_NO_LANE = (0.0,) * len(_OF_LANE)

Vector = NDArray[np.float32]


def observe(scene: Scene, risk: Risk) -> Vector:
    """Values are clipped to the limits. What is unknown or absent is 0, so an unknown t_c* does not read as safe."""
    vector = np.zeros(len(OBSERVATION_LIMITS), np.float32)
    if risk.ego in scene:
        lane = risk.frenet
        on_lane = (lane.e, lane.heading_error, lane.curvature, lane.left, lane.right) if lane else _NO_LANE
        _fill(vector, scene.rows, scene.index(risk.ego), risk.t_c, on_lane)
    return vector


@kernel
def _fill(vector: Vector, actors: Rows, row: int, t_c: float, on_lane: tuple[float, ...]) -> None:
    ego = actors[row]
    end = _put(vector, 0, (ego.speed, ego.accel, ego.steer, t_c))
    end = _put(vector, end, on_lane)
    turn = unit(-ego.heading)
    nearest = (-1.0, -1)
    for _ in range(NEIGHBOURS):
        nearest = _next_nearest(actors, row, nearest)
        if nearest[1] < 0:
            return
        other = actors[nearest[1]]
        offset = (position(other) - position(ego)) * turn
        rate = (velocity(other) - velocity(ego)) * turn
        end = _put(vector, end, (1.0, offset.real, offset.imag, rate.real, rate.imag, other.length, other.width))


@inlined
def _next_nearest(actors: Rows, row: int, last: tuple[float, int]) -> tuple[float, int]:
    """The distance and row of the actor that comes after `last`, or a row of -1."""
    best = (math.inf, -1)
    for index in range(len(actors)):
        candidate = (abs(position(actors[index]) - position(actors[row])), index)
        if index != row and last < candidate < best:
            best = candidate
    return best


@kernel
def _put(vector: Vector, start: int, values: tuple[float, ...]) -> int:
    for offset, value in enumerate(values):
        limit = OBSERVATION_LIMITS[start + offset]
        vector[start + offset] = 0.0 if math.isnan(value) else max(-limit, min(value, limit))
    return start + len(values)
