"""<LaneChangeAction>, <LaneOffsetAction> and <LateralDistanceAction>. They end as soon as a controller steers."""

import math
from collections.abc import Callable

from carla_ssm.scenario.driving.network import road_distance
from carla_ssm.scenario.driving.stations import Station, counted_lane, facing, lane_beside, on_lane
from carla_ssm.scenario.openscenario.actions.behaviour import STEERING, ActionStage, Behaviour
from carla_ssm.scenario.openscenario.actions.limits import Limits, read_limits
from carla_ssm.scenario.openscenario.actions.spacing import MOST_ACCEL, REACHED, STIFFNESS
from carla_ssm.scenario.openscenario.actions.transitions import CURVES, STEP, Transition, read_transition
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.distances import SYSTEMS, Measure, frames_of
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.positions import side_sign
from carla_ssm.scenario.openscenario.state import rewound
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import Steps
from carla_ssm.scenario.story.triggers import TOLERANCE, Clock

MOST_SIDEWAYS = 0.9  # of an entity's speed. A move that would need more takes longer
ASTRAY = 0.02  # m from its planned offset, as after a step in speed
FAR = 1e3  # m to the side
SIDES = {"rightToReferencedEntity": 1, "leftToReferencedEntity": -1, "any": 0}  # on which the other is to be


def read_lane_change(element: Element, context: Context) -> Behaviour:
    transition = read_transition(element.child("LaneChangeActionDynamics"))
    offset = element.number("targetLaneOffset", 0.0, least=-FAR, most=FAR)
    target = element.child("LaneChangeTarget").only().resolved("AbsoluteTargetLane", "RelativeTargetLane")
    other = context.entity(target) if target.tag == "RelativeTargetLane" else None
    value = target.whole("value")

    def steps(entity: Entity, start: float) -> Steps:
        if entity.steering_is_taken:
            return None
        station = entity.station()
        lane_id = value if other is None else _lane_beside_other(station, other, value)
        entity.follow_lane(on_lane(context.road, station, lane_beside(context.road, station.lane, lane_id)))
        last = _left_of_route(entity, offset, context)
        entity.is_changing_lane = True
        try:
            return (yield from _move_over(entity, start, lambda: last, transition, context.clock))
        except GeneratorExit:  # Broken off, it belongs to the lane that it is in, not to the one that it made for.
            if entity.is_present:
                entity.follow_lane(entity.station())
            raise
        finally:
            entity.is_changing_lane = False

    return Behaviour(steps, ActionStage.SIDEWAYS, (STEERING,))


def _lane_beside_other(station: Station, other: Entity, count: int) -> int:
    """The id, on the station's road, of the lane so many to the other's left."""
    beside = other.station()
    lane_id = counted_lane(beside.lane.lane_id, count * facing(beside, other.heading))
    return lane_id * road_distance(other.road, station, beside)[1]


def _left_of_route(entity: Entity, offset: float, context: Context) -> float:
    """From a file's offset to the entity's own."""
    station = entity.station()
    return offset * side_sign(entity, station, context) * facing(station, entity.course)


def read_lane_offset(element: Element, context: Context) -> Behaviour:
    dynamics = element.child("LaneOffsetActionDynamics")
    curve = CURVES[dynamics.choice("dynamicsShape", CURVES)]
    accel = max(dynamics.limit("maxLateralAcc"), TOLERANCE)
    target = element.child("LaneOffsetTarget").only().resolved("AbsoluteTargetLaneOffset", "RelativeTargetLaneOffset")
    other = context.entity(target) if target.tag == "RelativeTargetLaneOffset" else None
    value = target.number("value", least=-FAR, most=FAR)
    is_continuous = element.flag("continuous", False)

    def wanted(entity: Entity) -> float:
        if other is None:
            return _left_of_route(entity, value, context)
        frames = frames_of(entity, other, "road")
        side = context.handedness * math.copysign(1.0, math.cos(other.heading - frames.target_axis))
        left = frames.relative.imag + side * value
        return entity.offset if math.isnan(left) else entity.e + (-left if entity.reverses else left)

    def steps(entity: Entity, start: float) -> Steps:
        if not entity.keeps_lane:
            entity.follow_lane(entity.station())
        first = wanted(entity)

        def last() -> float:
            return wanted(entity) if is_continuous and other else first

        duration = math.sqrt(curve.sharpest * abs(first - entity.offset) / accel)
        end = yield from _move_over(entity, start, last, Transition(curve, "time", duration), context.clock)
        while is_continuous and not entity.steering_is_taken:
            entity.offset = last()
            yield
        return None if is_continuous else end

    return Behaviour(steps, ActionStage.SIDEWAYS, (STEERING,))


