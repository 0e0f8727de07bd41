"""Ground beside a generated road. CARLA meshes only the lanes, so whatever leaves them falls for ever."""

import math
from functools import lru_cache
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from scipy.spatial import KDTree

from carla_ssm.road import Lane, Road
from carla_ssm.road.build.elements import top_elements

VERGE = 30.0  # m wide, where there is room
CLEARANCE = 4.0  # m that a verge keeps from a lane at another height
BUMP = 0.1  # m of difference in height that a car would feel
HEADROOM = 5.0  # m, beyond which one passes over the other
_SIDES = {"left": 1, "right": -1}  # of the reference line, and the sign of their lanes' ids


@lru_cache(maxsize=8)
def with_verges(road: Road) -> str:
    """The map's OpenDRIVE, with a wide lane of type `border` outside the others. Nothing drives or routes on it."""
    root = Element("OpenDRIVE")
    root.extend(list(top_elements(road.opendrive)))
    widths = _verge_widths(road)
    for element in root.iter("road"):
        for index, section in enumerate(element.iterfind("lanes/laneSection")):
            for side, sign in _SIDES.items():
                if width := widths.get((element.get("id", "").strip(), index, sign)):
                    _add_lane(section, side, width)
    return tostring(root, encoding="unicode")


def _add_lane(section: Element, side: str, width: float) -> None:
    lanes = section.find(side)
    if lanes is None:
        lanes = Element(side)
        section.insert(0 if side == "left" else len(section), lanes)
    outermost = max((abs(int(lane.get("id", 0))) for lane in lanes.iterfind("lane")), default=0)
    lane = Element("lane", id=str(_SIDES[side] * (outermost + 1)), type="border", level="false")
    SubElement(lane, "width", sOffset="0", a=f"{width:.2f}", b="0", c="0", d="0")
    lanes.insert(0 if side == "left" else len(lanes), lane)


def _verge_widths(road: Road) -> dict[tuple[str, int, int], float]:
    """By road, section and side."""
    points = np.concatenate([lane.waypoints[["x", "y", "z"]].tolist() for lane in road.lanes])
    tree = KDTree(points[:, :2])
    widths = {}
    lanes = sorted(road.lanes, key=lambda lane: lane.key)
    for (road_id, section), members in groupby(lanes, key=lambda lane: lane.key[:2]):
        across = list(members)
        for lane, sign in ((across[0], -1), (across[-1], 1)):
            if lane.lane_id * sign > 0 or not lane.junction:
                widths[str(road_id), section, sign] = _room_beside(lane, sign, tree, points[:, 2])
    return widths


def _room_beside(lane: Lane, sign: int, tree: KDTree, heights: np.ndarray) -> float:
    """The widest verge [m] that neither folds over in a bend nor lies across a lane at another height."""
    waypoints = lane.waypoints[::4]
    to_left = sign if lane.waypoints["s"][-1] > lane.waypoints["s"][0] else -sign  # as the lane is driven
    radius = 1 / max(float((to_left * waypoints["curvature"]).max()), 1e-6)
    room = min(VERGE, 0.9 * radius - float(waypoints["width"].max()) / 2)
    outward = to_left * 1j * np.exp(1j * waypoints["heading"])
    edge = waypoints["x"] + 1j * waypoints["y"] + outward * waypoints["width"] / 2
    for distance in np.arange(CLEARANCE, room + CLEARANCE, 2.0):
        probes = edge + distance * outward
        gaps, nearest = tree.query(np.column_stack([probes.real, probes.imag]), distance_upper_bound=CLEARANCE - 1)
        found = np.isfinite(gaps)
        steps = abs(heights[nearest[found]] - waypoints["z"][found])
        if ((steps > BUMP) & (steps < HEADROOM)).any():
            room = float(distance) - CLEARANCE
            break
    return max(math.floor(room), 0.0)
