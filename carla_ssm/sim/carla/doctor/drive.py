"""A short drive on the user's own server, comparing what we read with the motion that CARLA produces."""

import math
from collections.abc import Iterator
from typing import Any

import carla
import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import SimulatorError
from carla_ssm.road import Road
from carla_ssm.scene import ACTOR, Command, Scene
from carla_ssm.sim.carla.doctor.findings import Finding
from carla_ssm.sim.carla.session import Session
from carla_ssm.sources.carla.conversion import from_yaw, reported_speed
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.pedals import Pedals
from carla_ssm.sources.carla.live.reader import ActorHandle, Reader
from carla_ssm.sources.carla.live.telemetry import Telemetry
from carla_ssm.sources.carla.scene_builder import SceneBuilder

STEP = 0.05  # s
SETTLED = 10  # ticks into a leg, from which it is judged
MOVING = 1.5  # m/s
# Seconds and command. The weave ends about a metre from where it began, so it fits in a lane.
DRIVE = (
    (1.0, Command(brake=1.0, steer=0.0)),
    (2.5, Command(accel=1.6, steer=0.0)),
    (0.8, Command(accel=0.0, steer=0.15)),
    (1.6, Command(accel=0.0, steer=-0.15)),
    (0.8, Command(accel=0.0, steer=0.15)),
    (1.5, Command(accel=-1.5, steer=0.0)),
)
DRIVE_SAMPLE = np.dtype(
    [("row", ACTOR), ("age", int), *((name, float) for name in ("steer", "accel", "wheels", "drive"))]
)


def check_drive(
    session: Session, reader: Reader, car: ActorHandle, road: Road, diagnostics: Diagnostics
) -> Iterator[Finding]:
    """Each finding is a median over the drive."""
    yield from _compare(np.array(list(_drive(session, reader, car, road, diagnostics)), DRIVE_SAMPLE))


def _drive(
    session: Session, reader: Reader, car: ActorHandle, road: Road, diagnostics: Diagnostics
) -> Iterator[tuple[Any, ...]]:
    builder = SceneBuilder(road)
    pedals = Pedals(car.profile.chassis)
    telemetry = Telemetry(diagnostics, max_bias=math.inf)  # The bias is what is to be found.
    builder.set_actors([car.handle.id], [car.profile])
    ticks = [(age, command) for seconds, command in DRIVE for age in range(round(seconds / STEP))]
    for frame, (age, command) in enumerate(ticks):
        reading = reader.read(session.tick())
        if car.handle.id not in reading.actors:
            raise SimulatorError("the test car vanished: stop other clients, and try again")
        values = reading.values[[list(reading.actors).index(car.handle.id)]]
        scene, _ = builder.scene(values, reading.time, frame)
        telemetry.measure(car.handle, scene.rows[0], reported_speed(values[0]), scene.time)
        accel = math.nan if command.accel is None else command.accel
        yield scene.rows[0], age, command.steer, accel, _wheel_angle(car, diagnostics), _driven_accel(scene)
        gear = max(car.handle.get_control().gear, 1)
        driver = carla.VehicleControl(manual_gear_shift=frame < SETTLED, gear=gear)
        control = pedals.control(command, scene.rows[0], scene.time, driver, gear)
        session.send([carla.command.ApplyVehicleControl(car.handle.id, control)])


def _wheel_angle(car: ActorHandle, diagnostics: Diagnostics) -> float:
    """The bicycle angle [rad] from the two front wheels; nan where they read zero, as they always do on 0.10.0."""
    wheels = (carla.VehicleWheelLocation.FL_Wheel, carla.VehicleWheelLocation.FR_Wheel)
    angles = diagnostics.attempt(
        lambda: [car.handle.get_wheel_steer_angle(wheel) for wheel in wheels], "no wheel angles"
    )
    if not angles or angles[0] * angles[1] <= 0:
        return math.nan
    return math.atan(2 / sum(1 / math.tan(from_yaw(angle)) for angle in angles))


def _driven_accel(scene: Scene) -> float:
    """What the force balance makes of the measured torque."""
    (car,) = scene
    if car.dynamics is None or car.torque is None or scene.rows[0]["torque_estimated"]:
        return math.nan
    return car.dynamics.accel(car.torque, car.speed, car.grade)


def _compare(samples: NDArray[np.void]) -> Iterator[Finding]:
    rows = samples["row"]
    travelled = np.hypot(np.gradient(rows["x"]), np.gradient(rows["y"]))
    judged = (samples["age"] >= SETTLED) & (rows["speed"] > MOVING)
    turning = judged & (samples["steer"] != 0)
    with np.errstate(all="ignore"):
        turned = np.degrees(np.arctan(np.gradient(np.unwrap(rows["heading"])) / travelled * rows["wheelbase"]))
        climbed = np.gradient(rows["z"]) / travelled
    gained = np.gradient(travelled) / STEP**2
    asked = np.degrees(samples["steer"])
    speed = rows["speed"] - travelled / STEP
    steering = np.degrees(rows["steer"]) - turned
    yield Finding("speed read, against the distance covered", _error(speed, judged), 0.2, "m/s")
    yield Finding("steering read, against the turn made", _error(steering, turning), 1.0, "deg")
    yield Finding("steering asked for, against the turn made", _error(asked - turned, turning), 1.5, "deg")
    wheels = _error(asked - np.degrees(samples["wheels"]), turning)
    yield Finding("steering asked for, against the front wheels", wheels, 1.0, "deg", needed=False)
    torque = _error(samples["drive"] - gained, judged)
    yield Finding("torque read, against the acceleration", torque, 1.0, "m/s2", needed=False)
    yield Finding("acceleration asked for, against that made", _error(samples["accel"] - gained, judged), 1.5, "m/s2")
    yield Finding("grade read, against the height gained", _error(100 * (rows["grade"] - climbed), judged), 1.5, "%")


def _error(differences: NDArray[np.float64], judged: NDArray[np.bool_]) -> float:
    sizes = np.abs(differences[judged & np.isfinite(differences)])
    return float(np.median(sizes)) if len(sizes) else math.nan
