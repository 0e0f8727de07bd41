"""A scenario's actor in CARLA: the batch commands that place it and drive it."""

import cmath
import math
from dataclasses import replace
from enum import Enum, auto
from typing import Any

import carla
import numpy as np

from carla_ssm.scene import REST_SPEED, Actor, Box, Command
from carla_ssm.sim.carla.ground import ground_height
from carla_ssm.sim.world import to_command
from carla_ssm.sources.carla.bodies import box_offset
from carla_ssm.sources.carla.chassis import Chassis
from carla_ssm.sources.carla.conversion import to_carla, to_vector
from carla_ssm.sources.carla.live.pedals import Pedals
from carla_ssm.sources.carla.live.reader import ActorHandle

DROP_HEIGHT = 0.05  # m above the ground at which physics takes over
SPIN_UP_TIME = 0.75  # s for which a speed that was set is imposed. CARLA sets the body's, and the wheels must catch up


class Mode(Enum):
    POSED = auto()  # Its physics is off, and it is put where the plant says.
    GUIDED = auto()  # Its physics is on, and it is given the plant's pose and velocity before every tick.
    DRIVEN = auto()  # by its pedals and steering
    EXTERNAL = auto()  # by someone else


class ActorDriver:
    """A scenario's steering and torque are meant for its own wheelbase and mass, so their effect is what is kept."""

    def __init__(self, actor: Actor, known: ActorHandle, mode: Mode, carla_map: Any) -> None:
        self.actor = actor
        self.known = known
        self.handle = known.handle
        self.profile = known.profile._replace(kind=actor.kind)
        self.chassis = known.profile.chassis or Chassis()
        self.pedals = Pedals(self.chassis)
        self.has_crashed = False
        self.is_guided = False  # whatever its mode would be
        self.is_placed = False  # whether CARLA has it where the scenario does
        self.holds_our_control = False  # CARLA keeps a control until it gets another.
        self._wheelbase = actor.wheelbase or math.nan
        self.first_mode = mode  # which it has once it is placed, and until it crashes
        self._map = carla_map
        self._offset = box_offset(self.profile)
        self._spin_up_left = 0.0  # s

    def __str__(self) -> str:
        return self.actor.name or f"actor {self.actor.id}"

    @property
    def mode(self) -> Mode:
        if self.first_mode is Mode.POSED:
            return Mode.POSED
        if self.is_guided or self._spin_up_left > 0 or not self.is_placed:
            return Mode.GUIDED
        return Mode.DRIVEN if self.has_crashed and self.first_mode is Mode.GUIDED else self.first_mode

    @property
    def moves_itself(self) -> bool:
        """Whether CARLA's physics decides where it goes."""
        return self.mode in (Mode.DRIVEN, Mode.EXTERNAL)

    def set_chassis(self, chassis: Chassis) -> None:
        """Before it is first driven."""
        self.chassis = chassis
        self.profile = self.profile._replace(chassis=chassis)
        self.pedals = Pedals(chassis)

    def apply_shape(self, row: np.void) -> None:
        """Give a row that was read from CARLA the actor's outline, its height and its wheelbase."""
        shape = self.actor.shape
        if shape is not None:
            row["length"] = shape.length
            row["width"] = shape.width
            row["circles"] = 0 if isinstance(shape, Box) else getattr(shape, "count", 1)
        row["height"] = self.actor.height or row["height"]
        row["steer"] = _same_curvature(row["steer"], row["wheelbase"], self._wheelbase)
        row["wheelbase"] = self._wheelbase

    def put_down(self, row: np.void) -> Any:
        """The command that puts it on the ground where the row says, or just above it if its physics is on."""
        lift = 0.0 if self.first_mode is Mode.POSED else DROP_HEIGHT
        x, y = self._origin(row)
        z = ground_height(self._map, row) - self._offset[2] + lift
        grade = row["grade"] if isinstance(self.handle, carla.Vehicle) else 0.0
        return carla.command.ApplyTransform(self.handle.id, to_carla(x, y, z, row["heading"], grade))

    def slide(self, row: np.void, resting: Any, rise: float = 0.0) -> Any:
        """The command that moves it to the row's pose, with the height, pitch and roll of a `carla.Transform`."""
        transform = to_carla(*self._origin(row), resting.location.z + rise, row["heading"])
        transform.rotation.pitch = resting.rotation.pitch
        transform.rotation.roll = resting.rotation.roll
        return carla.command.ApplyTransform(self.handle.id, transform)

    def push(self, velocity: complex, climb: float) -> Any:
        """The command that sets its body's velocity [m/s]."""
        return carla.command.ApplyTargetVelocity(self.handle.id, to_vector(velocity.real, velocity.imag, climb))

    def guide(self, before: np.void, after: np.void, time: float, step: float) -> list[Any]:
        """The commands that take it from one row of the plant to the next."""
        placement = self.slide(before, self.handle.get_transform()) if self.is_placed else self.put_down(before)
        self._spin_up_left = self._spin_up_left - step if self.is_placed else SPIN_UP_TIME
        self.is_placed = True
        move = complex(*self._origin(after)) - complex(*self._origin(before))
        control = self.hold(after, after["speed"], time, select_gear=True)
        return [placement, self.push(move / step, (after["z"] - before["z"]) / step), control]

    def drive(self, control: np.void, row: np.void, time: float) -> Any:
        """The command for a row of `CONTROL`. `row` is as it was read from CARLA."""
        command = to_command(control)
        speed = float(row["speed"])
        if command.steer is not None:
            command = replace(command, steer=self._own_steer(command.steer, row))
        if command.torque is not None and self.actor.dynamics:
            accel = self.actor.dynamics.accel(command.torque, speed, float(row["grade"]))
            command = replace(command, torque=None, accel=accel)
        reverse = bool(control["reverse"]) or (not command.has_pedals and max(speed, self.actor.speed) < -REST_SPEED)
        if reverse and command.accel is not None:
            command = replace(command, accel=-command.accel)
        return self.control(command, row, time, reverse=reverse)

    def hold(self, row: np.void, speed: float, time: float, *, select_gear: bool) -> Any:
        """The command that makes for the row's speed and steering, from this speed.

        A vehicle that is only ever guided rolls in neutral, so that its engine does not fight the imposed velocity.
        """
        own = self._own_row(row)
        own["speed"] = speed
        steer = self._own_steer(row["steer"], own)
        if self.first_mode is Mode.GUIDED:
            rolling = Command(brake=float(row["speed"] == 0), steer=steer)
            neutral = carla.VehicleControl(manual_gear_shift=True, gear=0)
            return carla.command.ApplyVehicleControl(self.handle.id, self.pedals.control(rolling, own, time, neutral))
        self.pedals.aim_at(row["speed"])
        command = Command(accel=0.0, steer=steer)
        return self.control(command, own, time, reverse=bool(row["speed"] < 0), select_gear=select_gear)

    def control(self, command: Command, row: np.void, time: float, *, reverse: bool, select_gear: bool = False) -> Any:
        """A car is spawned in neutral and would take seconds to find its gear, so at first we select it."""
        driver = carla.VehicleControl(reverse=reverse)
        gear = -1 if reverse else self.chassis.gear_for(row["speed"])
        if not select_gear:
            gear = self.handle.get_control().gear
        driver.manual_gear_shift = select_gear and not reverse
        driver.gear = gear
        self.holds_our_control = True
        return carla.command.ApplyVehicleControl(self.handle.id, self.pedals.control(command, row, time, driver, gear))

    def release(self) -> Any:
        """The command that takes our hands and feet off."""
        self.holds_our_control = False
        return carla.command.ApplyVehicleControl(self.handle.id, carla.VehicleControl())

    def scenario_steer(self, own_steer: float) -> float:
        """A steering angle of CARLA's vehicle, for the scenario's wheelbase."""
        if not math.isfinite(self.chassis.wheelbase):
            return own_steer
        return _same_curvature(own_steer, self.chassis.wheelbase, self._wheelbase)

    def _origin(self, row: np.void) -> tuple[float, float]:
        """Where CARLA's origin of the actor is, when the centre of its box is where the row says."""
        origin = complex(row["x"], row["y"]) - complex(*self._offset[:2]) * cmath.rect(1.0, row["heading"])
        return origin.real, origin.imag

    def _own_row(self, planned: np.void) -> np.void:
        """A row of the plant's, with CARLA's wheelbase. It shows no steering, as there is nothing to learn from it."""
        row = planned.copy()
        row["steer"] = math.nan
        if math.isfinite(self.chassis.wheelbase):
            row["wheelbase"] = self.chassis.wheelbase
        return row

    def _own_steer(self, steer: float, row: np.void) -> float:
        return _same_curvature(steer, self._wheelbase, row["wheelbase"])


def _same_curvature(steer: float, wheelbase: float, other_wheelbase: float) -> float:
    """The steering angle with which the other wheelbase follows the same path."""
    return math.atan(math.tan(steer) * other_wheelbase / wheelbase)
