"""Where a scenario's actors start, and what they are."""

import math

from carla_ssm.errors import InputError
from carla_ssm.road import Lane, Road
from carla_ssm.road.road import END_SLACK, Pose
from carla_ssm.scenario.driving.stations import (
    Station,
    counted_lane,
    facing,
    lane_beside,
    lanes_of_road,
    moved,
    nearest_station,
    s_range,
)
from carla_ssm.scenario.format.actors import Placement
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scene import TYPICAL, Actor, Dynamics
from carla_ssm.scene.actor import WHEELBASE_SHARE

Starts = dict[str, tuple[Actor, Lane | None]]  # by name: each actor at time 0, and the lane that it was put on


def first_actor(scenario: Scenario, name: str, number: int, pose: Pose, grade: float = 0.0) -> Actor:
    spec = scenario.actors[name]
    mass = spec.mass or TYPICAL[spec.kind].mass
    dynamics = Dynamics(mass, **(spec.dynamics.model_dump() if spec.dynamics else {}))
    return Actor(
        number,
        pose.x,
        pose.y,
        pose.heading,
        spec.speed,
        spec.shape,
        z=pose.z,
        grade=grade,
        kind=spec.kind,
        height=spec.height,
        wheelbase=spec.wheelbase or WHEELBASE_SHARE * spec.shape.length,
        steer=spec.steer or 0.0,
        accel=(spec.accel or 0.0) if spec.torque is None else dynamics.accel(spec.torque, spec.speed, grade),
        torque=spec.torque,
        dynamics=dynamics,
        name=name,
        role="hero" if name == scenario.ego_name else "",
    )


def find_place(place: Placement, road: Road, starts: Starts) -> tuple[Pose, Lane | None]:
    """The pose, whose z is nan for the lowest level, and the lane if it is given by one."""
    if place.relative_to is not None:
        station = _relative(place, road, *starts[place.relative_to])
    elif place.road is not None and place.lane is not None and place.s is not None:
        station = _on_road(road, place.road, place.lane, place.s)
    else:
        z = math.nan if place.z is None else place.z
        return Pose(place.x or 0.0, place.y or 0.0, z, math.remainder(place.heading or 0.0, math.tau)), None
    lane = station.lane
    return road.from_frenet(lane.road_id, lane.lane_id, station.s, place.e or 0, place.heading_error or 0), lane


def against_lane(road: Road, actor: Actor) -> str | None:
    """A note if a vehicle faces against the traffic of the lane that it stands in."""
    frenet = road.to_frenet(actor.x, actor.y, actor.z, actor.heading)
    is_in_lane = abs(frenet.e) < frenet.width / 2 and not frenet.junction
    if actor.kind != "vehicle" or not is_in_lane or math.cos(frenet.heading_error) > -0.7:
        return None
    where = f"lane {frenet.lane_id} of road {frenet.road_id}"
    return f"{actor.name} faces against {where}. If its pose is CARLA's, change the signs of y and of the yaw"


def _on_road(road: Road, road_id: int | str, lane_id: int, s: float) -> Station:
    """Past either end of the road, s counts on along the roads that follow."""
    length = max(s_range(lane)[1] for lane in lanes_of_road(road, road_id))
    if -END_SLACK <= s <= length + END_SLACK:
        return Station(road.lane_at(road_id, lane_id, s), s)
    end = min(max(s, 0.0), length)
    try:
        return moved(road, Station(road.lane_at(road_id, lane_id, end), end), s - end)[0]
    except InputError as error:
        raise InputError(f"road {road_id} runs from s=0 to {length:.1f}, so not to {s:g}: {error}") from None


def _relative(place: Placement, road: Road, other: Actor, lane: Lane | None) -> Station:
    """Counted from the way that the other faces."""
    start = nearest_station(road, complex(other.x, other.y), other.z, other.heading)
    if lane is not None and lane.key[:2] == start.lane.key[:2]:
        start = Station(lane, start.s)
    sense = facing(start, other.heading)
    end, turn = moved(road, start, sense * (place.ahead or 0.0), by_lane=True)
    lane_id = counted_lane(end.lane.lane_id, sense * turn * (place.lanes_left or 0))
    return Station(lane_beside(road, end.lane, lane_id), end.s)
