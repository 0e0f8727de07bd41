"""The conditions on an entity. Each is read into a function that makes the test for one triggering entity."""

import cmath
import math
from collections.abc import Callable

from carla_ssm.scenario.driving.stations import facing, pose_of
from carla_ssm.scenario.openscenario.bodies import CATEGORIES
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.distances import SYSTEMS, Measure, Target, read_measure
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.positions import read_position
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.triggers import RULES, TOLERANCE, Test, Threshold

DIRECTIONS = {"longitudinal": 1 + 0j, "lateral": 1j, "vertical": 0j}
TOUCHING = Measure("entity", "euclidianDistance", freespace=True)

TestMaker = Callable[[Entity], Test]


def read_entity_condition(element: Element, context: Context) -> TestMaker:
    return element.pick(_READERS)(element, context)


def _measured(element: Element, context: Context, measure: Callable[[Entity], float]) -> TestMaker:
    """A measure, held against the element's `rule` and `value`."""
    rule = element.choice("rule", RULES)
    limit = element.number("value")
    return lambda entity: Threshold(context.clock, lambda: measure(entity), rule, limit)


def _lasted(element: Element, context: Context, since: Callable[[Entity], float]) -> TestMaker:
    """A state that has lasted for the element's `duration`. `since` gives its start, or inf."""
    duration = element.number("duration", least=0)
    element.ignore("rule")  # Drafts of the standard had one, and esmini's examples still do.

    def test(entity: Entity) -> float | None:
        due = since(entity) + duration
        return due if due <= context.clock.now + TOLERANCE else None

    return lambda entity: lambda: test(entity)


def _target(element: Element, context: Context) -> Callable[[], Target]:
    """The entity that it names, or its position."""
    if element.has("entityRef"):
        entity = context.entity(element)
        return lambda: entity
    return read_position(element.child("Position"), context)


def _component(element: Element) -> complex | None:
    """The direction that it asks for, in the entity's frame."""
    return DIRECTIONS[element.choice("direction", DIRECTIONS)] if element.has("direction") else None


def _speed(element: Element, context: Context) -> TestMaker:
    component = _component(element)
    share = 1.0 if component is None else component.real
    return _measured(element, context, lambda entity: share * entity.speed)


def _relative_speed(element: Element, context: Context) -> TestMaker:
    other = context.entity(element)
    component = _component(element)

    def measure(entity: Entity) -> float:
        if component is None:
            return entity.speed - other.present().speed
        relative = (entity.velocity - other.present().velocity) * cmath.rect(1, -entity.heading)
        return (relative * component.conjugate()).real

    return _measured(element, context, measure)


def _acceleration(element: Element, context: Context) -> TestMaker:
    component = _component(element)

    def measure(entity: Entity) -> float:
        if component is None:
            return entity.accel
        return entity.accel * component.real + entity.speed**2 * entity.curvature * component.imag

    return _measured(element, context, measure)


def _travelled(element: Element, context: Context) -> TestMaker:
    limit = element.number("value")
    element.ignore("rule")
    return lambda entity: Threshold(context.clock, lambda: entity.travelled, "greaterOrEqual", limit)


def _stand_still(element: Element, context: Context) -> TestMaker:
    return _lasted(element, context, lambda entity: entity.stands_since)


def _end_of_road(element: Element, context: Context) -> TestMaker:
    return _lasted(element, context, lambda entity: entity.road_ended_at)


def _offroad(element: Element, context: Context) -> TestMaker:
    left_at: dict[Entity, float] = {}

    def since(entity: Entity) -> float:
        frenet = context.road.to_frenet(entity.position.real, entity.position.imag, entity.z, entity.heading)
        if min(frenet.left, frenet.right) >= 0:
            left_at.pop(entity, None)
            return math.inf
        return left_at.setdefault(entity, context.clock.now)

    return _lasted(element, context, since)


def _distance(element: Element, context: Context) -> TestMaker:
    measure = read_measure(element)
    target = _target(element, context)
    return _measured(element, context, lambda entity: abs(measure.between(entity, target()).distance))


def _headway(element: Element, context: Context) -> TestMaker:
    """There is none to what is behind, nor at rest."""
    measure = read_measure(element)
    other = context.entity(element)

    def headway(entity: Entity) -> float:
        distance = measure.between(entity, other).distance
        is_behind = math.copysign(1.0, distance) < 0 and measure.type != "lateral"
        return math.nan if is_behind or entity.speed <= 0 else abs(distance) / entity.speed

    return _measured(element, context, headway)


def _time_to_collision(element: Element, context: Context) -> TestMaker:
    """There is none unless the distance shrinks."""
    measure = read_measure(element)
    holder = element.child("TimeToCollisionConditionTarget")
    target = _target(holder.find("EntityRef") or holder, context)

    def time(entity: Entity) -> float:
        distance, closing = measure.between(entity, target())
        return abs(distance) / closing if closing > TOLERANCE else math.nan

    return _measured(element, context, time)


