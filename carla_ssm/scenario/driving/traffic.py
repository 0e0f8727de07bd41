"""Background traffic: where it appears, and when it leaves."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, kernel
from carla_ssm.road.paging import gather
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.lane_drops import is_changing_lanes
from carla_ssm.scenario.driving.laws import bend_speed, in_the_way
from carla_ssm.scenario.driving.routes import Route
from carla_ssm.scenario.format.schema import TrafficSpec
from carla_ssm.scene import Actor, Box, Scene
from carla_ssm.sim.builtin.collisions import position, separation, unit

OUT_OF_SIGHT = 90.0  # m from the ego, within which nothing appears, nor leaves unless the road ends
MERGE_CLEARANCE = 80.0  # m around a car that is changing lanes, within which nothing appears
STUCK = 60.0  # s
START_DECEL = 1.5  # m/s²: a newcomer never needs more than this, nor asks it of anyone
MODELS = (  # size and height [m], mass [kg]
    (Box(3.9, 1.72), 1.48, 1150.0),
    (Box(4.3, 1.8), 1.46, 1350.0),
    (Box(4.6, 1.85), 1.65, 1650.0),
    (Box(4.8, 1.86), 1.45, 1600.0),
    (Box(5.2, 1.98), 2.0, 2200.0),
)


class Traffic:
    def __init__(self, spec: TrafficSpec, drivers: Drivers, rng: np.random.Generator, first_id: int) -> None:
        self._spec = spec
        self._drivers = drivers
        self._rng = rng
        self._next_id = first_id
        self._leaves_at: dict[int, float] = {}  # by id, for all who are here
        network = drivers.road.tables.network
        open_road = (network.lanes["type"] == b"Driving") & (network.lanes["junction"] < 0)
        candidates = np.arange(0, len(network.waypoints), 5)
        waypoints = gather(network.waypoints, candidates[open_road[network.lanes["last"].searchsorted(candidates)]])
        self._spawn_points: Rows = waypoints[waypoints["width"] > 2.6]
        self._positions = self._spawn_points["x"] + 1j * self._spawn_points["y"]

    def leaving(self, scene: Scene, ego: complex) -> list[int]:
        distance = np.abs(scene.rows["x"] + 1j * scene.rows["y"] - ego)
        done = (self._drivers.rows["standing"] > STUCK) | (distance > 1.15 * (self._spec.radius or math.inf))
        self._leaves_at = {actor: time for actor, time in self._leaves_at.items() if actor in scene}
        rows = ((actor, time, scene.index(actor)) for actor, time in self._leaves_at.items())
        return [actor for actor, time, row in rows if distance[row] > OUT_OF_SIGHT and (done[row] or time < scene.time)]

    def arriving(self, scene: Scene, ego: complex, first: bool) -> list[Actor]:
        """As many as are missing and find room; the rest come later. Each has its driver already."""
        missing = self._spec.count - sum(actor in scene for actor in self._leaves_at)
        if missing <= 0:
            return []
        distance = np.abs(self._positions - ego)
        present = scene.rows
        arrivals = list[Actor]()
        nearest = 0.0 if first else OUT_OF_SIGHT
        spots = np.flatnonzero((distance >= nearest) & (distance < (self._spec.radius or math.inf)))
        attempts = 10 * missing if first else 2 * min(missing, 3)
        for spot in self._rng.permutation(spots)[:attempts]:
            if len(arrivals) < missing and (actor := self._place(self._spawn_points[spot], present)):
                arrivals.append(actor)
                present = np.concatenate([present, Scene([actor]).rows])
                lifetime = self._rng.exponential(self._spec.lifetime) if self._spec.lifetime else math.inf
                self._leaves_at[actor.id] = scene.time + lifetime
                self._next_id = actor.id + 1
        return arrivals

    def _place(self, spot: np.void, present: NDArray[np.void]) -> Actor | None:
        x, y, z, heading = (float(spot[name]) for name in ("x", "y", "z", "heading"))
        is_merging = self._drivers.rows["yields"] & is_changing_lanes(self._drivers.rows)
        if np.any(np.hypot(present["x"] - x, present["y"] - y) < np.where(is_merging, MERGE_CLEARANCE, 3)):
            return None
        shape, height, mass = MODELS[self._rng.integers(len(MODELS))]
        steer = math.atan(float(spot["curvature"]) * 0.6 * shape.length)
        wanted = self._spec.speed * (1 + self._spec.spread * self._rng.uniform(-1, 1))
        actor = Actor(self._next_id, x, y, heading, wanted, shape, z=z, steer=steer, height=height, mass=mass)
        drivers = self._drivers
        route = Route(self._drivers.road, rng=self._rng)
        route.join(drivers.road.lanes[spot["lane"]], x, y)
        drivers.add([actor])
        drivers.follow(len(drivers.rows) - 1, route, actor)
        driver = drivers.rows[-1]
        driver["speed"] = wanted
        driver["headway"] = self._spec.headway
        driver["yields"] = True
        driver["offset"] = 0.0
        driver["offset_from"] = 0.0
        end = route.drop.along if route.drop else route.end
        speed = _safe_speed(np.concatenate([present, Scene([actor]).rows]), drivers.rows, drivers.windows, end)
        if math.isnan(speed):
            drivers.keep(drivers.rows["id"] != actor.id)
            return None
        return replace(actor, speed=speed)


@kernel
def _safe_speed(actors: Rows, drivers: Rows, windows: Rows, end: float) -> float:
    """The speed for the last actor to start at, or nan if there is no room for it."""
    last = len(actors) - 1
    actor = actors[last]
    driver = drivers[last]
    points = windows[drivers[last].slot]
    free = end - driver.along - 20
    for point in points:
        if point.shared:
            free = min(free, point.along - driver.along - actor.length)
    speed = min(bend_speed(points, driver.cursor, driver.speed), _speed_behind(free, 0.0, 1.0))
    for row in range(last):
        gap, lead_speed = in_the_way(actor, driver, points, actors[row], 0.0 if drivers[row].yields else 2.0)
        speed = min(speed, _speed_behind(gap, max(lead_speed, 0.0), driver.headway) if lead_speed > -3 else -1.0)
    for row in range(last):
        other = actors[row]
        if abs(position(other) - position(actor)) < 300:
            gap = _gap_before(actors, drivers, windows, row)
            if other.speed > _speed_behind(gap, speed, drivers[row].headway):
                return math.nan
    return speed if speed >= 0 else math.nan


@kernel
def _gap_before(actors: Rows, drivers: Rows, windows: Rows, row: int) -> float:
    """How far the last actor is in front of another. One that does not yield is given twice the room."""
    newcomer = actors[len(actors) - 1]
    other = actors[row]
    driver = drivers[row]
    if abs(other.z - newcomer.z) < LEVEL_GAP and separation(actors, row, len(actors) - 1)[0] < 0.7:
        return 0.0
    if driver.steers:
        gap = in_the_way(other, driver, windows[driver.slot], newcomer, 0.0)[0]
    else:
        local = (position(newcomer) - position(other)) * unit(-other.heading)
        gap = local.real - other.length if local.real > 0 and abs(local.imag) < 2.5 else math.inf
    return gap if driver.yields else gap / 2


@kernel
def _speed_behind(gap: float, lead_speed: float, headway: float) -> float:
    """The highest speed at which following at this gap is comfortable; −1 if it is too small even to stand in."""
    reaction = START_DECEL * headway
    if gap <= 3:
        return -1.0
    return min(math.sqrt(reaction**2 + lead_speed**2 + 2 * START_DECEL * (gap - 3)) - reaction, (gap - 3) / headway)
