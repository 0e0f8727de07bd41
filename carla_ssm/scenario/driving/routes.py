"""The line that a driver follows, as points about a metre apart, made a stretch at a time."""

import itertools
import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.road import Lane, Road
from carla_ssm.scenario.driving.stations import junction_exit, next_lane
from carla_ssm.scenario.format.actors import PathSegment, Turn

WINDOW = 512  # points that a driver has in view; they are renewed when half are used
LONGEST = 50_000.0  # m of a route that are looked through for its turns
MERGE_LENGTH = 25.0  # m before two lanes join, which is shared as a junction is
NARROW = 2.0  # m: a lane that tapers to this has ended
MERGE_ROOM = 25.0  # m before a lane begins to end, where traffic waits to leave it
FULL_WIDTH = 3.0  # m. A lane that was wider has begun to taper when it is narrower than this
POINT = np.dtype(
    [
        ("x", "<f8"),
        ("y", "<f8"),
        ("z", "<f8"),
        ("heading", "<f8"),
        ("curvature", "<f8"),
        ("along", "<f8"),  # m from the route's start
        ("s", "<f8"),  # m, OpenDRIVE's, on a lane
        ("lane", "<i8"),  # index into the road's lanes, or −1
        ("shared", "?"),  # other lanes cross or join here
    ],
    align=True,
)
Points = NDArray[np.void]


Side = Literal["left", "right"]


class LaneDrop(NamedTuple):
    """A route's lane ends while the road goes on."""

    along: float  # m on the route, where traffic must have left it or wait
    side: Side  # of the lane that goes on


