"""What is known of an entity while its storyboard plays."""

import cmath
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scenario.driving.arrival import Travel
from carla_ssm.scenario.driving.routes import LaneRoute, Route
from carla_ssm.scenario.driving.stations import Itinerary, Station, direction, facing, moved, nearest_station
from carla_ssm.scenario.story.triggers import INSTANT, Clock
from carla_ssm.scene import Actor


class AbsentError(InputError):
    """Something needs an entity that is not in the scene."""


class Place(NamedTuple):
    position: complex  # x + iy
    z: float  # nan: the lowest level
    heading: float
    station: Station | None = None  # if it was given by a lane or road

    def station_on(self, road: Road) -> Station:
        return self.station or nearest_station(road, self.position, self.z, self.heading)


class Performance(NamedTuple):
    max_speed: float = math.inf
    max_accel: float = math.inf
    max_decel: float = math.inf


class Kinematics(NamedTuple):
    """The part of an entity's state that changes between two ticks."""

    position: complex
    heading: float
    speed: float
    accel: float
    travelled: float
    along: float
    e: float


class EntityState:
    """Its position is OpenSCENARIO's reference point, which for a vehicle is the middle of the rear axle."""

    road: Road  # These are set when the run starts.
    actor: Actor  # Its shape, mass and names.
    has_lanes: bool  # The file names a map.
    length: float
    width: float

    def __init__(self, name: str, category: str, pivot: complex, performance: Performance, clock: Clock) -> None:
        self.name = name
        self.category = category  # vehicle, pedestrian or miscellaneous
        self.pivot = pivot  # m, ahead + i·left: the centre of its box
        self.performance = performance
        self._clock = clock
        self.is_present = False
        self.has_appeared = False  # ever
        self.added_at = math.nan  # s, by an <AddEntityAction>
        self.has_jumped = False  # since the world last saw it
        self.ground = 0.0  # m, the height of the road where it was last put
        self.rise = 0.0  # m above that, at which the file put its reference point
        self.underside = 0.0  # m from there up to its box
        self.position = 0j
        self.z = 0.0
        self.heading = 0.0
        self.speed = 0.0
        self.accel = 0.0
        self.speed_law: Callable[[float], float] | None = None  # by the time, while an action gives it exactly
        self.curvature = 0.0
        self.travelled = 0.0  # m
        self.stands_since = math.inf  # s
        self.road_ended_at = math.inf  # s, since when it stands at the end of its road
        self.speed_is_taken = False  # by a controller, a human or a crash
        self.steering_is_taken = False
        self.has_autopilot = False  # It drives as traffic does.
        self.is_changing_lane = False
        self.roads = deque[int]()  # those of its route that are still ahead
        self.itinerary = Itinerary()
        self.route: Route | None = None
        self.reverses = False  # The route always leads the way that it moves.
        self.line_sense = 1  # −1 while it goes back along the line that it was given
        self.along = 0.0  # m on the route
        self.e = 0.0  # m left of it
        self.offset = 0.0  # the e that it should have
        self.angle = 0.0  # rad to the route, that it should have
        self.next_angle = 0.0
        self.planned_speed = 0.0
        self.next_speed = 0.0
        self._cursor = 0

    def check_present(self) -> None:
        if not self.is_present:
            raise AbsentError(f"{self.name} is not in the scene")

    @property
    def centre(self) -> complex:
        return self.position + self.pivot * cmath.rect(1, self.heading)

    @property
    def velocity(self) -> complex:
        return self.speed * cmath.rect(1, self.heading)

    @property
    def course(self) -> float:
        """The heading of its travel."""
        return self.heading + math.pi if self.reverses else self.heading

    @property
    def keeps_lane(self) -> bool:
        return isinstance(self.route, LaneRoute)

    @property
    def travel(self) -> Travel:
        return Travel(self.position, self.course, abs(self.speed), self.route, self.along)

    def speed_at(self, time: float) -> float:
        """Within a tick of the present."""
        if self.speed_law:
            return self.speed_law(time)
        speed = self.speed + self.accel * (time - self._clock.now)
        is_still_moving = speed * self.speed > 0 or time < self._clock.now
        return speed if is_still_moving else 0.0

    def motion_at(self, time: float) -> Kinematics:
        """Back along its present arc, as far as the latest action on it."""
        speed = self.speed_at(time)
        accel = (self.speed_at(time + INSTANT) - speed) / INSTANT if self.speed_law else self.accel
        run = (speed + self.speed) / 2 * (self._clock.now - time)
        turn = self.curvature * run
        position = self.position - run * cmath.rect(1, self.heading - turn / 2)
        along = self.along - abs(run) * math.cos(self.angle)
        e = self.e - abs(run) * math.sin(self.angle)
        return Kinematics(position, self.heading - turn, speed, accel, self.travelled - abs(run), along, e)

    @property
    def motion(self) -> Kinematics:
        return Kinematics(self.position, self.heading, self.speed, self.accel, self.travelled, self.along, self.e)

    @motion.setter
    def motion(self, motion: Kinematics) -> None:
        self.position, self.heading, self.speed, self.accel, self.travelled, self.along, self.e = motion

    def moved(self, station: Station, distance: float, by_lane: bool = False) -> tuple[Station, int]:
        """So far along s from its station. Junctions are crossed as its route crosses them, ahead or behind."""
        way = self.itinerary._replace(roads=tuple(self.roads))
        if distance * facing(station, self.course) < 0:
            passed = self.itinerary.roads[: len(self.itinerary.roads) - len(self.roads)]
            way = way._replace(roads=(*reversed(passed), *way.behind))
        return moved(self.road, station, distance, by_lane=by_lane, way=way)

    def as_actor(self) -> Actor:
        centre = self.centre
        heading = math.remainder(self.heading, math.tau)
        return replace(self.actor, x=centre.real, y=centre.imag, z=self.z, heading=heading, speed=self.speed)

    def station(self) -> Station:
        """On the lane that it keeps to, however far from its centre. If it keeps to none, on the nearest."""
        self.check_present()
        is_between_lanes = self.is_changing_lane or self.steering_is_taken
        kept = None if is_between_lanes else self._kept_station()
        return kept or nearest_station(self.road, self.position, self.z, self.course)

    def _kept_station(self) -> Station | None:
        if not isinstance(self.route, LaneRoute) or self.route.points["lane"][self._cursor] < 0:
            return None
        point = self.route.points[self._cursor]
        lane = self.road.lanes[point["lane"]]
        sense = -direction(lane) if self.route.against else direction(lane)
        return Station(lane, float(point["s"] + sense * (self.along - point["along"])), sense * self.e)


@contextmanager
def rewound(entities: Iterable[EntityState], time: float) -> Iterator[None]:
    """Within the block, they are as they were at a time in the last tick."""
    present = {entity: entity.motion for entity in entities if entity.is_present}
    for entity in present:
        entity.motion = entity.motion_at(time)
    try:
        yield
    finally:
        for entity, motion in present.items():
            entity.motion = motion
