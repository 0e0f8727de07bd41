"""What stays the same about a CARLA actor, and how a reading of it becomes a row of a scene."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Record, inlined, kernel
from carla_ssm.motion.models.force_balance import torque_for_accel
from carla_ssm.scene import KINDS, Kind, Label
from carla_ssm.scene.actor import VEHICLE
from carla_ssm.sources.carla.blueprints import size_of, ue5_size_of
from carla_ssm.sources.carla.chassis import CURVE_POINTS, Chassis, bicycle_angle
from carla_ssm.sources.carla.conversion import BRAKE, STEER, THROTTLE, VELOCITY_X, VELOCITY_Y, YAW, X, Y, Z, flip_side
from carla_ssm.sources.carla.stock_chassis import UE5_CHASSIS
from carla_ssm.sources.estimation.estimator import unknown_rows

GEOMETRY = np.dtype(
    [
        ("ahead", "<f8"),  # m from the actor's origin to the centre of its box
        ("left", "<f8"),  # m
        ("ground", "<f8"),  # m from the origin up to the ground, so negative for a walker
        ("max_steer", "<f8"),  # rad, of the inner wheel
        ("track_share", "<f8"),
        ("steer_exponent", "<f8"),
        ("chaos", "<f8"),  # 0 or 1
        ("curve", "<f8", (CURVE_POINTS, 2)),  # m/s, factor; the last point is repeated to fill it
    ]
)

_bicycle_angle = inlined(bicycle_angle)


class Bounds(NamedTuple):
    """CARLA's bounding box, in metres in the actor's left-handed frame."""

    x: float
    y: float
    z: float
    half_length: float
    half_width: float
    half_height: float
    is_estimated: bool = False

    def is_plausible(self, kind: Kind) -> bool:
        """Some bicycles have no width and a centre 14 m to the side; some props have no size at all."""
        is_obstacle = kind == "obstacle"
        smallest = 0.0 if is_obstacle else 0.05
        largest = 250.0 if is_obstacle else 15.0
        slack = largest if is_obstacle else 1.0
        has_outline = smallest < self.half_length < largest and smallest < self.half_width < largest
        is_centred = abs(self.x) < self.half_length + slack and abs(self.y) < slack and abs(self.z) < largest
        return has_outline and 0 <= self.half_height < largest and is_centred


class ActorProfile(NamedTuple):
    label: Label
    kind: Kind
    bounds: Bounds | None = None
    chassis: Chassis | None = None
    parent: int = -1  # the id of the actor that it is attached to


def with_ue5_defaults(profile: ActorProfile) -> ActorProfile:
    """0.10.0 has other sizes under the same names, and other physics. Use those for whatever could not be read."""
    size = ue5_size_of(profile.label.name)
    if size and not (profile.bounds and profile.bounds.is_plausible(profile.kind)):
        length, width, height = size
        bounds = Bounds(0.0, 0.0, height / 2, length / 2, width / 2, height / 2, is_estimated=True)
        profile = profile._replace(bounds=bounds)
    if profile.kind == "vehicle" and profile.chassis is None:
        profile = profile._replace(chassis=UE5_CHASSIS)
    return profile


def blank_row(actor: int, profile: ActorProfile) -> NDArray[np.void]:
    """One row with the profile's constants; the estimator supplies those that are missing."""
    row = unknown_rows(1)
    row["id"] = actor
    row["kind"] = KINDS.index(profile.kind)
    if profile.bounds and profile.bounds.is_plausible(profile.kind):
        row["length"] = 2 * profile.bounds.half_length
        row["width"] = 2 * profile.bounds.half_width
        row["height"] = 2 * profile.bounds.half_height
        row["size_estimated"] = profile.bounds.is_estimated
    if profile.kind == "obstacle":
        row["grade"] = 0.0
    if profile.chassis:
        row["wheelbase"] = profile.chassis.wheelbase
        for name in ("mass", "wheel_radius", "drag_area", "rolling", "air_density"):
            row[name] = getattr(profile.chassis.dynamics, name)
    return row


def geometry_of(profile: ActorProfile) -> NDArray[np.void]:
    """One row of `GEOMETRY`."""
    chassis = profile.chassis or Chassis()
    curve = list(chassis.steering_curve)
    curve += [curve[-1]] * (CURVE_POINTS - len(curve))
    steering = (chassis.max_steer, chassis.track_share, chassis.steer_exponent, chassis.chaos, curve)
    return np.array([(*box_offset(profile), *steering)], GEOMETRY)


def box_offset(profile: ActorProfile) -> tuple[float, float, float]:
    """From the actor's origin to the ground under the centre of its box [m]: ahead, left and up."""
    box = profile.bounds
    if box and box.is_plausible(profile.kind):
        ground = box.z - box.half_height if profile.kind in ("walker", "obstacle") else 0.0
        return box.x, flip_side(box.y), ground
    if profile.kind == "walker":
        height = size_of(profile.label.name, profile.kind)[2]
        return 0.0, 0.0, -height / 2
    return 0.0, 0.0, 0.0


@kernel
def write_readings(rows: NDArray[np.void], geometries: NDArray[np.void], readings: NDArray[np.float64]) -> None:
    """Write converted readings into the rows."""
    for index in range(len(rows)):
        row = rows[index]
        geometry = geometries[index]
        reading = readings[index]
        cos = math.cos(reading[YAW])
        sin = math.sin(reading[YAW])
        row["x"] = reading[X] + geometry["ahead"] * cos - geometry["left"] * sin
        row["y"] = reading[Y] + geometry["ahead"] * sin + geometry["left"] * cos
        row["z"] = reading[Z] + geometry["ground"] if math.isfinite(reading[Z]) else math.nan
        row["heading"] = math.atan2(sin, cos)
        row["steer"] = _steer_angle(geometry, reading[STEER], math.hypot(reading[VELOCITY_X], reading[VELOCITY_Y]))
        row["throttle"] = _pedal(reading[THROTTLE])
        row["brake"] = _pedal(reading[BRAKE])


@inlined
def _pedal(value: float) -> float:
    return min(max(value, 0.0), 1.0) if math.isfinite(value) else math.nan


@inlined
def _steer_angle(geometry: Record, command: float, speed: float) -> float:
    lock = geometry.max_steer * _steering_factor(geometry.curve, speed)
    share = _pedal(abs(command)) ** geometry.steer_exponent
    return math.copysign(_bicycle_angle(share, lock, geometry.track_share, geometry.chaos != 0), command)


@inlined
def _steering_factor(curve: Record, speed: float) -> float:
    factor: float = curve[0, 1]
    for point in range(1, CURVE_POINTS):
        low = curve[point - 1, 0]
        high = curve[point, 0]
        if speed > low:
            share = min((speed - low) / (high - low), 1.0) if high > low else 1.0
            factor += (curve[point, 1] - curve[point - 1, 1]) * share
    return factor


@kernel
def estimate_torque(rows: NDArray[np.void]) -> None:
    """`Dynamics.torque` for every vehicle: the wheel torque that explains its acceleration on this grade."""
    for index in range(len(rows)):
        row = rows[index]
        torque = torque_for_accel(row, -1.0 if row["speed"] < 0 else 1.0)
        if row["kind"] == VEHICLE and math.isfinite(torque):
            row["torque"] = torque
            row["has_torque"] = row["torque_estimated"] = True