class Route:
    """Along a lane and its successors, taking the given turns; after those, at random or else straight on."""

    def __init__(self, road: Road, turns: Iterable[Turn] = (), rng: np.random.Generator | None = None) -> None:
        self._road = road
        self._turns = deque(turns)
        self._rng = rng
        self.points: Points = np.zeros(0, POINT)
        self._next: Lane | None = None
        self._length = 0.0  # m, up to the next lane
        self._ahead: list[tuple[float, Turn]] = []  # the turns that are already in `points`, and where
        self.end = math.inf  # where the road stops, once that is in view; the points go straight on from there
        self.drop: LaneDrop | None = None  # the first, once that is in view
        self._full_until = 0.0  # m, where the lane last had its full width

    def join(self, lane: Lane, x: float, y: float, left_at: float = math.inf) -> None:
        """Start from the lane's nearest point. Turns beyond `left_at`, on the line so far, are still to be taken."""
        self._turns.extendleft(turn for along, turn in reversed(self._ahead) if along > left_at)
        self.points = self.points[:0]
        self._next = lane
        self._length = 0.0
        self._ahead = []
        self.end = math.inf
        self.drop = None
        self._full_until = 0.0
        self._add_lane(lane)
        nearest = int(np.argmin(np.hypot(self.points["x"] - x, self.points["y"] - y)))
        self.advance(max(nearest - 1, 0))

    def trace(self, x: float, y: float, z: float, heading: float, segments: Sequence[PathSegment]) -> None:
        """Follow clothoids from a pose, with no regard to lanes."""
        knots = np.cumsum([0.0, *(segment.length + 1e-9 for segment in segments), 1e-9])
        fine = np.arange(0, knots[-1] + 2, 0.02)
        curvature = np.interp(fine, knots, [0.0, *(segment.curvature for segment in segments), 0.0])
        headings = heading + _integral(curvature, 0.02)
        line = complex(x, y) + _integral(np.exp(1j * headings), 0.02)
        self.points = line_points(line[::50], z, headings[::50], fine[::50])
        self.points["curvature"] = curvature[::50]
        self.advance(0)

    def start_on(self, points: Points, along: float) -> None:
        """Follow a ready line from a distance on it."""
        self.points = points
        self.advance(max(int(points["along"].searchsorted(along)) - 2, 0))

    def advance(self, used: int) -> None:
        """Drop the points that lie behind, and make enough ahead."""
        self.points = self.points[used:]
        while len(self.points) < WINDOW:
            if self._next is None:
                last = self.points[-1]
                run = np.arange(1.0, WINDOW + 1)
                line = complex(last["x"], last["y"]) + run * np.exp(1j * last["heading"])
                self._append(line_points(line, last["z"], last["heading"], last["along"] + run))
            else:
                self._add_lane(self._next)

    def last_turn(self) -> float | None:
        """Where its last turn has been made [m on the route], with the points made up to there. None if it has none."""
        while self._has_turns_left() and self._next is not None and self._length < LONGEST:
            self._add_lane(self._next)
        if not self._ahead:
            return None
        begins = self._ahead[-1][0]
        while self._next is not None and (self._next.junction or self._length <= begins):
            self._add_lane(self._next)
        after = self.points[self.points["along"] >= begins]
        in_junction = itertools.takewhile(lambda point: self._road.lanes[point["lane"]].junction, after)
        return max((float(point["along"]) for point in in_junction), default=begins)

    def up_to(self, end: float) -> Points:
        """The points that are left, to this distance on the route [m] or to where the road stops. It uses them up."""
        stretches = []
        while self.points["along"][-1] < min(end, self.end):
            stretches.append(self.points[:-1])
            self.advance(len(self.points) - 1)
        points = np.concatenate([*stretches, self.points])
        return points[points["along"] <= min(end, self.end)]

    def _has_turns_left(self) -> bool:
        return bool(self._turns)

    def _append(self, points: Points) -> None:
        joined = np.concatenate([self.points.view(np.uint8), points.view(np.uint8)])  # Far quicker than by field.
        self.points = joined.view(POINT)

    def _add_lane(self, lane: Lane) -> None:
        points = self._points_of(lane)
        first = len(self.points)
        self._append(points)
        self.points["along"][first:] += self._length
        self.drop = self.drop or self._drop_in(lane)
        self._length += max(lane.length, 1e-3)
        self._next = self._choose(lane)
        if self._next is None:
            self.end = self._length - lane.length + self._drivable_length(lane)

    def _drop_in(self, lane: Lane) -> LaneDrop | None:
        full_length, side = _taper(self._road, lane)
        if full_length is not None:
            self._full_until = self._length + full_length
        return None if side is None else LaneDrop(self._full_until - MERGE_ROOM, side)

    def _points_of(self, lane: Lane) -> Points:
        return _lane_points(self._road, lane)

    def _drivable_length(self, lane: Lane) -> float:
        """Of a lane that nothing follows [m]."""
        wide = lane.waypoints["along"][lane.waypoints["width"] > NARROW]
        return float(wide[-1]) if len(wide) else 0.0

    def _choose(self, lane: Lane) -> Lane | None:
        options = [self._road.lanes[index] for index in lane.successors]
        options = [option for option in options if option.is_driving == lane.is_driving]
        entering = not lane.junction and any(option.junction for option in options)
        if self._turns and (len(options) > 1 or entering):
            turn = self._turns.popleft()
            self._ahead.append((self._length, turn))
            return self._take(turn, lane, options)
        if len(options) < 2:
            return options[0] if options else None
        if self._rng:
            return options[self._rng.integers(len(options))]
        return min(options, key=lambda option: abs(junction_exit(self._road, option)[0]))

    def _take(self, turn: Turn, lane: Lane, options: list[Lane]) -> Lane:
        ways = sorted(((*junction_exit(self._road, option), option) for option in options), key=lambda way: abs(way[0]))
        for angle, exit_road, option in ways:
            if turn in (_turn_name(angle), exit_road, option.road_id):
                return option
        known = ", ".join(f"{_turn_name(angle)} (road {exit_road})" for angle, exit_road, _ in ways)
        raise InputError(f"a route cannot take {turn} from lane {lane.lane_id} of road {lane.road_id}, only {known}")


