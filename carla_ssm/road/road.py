"""A map, as users and the monitor see it."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carla_ssm.errors import InputError
from carla_ssm.packing import dtype_of, named
from carla_ssm.paths import shipped
from carla_ssm.road.lane import Lane, LazyLanes, lane_graph, read_lanes
from carla_ssm.road.lookup import frenets, surfaces
from carla_ssm.road.right_of_way import RightOfWay
from carla_ssm.road.signals import Furniture, Signal, Solid, unpack_furniture, unpack_solids
from carla_ssm.road.store import load_tables
from carla_ssm.road.tables import Tables
from carla_ssm.textfiles import read_text

LARGEST_FILE = 256 * 2**20  # bytes
MOST_LISTED_LANES = 10_000  # Five times a CARLA town's.
END_SLACK = 1.0  # m past a lane's end within which `from_frenet` carries straight on


class Frenet(NamedTuple):
    """A pose in the terms of the nearest driving lane. Signs follow that lane's driving direction."""

    s: float  # m, OpenDRIVE's
    e: float  # m left of the lane's centre
    heading_error: float  # rad; nan if no heading was given
    curvature: float  # 1/m, of the lane's centre
    grade: float  # rad
    road_id: int
    lane_id: int
    lane: int  # index into `Road.lanes`
    along: float  # m driven since the lane's start
    width: float  # m, of the lane
    left: float  # m to the road's left edge: negative beyond it, inf where there is none
    right: float
    junction: bool


FRENET = dtype_of(Frenet)


class Pose(NamedTuple):
    """A position [m] and a heading [rad] in the map's right-handed frame."""

    x: float
    y: float
    z: float
    heading: float


