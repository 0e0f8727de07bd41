"""What a driving stack gets of a scenario that runs on CARLA's physics."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.sources.carla.conversion import KMH, to_carla

if TYPE_CHECKING:
    from carla_ssm.sim.carla.world import CarlaWorld

ROUTE_STRIDE = 2  # points of the line, which are a metre apart
ROUTE_SPEED = 50 * KMH  # m/s, the least that the route allows for
LONGEST_ROUTE = 5000.0  # m


class StackLink:
    def __init__(self, scenario: Scenario, world: "CarlaWorld", route: Callable[[], Route]) -> None:
        """`route` makes the ego's afresh."""
        self._scenario = scenario
        self._route = route
        self._world = world
        self._ego = scenario.ids[scenario.ego_name]
        self._spec = scenario.actors[scenario.ego_name]
        drives = [self._spec.drive, *(action.drive for action in (*self._spec.schedule, *self._spec.triggers))]
        if "traffic" in drives:  # It reacts to what happens, so there is no script to hold it to.
            world.leave_script(self._ego)

    def open(self) -> tuple[Any, Any]:
        """The `carla.World` at time 0, and the ego's `carla.Vehicle`. Call `restage` once the stack is set up."""
        return self._world.connect(self._ego)

    def restage(self) -> None:
        self._world.restage()

    def command_from(self, answer: Any) -> Any:
        return self._world.command_from(self._ego, answer)

    def set_commanded(self, is_commanded: bool) -> None:
        self._world.set_commanded(self._ego, is_commanded)

    def full_braking(self) -> float:
        return self._world.full_braking(self._ego)

    def route(self) -> list[Any]:
        """`carla.Transform`s along the ego's route or path, or else straight on, for as long as the scenario lasts."""
        ego = self._world.read()[self._ego]
        route = self._route()
        length = max(ego.speed, ROUTE_SPEED) * (self._scenario.duration + self._scenario.overtime)
        last = route.points["along"][0] + min(length, LONGEST_ROUTE)
        transforms: list[Any] = []
        while not transforms or route.points["along"][0] < min(last, route.end):
            transforms.append(to_carla(*route.points[0][["x", "y", "z", "heading"]].item()))
            route.advance(ROUTE_STRIDE)
        return transforms
