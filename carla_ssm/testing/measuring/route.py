"""How much of its route an ego drove."""

import cmath
import math

import numpy as np

from carla_ssm.scenario.driving.routes import LONGEST, Points
from carla_ssm.scenario.recorded.definition import RecordedScenario
from carla_ssm.scenario.simulation import Simulation

PAST_THE_TURN = 10.0  # m beyond its last junction, where a route ends
ON_ROUTE = 15.0  # m from its line, which leaves room for any lane of the same road
LOOK_AHEAD = 50  # points, a metre apart. A short cut to a later part of the route does not count


def intended_route(simulation: Simulation) -> Points | None:
    """To the end of the ego's path, or just past its last turn, or as far as its first speed takes it in the run."""
    scenario = simulation.scenario
    spec = scenario.actors[scenario.ego_name]
    route = simulation.ego_route()
    if isinstance(scenario, RecordedScenario):
        end = route.end
    elif spec.path:
        end = sum(segment.length for segment in spec.path)
    elif (turn := route.last_turn()) is not None:
        end = turn + PAST_THE_TURN
    else:
        end = route.points["along"][0] + min(spec.speed * scenario.duration, LONGEST)
    points = route.up_to(end)
    return points if len(points) > 1 else None


class RouteProgress:
    """With no route, the completion is unknown."""

    def __init__(self, route: Points | None) -> None:
        self.completion = math.nan if route is None else 0.0  # from 0 to 1
        self.left_at = math.inf  # s, when it first strayed from the route before its end
        self.path_offset: float | None = None  # m from the scenario's `path`, now; None if it follows lanes
        self._is_path = route is not None and bool(route["lane"][0] < 0)
        self._headings = np.zeros(0) if route is None else route["heading"]
        self._line = np.zeros(0, complex) if route is None else route["x"] + 1j * route["y"]
        self._along = np.zeros(0) if route is None else route["along"] - route["along"][0]
        self._reached = 0

    def update(self, time: float, position: complex) -> None:
        if not self.completion < 1:
            self.path_offset = 0.0 if self._is_path else None
            return
        distances = np.abs(self._line[self._reached : self._reached + LOOK_AHEAD] - position)
        nearest = int(distances.argmin())
        if self._is_path:
            point = self._reached + nearest
            self.path_offset = float(((position - self._line[point]) * cmath.rect(1.0, -self._headings[point])).imag)
        if distances[nearest] <= ON_ROUTE:
            self._reached += nearest
            self.completion = float(self._along[self._reached] / self._along[-1])
        else:
            self.left_at = min(self.left_at, time)
