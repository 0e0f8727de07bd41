"""Where an entity goes: teleports, routes and trajectories."""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scenario.driving.stations import stations_at
from carla_ssm.scenario.openscenario.actions.behaviour import ROUTE, SPEED, STEERING, ActionStage, Behaviour, instant
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.positions import read_position, read_route
from carla_ssm.scenario.openscenario.shapes import Leg, TrajectoryShape
from carla_ssm.scenario.openscenario.state import Place, rewound
from carla_ssm.scenario.openscenario.trajectories import read_trajectory
from carla_ssm.scenario.openscenario.waypoints import WaypointRoute
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import Steps
from carla_ssm.scenario.story.triggers import TOLERANCE, Clock

CATCH_UP = 0.5  # s in which a timed trajectory makes up a distance that was lost
ON_IT = 0.02  # m or rad from a trajectory, within which an entity need not jump to it
CRABBING = "its headings lie across its line; while the entity moves, it faces along the line"

Times = NDArray[np.float64]


def read_teleport(element: Element, context: Context) -> Behaviour:
    """Also reads <AddEntityAction>."""
    with context.mentions() as named:
        locate = read_position(element.child("Position"), context)

    def teleport(entity: Entity, start: float) -> None:
        with rewound(named, start):
            place = locate()
        entity.jump(place)
        entity.keep_lane(place.station)
        entity.slide(abs(entity.speed) * (context.clock.now - start))
        if element.tag == "AddEntityAction":
            entity.added_at = start

    return instant(teleport, ActionStage.PLACE, (STEERING,))


def read_assign_route(element: Element, context: Context) -> Behaviour:
    route = read_route(element.only(), context)
    return _routed(lambda _entity: route(), element, context)


def read_acquire_position(element: Element, context: Context) -> Behaviour:
    locate = read_position(element.child("Position"), context)

    def route_of(entity: Entity) -> WaypointRoute:
        own = Place(entity.position, entity.z, entity.course, entity.station())
        return WaypointRoute(context.road, [own, locate()])

    return _routed(route_of, element, context)


def _routed(route_of: Callable[[Entity], WaypointRoute], element: Element, context: Context) -> Behaviour:
    """In scenario_runner, the action lasts until the last waypoint is reached."""

    def steps(entity: Entity, start: float) -> Steps:
        route = route_of(entity)
        _take_route(entity, route)
        if lane := route.lane_to_change_to():
            goal = f"lane {lane.lane_id} of road {lane.road_id}"
            context.notes.append(str(element.error(f"a route changes no lane, so it alone does not lead to {goal}")))
        if not context.is_scenario_runner:
            return start
        while entity.roads or (to_go := route.to_go(entity.station())) > TOLERANCE:
            yield
        return max(start, context.clock.now - min(-to_go / max(abs(entity.speed), TOLERANCE), context.clock.dt))

    return Behaviour(steps, ActionStage.ROUTE, (ROUTE,))


def _take_route(entity: Entity, route: WaypointRoute) -> None:
    """Where a junction's lanes overlap, the entity may be on the route's as much as on the one that it kept to."""
    lane = entity.station().lane
    if lane.junction and lane.road_id not in route.road_ids and entity.keeps_lane:
        stations = stations_at(entity.road, entity.position, entity.z, entity.course)
        if on_route := [station for station in stations if station.lane.road_id in route.road_ids]:
            entity.follow_lane(on_route[0])
    entity.set_itinerary(route.itinerary(entity.station().lane.road_id))


def read_follow_trajectory(element: Element, context: Context) -> Behaviour:
    reference = element.child("TimeReference")
    reference.ignore("None")
    timing = reference.find("Timing")
    element.ignore("TrajectoryFollowingMode")  # Either is kept to as closely as the plant allows.
    holder = element.find("TrajectoryRef") or element
    with context.mentions() as named:
        shape, has_times = read_trajectory(holder.only(), context, read_position, timed=timing is not None)
    first = element.number("initialDistanceOffset", 0.0, least=0)
    schedule = _read_timing(timing) if timing else None
    if timing and not has_times:
        timing.note("the trajectory gives no times, so the entity keeps its own speed")
        schedule = None
    clock = context.clock

    def steps(entity: Entity, start: float) -> Steps:
        with rewound((entity, *named), start):  # It may start from an entity, which has moved on since.
            trajectory = shape(Place(entity.position, entity.z, entity.course) if entity.is_present else None)
        if entity.is_present:
            trajectory = trajectory.for_entity(entity.heading)
        if trajectory.crabs:
            context.notes.append(str(element.error(CRABBING)))
        follower = _Follower(entity, trajectory, clock)
        if schedule is None:
            return follower.at_own_speed(first + abs(entity.speed) * (clock.now - start))
        return follower.on_time(schedule(trajectory, first, start), first, start)

    return Behaviour(steps, ActionStage.FOLLOW, (SPEED, STEERING) if schedule else (STEERING,))


