"""Checking that CARLA plays a scenario as it is written. A case that it does not play says nothing of a controller."""

import math

import numpy as np

from carla_ssm.errors import StagingError
from carla_ssm.scene import GRAVITY
from carla_ssm.sim.carla.actor_driver import ActorDriver, Mode
from carla_ssm.sources.carla.conversion import KMH

START_SPEED_ERROR = 1 * KMH  # m/s
FALL = 0.75  # m below the road
POSITION_ERROR = 0.5  # m from where one tick should have taken it
GUIDED_SWAY = 6.0  # m/s² by which a guided vehicle's speed may change within a tick, on the flat
SPEED_ERROR = 2 * KMH  # m/s that a driven vehicle may be behind or ahead of its script
HEADING_ERROR = 0.15  # rad, likewise
RESPONSE_TIME = 0.5  # s by which it may be late in a change of speed or heading, as in a gear shift
MEMORY = 4.0  # s in which an error fades: a script that closes its own loop makes up for it


def check_starting_speed(driver: ActorDriver, speed: float, planned: np.void, step: float) -> None:
    wanted = planned["speed"]
    sway = GUIDED_SWAY + 2 * GRAVITY * abs(planned["grade"])  # A slope slows the body, and then the wheels do.
    sway -= driver.chassis.dynamics.accel(0.0, abs(wanted), 0.0)  # The air slows a motorcycle by several m/s².
    allowed = START_SPEED_ERROR if driver.moves_itself else max(START_SPEED_ERROR, sway * step)
    if not abs(speed - wanted) <= allowed:
        raise StagingError(
            f"{driver} starts at {speed / KMH:.1f} km/h in CARLA, and not at the scenario's {wanted / KMH:.1f} km/h"
        )


def check_position(driver: ActorDriver, seen: np.void, planned: np.void, time: float, step: float) -> None:
    """Both are rows for the same moment. `planned` is one tick of the plant on from what was last seen."""
    if not math.isfinite(seen["x"] + seen["y"] + seen["z"] + seen["heading"]):
        raise StagingError(f"{driver} vanished from CARLA at {time:.2f} s: stop other clients, and try again")
    if seen["z"] < planned["z"] - FALL:
        raise StagingError(f"{driver} fell at {time:.2f} s: CARLA has no ground at ({seen['x']:.0f}, {seen['y']:.0f})")
    distance = math.hypot(seen["x"] - planned["x"], seen["y"] - planned["y"])
    allowed = POSITION_ERROR
    if driver.moves_itself:  # A kerb can stop it dead.
        allowed += abs(planned["speed"]) * step + GRAVITY * step**2
    is_free = driver.has_crashed or (driver.mode is Mode.EXTERNAL and driver.actor.role != "hero")
    if distance > allowed and not is_free:
        raise StagingError(f"{driver} is {distance:.1f} m from where its script puts it at {time:.2f} s")


class ScriptTracking:
    """Whether a vehicle that is driven by its pedals keeps up with its script."""

    def __init__(self, driver: ActorDriver) -> None:
        self._driver = driver
        self._errors = np.zeros(2)  # of speed [m/s] and heading [rad]
        self._rates = np.zeros(2)  # the fastest that the script has lately changed them

    def check(self, before: np.void, planned: np.void, seen: np.void, time: float, step: float) -> None:
        """`planned` is one tick of the plant on from `before`."""
        fading = math.exp(-step / MEMORY)
        self._errors = self._errors * fading + _change(seen, planned)
        self._rates = np.maximum(self._rates * fading, abs(_change(before, planned)) / step)
        speed_allowed, heading_allowed = np.add((SPEED_ERROR, HEADING_ERROR), RESPONSE_TIME * self._rates)
        if abs(self._errors[0]) > speed_allowed:
            raise StagingError(
                f"{self._driver} cannot keep to its script in CARLA: at {time:.2f} s it does"
                f" {seen['speed'] / KMH:.1f} km/h, and should do {(seen['speed'] + self._errors[0]) / KMH:.1f}"
            )
        if abs(self._errors[1]) > heading_allowed:
            raise StagingError(
                f"{self._driver} cannot keep to its script in CARLA: at {time:.2f} s it points"
                f" {abs(math.degrees(self._errors[1])):.0f}° away from where it should"
            )


def _change(first: np.void, second: np.void) -> np.ndarray:
    """Of speed and heading."""
    return np.array([second["speed"] - first["speed"], math.remainder(second["heading"] - first["heading"], math.tau)])
