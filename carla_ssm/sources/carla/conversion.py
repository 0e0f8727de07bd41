"""Between CARLA's left-handed degrees and our right-handed radians. Live and recorded data both come through here."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CENTIMETRE = 0.01  # m
KMH = 1 / 3.6  # m/s
MPH = 0.44704  # m/s
TURN = -math.pi / 180  # Our radians to the left, per CARLA degree to the right.

# The columns of a reading: one actor at one instant.
X, Y, Z, YAW, VELOCITY_X, VELOCITY_Y, YAW_RATE, STEER, THROTTLE, BRAKE = range(10)
_SCALES = np.array([1, -1, 1, TURN, 1, -1, TURN, -1, 1, 1])


class Pose(NamedTuple):
    """Metres and radians, right-handed."""

    x: float
    y: float
    z: float
    heading: float


def convert_readings(readings: NDArray[np.float64]) -> NDArray[np.float64]:
    """(actors, 10) in the units of CARLA's Python API, to ours."""
    converted: NDArray[np.float64] = readings * _SCALES
    return converted


def from_carla(transform: Any) -> Pose:
    """A `carla.Transform` as x, y, z and heading."""
    place = transform.location
    return Pose(place.x, -place.y, place.z, math.remainder(transform.rotation.yaw * TURN, math.tau))


def to_carla(x: float, y: float, z: float = 0.0, heading: float = 0.0, grade: float = 0.0) -> Any:
    """A `carla.Transform`, its nose lifted by the grade. `to_carla(*from_carla(transform))` is a round trip."""
    import carla

    rotation = carla.Rotation(pitch=math.degrees(math.atan(grade)), yaw=float(heading) / TURN)
    return carla.Transform(carla.Location(float(x), -float(y), float(z)), rotation)  # It refuses numpy.float32.