class Road:
    """A map: its lanes, heights, edges and signals.

    Make one with `from_opendrive`, `from_text` or `from_carla`. The first use of a map builds its tables, which are
    then cached on disk. A map that cannot be used raises `InputError`.
    """

    def __init__(self, name: str, opendrive: str, tables: Tables) -> None:
        self.name = name
        self.opendrive = opendrive
        self.tables = tables
        self._known_sections: dict[tuple[int | str, int], list[tuple[int, float, float]]] = {}

    @classmethod
    def from_opendrive(cls, path: str | os.PathLike[str]) -> "Road":
        """Read an OpenDRIVE file, or a map that ships with the package by its name."""
        file = find_map(Path(path))
        if file is None:
            raise InputError(f"there is no map {path}: give the path of an OpenDRIVE file, or one of {shipped_maps()}")
        if file.stat().st_size > LARGEST_FILE:
            raise InputError(f"the map {file} is larger than {LARGEST_FILE >> 20} MB; cut out the part that you need")
        return cls.from_text(read_text(file, LARGEST_FILE), file.stem)

    @classmethod
    def from_text(cls, opendrive: str, name: str = "OpenDriveMap") -> "Road":
        """Read a map from the text of an OpenDRIVE document."""
        road = cls(name, opendrive, load_tables(opendrive, name))
        for note in road.notes:
            _log_once(note)
        return road

    @classmethod
    def from_carla(cls, carla_map: Any) -> "Road":
        """Read a `carla.Map`, such as `world.get_map()` returns."""
        return cls.from_text(carla_map.to_opendrive(), carla_map.name.rpartition("/")[2])

    @property
    def notes(self) -> tuple[str, ...]:
        """What in the map is ignored, or is not taken as it stands. Each is logged once, and kept in a run's events."""
        return tuple(f"map {self.name}: {note}" for note in self.tables.notes)

    @cached_property
    def lanes(self) -> Sequence[Lane]:
        """Every lane of every type."""
        network = self.tables.network
        if len(network.lanes) > MOST_LISTED_LANES:
            return LazyLanes(network)
        return list(read_lanes(network, np.arange(len(network.lanes))))

    @cached_property
    def graph(self) -> Any:
        """A networkx DiGraph of the driving lanes, keyed by (road_id, section, lane_id).

        A node has `lane`, `waypoints`, `length` and `junction`. An edge has `length` and `kind`: "successor", or
        "left" or "right" for a neighbour that runs the same way.
        """
        return lane_graph(self.lanes)

    @property
    def signals(self) -> Mapping[str, Signal]:
        """The traffic lights, the stop and yield signs and the speed limits, by their OpenDRIVE ids."""
        return self.furniture.signals

    @cached_property
    def furniture(self) -> Furniture:
        return unpack_furniture(self.tables.furniture)

    @cached_property
    def solids(self) -> list[Solid]:
        return unpack_solids(self.tables.solids)

    @cached_property
    def right_of_way(self) -> RightOfWay:
        return RightOfWay(self.tables.network, self.furniture)

    @cached_property
    def steepest(self) -> float:
        """The largest grade anywhere [rad]."""
        return float(self.tables.network.lanes["steepest"].max())

    @property
    def outline(self) -> NDArray[np.void]:
        """The road's edges as straight pieces: x0, y0, x1, y1 and z, with the road on their left."""
        return self.tables.road.pieces

    def to_frenet(
        self, x: float, y: float, z: float | None = None, heading: float | None = None, previous: Frenet | None = None
    ) -> Frenet:
        """Express a point in the terms of the nearest driving lane.

        `z` picks the level of an overpass. `heading`, and the `previous` answer, pick the lane in a junction.
        """
        try:
            pose = np.array([[x, y, z, heading]], float).reshape(1, 4)
        except (TypeError, ValueError):
            raise InputError("to_frenet takes one point at a time, as plain numbers") from None
        found = self.to_frenets(pose, [previous])[0]
        if found is None:
            raise InputError(f"({x}, {y}) is not a position")
        return found

    def to_frenets(self, poses: NDArray[np.float64], previous: list[Frenet | None]) -> list[Frenet | None]:
        """`to_frenet` for rows of x, y, z and heading; None where the position is not a number."""
        lanes = np.array([-1 if each is None else each.lane for each in previous], np.int64)
        lanes[(lanes < 0) | (lanes >= len(self.tables.network.lanes))] = -1  # An answer from another map.
        return [each if each.lane >= 0 else None for each in named(Frenet, self.frenet_rows(poses, lanes))]

    def frenet_rows(self, poses: NDArray[np.float64], previous_lanes: NDArray[np.int64]) -> NDArray[np.void]:
        """`to_frenets` in arrays. A lane of −1 stands for None."""
        found = np.empty(len(poses), FRENET)
        frenets(self.tables.network, self.tables.road, poses, previous_lanes, found)
        return found

    def from_frenet(
        self, road_id: int | str | Frenet, lane_id: int = 0, s: float = 0.0, e: float = 0.0, heading_error: float = 0.0
    ) -> Pose:
        """The inverse of `to_frenet`. Give its answer whole, or the coordinates one by one."""
        if isinstance(road_id, Frenet):
            lane = self.lanes[road_id.lane]
            s = road_id.s
            e = road_id.e
            heading_error = road_id.heading_error
        else:
            lane = self.lane_at(road_id, lane_id, s)
        direction = 1 if lane.runs_with_s else -1
        by_s = lane.waypoints[::direction]
        x, y, z, heading = (float(np.interp(s, by_s["s"], by_s[name])) for name in Pose._fields)
        beyond = direction * (s - min(max(s, float(by_s["s"][0])), float(by_s["s"][-1])))
        cos = math.cos(heading)
        sin = math.sin(heading)
        if not math.isnan(heading_error):
            heading += heading_error
        return Pose(x + beyond * cos - e * sin, y + beyond * sin + e * cos, z, math.remainder(heading, math.tau))

    def lane_at(self, road_id: int | str, lane_id: int, s: float) -> Lane:
        """The lane with these OpenDRIVE ids, in the lane section that holds `s`."""
        sections = self._sections(road_id, lane_id)
        index, low, high = min(sections, key=lambda section: max(section[1] - s, s - section[2]))
        if not low - END_SLACK <= s <= high + END_SLACK:
            raise InputError(f"lane {lane_id} of road {road_id} runs from s={low:.1f} to {high:.1f}, so not to {s:g}")
        return self.lanes[index]

    def lanes_within(self, west: float, south: float, east: float, north: float) -> list[Lane]:
        return list(read_lanes(self.tables.network, self.lane_indices_within(west, south, east, north)))

    def lane_indices_within(self, west: float, south: float, east: float, north: float) -> NDArray[np.int64]:
        # The lanes that may reach into a rectangle, found without reading a large map's waypoints.
        lanes = self.tables.network.lanes
        meets_x = (lanes["west"] <= east) & (lanes["east"] >= west)
        return np.flatnonzero(meets_x & (lanes["south"] <= north) & (lanes["north"] >= south))

    def surface(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = math.nan, heading: ArrayLike = 0.0) -> tuple[Any, Any]:
        """The road's height [m] and its grade along the heading [rad], as numbers or arrays.

        The level is the one nearest `z`, or the lowest for nan. Off the road, the nearest lane answers.
        """
        shape = np.broadcast(x, y, z, heading).shape
        poses = np.empty((*shape, 4))
        found = np.empty((*shape, 2))
        poses[..., 0] = x
        poses[..., 1] = y
        poses[..., 2] = z
        poses[..., 3] = heading
        surfaces(self.tables.network, poses.reshape(-1, 4), found.reshape(-1, 2))
        return (found[..., 0], found[..., 1]) if shape else (float(found[0]), float(found[1]))

    def _sections(self, road_id: int | str, lane_id: int) -> list[tuple[int, float, float]]:
        """Each lane with these ids, and its range of s. The last comes first, as a section holds its own start."""
        if (road_id, lane_id) not in self._known_sections:
            lanes = self.tables.network.lanes
            on_road = np.flatnonzero(lanes["road_id"] == self.road_number(road_id))
            indices = on_road[lanes["lane_id"][on_road] == lane_id][::-1]
            if len(indices) == 0:
                known = np.unique(lanes["lane_id"][on_road]).tolist()
                problem = f"no lane {lane_id} on road {road_id}, only {known}" if known else f"no road {road_id}"
                raise InputError(f"the map {self.name} has {problem}")
            low, high = np.sort([lanes["first_s"][indices], lanes["last_s"][indices]], axis=0).tolist()
            self._known_sections[road_id, lane_id] = list(zip(indices.tolist(), low, high, strict=True))
        return self._known_sections[road_id, lane_id]

    def road_number(self, road_id: int | str) -> int:
        if not isinstance(road_id, str):
            return road_id
        try:
            return self.tables.road_numbers.get(road_id) or int(road_id)
        except ValueError:
            raise InputError(f"the map {self.name} has no road {road_id}") from None

    def __repr__(self) -> str:
        return f"Road({self.name!r}, {len(self.tables.network.lanes)} lanes)"


@cache
def _log_once(note: str) -> None:
    logging.getLogger(__name__).warning("%s", note)


def find_map(path: Path) -> Path | None:
    """The file itself, or the shipped map of that name."""
    candidates = (path, shipped("maps") / path, shipped("maps") / f"{path}.xodr")
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def shipped_maps() -> str:
    return ", ".join(sorted(each.stem for each in shipped("maps").glob("*.xodr")))