def _read_timing(element: Element) -> Callable[[TrajectoryShape, float, float], Times]:
    """From a trajectory, the first distance on it and the action's start, to the run's time at each point."""
    is_relative = element.choice("domainAbsoluteRelative", ("absolute", "relative")) == "relative"
    scale = element.number("scale", 1.0, least=1e-6)
    offset = element.number("offset", 0.0)

    def schedule(trajectory: TrajectoryShape, first: float, start: float) -> Times:
        times = trajectory.times * scale + offset
        skipped = float(np.interp(first, trajectory.distances, times) - times[0]) if first else 0.0
        return times - skipped + (start if is_relative else 0.0)

    return schedule


class _Follower:
    """Takes an entity along a trajectory leg by leg. Afterwards the entity keeps to the lane where it then is."""

    def __init__(self, entity: Entity, trajectory: TrajectoryShape, clock: Clock) -> None:
        self._entity = entity
        self._trajectory = trajectory
        self._clock = clock
        self._leg: Leg | None = None

    @property
    def _distance(self) -> float:
        return self._entity.line_sense * self._entity.along

    def at_own_speed(self, distance: float) -> Steps:
        """An entity that is reversing when it starts goes along it backwards."""
        entity = self._entity
        trajectory = self._trajectory
        faces_back = entity.speed < 0
        self._enter(distance, faces_back)
        try:
            while True:
                distance = self._distance
                beyond = distance - trajectory.length if entity.line_sense > 0 else -distance
                if beyond >= -TOLERANCE and trajectory.is_closed and trajectory.length > 0:
                    self._enter(distance % trajectory.length, faces_back)
                elif beyond >= -TOLERANCE:
                    return self._clock.now - min(max(beyond, 0.0) / max(abs(entity.speed), TOLERANCE), self._clock.dt)
                elif trajectory.leg_at(distance) is not self._leg and self._is_past_leg(distance):
                    self._enter(distance, faces_back)
                yield
        finally:
            self._leave()

    def on_time(self, times: Times, first: float, since: float | None) -> Steps:
        """From the distance `first` on. An entity that it brings in appears at its first time; the ego, at once.

        A controller that takes the speed keeps it, and the rest is then followed at the entity's own. `since` is when
        the action started.
        """
        entity = self._entity
        clock = self._clock
        distances = self._trajectory.distances

        def distance_at(time: float) -> float:
            return max(float(np.interp(time, times, distances)), min(first, distances[-1]))

        def speed_at(time: float) -> float:
            early = time - clock.dt / 2
            if clock.now >= begins - TOLERANCE:
                early = max(early, begins)
            late = min(time + clock.dt / 2, times[-1])
            early = min(early, late - clock.dt / 2)
            return (distance_at(late) - distance_at(early)) / (late - early)

        begins = float(np.interp(first, distances, times)) if first else times[0]
        while not entity.is_present and entity.actor.role != "hero" and clock.now < begins - TOLERANCE:
            since = None
            yield
        try:
            while not entity.speed_is_taken:
                distance = distance_at(clock.now)
                leg = self._trajectory.leg_at(distance)
                sense = -1 if leg.faces_back else 1
                heading = self._trajectory.standing_heading(times, clock.now)
                if heading is not None:
                    self._stand(distance, heading)
                elif leg is not self._leg:
                    entity.set_speed(sense * speed_at(clock.now), since if entity.is_present else None)
                    entity.reverses = leg.faces_back
                    self._enter(distance, leg.faces_back)
                if entity.category == "miscellaneous" and self._trajectory.heights is not None:
                    entity.lift(float(np.interp(clock.now, times, self._trajectory.heights)))
                if clock.now >= times[-1] - TOLERANCE:
                    entity.plan_speed(entity.speed, sense * speed_at(times[-1]))
                    return float(times[-1])
                speed = speed_at(clock.now + clock.dt) + (distance - self._distance) / CATCH_UP
                entity.plan_speed(entity.speed, sense * speed if speed > 1e-3 and heading is None else 0.0)
                since = None
                yield
            return (yield from self.at_own_speed(self._distance if self._leg else 0.0))
        finally:
            self._leave()

    def _stand(self, distance: float, heading: float) -> None:
        """Facing another way than the line does, which it has to enter anew."""
        self._leg = None
        self._entity.set_speed(0.0)
        self._put(self._trajectory.place_at(distance)._replace(heading=heading))
        if self._entity.route is None:
            self._entity.keep_lane()

    def _is_past_leg(self, distance: float) -> bool:
        assert self._leg
        return distance >= self._leg.end if self._entity.line_sense > 0 else distance < self._leg.start

    def _enter(self, distance: float, faces_back: bool) -> None:
        entity = self._entity
        self._leg = self._trajectory.leg_at(distance)
        place = self._trajectory.place_at(distance)
        if faces_back:
            place = place._replace(heading=place.heading + math.pi)
        self._put(place)
        entity.follow_line(self._leg.points, distance, 1 if entity.reverses == faces_back else -1)

    def _put(self, place: Place) -> None:
        entity = self._entity
        if math.isnan(place.z) and entity.is_present:
            place = place._replace(z=entity.z)
        turn = abs(cmath.phase(cmath.rect(1, place.heading - entity.heading)))
        is_off = not entity.is_present or max(abs(place.position - entity.position), turn) > ON_IT
        if is_off and not entity.steering_is_taken:
            entity.jump(place)

    def _leave(self) -> None:
        if self._entity.is_present:
            self._entity.keep_lane()
