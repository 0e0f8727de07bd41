"""Who runs a red light or a stop sign, by scenario_runner's rules. Every vehicle is watched, and not only the egos."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, allocating_kernel
from carla_ssm.packing import dtype_of, unpacked
from carla_ssm.road import Road, StopLine
from carla_ssm.road.right_of_way import GovernedLine
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scene import REST_SPEED, Event, Scene
from carla_ssm.scene.actor import CYCLIST, VEHICLE

OFFENCES = {"ran_red_light": "red light", "ran_stop_sign": "stop sign"}  # what was run, by the kind of event
LINE_WIDTH = 1.2  # lanes
TAIL_STARTS = 0.9  # lengths behind the front bumper
TAIL_OVERHANG = 1.0  # m behind the rear bumper, where the tail ends
# scenario_runner's zone for a stop, for a car of typical length before CARLA's trigger volume:
STOP_FROM = -4.7  # m of the front bumper beyond the line
STOP_UNTIL = 1.1  # m
REACH = 20.0  # m from a line within which a vehicle's centre is followed
ALIGNED = 0.5  # the cosine between its heading and the lane's
MOST_LINES = 8  # that one vehicle is near

_LINE = dtype_of(StopLine)


class _NearLineRow(Protocol):
    actor: int  # its id
    line: int
    front: float  # m of its front bumper beyond the line
    length: float  # m, along the lane
    speed: float


_NEAR_LINE = dtype_of(_NearLineRow)


@dataclass(slots=True)
class _Passage:
    """One vehicle's way over one signal's line."""

    front: float  # m beyond the line, when it was last seen
    lowest_speed: float = math.inf  # m/s, where a stop counts
    is_judged: bool = False


class Offences:
    def __init__(self, road: Road | None) -> None:
        self._governed = sorted(road.right_of_way.lines if road else (), key=lambda governed: governed.line.x)
        self._lines = np.array([governed.line for governed in self._governed], _LINE)
        self._signals = [(each.lights or [each.sign])[0].id for each in self._governed]  # type: ignore[union-attr]
        self._passages: dict[tuple[int, str], _Passage] = {}

    def find(self, scene: Scene) -> list[Event]:
        """For each scene in turn."""
        if not self._governed:
            return []
        events: list[Event] = []
        earlier = self._passages
        self._passages = passages = {}
        for actor, line, front, length, speed in unpacked(_near_lines(scene.rows, self._lines)):
            key = actor, self._signals[line]
            if key in passages:  # It straddles two of that signal's lanes.
                continue
            passages[key] = passage = earlier.get(key) or _Passage(front)
            if front >= STOP_FROM and passage.front <= STOP_UNTIL and abs(speed) < passage.lowest_speed:
                passage.lowest_speed = abs(speed)
            if front > 0 and not passage.is_judged:
                event = _judge(scene, actor, self._governed[line], passage, (front, length, speed))
                events += filter(None, [event])
            passage.front = front
        return events


def _judge(
    scene: Scene, actor: int, governed: GovernedLine, passage: _Passage, motion: tuple[float, float, float]
) -> Event | None:
    front, length, speed = motion
    signal, state = governed.ruling(scene.signals)
    tail_is_on_line = front >= TAIL_STARTS * length and passage.front <= length + TAIL_OVERHANG
    has_left_before = front > length + TAIL_OVERHANG and passage.front >= TAIL_STARTS * length
    if state == "red" and tail_is_on_line and not has_left_before and not speed < -REST_SPEED:
        passage.is_judged = True
        return Event(scene.time, "ran_red_light", actor, detail=f"signal {signal.id}", value=speed)
    if signal.kind == "stop" and passage.front <= STOP_UNTIL < front:
        passage.is_judged = True
        if REST_SPEED <= passage.lowest_speed < math.inf:
            return Event(scene.time, "ran_stop_sign", actor, detail=f"signal {signal.id}", value=passage.lowest_speed)
    return None


@allocating_kernel
def _near_lines(actors: Rows, lines: Rows) -> NDArray[np.void]:
    """A row of _NEAR_LINE for each vehicle that is about to cross a line, or just has. Lines are sorted by x."""
    found: Rows = np.empty(MOST_LINES * len(actors), _NEAR_LINE)
    used = 0
    for actor in actors:
        if actor.kind != VEHICLE and actor.kind != CYCLIST:
            continue
        index = 0
        end = len(lines)
        while index < end:
            middle = (index + end) // 2
            index, end = (middle + 1, end) if lines[middle].x < actor.x - REACH else (index, middle)
        while index < len(lines) and lines[index].x < actor.x + REACH and used < len(found):
            line = lines[index]
            index += 1
            if not abs(line.y - actor.y) < REACH or (abs(actor.z - line.z) > 2 * LEVEL_GAP and not actor.z_omitted):
                continue
            ahead = (actor.x - line.x) * math.cos(line.heading) + (actor.y - line.y) * math.sin(line.heading)
            left = (actor.y - line.y) * math.cos(line.heading) - (actor.x - line.x) * math.sin(line.heading)
            cos = math.cos(actor.heading - line.heading)
            left -= max(ahead, 0.0) * math.tan(actor.heading - line.heading)  # where its axis meets the line
            if cos > ALIGNED and abs(left) <= LINE_WIDTH * line.width / 2:
                row = found[used]
                row.actor = actor.id
                row.line = index - 1
                row.length = actor.length * cos
                row.front = ahead + row.length / 2
                row.speed = actor.speed
                used += 1
    return found[:used]  # type: ignore[no-any-return]
