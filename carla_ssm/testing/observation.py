"""A scene and its risk as a vector of fixed length, for the Gymnasium environment. docs/stacks.md lists the entries."""

import cmath
import heapq
import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.risk.result import Risk
from carla_ssm.scene import Scene

NEIGHBOURS = 6
_OF_EGO = (100.0, 20.0, 1.5, 10.0)  # the largest speed, accel, steer and t_c*
_OF_LANE = (20.0, math.pi, 1.0, 20.0, 20.0)  # e, heading error, curvature, and the distances to the left and right edge
_OF_NEIGHBOUR = (1.0, 200.0, 200.0, 100.0, 100.0, 30.0, 30.0)  # present, ahead, left, their rates, length, width
OBSERVATION_LIMITS = np.array([*_OF_EGO, *_OF_LANE, *_OF_NEIGHBOUR * NEIGHBOURS], np.float32)
_FIELDS = ["id", "x", "y", "heading", "speed", "accel", "steer", "length", "width"]


def observe(scene: Scene, risk: Risk) -> NDArray[np.float32]:
    """Values are clipped to the limits. What is unknown or absent is 0, so an unknown t_c* does not read as safe."""
    vector = np.zeros_like(OBSERVATION_LIMITS)
    if risk.ego in scene:
        values = [0.0 if math.isnan(value) else value for value in _values(scene, risk)]
        vector[: len(values)] = values
    return np.maximum(np.minimum(vector, OBSERVATION_LIMITS), -OBSERVATION_LIMITS)


def _values(scene: Scene, risk: Risk) -> list[float]:
    others = scene.rows[_FIELDS].tolist()
    _, x, y, heading, speed, accel, steer, _, _ = others.pop(scene.index(risk.ego))
    lane = risk.frenet
    values = [speed, accel, steer, risk.t_c]
    values += [lane.e, lane.heading_error, lane.curvature, lane.left, lane.right] if lane else [0.0] * len(_OF_LANE)
    nearest = heapq.nsmallest(NEIGHBOURS, others, key=lambda other: math.hypot(other[1] - x, other[2] - y))
    for _, other_x, other_y, other_heading, other_speed, _, _, length, width in nearest:
        offset = complex(other_x - x, other_y - y) * cmath.rect(1.0, -heading)
        velocity = cmath.rect(other_speed, other_heading - heading) - speed
        values += [1.0, offset.real, offset.imag, velocity.real, velocity.imag, length, width]
    return values
