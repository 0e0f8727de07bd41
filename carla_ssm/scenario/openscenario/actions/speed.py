"""<SpeedAction> and <SpeedProfileAction>. They end as soon as a controller takes the speed."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from carla_ssm.scenario.openscenario.actions.behaviour import SPEED, ActionStage, Behaviour
from carla_ssm.scenario.openscenario.actions.limits import Limits, read_limits
from carla_ssm.scenario.openscenario.actions.transitions import STEP, Transition, read_transition, time_at_rate
from carla_ssm.scenario.openscenario.context import Context
from carla_ssm.scenario.openscenario.entity import Entity
from carla_ssm.scenario.openscenario.xml.element import Element
from carla_ssm.scenario.story.elements import Steps
from carla_ssm.scenario.story.triggers import TOLERANCE, Clock

MAX_SPEED = 200.0  # m/s
JUMP = 0.5  # m/s. A followed speed that changes by more between two ticks has jumped
LEAST_JUMP = 0.01  # m/s, likewise on a plant that keeps to its plan exactly


class TargetSpeed(NamedTuple):
    value: float
    other: Entity | None = None  # whose speed the value is added to or multiplied by
    is_factor: bool = False

    def at(self, time: float) -> float:
        """Within a tick of the present."""
        if self.other is None:
            return self.value
        speed = self.other.speed_at(time)
        return speed * self.value if self.is_factor else speed + self.value


class SpeedPlan(NamedTuple):
    speed_at: Callable[[float], float]  # by the time
    start: float  # s
    end: float
    is_fixed: bool = True  # It does not follow another entity.


def read_target_speed(element: Element, other: Entity | None) -> TargetSpeed:
    is_factor = other is not None and element.choice("speedTargetValueType", ("delta", "factor"), "delta") == "factor"
    return TargetSpeed(element.number("value", least=-MAX_SPEED, most=MAX_SPEED), other, is_factor)


def read_speed(element: Element, context: Context) -> Behaviour:
    transition = read_transition(element.child("SpeedActionDynamics"))
    written = element.child("SpeedActionTarget").only().resolved("AbsoluteTargetSpeed", "RelativeTargetSpeed")
    is_relative = written.tag == "RelativeTargetSpeed"
    target = read_target_speed(written, context.entity(written) if is_relative else None)
    is_continuous = is_relative and written.flag("continuous", False)
    clock = context.clock

    def steps(entity: Entity, start: float) -> Steps:
        own = target if is_continuous else TargetSpeed(target.at(start))
        end = yield from _change_speed(entity, start, own, transition, clock)
        if is_continuous:
            yield from _keep_speed(entity, own, clock)
        elif context.is_scenario_runner and transition.curve is STEP and transition.dimension != "rate":
            return (yield from _hold(entity, start, transition, clock))
        else:
            return end
        return None

    return Behaviour(steps, ActionStage.SPEED, (SPEED,), follows=is_continuous)


def _capped(entity: Entity, speed: float) -> float:
    most = min(entity.performance.max_speed, MAX_SPEED)
    return max(-most, min(speed, most))


def _duration(entity: Entity, transition: Transition, first: float, last: float) -> float:
    """Longer than asked for, if the entity's <Performance> does not allow that."""
    duration = transition.span(last - first)
    if duration and transition.dimension == "distance":
        mean = abs(first + last) / 2 if first * last >= 0 else (first**2 + last**2) / (2 * abs(last - first))
        duration /= mean
    most = entity.performance.max_accel if abs(last) > abs(first) else entity.performance.max_decel
    return max(duration, time_at_rate(transition.curve, last - first, most)) if duration else 0.0


def _change_speed(entity: Entity, start: float, target: TargetSpeed, transition: Transition, clock: Clock) -> Steps:
    first = entity.speed
    duration = _duration(entity, transition, first, _capped(entity, target.at(start)))

    def speed_at(time: float) -> float:
        share = max(time - start, 0.0) / duration if duration else 1.0
        return first + (_capped(entity, target.at(time)) - first) * transition.curve.value(share)

    return (yield from _follow(entity, SpeedPlan(speed_at, start, start + duration, target.other is None), clock))


def _follow(entity: Entity, plan: SpeedPlan, clock: Clock) -> Steps:
    if entity.speed_is_taken:
        return None
    start = plan.start
    entity.set_speed(plan.speed_at(clock.now), start if plan.end <= start else (start + clock.now) / 2)
    while not entity.speed_is_taken:
        if plan.is_fixed and clock.backdates and abs(entity.speed - plan.speed_at(clock.now)) < TOLERANCE:
            entity.keep_to(plan.speed_at)
        if clock.now >= plan.end - TOLERANCE:
            entity.stands_since = min(entity.stands_since, plan.end) if entity.speed == 0 else entity.stands_since
            return plan.end
        if plan.is_fixed:
            entity.plan_speed(plan.speed_at(clock.now), plan.speed_at(clock.now + clock.dt))
        else:
            keep_pace(entity, plan.speed_at, clock)
        yield
    return None


def _keep_speed(entity: Entity, target: TargetSpeed, clock: Clock) -> Steps:
    while not entity.speed_is_taken:
        keep_pace(entity, lambda time: _capped(entity, target.at(time)), clock)
        yield
    return None


