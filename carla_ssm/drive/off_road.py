"""A person who drives off the road: the grass slows the car, and a key puts it back."""

import math
from dataclasses import replace

from carla_ssm.road import Frenet
from carla_ssm.scenario import Simulation
from carla_ssm.scene import Actor, Dynamics, Scene
from carla_ssm.sim.builtin import BuiltinWorld

# The rolling resistance of grass grows with the speed, so that a car can still drive off it, at up to 30 km/h or so.
GRASS = 0.1
GRASS_PER_SPEED = 0.04  # s/m
MOST_GRASS = 0.55
CLEARANCE = 1.0  # m between the car that is put back and anyone else


class OffRoad:
    """CARLA's own ground is as its map makes it."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._last_on_road: Frenet | None = None
        self.is_on_grass = False
        self._road_rolling = Dynamics().rolling

    def follow(self, scene: Scene, frenet: Frenet | None, is_manual: bool) -> None:
        """Take note of where the ego is, and give it the ground's resistance."""
        ego = self._simulation.ego
        if frenet is None or ego not in scene:
            return
        is_off = min(frenet.left, frenet.right) < 0
        if not is_off and abs(frenet.heading_error) < math.pi / 2:
            self._last_on_road = frenet
        world = self._simulation.world
        if not isinstance(world, BuiltinWorld):
            return
        row = scene.rows[scene.index(ego)]
        if not self.is_on_grass:
            self._road_rolling = float(row["rolling"])
        self.is_on_grass = is_off and is_manual
        grass = min(GRASS + GRASS_PER_SPEED * abs(row["speed"]), MOST_GRASS)
        world.set_rolling(ego, grass if self.is_on_grass else self._road_rolling)

    def put_back(self, scene: Scene) -> bool:
        """At rest, in the middle of the lane that it last drove along. Returns False if someone is there."""
        ego = scene[self._simulation.ego]
        road = self._simulation.road
        assert road
        frenet = self._last_on_road or road.to_frenet(ego.x, ego.y, ego.z, ego.heading)
        x, y, z, heading = road.from_frenet(frenet._replace(e=0.0, heading_error=0.0))
        placed = replace(ego, x=x, y=y, z=z, heading=heading, speed=0.0)
        if any(_is_in_the_way(placed, other) for other in scene if other.id != ego.id):
            return False
        self._simulation.world.place([placed])
        return True


def _is_in_the_way(ego: Actor, other: Actor) -> bool:
    assert ego.shape and other.shape
    reach = (ego.shape.length + other.shape.length) / 2 + CLEARANCE
    return math.dist((ego.x, ego.y, ego.z), (other.x, other.y, other.z)) < reach
