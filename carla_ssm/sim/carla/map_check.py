"""Whether CARLA reads a map as we do. A server that is sent one that its parser cannot take dies.

The client has the same parser, so it is tried there first, in a child process: this file, run as a script.
"""

import json
import math
import subprocess
import sys
from functools import lru_cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from carla_ssm.road import Road

TIMEOUT = 600  # s; CARLA's parser can also loop for ever
TOLERANCE = 0.5  # m
MISREAD = 2  # the child's exit code


@lru_cache(maxsize=8)
def problem_in_carla(road: "Road", opendrive: str) -> str | None:
    """Why CARLA cannot make a world of this text, which describes `road`; None if it can."""
    middles = []
    for lane in road.lanes:
        if lane.is_driving and lane.length > 1:
            waypoint = lane.waypoints[len(lane.waypoints) // 2]
            middles.append((lane.road_id, lane.lane_id, *waypoint[["s", "x", "y"]].tolist()))
    request = json.dumps([opendrive, middles])
    try:
        child = subprocess.run(
            [sys.executable, __file__], input=request, capture_output=True, text=True, errors="replace", timeout=TIMEOUT
        )
    except subprocess.TimeoutExpired:
        return "CARLA's OpenDRIVE parser did not finish"
    if child.returncode == 0:
        return None
    last_line = child.stderr.strip().rpartition("\n")[2]
    if child.returncode == MISREAD:
        return last_line
    return f"it crashes CARLA's OpenDRIVE parser ({last_line or f'exit code {child.returncode}'})"


def _misread_lane(world: Any, middles: list[Any]) -> str | None:
    for road_id, lane_id, s, x, y in middles:
        waypoint = world.get_waypoint_xodr(road_id, lane_id, s) if 0 <= road_id < 2**32 else None
        if waypoint is None:
            return f"CARLA's parser does not find lane {lane_id} of road {road_id}; it needs ids that are small numbers"
        location = waypoint.transform.location
        error = math.hypot(location.x - x, -location.y - y)
        if not error < TOLERANCE:
            return f"CARLA's parser puts lane {lane_id} of road {road_id} {error:.1f} m from where the map has it"
    return None


def _main() -> None:
    import carla

    opendrive, middles = json.load(sys.stdin)
    if problem := _misread_lane(carla.Map("map", opendrive), middles):
        print(f"\n{problem}", file=sys.stderr)
        sys.exit(MISREAD)


if __name__ == "__main__":
    _main()
