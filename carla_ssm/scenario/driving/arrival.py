"""Synchronised arrival: the speeds that bring one actor to its place just as another reaches its own."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from carla_ssm.scenario.driving.routes import Route

BESIDE = 25.0  # m from a route, within which a place counts as on it
MAX_ACCEL = 50.0  # m/s². The last ticks before an arrival that cannot be made would ask for any amount
WAIT_DECEL = 8.0  # m/s², to stop while the other stands


class Travel(NamedTuple):
    """Where an actor is, and how fast it goes in its direction of travel."""

    position: complex
    heading: float  # of travel
    speed: float
    route: Route | None
    along: float  # m on the route


class Destination:
    """A place that an actor is on its way to. It is reached `tolerance` metres before it."""

    def __init__(self, position: complex, tolerance: float = 0.0) -> None:
        self._position = position
        self._tolerance = tolerance
        self._route: Route | None = None
        self._along = math.nan  # of the place, on that route

    def distance(self, travel: Travel) -> float:
        """Still to go [m], and negative once it is passed. It is the straight distance until the route is known."""
        return self._distance(travel) - self._tolerance

    def _distance(self, travel: Travel) -> float:
        to_go = self._position - travel.position
        if travel.route is None:
            return (to_go * cmath.rect(1, -travel.heading)).real
        if travel.route is not self._route or math.isnan(self._along):
            self._route = travel.route
            self._along = along_route(travel.route, self._position).real
        return abs(to_go) if math.isnan(self._along) else self._along - travel.along


def along_route(route: Route, position: complex) -> complex:
    """A position as the distance on the route + i·the distance to its left; nan if it is off the part in view."""
    points = route.points
    index = int(np.argmin(np.hypot(points["x"] - position.real, points["y"] - position.imag)))
    point = points[index]
    local = (position - complex(point["x"], point["y"])) * cmath.rect(1, -point["heading"])
    if abs(local.imag) > BESIDE or local.real > BESIDE:
        return complex(math.nan, math.nan)
    return float(point["along"]) + local


class Arrival:
    """With a final speed, the last `steady` metres are driven at it, whatever the other does by then."""

    def __init__(self, own: Destination, other: Destination, dt: float, steady: float = 0.0) -> None:
        self.own = own
        self.other = other
        self._dt = dt
        self._steady = steady
        self._is_steady = False

    def next_speed(self, own: Travel, other: Travel, final: float | None) -> float:
        """The speed to have after this tick [m/s]."""
        distance = max(self.own.distance(own), 0.0)
        time = self.other.distance(other) / other.speed if other.speed > 1e-3 else math.inf
        if final is not None and final > 0:
            distance -= self._steady
            time -= self._steady / final
            self._is_steady |= self._steady > 0 and (distance <= 0 or time <= self._dt)
        if final is not None and (self._is_steady or time <= self._dt):
            wanted = final
        elif math.isinf(time):
            wanted = own.speed - WAIT_DECEL * self._dt
        elif final is None:
            wanted = own.speed + _even_accel(own.speed, distance, max(time, self._dt)) * self._dt
        else:
            wanted = float(np.interp(self._dt, *_speed_profile(own.speed, final, distance, time)))
        most = MAX_ACCEL * self._dt
        return max(own.speed - most, min(wanted, own.speed + most), 0.0)


def _even_accel(speed: float, distance: float, time: float) -> float:
    """That covers the distance in the time, or stops at its end if that would take a reversal."""
    if speed * time > 2 * distance:
        return -(speed**2) / (2 * max(distance, 1e-6))
    return 2 * (distance - speed * time) / time**2


def _speed_profile(speed: float, final: float, distance: float, time: float) -> tuple[list[float], list[float]]:
    """Times and speeds: one ramp and then another of the same steepness, with a wait between if they reach rest."""
    mean = distance / time
    spread = math.sqrt(((mean - speed) ** 2 + (mean - final) ** 2) / 2)
    turning = mean + spread if 2 * mean > speed + final else mean - spread
    if turning < 0:
        accel = (speed**2 + final**2) / (2 * max(distance, 1e-6))
        return [0.0, speed / accel, time - final / accel, time], [speed, 0.0, 0.0, final]
    first = abs(turning - speed)
    second = abs(turning - final)
    return [0.0, time * first / max(first + second, 1e-12), time], [speed, turning, final]