def _move_over(entity: Entity, start: float, last: Callable[[], float], transition: Transition, clock: Clock) -> Steps:
    """Take the offset from what it is to `last`. It waits while the entity stands."""
    first = entity.offset
    curve = transition.curve
    span = transition.span(last() - first)
    if span == 0 and not entity.steering_is_taken:
        entity.offset = last()
        if abs(entity.offset - entity.e) > 1e-3:
            entity.slide(0.0, entity.offset - entity.e)
        return start

    def pace(share: float) -> float:
        """Of the share [1/s]."""
        speed = abs(entity.speed)
        sideways = abs(last() - first) * curve.slope(share)
        if transition.dimension == "distance":
            return speed / math.hypot(span, sideways)
        return min(1 / span, MOST_SIDEWAYS * speed / max(sideways, TOLERANCE))

    def angle(share: float) -> float:
        sideways = (last() - first) * curve.slope(share) * pace(share)
        return math.asin(sideways / abs(entity.speed)) if entity.speed else entity.angle

    share = 0.0 if curve is STEP else pace(0.0) * (clock.now - start)
    at_start = share
    while not entity.steering_is_taken:
        entity.offset = first + (last() - first) * curve.value(share)
        if not at_start < share < 1 - TOLERANCE or abs(entity.offset - entity.e) > ASTRAY:
            entity.take_course(angle(share + TOLERANCE))
        if share >= 1 - TOLERANCE:
            return clock.now - min((share - 1) / max(pace(1.0), TOLERANCE), clock.dt)
        share += pace(share) * clock.dt
        entity.next_angle = angle(share)
        yield
    return None


def read_lateral_distance(element: Element, context: Context) -> Behaviour:
    other = context.entity(element)
    measure = Measure(element.choice("coordinateSystem", SYSTEMS, "entity"), "lateral", element.flag("freespace"))
    if measure.system == "entity":  # Its own axes turn as it moves over, and it would chase them.
        measure = measure._replace(system="road")
    gap = abs(element.number("distance", 0.0, least=-FAR, most=FAR))
    wanted_side = SIDES[element.choice("displacement", SIDES, "any")]
    is_continuous = element.flag("continuous", False)
    limits = read_limits(element.find("DynamicConstraints"))
    is_rigid = limits.is_rigid and math.isinf(limits.max_speed)

    def steps(entity: Entity, start: float) -> Steps:
        side = wanted_side or int(math.copysign(1, measure.between(entity, other).distance))
        while not entity.steering_is_taken:
            with rewound(() if is_continuous or not is_rigid else (entity, other), start):
                error = measure.for_gap(entity, other, gap, side) * (-1 if entity.reverses else 1)
            if is_rigid and abs(error) > REACHED / 10:
                entity.slide(0.0, error)
            elif not math.isnan(error):
                _steer_towards(entity, error, limits, context.clock.dt)
            entity.offset = entity.e
            if not is_continuous and (is_rigid or abs(error) < REACHED):
                return start if is_rigid else None
            yield
        return None

    return Behaviour(steps, ActionStage.SIDEWAYS, (STEERING,), follows=is_rigid)


def _steer_towards(entity: Entity, error: float, limits: Limits, dt: float) -> None:
    """A critically damped spring, within limits on the sideways speed and acceleration."""
    speed = abs(entity.speed)
    most_accel = min(limits.max_accel, limits.max_decel, MOST_ACCEL)
    most_speed = min(limits.max_speed, MOST_SIDEWAYS * speed, math.sqrt(most_accel * abs(error)))
    stiffness = STIFFNESS * most_accel
    sideways = speed * math.sin(entity.angle)
    accel = max(-most_accel, min(stiffness * error - 2 * math.sqrt(stiffness) * sideways, most_accel))
    sideways = max(-most_speed, min(sideways + accel * dt, most_speed))
    entity.next_angle = math.asin(sideways / speed) if speed else entity.angle
