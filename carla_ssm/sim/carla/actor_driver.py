"""A scenario's actor in CARLA: the batch commands that place it and drive it."""

import math
from dataclasses import replace
from typing import Any

import carla
import numpy as np

from carla_ssm.scene import REST_SPEED, Actor, Box
from carla_ssm.sim.world import to_command
from carla_ssm.sources.carla.bodies import box_offset
from carla_ssm.sources.carla.chassis import Chassis
from carla_ssm.sources.carla.conversion import to_carla, to_vector
from carla_ssm.sources.carla.live.pedals import Pedals
from carla_ssm.sources.carla.live.reader import ActorHandle

DROP_HEIGHT = 0.03  # m above the ground at which physics takes over


class ActorDriver:
    """A scenario's steering and torque are meant for its own wheelbase and mass, so their effect is what is kept."""

    def __init__(self, actor: Actor, known: ActorHandle, wheelbase: float) -> None:
        self.actor = actor
        self.known = known
        self.handle = known.handle
        self.profile = known.profile._replace(kind=actor.kind)
        self._offset = box_offset(self.profile)
        self._pedals = Pedals(known.profile.chassis)
        self._wheelbase = wheelbase
        self._launched = False
        self._walking_speed = actor.speed  # CARLA takes a walker's speed and heading as commands.
        self._heading = actor.heading

    def place(self, row: np.void, lift: float = 0.0) -> Any:
        """Put the centre of its box where the row says."""
        heading = float(row["heading"])
        ahead, left, ground = self._offset
        x = row["x"] - ahead * math.cos(heading) + left * math.sin(heading)
        y = row["y"] - ahead * math.sin(heading) - left * math.cos(heading)
        grade = row["grade"] if isinstance(self.handle, carla.Vehicle) else 0.0
        return carla.command.ApplyTransform(self.handle.id, to_carla(x, y, row["z"] - ground + lift, heading, grade))

    def apply_shape(self, row: np.void) -> None:
        """A box is CARLA's own, since that is what collides. Circles are a model that the scenario chose, and stay."""
        shape = self.actor.shape
        bounds = self.profile.bounds
        if shape is not None and not isinstance(shape, Box):
            row["length"] = shape.length
            row["width"] = shape.width
            row["circles"] = getattr(shape, "count", 1)
        elif bounds and bounds.is_plausible(self.profile.kind):
            row["length"] = 2 * bounds.half_length
            row["width"] = 2 * bounds.half_width
        row["steer"] = math.atan(math.tan(row["steer"]) * self._wheelbase / row["wheelbase"])
        row["wheelbase"] = self._wheelbase

    def drive(self, control: np.void, row: np.void, time: float, step: float) -> list[Any]:
        """Under CARLA's physics. The first call brings it down to the road, at speed."""
        commands = [] if self._launched else self._launch(row)
        if isinstance(self.handle, carla.Vehicle):
            commands.append(carla.command.ApplyVehicleControl(self.handle.id, self._vehicle(control, row, time)))
        elif isinstance(self.handle, carla.Walker):
            commands.append(carla.command.ApplyWalkerControl(self.handle.id, self._walker(control, step)))
        self._launched = True
        return commands

    def _launch(self, row: np.void) -> list[Any]:
        if not isinstance(self.handle, carla.Vehicle | carla.Walker):
            return [self.place(row)]
        speed = float(row["speed"])
        heading = float(row["heading"])
        velocity = to_vector(speed * math.cos(heading), speed * math.sin(heading), speed * float(row["grade"]))
        return [self.place(row, DROP_HEIGHT), carla.command.ApplyTargetVelocity(self.handle.id, velocity)]

    def _vehicle(self, control: np.void, row: np.void, time: float) -> Any:
        command = to_command(control)
        speed = float(row["speed"])
        chassis = self.profile.chassis or Chassis()
        if command.steer is not None and math.isfinite(chassis.wheelbase):
            command = replace(command, steer=math.atan(math.tan(command.steer) * chassis.wheelbase / self._wheelbase))
        if command.torque is not None and self.actor.dynamics and math.isfinite(speed):
            accel = self.actor.dynamics.accel(command.torque, speed, float(row["grade"]))
            command = replace(command, torque=None, accel=accel)
        reverse = bool(control["reverse"]) or (not command.has_pedals and max(speed, self.actor.speed) < -REST_SPEED)
        if reverse and command.accel is not None:
            command = replace(command, accel=-command.accel)
        driver = carla.VehicleControl(reverse=reverse, gear=self.handle.get_control().gear if self._launched else 0)
        if not self._launched and not reverse:  # It is spawned in neutral, and would take seconds to find its gear.
            driver.manual_gear_shift = True
            driver.gear = chassis.gear_for(speed)
        return self._pedals.control(command, row, time, driver)

    def _walker(self, control: np.void, step: float) -> Any:
        self._walking_speed = max(self._walking_speed + float(np.nan_to_num(control["accel"])) * step, 0.0)
        self._heading += self._walking_speed * step * math.tan(control["steer"]) / self._wheelbase
        return carla.WalkerControl(to_vector(math.cos(self._heading), math.sin(self._heading)), self._walking_speed)
