"""Which lanes each signal governs, where their traffic has to stop, and which lights take turns.

In a standard file a signal stands on the road that it governs. In CARLA's it governs no lane where it stands, and its
references lie on the junction's connecting roads.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from carla_ssm.road.build.notes import Notes
from carla_ssm.road.build.objects import crossing_corners, on_road, placed_roads
from carla_ssm.road.build.records import MapRecords, RoadRecord
from carla_ssm.road.build.signal_records import SignalRecord
from carla_ssm.road.lane import Lane, LazyLanes
from carla_ssm.road.signals import Furniture, Signal, SignalController, StopLine
from carla_ssm.road.tables import Network

PAINTED_LINE_RANGE = 30.0  # m before a signal, within which a painted stop line is taken for its own
JUNCTION_RANGE = 30.0  # m beyond a stop line, within which a junction is the one that its light serves

Place = tuple[int, SignalRecord]  # a road's number, and a record on that road


def find_furniture(document: MapRecords, network: Network, notes: Notes) -> Furniture:
    roads = placed_roads(document)
    layout = _Layout(roads, network)
    places = [(number, record) for number, road in roads.items() for record in road.signals]
    references = defaultdict(list)
    for number, record in places:
        if record.kind is None:
            references[record.id].append((number, record))
    signals: dict[str, Signal] = {}
    for index, (number, record) in enumerate(places):
        if record.kind in (None, "stop_line", "crossing"):
            continue
        signal = layout.signal((number, record), references.pop(record.id, []))
        if signal.id in signals or not signal.id:
            signal = signal._replace(id=f"{signal.id}#{index}")
            notes.add("signals whose ids are missing or repeat are renamed", signal.id)
        signals[signal.id] = signal
    crossings = [crossing_corners(road, each) for road in roads.values() for each in road.objects if each.is_crossing]
    crossings += [corners for place in places if place[1].kind == "crossing" and (corners := layout.crossing(place))]
    return Furniture(signals, _groups(document, signals, network), crossings, dict(_stated_limits(document, network)))


class _Layout:
    def __init__(self, roads: dict[int, RoadRecord], network: Network) -> None:
        self._roads = roads
        self._table = network.lanes
        self._lanes = LazyLanes(network)

    def signal(self, place: Place, references: list[Place]) -> Signal:
        number, record = place
        governed = [(lane, each[1].s) for each in (place, *references) for lane in self._governed(each)]
        if record.kind == "speed_limit":
            lines = [_line_at(lane, s) for lane, s in governed]
        else:
            lines = [line for lane, s in governed for line in self._stop_lines(lane, s)]
        (position,), (z,), (heading,) = on_road(self._roads[number], record.s, record.t)
        pole = position if record.position is None else record.position
        facing = lines[0].heading if lines else heading + math.pi * (record.direction < 0)
        lanes = tuple(sorted({lane.index for lane, _ in governed}))
        pose = pole.real, pole.imag, z, math.remainder(facing, math.tau)
        return Signal._make([record.id, record.kind, *pose, record.value, lanes, tuple(sorted(set(lines)))])

    def crossing(self, place: Place) -> list[list[float]]:
        """It spans the driving lanes, from its s onwards."""
        number, record = place
        lanes = sorted(self._driving_lanes(number, record.s), key=lambda lane: lane.lane_id)
        if not lanes:
            return []
        right, left = (_line_at(lane, record.s) for lane in (lanes[0], lanes[-1]))
        forwards = np.exp(1j * on_road(self._roads[number], record.s, 0.0)[2].item())
        start = complex(right.x, right.y) - 0.5j * forwards * right.width
        end = complex(left.x, left.y) + 0.5j * forwards * left.width
        corners = start, start + forwards * record.value, end + forwards * record.value, end
        return [[corner.real, corner.imag, right.z] for corner in corners]

    def _driving_lanes(self, number: int, s: float) -> list[Lane]:
        """Those of the lane section that holds `s`, or else of the nearest."""
        table = self._table
        indices = np.flatnonzero((table["road_id"] == number) & table["is_driving"])
        if not len(indices):
            return []
        low, high = np.sort([table["first_s"][indices], table["last_s"][indices]], axis=0)
        sections = table["section"][indices]
        chosen = indices[sections == sections[np.maximum(low - s, s - high).argmin()]]
        return [self._lanes[index] for index in chosen.tolist()]

    def _governed(self, place: Place) -> list[Lane]:
        """CARLA's orientation is the reverse of the standard's, so it counts only if the validity leaves a choice."""
        number, record = place
        lanes = self._driving_lanes(number, record.s)
        if record.validity:
            lanes = [lane for lane in lanes if any(low <= lane.lane_id <= high for low, high in record.validity)]
        facing = [lane for lane in lanes if record.direction != (-1 if lane.runs_with_s else 1)]
        return facing or [lane for lane in lanes if record.validity or (lane.junction and record.kind is None)]

    def _stop_lines(self, lane: Lane, s: float) -> list[StopLine]:
        if lane.junction:
            ends = [(each, float(each.waypoints["s"][-1])) for each in self._approaches(lane)]
            return [self._painted_line(*end) for end in ends] or [_line_at(lane, float(lane.waypoints["s"][0]))]
        return [self._painted_line(lane, s)]

    def _approaches(self, connecting: Lane) -> list[Lane]:
        """The lanes that lead into the junction, and on to this lane."""
        reached = list(connecting.predecessors)
        for index in reached:
            if self._lanes[index].road_id == connecting.road_id:
                reached += set(self._lanes[index].predecessors).difference(reached)
        lanes = [self._lanes[index] for index in reached]
        return [lane for lane in lanes if lane.road_id != connecting.road_id and lane.is_driving]

    def _painted_line(self, lane: Lane, s: float) -> StopLine:
        """The stop line that the map has shortly before `s`, or else one at `s`."""
        sense = 1 if lane.runs_with_s else -1
        for record in sorted(self._roads[lane.road_id].signals, key=lambda record: abs(record.s - s)):
            if record.kind == "stop_line" and 0 <= sense * (s - record.s) <= PAINTED_LINE_RANGE:
                for painted in self._governed((lane.road_id, record)):
                    if painted.lane_id == lane.lane_id:
                        return _line_at(painted, record.s)
        return _line_at(lane, s)


def _line_at(lane: Lane, s: float) -> StopLine:
    by_s = lane.waypoints[:: 1 if lane.runs_with_s else -1]
    return StopLine(lane.index, *(float(np.interp(s, by_s["s"], by_s[name])) for name in StopLine._fields[1:]))


def _groups(document: MapRecords, signals: dict[str, Signal], network: Network) -> list[list[SignalController]]:
    """A controller that no junction lists runs alone. Lights with no controller take turns by junction and road."""
    lights = {key: signal for key, signal in signals.items() if signal.kind == "light"}
    controllers = {
        controller.id: controller._replace(lights=own)
        for controller in document.controllers
        if (own := [key for key in controller.lights if key in lights])
    }
    groups = [[controllers.pop(key) for key in keys if key in controllers] for keys in document.junction_controllers]
    groups += [[controller] for controller in controllers.values()]
    controlled = {key for controller in document.controllers for key in controller.lights}
    lanes = LazyLanes(network)
    others: dict[int | str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for key, light in lights.items():
        if key not in controlled and light.stop_lines:
            lane = lanes[light.stop_lines[0].lane]
            onward = lane.successors if lane.length - light.stop_lines[0].along < JUNCTION_RANGE else ()
            junction = max((int(network.lanes["junction"][index]) for index in onward), default=-1)
            others[key if junction < 0 else junction][lane.road_id].append(key)
    groups += [[SignalController("", "", keys) for keys in by_road.values()] for by_road in others.values()]
    return [group for group in groups if group]


def _stated_limits(document: MapRecords, network: Network) -> Iterator[tuple[int, list[list[float]]]]:
    """A lane's own <speed> records go before its road's."""
    lanes = network.lanes
    for index in np.flatnonzero(lanes["is_driving"]).tolist():
        number, section, lane_id, first, last = lanes[["road_id", "section", "lane_id", "first", "last"]][index].item()
        road = document.roads[number]
        own = road.sections[section].lanes[lane_id].limits
        if not own and not road.limits:
            continue
        waypoints = network.waypoints[first : last + 1]
        middles = (waypoints["s"][:-1] + waypoints["s"][1:]) / 2
        limits = np.full(len(middles), -1.0)
        for s, limit in (*road.limits, *own):
            limits[middles >= s] = -1.0 if math.isnan(limit) else limit
        starts = np.flatnonzero(np.append(True, limits[1:] != limits[:-1]))
        yield (
            index,
            np.column_stack([waypoints["along"][starts], np.where(limits < 0, np.nan, limits)[starts]]).tolist(),
        )
