"""The conditions on an entity. Each is read into a function that makes the test for one triggering entity."""

import cmath
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.driving.stations import pose_of
from carla_ssm.scenario.openscenario.bodies import CATEGORIES
from carla_ssm.scenario.openscenario.clearance import read_clearance
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.distances import SYSTEMS, Measure, Target, read_measure
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.positions import read_position
from carla_ssm.scenario.openscenario.state import AbsentError, rewound
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.thresholds import RULES, Threshold
from carla_ssm.scenario.story.triggers import TOLERANCE, Change, Test
from carla_ssm.sim.builtin.collisions import LOWEST_BAR

DIRECTIONS = {"longitudinal": 1 + 0j, "lateral": 1j, "vertical": 0j}
STRAIGHT = Measure("entity", "euclidianDistance", freespace=False)
TOUCHING = STRAIGHT._replace(freespace=True)
NEAREST = 1e-3  # m or rad: the least tolerance of a place or an angle

TestMaker = Callable[[Entity], Test]


class LimitCheck(NamedTuple):
    """A condition as a measure of the triggering entity, held against a limit."""

    measure: Callable[[Entity], float]
    rule: str
    limit: float
    others: Sequence[Entity] = ()  # that it looks at, but does not name


def read_entity_condition(element: Element, context: Context) -> TestMaker:
    if element.tag in _LASTING:
        return _LASTING[element.tag](element, context)
    if element.tag == "CollisionCondition":
        return _collision(element, context)
    with context.mentions() as named:
        check = element.pick(_LIMIT_CHECKS)(element, context)
    return lambda entity: _threshold(entity, check._replace(others=[*named, *check.others]), context)


def _threshold(entity: Entity, check: LimitCheck, context: Context) -> Test:
    """It does not hold while an entity that it needs is out of the scene."""

    def measure(time: float) -> float:
        try:
            if time == context.clock.now:
                return check.measure(entity.present())
            with rewound((entity, *check.others), time):
                return check.measure(entity.present())
        except AbsentError:
            return math.nan

    return Threshold(context.clock, measure, check.rule, check.limit)


def _measured(element: Element, measure: Callable[[Entity], float]) -> LimitCheck:
    """A measure, held against the element's `rule` and `value`."""
    return LimitCheck(measure, element.choice("rule", RULES), element.number("value"))


def _lasted(element: Element, context: Context, start: Callable[[Entity], float]) -> TestMaker:
    """A state that has lasted for the element's `duration`. `start` gives since when, or inf."""
    duration = element.number("duration", least=0)
    element.ignore("rule")  # Drafts of the standard had one, and esmini's examples still do.

    def test(entity: Entity, since: float) -> list[Change]:
        due = start(entity) + duration if entity.is_present else math.inf
        if due <= since + TOLERANCE or due > context.clock.now + TOLERANCE:
            return [(since, due <= since + TOLERANCE)]
        return [(since, False), (due, True)]

    return lambda entity: partial(test, entity)


def _target(element: Element, context: Context) -> Callable[[], Target]:
    """The entity that it names, or its position."""
    if element.has("entityRef"):
        entity = context.entity(element)
        return lambda: entity
    return read_position(element.child("Position"), context)


def _component(element: Element) -> complex | None:
    """The direction that it asks for, in the entity's frame."""
    return DIRECTIONS[element.choice("direction", DIRECTIONS)] if element.has("direction") else None


def _speed(element: Element, _context: Context) -> LimitCheck:
    component = _component(element)
    share = 1.0 if component is None else component.real
    return _measured(element, lambda entity: share * entity.speed)


def _relative_speed(element: Element, context: Context) -> LimitCheck:
    other = context.entity(element)
    component = _component(element)

    def measure(entity: Entity) -> float:
        if component is None:
            return entity.speed - other.present().speed
        relative = (entity.velocity - other.present().velocity) * cmath.rect(1, -entity.heading)
        return (relative * component.conjugate()).real

    return _measured(element, measure)


def _acceleration(element: Element, _context: Context) -> LimitCheck:
    component = _component(element)

    def measure(entity: Entity) -> float:
        if component is None:
            return entity.accel
        return entity.accel * component.real + entity.speed**2 * entity.curvature * component.imag

    return _measured(element, measure)


def _travelled(element: Element, _context: Context) -> LimitCheck:
    limit = element.number("value")
    element.ignore("rule")
    return LimitCheck(lambda entity: entity.travelled, "greaterOrEqual", limit)


def _stand_still(element: Element, context: Context) -> TestMaker:
    return _lasted(element, context, lambda entity: entity.stands_since)


def _end_of_road(element: Element, context: Context) -> TestMaker:
    return _lasted(element, context, lambda entity: entity.road_ended_at)


def _offroad(element: Element, context: Context) -> TestMaker:
    left_at: dict[Entity, float] = {}

    def inside(entity: Entity) -> float:
        frenet = context.road.to_frenet(entity.position.real, entity.position.imag, entity.z, entity.heading)
        return min(frenet.left, frenet.right)

    lasted = _lasted(element, context, lambda entity: left_at.get(entity, math.inf))

    def test(entity: Entity, is_off: Test, since: float) -> Sequence[Change]:
        for time, truth in is_off(since):
            left_at[entity] = min(left_at.get(entity, math.inf), time) if truth else math.inf
        return lasted(entity)(since)

    return lambda entity: partial(test, entity, _threshold(entity, LimitCheck(inside, "lessThan", 0.0), context))


