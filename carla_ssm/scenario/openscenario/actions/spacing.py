"""Actions that set a speed by another entity's place: <LongitudinalDistanceAction> and <SynchronizeAction>."""

import math
from collections.abc import Callable

from carla_ssm.scenario.driving.arrival import Arrival, Destination
from carla_ssm.scenario.openscenario.actions.behaviour import SPEED, ActionStage, Behaviour
from carla_ssm.scenario.openscenario.actions.limits import Limits, read_limits
from carla_ssm.scenario.openscenario.actions.speed import TargetSpeed, keep_pace, read_target_speed
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.distances import SYSTEMS, Measure
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.positions import read_position
from carla_ssm.scenario.openscenario.state import rewound
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import Steps

REACHED = 0.1  # m from a distance, within which it is reached
STIFFNESS = 0.4  # 1/m: the share of the acceleration limit that each metre of error asks for
MOST_ACCEL = 10.0  # m/s², where only the opposite limit is given
SIDES = {"trailingReferencedEntity": 1, "leadingReferencedEntity": -1, "any": 0}  # on which the other is to be


def read_longitudinal_distance(element: Element, context: Context) -> Behaviour:
    other = context.entity(element)
    measure = Measure(element.choice("coordinateSystem", SYSTEMS, "entity"), "longitudinal", element.flag("freespace"))
    is_time = element.has("timeGap")
    if is_time and element.has("distance"):
        raise element.error("give distance or timeGap, not both")
    gap = abs(element.number("timeGap" if is_time else "distance"))
    wanted_side = SIDES[element.choice("displacement", SIDES, "trailingReferencedEntity")]
    is_continuous = element.flag("continuous", False)
    limits = read_limits(element.find("DynamicConstraints"))

    def take_up(entity: Entity, error: Callable[[], float], start: float) -> Steps:
        """Jump to the distance, and take the other's speed."""

        def error_at_start() -> float:
            with rewound((entity, other), start):
                return error()

        if not entity.speed_is_taken:
            _close_up(entity, error_at_start)
            entity.set_speed(other.speed_at(start), start)
        yield from ()
        return start

    def steps(entity: Entity, start: float) -> Steps:
        side = wanted_side or int(math.copysign(1, measure.between(entity, other).distance))

        def error() -> float:
            return measure.for_gap(entity, other, gap * abs(other.speed) if is_time else gap, side)

        if limits.is_rigid:
            return _keep_rigidly(entity, other, error, context) if is_continuous else take_up(entity, error, start)
        return _approach(entity, other, error, is_continuous, limits, context.clock.dt)

    if limits.is_rigid and not is_continuous:
        return Behaviour(steps, ActionStage.GAP, (SPEED,))
    return Behaviour(steps, ActionStage.FOLLOW, (SPEED,), follows=limits.is_rigid)


def _keep_rigidly(entity: Entity, other: Entity, error: Callable[[], float], context: Context) -> Steps:
    while not entity.speed_is_taken:
        keep_pace(entity, other.speed_at, context.clock)
        _close_up(entity, error)
        yield
    return None


def _close_up(entity: Entity, error: Callable[[], float]) -> None:
    for _ in range(3):  # In a bend, a move along the lane also turns the axis that the distance is measured on.
        if abs(error()) > REACHED / 2:
            entity.jump_along(error())


def _approach(
    entity: Entity, other: Entity, error: Callable[[], float], is_continuous: bool, limits: Limits, dt: float
) -> Steps:
    """A critically damped spring. The standard sets limits but no law; the stiffness is esmini's."""
    accel = 0.0
    while not entity.speed_is_taken and (is_continuous or abs(error()) > REACHED):
        distance = error()
        if math.isnan(distance):  # No road joins the two for now.
            distance = 0.0
        stiffness = STIFFNESS * min(limits.max_accel if distance < 0 else limits.max_decel, MOST_ACCEL)
        wanted = stiffness * distance - 2 * math.sqrt(stiffness) * (entity.speed - other.speed)
        wanted = max(-limits.max_decel, min(wanted, limits.max_accel))
        accel = max(accel - limits.max_decel_rate * dt, min(wanted, accel + limits.max_accel_rate * dt))
        entity.plan_speed(entity.speed, max(-limits.max_speed, min(entity.speed + accel * dt, limits.max_speed)))
        yield
    return None


def read_synchronize(element: Element, context: Context) -> Behaviour:
    master = context.entity(element, "masterEntityRef")
    master_place = read_position(element.child("TargetPositionMaster"), context)
    own_place = read_position(element.child("TargetPosition"), context)
    master_tolerance = element.number("targetToleranceMaster", 0.0, least=0)
    tolerance = element.number("targetTolerance", 0.0, least=0)
    final, steady = _read_final_speed(element.find("FinalSpeed"), master)
    clock = context.clock

    def steps(entity: Entity, _start: float) -> Steps:
        def final_speed() -> float | None:
            return None if final is None else abs(final.at(clock.now))

        goals = Destination(own_place().position, tolerance), Destination(master_place().position, master_tolerance)
        arrival = Arrival(*goals, clock.dt, steady(final_speed() or 0.0))
        while not entity.speed_is_taken:
            own = entity.travel
            other = master.present().travel
            past = [(-arrival.own.distance(own), own.speed), (-arrival.other.distance(other), other.speed)]
            if lateness := [distance / max(speed, 1e-3) for distance, speed in past if distance >= -1e-3]:
                return clock.now - max(0.0, min(max(lateness), clock.dt))
            speed = arrival.next_speed(own, other, final_speed())
            entity.plan_speed(entity.speed, -speed if entity.reverses else speed)
            yield
        return None

    return Behaviour(steps, ActionStage.FOLLOW, (SPEED,))


def _read_final_speed(element: Element | None, master: Entity) -> tuple[TargetSpeed | None, Callable[[float], float]]:
    """The final speed, and a function from it to the distance that is to be driven at it."""
    if element is None:
        return None, lambda _speed: 0.0
    draft = element.find("SteadyState")  # Before version 1.1, esmini had it here.
    written = element.only().resolved("AbsoluteSpeed", "RelativeSpeedToMaster")
    final = read_target_speed(written, master if written.tag == "RelativeSpeedToMaster" else None)
    by_distance = (draft or written).find("TargetDistanceSteadyState")
    by_time = (draft or written).find("TargetTimeSteadyState")
    distance = by_distance.number("distance", least=0) if by_distance else 0.0
    time = by_time.number("time", least=0) if by_time else 0.0
    return final, lambda speed: distance + time * speed
