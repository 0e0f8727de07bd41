"""Between CARLA's left-handed degrees and our right-handed radians. Live and recorded data both come through here."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Pose

_CENTIMETRE = 0.01  # m
SQUARE_CENTIMETRE = _CENTIMETRE**2  # m²
KMH = 1 / 3.6  # m/s
MPH = 0.44704  # m/s
_YAW_DEGREE = -math.pi / 180  # Our radians to the left, per CARLA degree to the right.

# The columns of a reading: one actor at one instant.
READING_SIZE = 10
X, Y, Z, YAW, VELOCITY_X, VELOCITY_Y, YAW_RATE, STEER, THROTTLE, BRAKE = range(READING_SIZE)
_SCALES = np.array([1, -1, 1, _YAW_DEGREE, 1, -1, _YAW_DEGREE, -1, 1, 1])

Length = TypeVar("Length", float, NDArray[np.float64])


def convert_readings(readings: NDArray[np.float64]) -> NDArray[np.float64]:
    """(actors, 10) in the units of CARLA's Python API, to ours."""
    converted: NDArray[np.float64] = readings * _SCALES
    return converted


def reported_speed(reading: NDArray[np.float64]) -> float:
    """The size of a reading's horizontal velocity [m/s]."""
    return math.hypot(reading[VELOCITY_X], reading[VELOCITY_Y])


def from_centimetres(length: Length) -> Length:
    """Recordings and wheels have their lengths in centimetres."""
    return length * _CENTIMETRE


def flip_side(value: float) -> float:
    """A y or a steering value in the other frame: CARLA's are positive to the right, and ours to the left."""
    return -value


def from_degrees(angle: float) -> float:
    """For an angle that has the same sign in both frames: pitch, roll, a steering lock or a field of view."""
    return math.radians(angle)


def from_yaw(yaw: float) -> float:
    """Degrees to the right as radians to the left."""
    return yaw * _YAW_DEGREE


def from_location(location: Any) -> tuple[float, float, float]:
    """A `carla.Location` as x, y and z."""
    return location.x, flip_side(location.y), location.z


def to_vector(x: float, y: float, z: float = 0.0) -> Any:
    """A `carla.Vector3D`."""
    import carla

    return carla.Vector3D(float(x), flip_side(float(y)), float(z))  # It refuses numpy.float32.


def from_carla(transform: Any) -> Pose:
    """Convert a `carla.Transform` to x, y, z [m] and heading [rad], with y and heading positive to the left."""
    heading = math.remainder(from_yaw(transform.rotation.yaw), math.tau)
    return Pose(*from_location(transform.location), heading)


def to_relative(ahead: float, left: float, up: float, pitch: float) -> Any:
    """A `carla.Transform` in a parent's frame."""
    import carla

    return carla.Transform(carla.Location(to_vector(ahead, left, up)), carla.Rotation(pitch=math.degrees(pitch)))


def attached_pose(parent: Any, relative: Any) -> tuple[Pose, float, float]:
    """The pose, pitch and roll [rad] in the world of something that is attached. Both are `carla.Transform`s."""
    matrix = np.array(parent.get_matrix()) @ np.array(relative.get_matrix())
    forward, right, up, (x, y, z) = matrix[:3].T.tolist()
    heading = math.atan2(flip_side(forward[1]), forward[0])
    pitch = math.atan2(forward[2], math.hypot(forward[0], forward[1]))
    return Pose(x, flip_side(y), z, heading), pitch, math.atan2(-right[2], up[2])


def to_carla(x: float, y: float, z: float = 0.0, heading: float = 0.0, grade: float = 0.0) -> Any:
    """Convert a position [m] and a heading [rad] to a `carla.Transform`, with its nose lifted by the grade.

    `to_carla(*from_carla(transform))` is a round trip.
    """
    import carla

    rotation = carla.Rotation(pitch=math.degrees(math.atan(grade)), yaw=float(heading) / _YAW_DEGREE)
    return carla.Transform(carla.Location(to_vector(x, y, z)), rotation)
