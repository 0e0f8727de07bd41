"""Reading a <Position> into a function that gives the place."""

import cmath
import math
from collections.abc import Callable

from carla_ssm.scenario.driving.stations import (
    Station,
    counted_lane,
    direction,
    facing,
    lane_beside,
    pose_of,
    road_station,
    road_t,
)
from carla_ssm.scenario.openscenario.context import Context, OnMap
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.state import Place
from carla_ssm.scenario.openscenario.trajectories import read_trajectory
from carla_ssm.scenario.openscenario.waypoints import WaypointRoute
from carla_ssm.scenario.openscenario.xml.element import Element

FAR = 1e8  # m

Locator = Callable[[], Place]
Orientation = Callable[[float], float]  # from the heading that `relative` refers to, to the heading


def read_position(element: Element, context: Context) -> OnMap[Place]:
    """`element` is a <Position>, or has the same content."""
    position = element.only()
    return OnMap(context, position, position.pick(_READERS)(position, context))


def read_route(element: Element, context: Context) -> Callable[[], WaypointRoute]:
    route = element.resolved("Route")
    is_closed = route.flag("closed", False)
    waypoints = []
    for waypoint in route.children("Waypoint"):
        if waypoint.text("routeStrategy", "shortest") not in ("shortest", "fastest"):
            waypoint.note("the shortest way is taken, whatever the routeStrategy")
        waypoints.append(read_position(waypoint.child("Position"), context))
    if not waypoints:
        raise route.error("it needs a <Waypoint>")
    return OnMap(context, route, lambda: WaypointRoute(context.road, [each() for each in waypoints], is_closed))


def side_sign(entity: Entity, station: Station, context: Context) -> int:
    """From a file's distance to the side to one left of s. scenario_runner counts it from the entity's heading."""
    return context.handedness * facing(station, entity.heading) if context.is_scenario_runner else 1


def _orientation(position: Element, context: Context) -> Orientation:
    """With none, the heading is the lane's, the road's or the other entity's."""
    element = position.find("Orientation")
    if element is None:
        return lambda reference: reference
    element.ignore("p", "r")  # Actors lie on the road's surface.
    angle = context.handedness * element.number("h", 0.0)
    default = "relative" if context.is_scenario_runner or not element.has("h") else "absolute"
    if element.choice("type", ("absolute", "relative"), default) == "absolute":
        return lambda _reference: angle - context.world_frame.turn
    return lambda reference: reference + angle


def _place(station: Station, sense: int, orientation: Orientation) -> Place:
    """`sense` is −1 if a relative heading is counted from the direction against s."""
    pose = pose_of(station)
    return Place(pose.position, pose.z, orientation(pose.heading if sense > 0 else pose.heading + math.pi), station)


def _length(element: Element, name: str) -> float:
    return element.number(name, 0.0, least=-FAR, most=FAR)


def _world(element: Element, context: Context) -> Locator:
    element.ignore("p", "r")
    position = complex(element.number("x"), context.handedness * element.number("y"))
    place = Place(position, element.number("z", math.nan), context.handedness * element.number("h", 0.0))
    context.world_places.append(place)
    return lambda: context.world_frame.on_map(place)


def _relative_to_entity(element: Element, context: Context) -> Locator:
    entity = context.entity(element)
    shift = complex(_length(element, "dx"), context.handedness * _length(element, "dy"))
    rise = _length(element, "dz")
    orientation = _orientation(element, context)
    turns_with_entity = element.tag == "RelativeObjectPosition"

    def locate() -> Place:
        heading = entity.present().heading
        turned = shift * cmath.rect(1, heading if turns_with_entity else -context.world_frame.turn)
        return Place(entity.position + turned, entity.z + rise, orientation(heading))

    return locate


def _road(element: Element, context: Context) -> Locator:
    road_id = element.text("roadId").strip()
    s = element.number("s")
    t = context.handedness * element.number("t")
    orientation = _orientation(element, context)
    return lambda: _place(road_station(context.road, road_id, s, t), 1, orientation)


