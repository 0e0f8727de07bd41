"""One lane of one lane section, and the graph of them."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from carla_ssm.road.tables import LANE, Network


@dataclass(frozen=True, eq=False, slots=True)
class Lane:
    """One lane of one lane section.

    Left, right, successors and predecessors follow the driving direction. Other lanes are given by their `index`.
    """

    index: int
    road_id: int
    section: int
    lane_id: int
    type: str  # as CARLA spells it: Driving, Shoulder, Sidewalk...
    junction: bool
    is_driving: bool
    is_paved: bool  # inside the outline of `edges="road"`
    successors: tuple[int, ...]
    predecessors: tuple[int, ...]
    left: int | None
    right: int | None
    left_marking: str  # CARLA's name: Solid, Broken, NONE...
    right_marking: str
    waypoints: NDArray[np.void] = field(repr=False)  # of tables.WAYPOINT

    @property
    def length(self) -> float:
        """The length of its centre line [m]."""
        return float(self.waypoints["along"][-1])

    @property
    def runs_with_s(self) -> bool:
        """Whether `s` rises in the driving direction, as it does on a negative lane in right-hand traffic."""
        return bool(self.waypoints["s"][-1] > self.waypoints["s"][0])

    @property
    def key(self) -> tuple[int, int, int]:
        """Its node in `Road.graph`."""
        return self.road_id, self.section, self.lane_id


def read_lanes(network: Network, indices: NDArray[np.int64]) -> Iterator[Lane]:
    for index, values in zip(indices.tolist(), network.lanes[indices].tolist(), strict=True):
        row = dict(zip(LANE.names or (), values, strict=True))  # Far quicker than numpy, field by field.
        yield Lane(
            index=index,
            road_id=row["road_id"],
            section=row["section"],
            lane_id=row["lane_id"],
            type=sys.intern(row["type"].decode()),
            junction=row["junction"] >= 0,
            is_driving=row["is_driving"],
            is_paved=row["is_paved"],
            successors=tuple(network.links[row["first_successor"] : row["first_predecessor"]].tolist()),
            predecessors=tuple(network.links[row["first_predecessor"] : row["links_end"]].tolist()),
            left=row["left"] if row["left"] >= 0 else None,
            right=row["right"] if row["right"] >= 0 else None,
            left_marking=sys.intern(row["left_marking"].decode()),
            right_marking=sys.intern(row["right_marking"].decode()),
            waypoints=network.waypoints[row["first"] : row["last"] + 1],
        )


class LazyLanes(Sequence[Lane]):
    """All of a large map's lanes. Each is read when it is first asked for."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._known: dict[int, Lane] = {}

    def __len__(self) -> int:
        return len(self._network.lanes)

    @overload
    def __getitem__(self, index: int) -> Lane: ...

    @overload
    def __getitem__(self, index: slice) -> list[Lane]: ...

    def __getitem__(self, index: int | slice) -> Lane | list[Lane]:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        if chosen not in self._known:
            self._known[chosen] = next(read_lanes(self._network, np.array([chosen])))
        return self._known[chosen]


def lane_graph(lanes: Sequence[Lane]) -> Any:
    import networkx  # Slow to import, and only users of the graph need it.

    graph = networkx.DiGraph()
    driving = [lane for lane in lanes if lane.is_driving]
    for lane in driving:
        graph.add_node(lane.key, lane=lane, waypoints=lane.waypoints, length=lane.length, junction=lane.junction)
    for lane in driving:
        links = [("left", lane.left), ("right", lane.right), *(("successor", index) for index in lane.successors)]
        for kind, index in links:
            if index is None or not lanes[index].is_driving:
                continue
            other = lanes[index]
            if kind == "successor":
                graph.add_edge(lane.key, other.key, kind=kind, length=lane.length)
            elif other.runs_with_s == lane.runs_with_s:
                graph.add_edge(lane.key, other.key, kind=kind, length=0.0)
    return graph