def _distance(element: Element, context: Context) -> LimitCheck:
    measure = read_measure(element)
    target = _target(element, context)
    return _measured(element, lambda entity: abs(measure.between(entity, target()).distance))


def _headway(element: Element, context: Context) -> LimitCheck:
    """There is none to what is behind, nor at rest."""
    measure = read_measure(element)
    other = context.entity(element)

    def headway(entity: Entity) -> float:
        distance = measure.between(entity, other).distance
        is_behind = math.copysign(1.0, distance) < 0 and measure.type != "lateral"
        return math.nan if is_behind or entity.speed <= 0 else abs(distance) / entity.speed

    return _measured(element, headway)


def _time_to_collision(element: Element, context: Context) -> LimitCheck:
    """There is none unless the distance shrinks."""
    measure = read_measure(element)
    holder = element.child("TimeToCollisionConditionTarget")
    target = _target(holder.find("EntityRef") or holder, context)

    def time(entity: Entity) -> float:
        distance, closing = measure.between(entity, target())
        return abs(distance) / closing if closing > TOLERANCE else math.nan

    return _measured(element, time)


def _reach_position(element: Element, context: Context) -> LimitCheck:
    tolerance = max(element.number("tolerance", least=0), NEAREST)
    place = read_position(element.child("Position"), context)
    return LimitCheck(lambda entity: abs(STRAIGHT.between(entity, place()).distance), "lessOrEqual", tolerance)


def _collision(element: Element, context: Context) -> TestMaker:
    others = context.members(element)
    for by_type in element.children("ByType"):
        category = by_type.choice("type", CATEGORIES.values())
        others += [entity for entity in context.entities.values() if entity.category == category]

    names = {other.name for other in others}

    def least_gap(entity: Entity) -> float:
        present = (other for other in others if other.is_present and other is not entity)
        return min((_gap(entity, other) for other in present), default=math.nan)

    def test(entity: Entity, touches: Test, since: float) -> Sequence[Change]:
        """The world's word counts too, as it may have parted the two already."""
        changes = touches(since)
        times = (time for (one, other), time in context.collisions.items() if one == entity.name and other in names)
        reported = min(times, default=math.inf)
        if math.isinf(reported):
            return changes
        return [*(change for change in changes if change[0] < reported), (max(reported, since), True)]

    check = LimitCheck(least_gap, "lessOrEqual", 0.0, others)
    return lambda entity: partial(test, entity, _threshold(entity, check, context))


def _gap(entity: Entity, other: Entity) -> float:
    """Between their boxes [m], or less if they are far apart. inf if one passes over the other."""
    lower, upper = sorted((entity, other), key=lambda each: each.z)
    headroom = max(lower.actor.height or 0.0, LOWEST_BAR) if upper.category == "miscellaneous" else LEVEL_GAP
    if upper.z - lower.z >= headroom:
        return math.inf
    apart = abs(entity.centre - other.centre) - (entity.length + entity.width + other.length + other.width) / 2
    return apart if apart > 1 else abs(TOUCHING.between(entity, other).distance)


def _angle(element: Element, context: Context) -> LimitCheck:
    """Its heading, or its heading less another's, is within a tolerance of an angle."""
    if element.choice("angleType", ("heading", "pitch", "roll")) != "heading":
        raise element.unsupported("actors lie on the road's surface, so only the heading can be tested")
    angle = context.handedness * element.number("angle")
    tolerance = element.number("angleTolerance", least=0)
    other = context.entity(element) if element.tag == "RelativeAngleCondition" else None
    on_road = element.choice("coordinateSystem", SYSTEMS, "world") in ("road", "lane")

    def heading(entity: Entity) -> float:
        axis = pose_of(entity.station()).heading if on_road else -context.world_frame.turn
        return entity.present().heading - axis

    def error(entity: Entity) -> float:
        return abs(math.remainder(heading(entity) - (heading(other) if other else 0.0) - angle, math.tau))

    return LimitCheck(error, "lessOrEqual", max(tolerance, NEAREST))


def _clearance(element: Element, context: Context) -> LimitCheck:
    others = context.members(element) or list(context.entities.values())
    return LimitCheck(read_clearance(element, others), "greaterThan", 0.0, others)


_LASTING = {"EndOfRoadCondition": _end_of_road, "OffroadCondition": _offroad, "StandStillCondition": _stand_still}
_LIMIT_CHECKS = {
    "AccelerationCondition": _acceleration,
    "AngleCondition": _angle,
    "DistanceCondition": _distance,
    "ReachPositionCondition": _reach_position,
    "RelativeAngleCondition": _angle,
    "RelativeClearanceCondition": _clearance,
    "RelativeDistanceCondition": _distance,
    "RelativeSpeedCondition": _relative_speed,
    "SpeedCondition": _speed,
    "TimeHeadwayCondition": _headway,
    "TimeToCollisionCondition": _time_to_collision,
    "TraveledDistanceCondition": _travelled,
}