def _lane(element: Element, context: Context) -> Locator:
    road_id = element.text("roadId").strip()
    lane_id = element.whole("laneId")
    s = element.number("s")
    offset = _length(element, "offset")
    orientation = _orientation(element, context)

    def locate() -> Place:
        if lane_id == 0:
            inner = road_station(context.road, road_id, s, 0.0)
            return _place(inner._replace(offset=inner.offset + offset), 1, orientation)
        lane = context.road.lane_at(road_id, lane_id, s)
        side = -direction(lane) if context.is_scenario_runner else 1  # There, to the driver's right.
        return _place(Station(lane, s, side * offset), direction(lane), orientation)

    return locate


def _relative_road(element: Element, context: Context) -> Locator:
    entity = context.entity(element)
    ds = _length(element, "ds")
    dt = _length(element, "dt")
    orientation = _orientation(element, context)

    def locate() -> Place:
        start = entity.station()
        sense = facing(start, entity.heading) if context.is_scenario_runner else 1
        end, turn = entity.moved(start, sense * ds)
        t = road_t(context.road, end) + turn * side_sign(entity, start, context) * dt
        return _place(road_station(context.road, end.lane.road_id, end.s, t), sense * turn, orientation)

    return locate


def _relative_lane(element: Element, context: Context) -> Locator:
    """`ds` and `dLane` follow the road's s and t, and `dsLane` the way that the other faces, as it then does."""
    entity = context.entity(element)
    lanes = element.whole("dLane")
    by_lane = element.has("dsLane") and not element.has("ds")
    distance = _length(element, "dsLane" if by_lane else "ds")
    offset = _length(element, "offset")
    orientation = _orientation(element, context)

    def locate() -> Place:
        start = entity.station()
        ahead = facing(start, entity.heading)
        sense = ahead if by_lane else 1
        if context.is_scenario_runner:
            sense = direction(start.lane)
        end, turn = entity.moved(start, sense * distance, by_lane)
        side = turn * side_sign(entity, start, context)
        lane = lane_beside(context.road, end.lane, counted_lane(end.lane.lane_id, side * lanes))
        return _place(Station(lane, end.s, side * offset), ahead * turn, orientation)

    return locate


def _on_route(element: Element, context: Context) -> Locator:
    route = read_route(element.child("RouteRef").only(), context)
    orientation = _orientation(element, context)
    coordinates = element.child("InRoutePosition").only()
    if coordinates.tag == "FromCurrentEntity":
        entity = context.entity(coordinates)
        return lambda: _place(entity.station(), facing(entity.station(), entity.heading), orientation)
    distance = coordinates.number("pathS")
    if coordinates.tag == "FromRoadCoordinates":
        t = coordinates.number("t")
        return lambda: _place(*route().road_station(distance, t), orientation)
    lane_id = coordinates.resolved("FromLaneCoordinates").whole("laneId")
    offset = _length(coordinates, "laneOffset")

    def locate() -> Place:
        station, sense = route().lane_station(distance, lane_id, offset)
        if sense < 0 < direction(station.lane):
            lane = f"lane {lane_id} of road {station.lane.road_id} runs against the route"
            advice = "Some tools count lanes along the route; if this file does, negate laneId and laneOffset"
            context.notes.append(str(coordinates.error(f"{lane}. {advice}")))
        return _place(station, direction(station.lane), orientation)

    return locate


def _on_trajectory(element: Element, context: Context) -> Locator:
    trajectory, _ = read_trajectory(element.child("TrajectoryRef").only(), context, read_position)
    s = element.number("s")
    t = _length(element, "t")
    orientation = _orientation(element, context)

    def locate() -> Place:
        place = trajectory(None).place_at(s)
        return Place(place.position + 1j * t * cmath.rect(1, place.heading), place.z, orientation(place.heading))

    return locate


_READERS = {
    "WorldPosition": _world,
    "RelativeWorldPosition": _relative_to_entity,
    "RelativeObjectPosition": _relative_to_entity,
    "RoadPosition": _road,
    "RelativeRoadPosition": _relative_road,
    "LanePosition": _lane,
    "RelativeLanePosition": _relative_lane,
    "RoutePosition": _on_route,
    "TrajectoryPosition": _on_trajectory,
}
