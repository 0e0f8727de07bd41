"""How far and how fast an ego went, and whether it kept to its speed and course."""

import cmath
import math
from typing import NamedTuple

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scenario.format.expectations import Expectations, Goal, HoldCourse, HoldSpeed
from carla_ssm.scenario.format.schema import SAME_TIME


class EgoSample(NamedTuple):
    time: float
    position: complex
    heading: float
    speed: float
    path_offset: float | None  # m, for an ego that is to follow a path


class EgoProgress:
    """A sample that cannot be read is passed over here, since `Coverage` reports it."""

    def __init__(self, expect: Expectations, road: Road | None) -> None:
        self.travelled = 0.0  # m
        self.least_speed = math.nan  # m/s, not signed
        self.peak_speed = 0.0
        self.goal_distance = math.inf  # m, the least
        self.speed_change = 0.0  # m/s, the most while `hold_speed` applies
        self.course_offset = 0.0  # m, the most while `hold_course` applies
        self._expect = expect
        self._goal = None if expect.goal is None else _goal_point(expect.goal, road)
        self._first: EgoSample | None = None
        self._last: EgoSample | None = None

    @property
    def mean_speed(self) -> float:
        elapsed = self._last.time - self._first.time if self._first and self._last else 0.0
        return self.travelled / elapsed if elapsed > 0 else math.nan

    def update(self, now: EgoSample) -> None:
        if not (cmath.isfinite(now.position) and math.isfinite(now.heading + now.speed)):
            return
        self._first = self._first or now
        self._advance(self._last or now, now)
        self._compare_with_start(self._first, now)
        self._last = now

    def _advance(self, last: EgoSample, now: EgoSample) -> None:
        self.travelled += (abs(now.speed) + abs(last.speed)) / 2 * (now.time - last.time)  # A teleport adds nothing.
        least_speed = abs(now.speed) if now.speed * last.speed >= 0 else 0.0
        if not self.least_speed <= least_speed:
            self.least_speed = least_speed
        self.peak_speed = max(self.peak_speed, abs(now.speed))
        if self._goal is not None:
            self.goal_distance = min(self.goal_distance, _distance_to_segment(self._goal, last.position, now.position))

    def _compare_with_start(self, first: EgoSample, now: EgoSample) -> None:
        if _applies(self._expect.hold_speed, now.time - first.time):
            self.speed_change = max(self.speed_change, abs(now.speed - first.speed))
        if _applies(self._expect.hold_course, now.time - first.time):
            offset = now.path_offset
            if offset is None:
                offset = ((now.position - first.position) * cmath.rect(1.0, -first.heading)).imag
            self.course_offset = max(self.course_offset, abs(offset))


def _applies(hold: HoldSpeed | HoldCourse | None, elapsed: float) -> bool:
    return hold is not None and (hold.until is None or elapsed <= hold.until + SAME_TIME)


def _goal_point(goal: Goal, road: Road | None) -> complex:
    if goal.road is None or goal.lane is None or goal.s is None:
        return complex(goal.x or 0.0, goal.y or 0.0)
    if road is None:
        raise InputError("the expected goal is on a lane, which needs a map: give --map, or the goal's x and y")
    try:
        pose = road.from_frenet(goal.road, goal.lane, goal.s)
    except InputError as error:
        raise InputError(f"the expected goal is not on the map: {error}") from None
    return complex(pose.x, pose.y)


def _distance_to_segment(point: complex, start: complex, end: complex) -> float:
    if start == end:
        return abs(point - start)
    share = min(max(((point - start) / (end - start)).real, 0.0), 1.0)
    return abs(point - start - share * (end - start))
