"""The arrays that a map is reduced to. They are built once, cached on disk and read by the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SPACING = 0.5  # m between waypoints: a chord is then within 0.4 mm of a 100 m bend
CELL = 4.0  # m, the side of a grid cell
ROW_STRIDE = 1031  # A cell's bucket is (column + ROW_STRIDE · row), wrapped to the table's size.
LEVEL_GAP = 2.5  # m. Further apart in height than this is another level
BUMP = 0.1  # m above or below a map's usual height. CARLA's junctions have such bumps

RAMP_TYPES = ("Entry", "Exit", "OnRamp", "OffRamp", "ConnectingRamp", "SlipLane")
DRIVING_TYPES = ("Driving", "Bidirectional", *RAMP_TYPES, "Bus", "Taxi", "HOV", "Shared")
PAVED_TYPES = (*DRIVING_TYPES, "Shoulder", "Parking", "Stop")

WAYPOINT = np.dtype(
    [
        ("x", "<f8"),  # m, the lane's centre
        ("y", "<f8"),
        ("z", "<f8"),
        ("heading", "<f8"),  # rad, in the driving direction, continuous along the lane
        ("cos", "<f8"),  # of the heading
        ("sin", "<f8"),
        ("along", "<f8"),  # m driven since the lane's start
        ("grade", "<f8"),  # rad, dz/ds
        ("width", "<f8"),  # m
        ("flat_radius", "<f8"),  # m to the nearest road that slopes, or lane that is raised
        ("level_radius", "<f8"),  # m, the same if bumps of up to BUMP do not count
        ("curvature", "<f8"),  # 1/m
        ("s", "<f8"),  # m, OpenDRIVE's
        ("left_x", "<f8"),  # m, the lane's borders
        ("left_y", "<f8"),
        ("right_x", "<f8"),
        ("right_y", "<f8"),
        ("lane", "<i8"),  # index into the lanes
    ]
)

LANE = np.dtype(
    [
        ("first", "<i8"),  # its waypoints, inclusive
        ("last", "<i8"),
        ("first_successor", "<i8"),  # its links: successors, then predecessors
        ("first_predecessor", "<i8"),
        ("links_end", "<i8"),
        ("road_id", "<i8"),
        ("section", "<i8"),
        ("lane_id", "<i8"),
        ("junction", "<i8"),  # its id, or −1
        ("left", "<i8"),  # the neighbouring lane, or −1
        ("right", "<i8"),
        ("carriageway", "<i8"),  # shared by the adjoining lanes of one direction in one section, or −1
        ("first_s", "<f8"),  # m, of its first and its last waypoint
        ("last_s", "<f8"),
        ("west", "<f8"),  # m, bounds on all of its surface
        ("south", "<f8"),
        ("east", "<f8"),
        ("north", "<f8"),
        ("steepest", "<f8"),  # rad, its largest grade either way
        ("is_driving", "?"),
        ("is_paved", "?"),
        ("type", "S14"),  # CARLA's names, where it has one
        ("left_marking", "S14"),
        ("right_marking", "S14"),
    ],
    align=True,
)

PIECE = np.dtype(  # A straight piece of an edge, with the road on its left.
    [
        ("x0", "<f8"),
        ("y0", "<f8"),
        ("x1", "<f8"),
        ("y1", "<f8"),
        ("z", "<f8"),
        ("owner", "<i8"),  # the lane or carriageway that it bounds; −1 for the road's outline
    ]
)

LANE_OFFSET = np.dtype(  # How far left of a road's reference line its centre lane lies [m], as a cubic from `s` on.
    [("road_id", "<i8"), ("s", "<f8"), ("coefficients", "<f8", 4)]
)

# A spatial hash of (starts, items). Bucket b holds items[starts[b]:starts[b + 1]], some of which may be far away. There
# is a power of two of buckets. It is a plain tuple, since numba reads a NamedTuple's names again at every call.
Grid = tuple[NDArray[np.int32], NDArray[np.int32]]


class Network(NamedTuple):
    waypoints: NDArray[np.void]  # of WAYPOINT, lane after lane
    lanes: NDArray[np.void]  # of LANE
    links: NDArray[np.int64]  # lane indices
    grid: Grid  # for each cell, a waypoint of every lane that comes near


class Edges(NamedTuple):
    pieces: NDArray[np.void]  # of PIECE
    grid: Grid


class Tables(NamedTuple):
    network: Network
    road: Edges
    carriageway: Edges
    lane: Edges
    road_numbers: dict[str, int]  # of the roads whose ids are not numbers
    notes: tuple[str, ...]
    lane_offsets: NDArray[np.void]  # of LANE_OFFSET, by road and then by s
    furniture: NDArray[np.uint8]  # a packed Furniture
    solids: NDArray[np.uint8]  # a packed list of Solid


_NO_GRID = (np.zeros(2, np.int32), np.zeros(0, np.int32))
NO_NETWORK = Network(np.zeros(0, WAYPOINT), np.zeros(0, LANE), np.zeros(0, np.int64), _NO_GRID)
