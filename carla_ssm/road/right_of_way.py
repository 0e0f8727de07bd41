"""What a driver on a lane has ahead: the next line to stop at, and the speed limit."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from carla_ssm.road.lane import Lane, LazyLanes
from carla_ssm.road.signals import Furniture, Signal, StopLine
from carla_ssm.road.tables import Network
from carla_ssm.scene import LightState, SignalStates

SIGHT = 250.0  # m beyond a lane's end, within which a stop line is looked for
SAME_LINE = 3.0  # m between two signals' stop lines on one lane
LIMIT_RANGE = 2000.0  # m back, within which the last speed limit sign is looked for
MOST_LANES = 200  # in one search; a bound for maps whose links go round in no distance
_PERMISSIVENESS: dict[LightState, int] = {"green": 4, "yellow": 3, "red": 2, "unknown": 1, "off": 0}


@dataclass(frozen=True, eq=False, slots=True)
class GovernedLine:
    """A stop line with all of its signals."""

    line: StopLine
    lights: tuple[Signal, ...]
    sign: Signal | None  # stop or yield

    def ruling(self, states: SignalStates) -> tuple[Signal, LightState | None]:
        """The signal that counts, and what it shows; None for a sign that is in force.

        A sign counts while the lights are off. Of lights that differ, such as arrows, the most permissive counts,
        since nobody knows which way a driver will go.
        """
        best: tuple[Signal, LightState] | None = None
        for light in self.lights:
            state = states.get(light.id, "unknown")
            if state not in _PERMISSIVENESS:
                state = "unknown"
            if best is None or _PERMISSIVENESS[state] > _PERMISSIVENESS[best[1]]:
                best = light, state
        if self.sign and (best is None or best[1] == "off"):
            return self.sign, "off" if states.get(self.sign.id) == "off" else None
        assert best
        return best


class LineAhead(NamedTuple):
    along: float  # m from the start of the lane that was asked about
    governed: GovernedLine
    is_certain: bool  # No fork lies before it.


class RightOfWay:
    def __init__(self, network: Network, furniture: Furniture) -> None:
        self._lanes = LazyLanes(network)
        self._stated_limits = furniture.stated_limits
        self._ahead: dict[int, list[LineAhead]] = {}
        self._limit_signs: dict[int, list[tuple[float, float]]] = defaultdict(list)
        stops: dict[int, list[tuple[StopLine, Signal]]] = defaultdict(list)
        for signal in furniture.signals.values():
            for line in signal.stop_lines:
                if signal.kind == "speed_limit":
                    self._limit_signs[line.lane].append((line.along, signal.limit))
                else:
                    stops[line.lane].append((line, signal))
        self.by_lane = {lane: _merged(each) for lane, each in stops.items()}  # in driving order
        self.lines = [governed for each in self.by_lane.values() for governed in each]

    def ahead(self, lane: int) -> list[LineAhead]:
        """The lines on a lane and the first beyond it, in order. At a fork, it takes the straightest branch."""
        if lane not in self._ahead:
            self._ahead[lane] = self._look_ahead(self._lanes[lane])
        return self._ahead[lane]

    def stated_limit(self, lane: int, along: float) -> float:
        """By the map's <speed> records [m/s]; nan where it has none."""
        steps = self._stated_limits.get(lane, ())
        return next((limit for start, limit in reversed(steps) if start <= max(along, 0.0)), math.nan)

    def posted_limit(self, lane: int, along: float) -> float:
        """By the last sign [m/s], as far back as there is only one way to have come; nan if there is none."""
        current = self._lanes[lane]
        distance = along
        for _ in range(MOST_LANES):
            if passed := [sign for sign in self._limit_signs.get(current.index, ()) if sign[0] <= along]:
                return max(passed)[1]
            if len(current.predecessors) != 1 or distance > LIMIT_RANGE:
                break
            current = self._lanes[current.predecessors[0]]
            distance += current.length
            along = math.inf
        return math.nan

    def _look_ahead(self, first: Lane) -> list[LineAhead]:
        found = [LineAhead(each.line.along, each, True) for each in self.by_lane.get(first.index, ())]
        lane = first
        start = 0.0
        is_certain = True
        for _ in range(MOST_LANES):
            start += lane.length
            branches = [self._lanes[index] for index in lane.successors if self._lanes[index].is_driving]
            if not branches or start > first.length + SIGHT:
                break
            is_certain = is_certain and len(branches) == 1
            lane = min(branches, key=self._turn)
            if lines := self.by_lane.get(lane.index):
                return [*found, LineAhead(start + lines[0].line.along, lines[0], is_certain)]
        return found

    def _turn(self, first: Lane) -> float:
        """By how much [rad] a branch turns, to the end of its road."""
        last = first
        for _ in range(MOST_LANES):
            if not last.successors or self._lanes[last.successors[0]].road_id != first.road_id:
                break
            last = self._lanes[last.successors[0]]
        return abs(math.remainder(last.waypoints["heading"][-1] - first.waypoints["heading"][0], math.tau))


def _merged(stops: list[tuple[StopLine, Signal]]) -> list[GovernedLine]:
    groups: list[tuple[StopLine, list[Signal]]] = []
    for line, signal in sorted(stops):
        if not groups or line.along - groups[-1][0].along > SAME_LINE:
            groups.append((line, []))
        groups[-1][1].append(signal)
    return [
        GovernedLine(
            line,
            tuple(signal for signal in signals if signal.kind == "light"),
            min((each for each in signals if each.kind != "light"), key=lambda sign: sign.kind != "stop", default=None),
        )
        for line, signals in groups
    ]