def _reach_position(element: Element, context: Context) -> TestMaker:
    """A fast entity may pass through the tolerance between two ticks, so the way since the last one counts."""
    tolerance = element.number("tolerance", least=0)
    place = read_position(element.child("Position"), context)
    clock = context.clock

    def test(entity: Entity) -> float | None:
        speed = abs(entity.speed)
        local = (entity.position - place().position) * cmath.rect(1, -entity.course)
        if abs(local.imag) > tolerance:
            return None
        half_chord = math.sqrt(tolerance**2 - local.imag**2)
        if not -half_chord <= local.real <= max(half_chord, speed * clock.dt - half_chord):
            return None
        return clock.now - min((local.real + half_chord) / max(speed, TOLERANCE), clock.dt)

    return lambda entity: lambda: test(entity)


def _collision(element: Element, context: Context) -> TestMaker:
    others = context.members(element)
    for by_type in element.children("ByType"):
        category = by_type.choice("type", CATEGORIES.values())
        others += [entity for entity in context.entities.values() if entity.category == category]

    def collides(entity: Entity, other: Entity) -> bool:
        if (entity.name, other.name) in context.collisions:
            return True
        reach = (entity.length + entity.width + other.length + other.width) / 2
        return abs(entity.centre - other.centre) < reach and TOUCHING.between(entity, other).distance == 0

    def test(entity: Entity) -> float | None:
        present = (other for other in others if other.is_present and other is not entity)
        return context.clock.now if any(collides(entity, other) for other in present) else None

    return lambda entity: lambda: test(entity)


def _angle(element: Element, context: Context) -> TestMaker:
    """Its heading, or its heading less another's, is within a tolerance of an angle."""
    if element.choice("angleType", ("heading", "pitch", "roll")) != "heading":
        raise element.unsupported("actors lie on the road's surface, so only the heading can be tested")
    angle = context.handedness * element.number("angle")
    tolerance = element.number("angleTolerance", least=0)
    other = context.entity(element) if element.tag == "RelativeAngleCondition" else None
    on_road = element.choice("coordinateSystem", SYSTEMS, "world") in ("road", "lane")

    def heading(entity: Entity) -> float:
        return entity.present().heading - (pose_of(entity.station()).heading if on_road else 0.0)

    def error(entity: Entity) -> float:
        """The least since the last tick, over which a turning entity may have passed through the tolerance."""
        now = math.remainder(heading(entity) - (heading(other) if other else 0.0) - angle, math.tau)
        before = now - entity.speed * entity.curvature * context.clock.dt
        return 0.0 if now * before < 0 else abs(now)

    return lambda entity: Threshold(context.clock, lambda: error(entity), "lessOrEqual", tolerance)


def _clearance(element: Element, context: Context) -> TestMaker:
    """No other entity is in the given lanes, from so far behind to so far ahead."""
    measure = Measure("road", "longitudinal", element.flag("freeSpace"))
    ahead = element.number("distanceForward", 0.0, least=0)
    behind = element.number("distanceBackward", 0.0, least=0)
    with_opposite = element.flag("oppositeLanes")
    ranges = [(each.whole("from", -99), each.whole("to", 99)) for each in element.children("RelativeLaneRange")]
    others = context.members(element) or list(context.entities.values())

    def blocks(entity: Entity, other: Entity) -> bool:
        if not -behind <= measure.between(entity, other).distance <= ahead:
            return False
        own = entity.station()
        lane_id = other.station().lane.lane_id
        is_opposite = lane_id * own.lane.lane_id < 0
        count = lane_id - own.lane.lane_id
        if is_opposite:  # The centre lane does not count.
            count -= 1 if count > 0 else -1
        count *= facing(own, entity.heading)
        return (with_opposite or not is_opposite) and (not ranges or any(low <= count <= high for low, high in ranges))

    def test(entity: Entity) -> float | None:
        present = (other for other in others if other.is_present and other is not entity)
        return None if any(blocks(entity, other) for other in present) else context.clock.now

    return lambda entity: lambda: test(entity)


_READERS = {
    "AccelerationCondition": _acceleration,
    "AngleCondition": _angle,
    "CollisionCondition": _collision,
    "DistanceCondition": _distance,
    "EndOfRoadCondition": _end_of_road,
    "OffroadCondition": _offroad,
    "ReachPositionCondition": _reach_position,
    "RelativeAngleCondition": _angle,
    "RelativeClearanceCondition": _clearance,
    "RelativeDistanceCondition": _distance,
    "RelativeSpeedCondition": _relative_speed,
    "SpeedCondition": _speed,
    "StandStillCondition": _stand_still,
    "TimeHeadwayCondition": _headway,
    "TimeToCollisionCondition": _time_to_collision,
    "TraveledDistanceCondition": _travelled,
}
