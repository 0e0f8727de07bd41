"""How traffic obeys lights and signs: where each driver must stop, and who must give way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from carla_ssm.road.right_of_way import GovernedLine
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.laws import MAX_DECEL
from carla_ssm.scene import REST_SPEED, Scene, SignalStates

SIGHT = 200  # points of a route, about a metre apart
WILLING_DECEL = 3.0  # m/s². A driver who needs no more stops for a yellow
YELLOW_LEFT = 2.5  # s within which a driver who goes on at yellow must be over the line
OVERSHOOT = 1.0  # m beyond a line, within which a driver who is stopping for it still does
AT_THE_LINE = 4.0  # m, within which a stop counts at a stop sign
LOOKING_OUT = 10.0  # m before a yield sign, from which a driver can see whether the way is clear


class Duties(NamedTuple):
    """By row."""

    stops: dict[int, float]  # m on the route, where it must stop
    giving_way: set[int]  # those at a stop or a yield sign
    lines: dict[int, float]  # m on the route, its next stop line, whatever the signal says
    lit_lanes: Sequence[int] = ()  # those that have a light which is on


class SignalStops:
    def __init__(self, drivers: Drivers) -> None:
        self._drivers = drivers
        self._by_lane = drivers.road.right_of_way.by_lane
        self._has_line = np.zeros(len(drivers.road.lanes) + 1, bool)  # The last is for points off the lanes.
        self._has_line[list(self._by_lane)] = True
        self._stopping: dict[int, GovernedLine] = {}  # by id
        self._has_stopped: dict[int, GovernedLine] = {}
        self._states: SignalStates = {}
        self._lit_lanes: list[int] = []  # for those states

    def update(self, scene: Scene, states: SignalStates) -> Duties:
        if states is not self._states:
            self._states = states
            self._lit_lanes = [lane for lane, lines in self._by_lane.items() if _is_lit(lines, states)]
        duties = Duties({}, set(), {}, self._lit_lanes)
        if not self._by_lane:
            return duties
        stopping = {}
        for row in np.flatnonzero(self._drivers.rows["yields"]).tolist():
            front = float(self._drivers.rows["along"][row] + scene.rows["length"][row] / 2)
            for along, governed in self._lines_ahead(row, front - OVERSHOOT):
                duties.lines.setdefault(row, along)
                signal, state = governed.ruling(states)
                if state is None and along - front < LOOKING_OUT:
                    duties.giving_way.add(row)
                if self._must_stop(scene, row, governed, state or signal.kind, along - front):
                    duties.stops[row] = along
                    stopping[scene.ids[row]] = governed
                    break
        self._stopping = stopping
        self._has_stopped = {actor: line for actor, line in self._has_stopped.items() if actor in scene}
        return duties

    def _lines_ahead(self, row: int, beyond: float) -> Iterator[tuple[float, GovernedLine]]:
        """In order, each with its distance on the driver's route [m]."""
        driver = self._drivers.rows[row]
        points = self._drivers.windows[driver["slot"]][driver["cursor"] : driver["cursor"] + SIGHT]
        lanes = points["lane"]
        for lane in dict.fromkeys(lanes[self._has_line[lanes]].tolist()):
            own = np.flatnonzero(lanes == lane)
            for governed in self._by_lane[lane]:
                line = governed.line
                offsets = (line.x - points["x"][own]) + 1j * (line.y - points["y"][own])
                nearest = np.abs(offsets).argmin()
                point = points[own[nearest]]
                along = float(point["along"] + (offsets[nearest] * np.exp(-1j * point["heading"])).real)
                if along > beyond and abs(offsets[nearest]) < AT_THE_LINE:
                    yield along, governed

    def _must_stop(self, scene: Scene, row: int, governed: GovernedLine, order: str, distance: float) -> bool:
        """`order` is a light's state or a sign's kind, and `distance` is from the bumper [m]."""
        actor = scene.ids[row]
        speed = max(float(scene.rows["speed"][row]), 0.0)
        if order == "yield":
            return distance > LOOKING_OUT
        if order == "stop":
            if distance > 2 * AT_THE_LINE and self._has_stopped.get(actor) is governed:  # It has come round again.
                del self._has_stopped[actor]
            elif speed < REST_SPEED and distance < AT_THE_LINE:
                self._has_stopped[actor] = governed
            return self._has_stopped.get(actor) is not governed
        if order not in ("red", "yellow"):
            return False
        if self._stopping.get(actor) is governed:
            return True
        is_in_time = order == "yellow" and distance + scene.rows["length"][row] < speed * YELLOW_LEFT
        return speed**2 <= 2 * (WILLING_DECEL * distance if is_in_time else MAX_DECEL * (distance + OVERSHOOT))


def _is_lit(lines: list[GovernedLine], states: SignalStates) -> bool:
    return any(line.ruling(states)[1] not in (None, "off") for line in lines)