def keep_pace(entity: Entity, speed_at: Callable[[float], float], clock: Clock) -> None:
    """Take a speed that follows another's, which may have stepped at the time that the story has got to."""
    speed = speed_at(clock.now)
    since = clock.effective(clock.played)
    if abs(speed - entity.planned_speed) > (LEAST_JUMP if clock.backdates else JUMP):
        entity.set_speed(speed_at(since), since)
        entity.set_speed(speed, (since + clock.now) / 2)
    if since < clock.now - TOLERANCE:
        entity.accel = (speed - speed_at(since)) / (clock.now - since)
    entity.plan_speed(speed, speed_at(clock.now + clock.dt))


def _hold(entity: Entity, start: float, transition: Transition, clock: Clock) -> Steps:
    """In scenario_runner, the value of a step is for how long or how far the action lasts."""

    def progress() -> float:
        return clock.now if transition.dimension == "time" else entity.travelled

    def pace() -> float:
        return 1.0 if transition.dimension == "time" else abs(entity.speed)

    end = progress() - pace() * (clock.now - start) + transition.value
    while progress() < end - TOLERANCE:
        if entity.speed_is_taken:
            return None
        yield
    return clock.now - (progress() - end) / max(pace(), TOLERANCE)


def read_speed_profile(element: Element, context: Context) -> Behaviour:
    """An entry's time counts from the one before. One with no time is reached as soon as the limits allow."""
    is_smooth = element.choice("followingMode", ("position", "follow"), "position") == "follow"
    other = context.entity(element) if element.has("entityRef") else None
    limits = read_limits(element.find("DynamicConstraints"))
    entries = [
        (entry.number("time", math.nan, least=0), entry.number("speed", least=-MAX_SPEED, most=MAX_SPEED))
        for entry in element.children("SpeedProfileEntry")
    ]

    def steps(entity: Entity, start: float) -> Steps:
        base = other.speed_at(start) if other else 0.0
        speeds = [(time, _capped(entity, base + speed)) for time, speed in entries]
        ramps = _ramps(entity.speed, speeds, limits.within(entity.performance), is_smooth)
        first = entity.speed

        def speed_at(time: float) -> float:
            return first + sum(ramp.change_after(time - start) for ramp in ramps)

        end = start + max((ramp.end for ramp in ramps), default=0.0)
        return _follow(entity, SpeedPlan(speed_at, start, end), context.clock)

    return Behaviour(steps, ActionStage.SPEED, (SPEED,))


class Ramp(NamedTuple):
    """One change of speed. Its acceleration rises evenly over `rise`, and falls evenly over `fall`."""

    start: float  # s, the middle of the rise
    duration: float  # s, to the middle of the fall
    change: float  # m/s
    rise: float = 0.0
    fall: float = 0.0

    @property
    def end(self) -> float:
        return self.start + self.duration + self.fall / 2

    def change_after(self, time: float) -> float:
        if self.duration == 0:
            return self.change if time >= self.start - TOLERANCE else 0.0
        begun = _rounded(time - self.start, self.rise)
        return self.change * (begun - _rounded(time - self.start - self.duration, self.fall)) / self.duration


def _rounded(time: float, width: float) -> float:
    """max(time, 0), with a parabola of this width in place of the corner."""
    return max(time, 0.0) if abs(time) >= width / 2 else (time + width / 2) ** 2 / (2 * width)


def _ramps(speed: float, entries: Sequence[tuple[float, float]], limits: Limits, is_smooth: bool) -> list[Ramp]:
    """A smooth profile starts from the present speed, and keeps within the limits on acceleration."""
    ramps: list[Ramp] = []
    time = 0.0
    for duration, target in entries:
        if is_smooth and duration == 0 and not ramps:
            continue
        change = target - speed
        shortest = abs(change) / max(limits.max_accel if change > 0 else limits.max_decel, TOLERANCE)
        if math.isnan(duration) or (is_smooth and duration < shortest):
            duration = shortest
        ramps.append(Ramp(time, duration, change))
        time += duration
        speed = target
    return _with_limited_jerk(ramps, limits) if is_smooth and ramps else ramps


def _with_limited_jerk(ramps: list[Ramp], limits: Limits) -> list[Ramp]:
    """Round each corner. The first and the last lie wholly inside the profile, which makes their ramps steeper."""

    def width(before: float, after: float) -> float:
        jerk = limits.max_accel_rate if after > before else limits.max_decel_rate
        return abs(after - before) / max(jerk, TOLERANCE)

    fitted = []
    delay = 0.0
    for index, ramp in enumerate(ramps):
        rise = width(0.0, ramp.change)  # Each of these is the width of a corner, times the ramp's duration.
        fall = width(ramp.change, 0.0)
        inside = (rise if index == 0 else 0.0) + (fall if index == len(ramps) - 1 else 0.0)
        room = ramp.duration**2 - 2 * inside
        duration = (ramp.duration + math.sqrt(room)) / 2 if room >= 0 else math.sqrt(inside / 2)
        most = limits.max_accel if ramp.change > 0 else limits.max_decel
        duration = max(duration, abs(ramp.change) / max(most, TOLERANCE), TOLERANCE)
        start = ramp.start + delay + (rise / duration / 2 if index == 0 else 0.0)
        delay = start + duration - ramp.start - ramp.duration
        fitted.append(Ramp(start, duration, ramp.change))
    slopes = [0.0, *(ramp.change / ramp.duration for ramp in fitted), 0.0]
    widths = [width(before, after) for before, after in itertools.pairwise(slopes)]
    return [ramp._replace(rise=widths[index], fall=widths[index + 1]) for index, ramp in enumerate(fitted)]
