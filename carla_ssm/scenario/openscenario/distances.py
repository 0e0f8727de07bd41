"""The distances that conditions and actions measure: in a straight line, or along or across a frame."""

import cmath
import math
from typing import NamedTuple

from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.driving.arrival import along_route
from carla_ssm.scenario.driving.network import road_distance
from carla_ssm.scenario.driving.stations import (
    facing,
    lane_length,
    pose_of,
    road_t,
)
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.state import Place
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.sim.builtin.collisions import Rectangle, rectangle_gap

SYSTEMS = ("entity", "lane", "road", "trajectory", "world")
TYPES = ("longitudinal", "lateral", "cartesianDistance", "euclidianDistance")

Target = Entity | Place


class Separation(NamedTuple):
    distance: float  # m; negative if the target is behind, or to the right; nan if it cannot be told
    closing: float  # m/s at which it shrinks


class Frames(NamedTuple):
    """Where a target lies in a system of coordinates, and which way that system's first axis points at each end."""

    relative: complex  # m, ahead + i·left
    own_axis: float  # rad
    target_axis: float


class Measure(NamedTuple):
    system: str
    type: str
    freespace: bool  # between the boxes, rather than the reference points

    def between(self, entity: Entity, target: Target) -> Separation:
        if self.type not in ("longitudinal", "lateral"):
            return _straight(entity, target, self.freespace)
        frames = frames_of(entity, target, self.system)
        across = math.pi / 2 if self.type == "lateral" else 0.0
        distance = frames.relative.imag if across else frames.relative.real
        own_shift, own_half, own_speed = extent(entity, frames.own_axis + across)
        shift, half, speed = extent(target, frames.target_axis + across)
        if self.freespace:
            distance += shift - own_shift
        side = math.copysign(1.0, distance)
        if self.freespace:
            distance = side * max(abs(distance) - own_half - half, 0.0)
        return Separation(distance, side * (own_speed - speed))

    def for_gap(self, entity: Entity, target: Entity, gap: float, side: int) -> float:
        """How far the entity must move along the axis for the target to be a gap away, on its `side` of 1 or −1."""
        frames = frames_of(entity, target, self.system)
        across = math.pi / 2 if self.type == "lateral" else 0.0
        distance = frames.relative.imag if across else frames.relative.real
        if not self.freespace:
            return distance - side * gap
        own_shift, own_half, _ = extent(entity, frames.own_axis + across)
        shift, half, _ = extent(target, frames.target_axis + across)
        return distance + shift - own_shift - side * (gap + own_half + half)


def read_measure(element: Element) -> Measure:
    """`alongRoute` is version 1.0's word for the distance along the road."""
    along_road = element.flag("alongRoute", False) and not element.has("coordinateSystem")
    system = element.choice("coordinateSystem", SYSTEMS, "road" if along_road else "entity")
    kind = element.choice("relativeDistanceType", TYPES, "longitudinal" if along_road else "euclidianDistance")
    if element.text("routingAlgorithm", "shortest") not in ("shortest", "undefined"):
        element.note("distances are taken along the shortest way, whatever the routingAlgorithm")
    return Measure(system, kind, element.flag("freespace", False))


def frames_of(entity: Entity, target: Target, system: str) -> Frames:
    """Every system but the world's points the way that the entity faces."""
    entity.present()
    if isinstance(target, Entity):
        target.present()
    if system in ("road", "lane"):
        return _road_frames(entity, target, by_lane=system == "lane")
    if system == "trajectory" and entity.route is not None:
        relative = along_route(entity.route, target.position) - complex(entity.along, entity.e)
        return Frames(-relative if entity.reverses else relative, entity.heading, entity.heading)
    axis = 0.0 if system == "world" else entity.heading
    return Frames((target.position - entity.position) * cmath.rect(1, -axis), axis, axis)


def _road_frames(entity: Entity, target: Target, by_lane: bool) -> Frames:
    road = entity.road
    start = entity.station()
    end = target.station() if isinstance(target, Entity) else target.station_on(road)
    distance, turn = road_distance(road, start, end)
    if by_lane and start.lane.road_id == end.lane.road_id:
        distance = lane_length(start.lane, start.s, end.s)
    sense = facing(start, entity.heading)
    relative = sense * complex(distance, turn * road_t(road, end) - road_t(road, start))
    own_axis = pose_of(start).heading + (0.0 if sense > 0 else math.pi)
    return Frames(relative, own_axis, pose_of(end).heading + (0.0 if sense * turn > 0 else math.pi))


def extent(target: Target, axis: float) -> tuple[float, float, float]:
    """Along an axis: from its reference point to its centre, half its size, and its speed."""
    if not isinstance(target, Entity):
        return 0.0, 0.0, 0.0
    turn = cmath.rect(1, target.heading - axis)
    half = abs(turn.real) * target.length / 2 + abs(turn.imag) * target.width / 2
    return (target.pivot * turn).real, half, target.speed * turn.real


def _straight(entity: Entity, target: Target, freespace: bool) -> Separation:
    velocity = entity.present().velocity
    if isinstance(target, Entity):
        velocity -= target.present().velocity
    relative = target.position - entity.position
    distance = abs(relative)
    towards = relative / distance if distance else 0j
    if freespace:
        distance, towards = rectangle_gap(_rectangle(entity), _rectangle(target))
    if (rise := _between_levels(entity, target)) > 0:
        towards *= max(distance, 0.0) / math.hypot(max(distance, 0.0), rise)
        distance = math.hypot(max(distance, 0.0), rise)
    ahead = (relative * cmath.rect(1, -entity.heading)).real
    return Separation(math.copysign(max(distance, 0.0), ahead), (velocity * towards.conjugate()).real)


def _between_levels(entity: Entity, target: Target) -> float:
    """The height [m] between their roads, if that is as much as a bridge's. A world position's z is often left at 0."""
    if entity.category == "miscellaneous":
        return 0.0
    if isinstance(target, Entity):
        level = target.ground if target.category == "miscellaneous" else target.z
    elif target.station or abs(target.z) > 0:
        level = entity.road.surface(target.position.real, target.position.imag, target.z)[0]
    else:
        return 0.0
    rise = abs(level - entity.z)
    return rise if rise >= LEVEL_GAP else 0.0


def _rectangle(target: Target) -> Rectangle:
    if isinstance(target, Entity):
        return target.centre, cmath.rect(1, target.heading), target.length / 2, target.width / 2
    return target.position, 1 + 0j, 0.0, 0.0
