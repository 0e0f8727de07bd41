"""What actions do to an entity, and what its driver is then to do in the coming tick."""

import cmath
import copy
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.laws import project
from carla_ssm.scenario.driving.routes import LaneRoute, Points, Route, line_points, reversed_points
from carla_ssm.scenario.driving.stations import Itinerary, Station, direction, facing, nearest_station, pose_of
from carla_ssm.scenario.openscenario.state import EntityState, Performance, Place
from carla_ssm.scenario.story.triggers import Clock
from carla_ssm.scene import REST_SPEED

LANE_ANGLE = 0.8  # rad. A vehicle that is turned further from its lane than this goes straight ahead instead
WALKER_LANE_ANGLE = 0.2  # rad
OFF_ROAD = 30.0  # m from its lane, beyond which an entity goes straight ahead
STANDING = 0.01  # m/s
CRAWL = 2.0  # m/s
STEEP = 0.5  # rad to its route
ON_COURSE = 2e-3  # m or rad
AUTOPILOT_SPEED = 30 / 3.6  # m/s, the limit in most of CARLA's towns
AUTOPILOT_RATE = 3.0  # m/s²
START_SPEED = 1e-6  # m/s; the plant never reverses by itself, so a change of direction is set off with this


class Entity(EntityState):
    def __init__(self, name: str, category: str, pivot: complex, performance: Performance, clock: Clock) -> None:
        super().__init__(name, category, pivot, performance, clock)
        self._stalled_speed = 0.0  # what it had when its road ended, and has again if it is put elsewhere
        self._line: Points | None = None
        self._given_route: Route | None = None  # to its driver

    def present(self) -> "Entity":
        self.check_present()
        return self

    def jump(self, place: Place) -> None:
        """Be there at once. It then needs a lane or a line to follow."""
        self.position = place.position
        self.heading = place.heading
        self.lift(place.z)
        self.angle = 0.0
        self.curvature = 0.0
        if self._stalled_speed:
            self.set_speed(self._stalled_speed)
        self.road_ended_at = math.inf
        self.is_present = True
        self.has_appeared = True

    def lift(self, z: float) -> None:
        """To the road nearest to this height, or the lowest for nan. An object may hang above that."""
        self.ground = self.road.surface(self.position.real, self.position.imag, z, self.heading)[0]
        self.z = self.ground
        self.rise = 0.0 if math.isnan(z) else z - self.ground
        self.has_jumped = True

    def leave(self) -> None:
        if self.is_present:
            self.is_present = False
            self.set_speed(0.0)

    def slide(self, ahead: float, left: float = 0.0) -> None:
        """Jump a short way, in the directions of its travel, and keep the route."""
        self.position += complex(ahead, left) * cmath.rect(1, self.course)
        self.along += ahead
        self.e += left
        self.has_jumped = True

    def jump_along(self, distance: float) -> None:
        """The way that it faces: along its lane if it keeps to one. A move to the side that is under way goes on."""
        if not self.keeps_lane or abs(distance) < 1:
            self.slide(-distance if self.reverses else distance)
            return
        start = (None if self.steering_is_taken else self._kept_station()) or self.station()
        sense = facing(start, self.heading)
        end, turn = self.moved(start, sense * distance, by_lane=True)
        pose = pose_of(end)
        angle = self.angle
        self.jump(Place(pose.position, pose.z, angle + (pose.heading if sense * turn > 0 else pose.heading + math.pi)))
        self.follow_lane(end)
        self.angle = angle

    def set_speed(self, speed: float, since: float | None = None) -> None:
        """At once, and as if it had had this speed `since` an earlier time."""
        late = 0.0 if since is None else self._clock.now - since
        if abs(speed - self.speed) > 1e-9:
            gained = (speed - self.speed) * late
            self.slide(-gained if self.reverses else gained)
            self.travelled += (abs(speed) - abs(self.speed)) * late
        self.speed = speed
        self.speed_law = None
        self._note_standing(since)
        self._stalled_speed = 0.0
        self.plan_speed(speed, speed)
        self._face_travel(speed)

    def keep_to(self, speed_law: Callable[[float], float]) -> None:
        """Say what its speed is between the ticks, until the next."""
        self.speed_law = speed_law
        self.accel = self.motion_at(self._clock.now).accel

    def hold_speed(self, since: float) -> None:
        """Keep the speed that it had at a time since the last tick."""
        if not self.speed_is_taken:
            self.set_speed(self.speed_at(since), (since + self._clock.now) / 2)
            self.accel = 0.0

    def hold_offset(self, since: float) -> None:
        """Keep the place across its route that it had at a time since the last tick."""
        self.offset -= self.e - self.motion_at(since).e
        self.next_angle = 0.0
        if self.angle:
            self.take_course(0.0)

    def take_course(self, angle: float) -> None:
        """Be at its offset and at this angle to its route at once, where steering would lag. Not at a crawl."""
        if not self._clock.backdates or self.steering_is_taken or not self.route:
            return
        present = self._angle_to_route()
        aside = self.offset - self.e
        if abs(self.speed) < CRAWL or max(abs(angle), abs(present)) > STEEP:
            return
        if max(abs(aside), abs(angle - present)) > ON_COURSE:
            self.heading -= present
            self.slide(0.0, aside)
            self.heading += angle
        self.angle = angle

    def plan_speed(self, speed: float, next_speed: float) -> None:
        """What it should be now, and after the coming tick."""
        self.planned_speed = speed
        self.next_speed = next_speed

    def keep_lane(self, station: Station | None = None) -> None:
        """Follow that lane or the nearest, if it faces along it. Else go straight ahead."""
        station = station or nearest_station(self.road, self.position, self.z, self.course)
        pose = pose_of(station)
        most = WALKER_LANE_ANGLE if self.category == "pedestrian" else LANE_ANGLE
        is_near = abs(station.offset) < OFF_ROAD and abs(pose.position - self.position) < OFF_ROAD
        if self.has_lanes and is_near and abs(math.cos(self.heading - pose.heading)) > math.cos(most):
            self.follow_lane(station)
        else:
            self._go_straight()

    def follow_lane(self, station: Station) -> None:
        self._pass_road(station.lane.road_id)
        route = LaneRoute(self.road, facing(station, self.course) != direction(station.lane), self.roads)
        route.preferred = self.itinerary.lanes
        route.join(station.lane, self.position.real, self.position.imag)
        self._line = None
        self._take(route)

    def set_itinerary(self, itinerary: Itinerary) -> None:
        """Take its roads at the coming junctions. A move to the side that is under way goes on."""
        self.itinerary = itinerary
        self.roads = deque(itinerary.roads)
        if self.keeps_lane:
            offset = self.offset
            self.follow_lane(self._kept_station() or self.station())
            self.offset = offset

    def follow_line(self, points: Points, along: float, sense: int = 1) -> None:
        """From a distance on it; with a `sense` of −1 towards its start."""
        route = Route(self.road)
        route.start_on(points if sense > 0 else reversed_points(points), sense * along)
        self._line = points
        self.line_sense = sense
        self._take(route)
        self.offset = 0.0

    def observe(self, actor: np.void, driver: np.void, is_exact: bool) -> None:
        """Take in the world's state. In one that `is_exact`, a speed other than the plan means a push, and stays."""
        self.heading = float(actor["heading"])
        position = complex(actor["x"], actor["y"]) - self.pivot * cmath.rect(1, self.heading)
        self.travelled += abs(position - self.position)
        self.position = position
        self.z = float(actor["z"])
        self.accel = (float(actor["speed"]) - self.speed) / self._clock.dt
        self.speed = float(actor["speed"])
        self.speed_law = None
        self.curvature = math.tan(actor["steer"]) / float(actor["wheelbase"])
        self.along = float(driver["along"])
        self.e = float(driver["e"])
        self._cursor = int(driver["cursor"])
        self._note_standing()
        speed = self.speed if is_exact else self.next_speed
        self.plan_speed(speed, speed)
        self.angle = self.next_angle
        self.next_angle = 0.0
        if self.is_changing_lane and self.speed == 0 and self.route:  # At a crawl, it could not turn as planned.
            self.angle = self._angle_to_route()
        if self.roads:
            self._pass_road(self.station().lane.road_id)

    def set_taken(self, speed: bool, steering: bool) -> None:
        """Say what something else controls. Once the steering is given back, it keeps to the lane where it then is."""
        is_returned = self.steering_is_taken and not steering
        if self.speed_is_taken and not speed and abs(self.speed) < REST_SPEED:  # It was left for stopped.
            self.set_speed(0.0)
        self.speed_is_taken = speed
        self.steering_is_taken = steering
        if speed:
            self.plan_speed(self.speed, self.speed)
        if is_returned and self.keeps_lane:
            self.keep_lane()

    def settle(self) -> None:
        """After the tick's actions: stop at the end of the road, and set off a change of direction."""
        self._note_standing()
        if self.speed_is_taken:
            return
        turns_back = self.next_speed != 0 and (self.next_speed < 0) != self.reverses
        if turns_back or (self.next_speed < 0 and self.speed == 0):
            next_speed = self.next_speed
            self.set_speed(math.copysign(START_SPEED, next_speed))
            self.next_speed = next_speed
            self.road_ended_at = math.inf
        if self.route and self.along >= self.route.end:
            self._stall(self.along - self.route.end)

    def fresh_route(self) -> Route:
        """A copy, for someone else to use up."""
        assert self.route
        return copy.deepcopy(self.route, {id(each): each for each in (self.road, *self.road.lanes)})

    def first_steer(self) -> float:
        """For the bend that it is in."""
        curvature = float(self.route.points["curvature"][self._cursor]) if self.route else 0.0
        steer = math.atan2(curvature * (self.actor.wheelbase or 0.0), abs(1 - curvature * self.e))
        return -steer if self.reverses else steer

    def instruct(self, drivers: Drivers, row: int) -> bool:
        """True if the driver has a new route, on which it has yet to be located."""
        is_new = self.route is not self._given_route
        if self.route is not None and is_new:
            drivers.set_route(row, self.route)
            drivers.rows["pivot"][row] = self.pivot
            drivers.rows["reverses"][row] = self.reverses
            drivers.controls["pivot"][row] = self.pivot
            self._given_route = self.route
        drivers.plan_offset(row, self.offset, self.angle, self.next_angle, abs(self.speed) * self._clock.dt)
        drivers.rows["yields"][row] = self.has_autopilot
        if self.has_autopilot:
            drivers.reach_speed(row, AUTOPILOT_SPEED, AUTOPILOT_RATE)
        else:
            drivers.plan_speed(row, self.planned_speed, self.next_speed)
        return is_new

    def _angle_to_route(self) -> float:
        assert self.route
        point = self.route.points[self._cursor]
        heading = point["heading"] + point["curvature"] * (self.along - point["along"])
        return math.remainder(self.course - float(heading), math.tau)

    def _stall(self, beyond: float) -> None:
        speed = self.speed or self._stalled_speed
        if self.speed != 0:
            self.road_ended_at = min(self.road_ended_at, self._clock.now - beyond / abs(self.speed))
            self.slide(1e-3 - beyond)
        self.set_speed(0.0)
        self._note_standing(self.road_ended_at)
        self._stalled_speed = speed

    def _note_standing(self, since: float | None = None) -> None:
        since = self._clock.now if since is None else since
        self.stands_since = math.inf if abs(self.speed) > STANDING else min(self.stands_since, since)

    def _face_travel(self, speed: float) -> None:
        if speed == 0 or (speed < 0) == self.reverses:
            return
        station = self.station() if self.is_present else None
        self.reverses = speed < 0
        if self.is_present and self._line is not None:
            self.follow_line(self._line, self.line_sense * self.along, -self.line_sense)
        elif self.is_present:
            self.keep_lane(station)

    def _go_straight(self) -> None:
        run = np.arange(-1.0, 2.0)
        route = Route(self.road)
        route.start_on(line_points(self.position + run * cmath.rect(1, self.course), self.z, self.course, run), 0.0)
        self._line = None
        self._take(route)

    def _take(self, route: Route) -> None:
        self.route = route
        self._cursor, beyond, self.e = project(route.points, 0, self.position)
        self.along = float(route.points["along"][self._cursor]) + beyond
        self.offset = self.e

    def _pass_road(self, road_id: int) -> None:
        if self.roads and self.roads[0] == road_id:
            self.roads.popleft()
