"""Before time 0: every vehicle is set down on the road and brought up to its speed, without leaving its place.

A velocity that is only set moves the body. The wheels and the engine start at rest, and take a fifth of it.
"""

import cmath
import math
import statistics
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from carla_ssm.errors import StagingError
from carla_ssm.scene import Command
from carla_ssm.sim.carla.actor_driver import SPIN_UP_TIME, ActorDriver
from carla_ssm.sim.carla.session import Session
from carla_ssm.sim.carla.staging import FALL, check_starting_speed
from carla_ssm.sources.carla.conversion import from_carla, from_location

SETTLED = 0.1  # m/s, up or down
SETTLE_TIME = 3.0  # s, after which a vehicle that still rocks is taken as it is
GROUND_TIMEOUT = 10.0  # s of real time. A generated road gets its collision mesh in the background
STEADY = 0.04  # m/s from its speed, on average over the window
WINDOW = 0.5  # s
CALM = 0.15  # m/s from its speed, on average over each window of the calm time
CALM_TIME = 2.5  # s, in one gear. The gearbox waits 2 s between shifts, and a speed that swings crosses its aim
LONGEST_RUN_UP = 15.0  # s


class Treadmill:
    """Keeps a moving vehicle in its place: before each tick it is put back by as much as it will travel.

    One that moves by itself has to hold its speed with its engine in the end. The others have it imposed throughout.
    """

    def __init__(self, driver: ActorDriver, row: np.void, step: float) -> None:
        self.driver = driver
        self.row = row.copy()
        self.wanted = float(row["speed"])  # m/s
        self.speed = self.wanted  # as last measured
        self._step = step
        self.is_driven = driver.moves_itself and self.wanted != 0
        self._resting: Any = None  # its carla.Transform once it has settled
        self._window = max(round(WINDOW / step), 2)  # ticks
        self._speeds: deque[float] = deque(maxlen=self._window * round(CALM_TIME / WINDOW))
        self._gears: deque[int] = deque(maxlen=self._speeds.maxlen)

    @property
    def mean_speed(self) -> float:
        return statistics.fmean(list(self._speeds)[-self._window :])

    @property
    def is_steady(self) -> bool:
        if not self.is_driven:
            return True
        if len(self._speeds) != self._speeds.maxlen or len(set(self._gears)) > 1:
            return False
        errors = np.subtract(self._speeds, self.wanted)
        means = abs(errors.reshape(-1, self._window).mean(axis=1))
        return bool(means.max() < CALM and means[-1] < STEADY and abs(errors[-1]) < 3 * STEADY)

    def set_down(self, clock: float) -> list[Any]:
        brake = self.driver.control(Command(brake=1.0), self.row, clock, reverse=self.wanted < 0, select_gear=True)
        self._resting = None
        return [self.driver.put_down(self.row), self.driver.push(0j, 0.0), brake]

    def has_fallen(self) -> bool:
        return bool(from_carla(self.driver.handle.get_transform()).z < self.row["z"] - FALL)

    def has_settled(self) -> bool:
        """Ask once after each tick."""
        before = self._resting
        self._resting = self.driver.handle.get_transform()
        return before is not None and abs(self._resting.location.z - before.location.z) < SETTLED * self._step

    def commands(self, clock: float, *, spinning_up: bool) -> list[Any]:
        speed = self.speed if self.is_driven and not spinning_up else self.wanted
        return [*self.put_back(speed), self.driver.hold(self.row, speed, clock, select_gear=spinning_up)]

    def put_back(self, speed: float) -> list[Any]:
        travel = speed * self._step
        turn = travel * math.tan(self.row["steer"]) / self.row["wheelbase"]
        chord = cmath.rect(1.0, self.row["heading"] - turn / 2)
        start = self.row.copy()
        start["x"] -= travel * chord.real
        start["y"] -= travel * chord.imag
        start["heading"] -= turn
        placement = self.driver.slide(start, self._resting, -travel * self.row["grade"])
        return [placement, self.driver.push(speed * chord, speed * self.row["grade"])]

    def measure(self) -> None:
        """After each tick."""
        x, y, _ = from_location(self.driver.handle.get_velocity())
        speed = (complex(x, y) / cmath.rect(1.0, self.row["heading"])).real
        self.speed = speed if math.isfinite(speed) else 0.0
        self._speeds.append(self.speed)
        self._gears.append(self.driver.handle.get_control().gear)


def run_up(session: Session, treadmills: Sequence[Treadmill]) -> None:
    """Afterwards, the latest frame has each vehicle in its place and at its speed."""
    settle(session, treadmills)
    spin_up(session, treadmills)
    for treadmill in treadmills:
        check_starting_speed(treadmill.driver, treadmill.mean_speed, treadmill.row, session.step)


def settle(session: Session, treadmills: Sequence[Treadmill]) -> None:
    """Let them down onto their suspension. One that falls through is put back, until the ground is there."""
    deadline = time.monotonic() + GROUND_TIMEOUT
    fallen = list(treadmills)
    while fallen:
        if time.monotonic() > deadline:
            raise StagingError(f"{fallen[0].driver} fell: CARLA has no ground where the scenario starts it")
        session.send([command for treadmill in fallen for command in treadmill.set_down(session.time)])
        fallen = _await_rest(session, treadmills)


def spin_up(session: Session, treadmills: Sequence[Treadmill]) -> None:
    is_moving = any(treadmill.wanted != 0 for treadmill in treadmills)
    start = session.time
    while session.time - start < LONGEST_RUN_UP:
        spinning_up = is_moving and session.time - start < SPIN_UP_TIME
        session.send(
            [command for each in treadmills for command in each.commands(session.time, spinning_up=spinning_up)]
        )
        session.tick()
        for treadmill in treadmills:
            treadmill.measure()
        least = CALM_TIME if any(each.is_driven for each in treadmills) else WINDOW
        is_long_enough = session.time - start >= SPIN_UP_TIME + least or not is_moving
        if is_long_enough and all(treadmill.is_steady for treadmill in treadmills):
            return


def _await_rest(session: Session, treadmills: Sequence[Treadmill]) -> list[Treadmill]:
    """Returns those that have fallen instead."""
    for _ in range(math.ceil(SETTLE_TIME / session.step)):
        session.tick()
        settled = [treadmill.has_settled() for treadmill in treadmills]
        if fallen := [treadmill for treadmill in treadmills if treadmill.has_fallen()]:
            return fallen
        if all(settled):
            break
    return []