class LaneRoute(Route):
    """Along a lane, with its traffic or against it, through the given roads and then straight on.

    Unlike traffic, it goes on in a neighbour where its own lane ends or does not lead to the next road.
    """

    def __init__(self, road: Road, against: bool = False, roads: Iterable[int] = ()) -> None:
        super().__init__(road)
        self.against = against
        self.preferred: Collection[Lane] = ()  # where several lanes lead on
        self._roads = deque(roads)

    def _has_turns_left(self) -> bool:
        return bool(self._roads)

    def _points_of(self, lane: Lane) -> Points:
        return _lane_points_against(lane) if self.against else super()._points_of(lane)

    def _drivable_length(self, lane: Lane) -> float:
        return lane.length if lane.is_driving else math.inf

    def _choose(self, lane: Lane) -> Lane | None:
        if self._roads and self._roads[0] == lane.road_id:
            self._ahead.append((self._length - lane.length, self._roads.popleft()))
        return next_lane(self._road, lane, self.against, self._roads[0] if self._roads else None, self.preferred)


def neighbour(road: Road, lane: Lane, side: Side) -> Lane | None:
    """The driving lane on that side, if it runs the same way."""
    index = lane.left if side == "left" else lane.right
    if index is None:
        return None
    other = road.lanes[index]
    return other if other.is_driving and other.runs_with_s == lane.runs_with_s else None


@lru_cache(maxsize=8192)
def _taper(road: Road, lane: Lane) -> tuple[float | None, Side | None]:
    """How far a lane has its full width [m], if at all. If it ends and the road goes on, the side to leave it by."""
    widths = lane.waypoints["width"]
    full = lane.waypoints["along"][widths >= np.clip(0.95 * widths.max(), NARROW, FULL_WIDTH)]
    full_length = float(full[-1]) if len(full) else None
    tapers = widths[-1] < min(NARROW, widths[0] - 0.1)
    if not lane.is_driving or lane.junction or (lane.successors and not tapers):
        return full_length, None
    sides: tuple[Side, Side] = ("left", "right")
    for side in sides:
        other = neighbour(road, lane, side)
        while other is not None:
            if other.waypoints["width"][-1] > NARROW and (other.successors or tapers):
                return full_length, side
            other = neighbour(road, other, side)
    return full_length, None


def reversed_points(points: Points) -> Points:
    """The same line the other way. Distances on it change their sign."""
    turned = points[::-1].copy()
    turned["heading"] += math.pi
    turned["curvature"] *= -1
    turned["along"] *= -1
    return turned


def _turn_name(angle: float) -> str:
    if abs(angle) < 0.5:
        return "straight"
    return "left" if angle > 0 else "right"


def _integral(values: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    return np.asarray((np.cumsum(values) - (values + values[0]) / 2) * step)


def line_points(line: NDArray[np.generic], z: object, heading: object, along: NDArray[np.float64]) -> Points:
    points = np.zeros(len(line), POINT)
    points["x"] = line.real
    points["y"] = line.imag
    points["z"] = z
    points["heading"] = heading
    points["along"] = along
    points["lane"] = -1
    return points


@lru_cache(maxsize=8192)
def _lane_points(road: Road, lane: Lane) -> Points:
    """Without the last, which is the next lane's first."""
    waypoints = lane.waypoints[:-1:2]
    points = _from_waypoints(waypoints)
    joining = (road.lanes[other] for index in lane.successors for other in road.lanes[index].predecessors)
    merges = any(other.is_driving and other is not lane for other in joining)
    points["shared"] = lane.junction | (merges & (waypoints["along"] > lane.length - MERGE_LENGTH))
    return points


@lru_cache(maxsize=1024)
def _lane_points_against(lane: Lane) -> Points:
    points = reversed_points(_from_waypoints(lane.waypoints[::-1][:-1:2][::-1]))
    points["along"] += lane.length
    return points


def _from_waypoints(waypoints: NDArray[np.void]) -> Points:
    points = np.zeros(len(waypoints), POINT)
    for name in ("x", "y", "z", "heading", "curvature", "along", "s", "lane"):
        points[name] = waypoints[name]
    return points
