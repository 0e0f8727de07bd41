"""A driver for every actor, row for row with the scene."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scenario.driving import laws
from carla_ssm.scenario.driving.routes import POINT, WINDOW, Route
from carla_ssm.scene import Actor, Command, Scene
from carla_ssm.sim.world import CONTROL, first_controls, overlay

_IDLE = np.zeros(1, laws.DRIVER)
_IDLE["slot"] = -1
_IDLE["leader"] = -1
_IDLE["speed"] = math.nan
_IDLE["rate"] = 3.0
_IDLE["accel"] = math.nan
_IDLE["angle"] = math.nan
_IDLE["headway"] = 1.5
_IDLE["move_length"] = 1.0
_IDLE["stop_at"] = math.inf
_IDLE["end"] = math.inf
_IDLE["gap"] = math.inf


class Drivers:
    """A new driver holds its actor's controls as they are, until it is given a route, a speed or a command."""

    def __init__(self, road: Road, dt: float, lag: float) -> None:
        self.road = road
        self.dt = dt
        self.lag = lag
        self.rows: NDArray[np.void] = np.zeros(0, laws.DRIVER)
        self.controls: NDArray[np.void] = np.zeros(0, CONTROL)
        self.windows: NDArray[np.void] = np.zeros((0, WINDOW), POINT)
        self.routes: dict[int, Route] = {}  # by id
        self.rerouted: set[int] = set()  # ids whose bookings at junctions no longer hold

    def add(self, actors: Sequence[Actor]) -> None:
        rows = np.repeat(_IDLE, len(actors))
        rows["id"] = [actor.id for actor in actors]
        self.rows = np.concatenate([self.rows, rows])
        self.controls = np.concatenate([self.controls, first_controls(actors)])

    def keep(self, staying: NDArray[np.bool_]) -> None:
        for actor in self.rows["id"][~staying].tolist():
            self.routes.pop(actor, None)
        self.rows = self.rows[staying]
        self.controls = self.controls[staying]
        self.rows["leader"] = -1

    def follow(self, row: int, route: Route, actor: Actor) -> None:
        """Steer along a route that starts at the actor, at the offset that it has there."""
        self.set_route(row, route)
        laws.locate(Scene([actor]).rows, self.rows[row : row + 1], self.windows)
        driver = self.rows[row]
        driver["offset"] = driver["e"]
        driver["offset_from"] = driver["e"]

    def set_route(self, row: int, route: Route) -> None:
        driver = self.rows[row]
        if driver["slot"] < 0:
            driver["slot"] = self._free_slot()
        self.routes[int(driver["id"])] = route
        self.windows[driver["slot"]] = route.points[:WINDOW]
        self.rerouted.add(int(driver["id"]))
        driver["cursor"] = 0
        driver["steers"] = True
        driver["stop_at"] = math.inf

    def move_over(self, row: int, offset: float, length: float) -> None:
        driver = self.rows[row]
        driver["offset_from"] = driver["e"]
        driver["offset"] = offset
        driver["move_start"] = driver["along"]
        driver["move_length"] = length

    def reach_speed(self, row: int, speed: float, rate: float) -> None:
        if math.isnan(self.controls["accel"][row]):
            overlay(self.controls[row], Command(accel=0.0))
        self.rows["speed"][row] = speed
        self.rows["rate"][row] = rate
        self.rows["accel"][row] = math.nan

    def plan_speed(self, row: int, speed: float, next_speed: float) -> None:
        """Go from the one speed to the other in the coming tick."""
        driver = self.rows[row]
        driver["speed"] = speed
        driver["accel"] = (next_speed - speed) / self.dt

    def plan_offset(self, row: int, offset: float, angle: float, next_angle: float, step: float) -> None:
        """Be at this offset, and go from the one angle to the route to the other within a step [m]."""
        driver = self.rows[row]
        driver["offset"] = offset
        driver["angle"] = angle
        driver["bend"] = (next_angle - angle) / max(step, 1e-3)

    def command(self, row: int, command: Command) -> None:
        """Hold these controls, and stop the lane or speed keeping that they replace."""
        overlay(self.controls[row], command)
        if command.steer is not None:
            self.rows["steers"][row] = False
        if command.is_longitudinal:
            self.rows["speed"][row] = math.nan
            self.rows["accel"][row] = math.nan
            self.rows["yields"][row] = False

    def locate(self, scene: Scene) -> None:
        """Find each driver on its route, and forget those whose actors are gone."""
        if len(self.rows) != len(scene):
            self.keep(np.isin(self.rows["id"], scene.rows["id"]))
        laws.locate(scene.rows, self.rows, self.windows)
        for row in (self.rows["cursor"] > WINDOW // 2).nonzero()[0].tolist():
            driver = self.rows[row]
            route = self.routes[int(driver["id"])]
            route.advance(int(driver["cursor"]) - 4)
            self.windows[driver["slot"]] = route.points[:WINDOW]
            driver["cursor"] = 4

    def drive(self, scene: Scene) -> NDArray[np.void]:
        laws.drive(scene.rows, self.rows, self.windows, self.controls, self.dt, self.lag)
        return self.controls

    def _free_slot(self) -> int:
        taken = set(self.rows["slot"].tolist())
        slot = next(slot for slot in range(len(taken) + 1) if slot not in taken)
        if slot == len(self.windows):
            self.windows = np.concatenate([self.windows, np.zeros((slot + 1, WINDOW), POINT)])
        return slot
