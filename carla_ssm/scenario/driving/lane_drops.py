"""Traffic in a lane that ends moves into the next one. With no gap it stops short of the taper, and is let in."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows
from carla_ssm.road import Lane
from carla_ssm.road.tables import LEVEL_GAP
from carla_ssm.scenario.driving.drivers import Drivers
from carla_ssm.scenario.driving.routes import MERGE_ROOM, NARROW, LaneDrop, neighbour
from carla_ssm.scene import Scene

NOTICE = 250.0  # m before the drop, from where a driver looks for a gap
CHANGE_TIME = 6.0  # s, where there is room
CLEAR_SHARE = 0.7  # of a lane change, after which the old lane is left
SHORTEST_CHANGE = 12.0  # m
LEAST_GAP = 1.0  # m. Less than a queue leaves, or two who wait for each other would wait for ever
GIVEN_GAP = 6.0  # m that a driver leaves to let another in
HEADWAY = 1.0  # s
MERGE_DECEL = 1.5  # m/s², the most that a merge asks of anyone
SIDE_GAP = 0.8  # m. Whoever would pass with less is in the same lane
SIGHT = 200.0  # m


class Neighbours(NamedTuple):
    """The actors in the lane that a driver wants to enter."""

    rows: NDArray[np.intp]
    is_ahead: NDArray[np.bool_]
    gaps: NDArray[np.float64]  # m between bumpers
    speeds: NDArray[np.float64]  # m/s along the lane


def leave_ending_lanes(drivers: Drivers, scene: Scene) -> None:
    for row in np.flatnonzero(drivers.rows["yields"] & drivers.rows["steers"]).tolist():
        driver = drivers.rows[row]
        drop = drivers.routes[int(driver["id"])].drop
        if drop is None:
            continue
        driver["end"] = min(driver["end"], drop.along)
        to_line = drop.along - float(driver["along"])
        target = _target_lane(drivers, row, drop) if to_line < NOTICE else None
        if target is None:
            continue
        speed = float(scene.rows["speed"][row])
        length = min(CHANGE_TIME * max(speed, driver["speed"]), (to_line + MERGE_ROOM) / CLEAR_SHARE)
        leader = driver["leader"]
        if leader >= 0 and driver["gap"] < length and scene.rows["speed"][leader] < driver["speed"] / 2:
            continue  # It would stop behind that one, astride both lanes.
        neighbours = _neighbours(scene, row, target)
        if _has_gap(neighbours, speed):
            _merge(drivers, scene, row, target, max(length, SHORTEST_CHANGE))
        elif to_line < MERGE_ROOM:
            _ask_for_gap(drivers, neighbours)


def is_changing_lanes(drivers: Rows) -> Any:
    return drivers["steers"] & (abs(drivers["e"] - drivers["offset"]) > 0.5)


def _target_lane(drivers: Drivers, row: int, drop: LaneDrop) -> Lane | None:
    """None while the driver is in a junction or is still changing lanes, or the lane beside it is only opening."""
    driver = drivers.rows[row]
    point = drivers.windows[driver["slot"], driver["cursor"]]
    if point["lane"] < 0 or is_changing_lanes(driver):
        return None
    lane = drivers.road.lanes[point["lane"]]
    target = None if lane.junction else neighbour(drivers.road, lane, drop.side)
    return target if target is not None and _beside(target, point)["width"] > NARROW else None


def _beside(lane: Lane, point: np.void) -> Any:
    return lane.waypoints[np.hypot(lane.waypoints["x"] - point["x"], lane.waypoints["y"] - point["y"]).argmin()]


def _neighbours(scene: Scene, row: int, target: Lane) -> Neighbours:
    """The target lane is taken as the arc that it is beside the actor."""
    actors = scene.rows
    actor = actors[row]
    beside = _beside(target, actor)
    local = (actors["x"] - beside["x"] + 1j * (actors["y"] - beside["y"])) * np.exp(-1j * beside["heading"])
    aside = local.imag - beside["curvature"] * abs(local) ** 2 / 2
    is_in_lane = abs(aside) < (actors["width"] + actor["width"]) / 2 + SIDE_GAP
    is_in_lane[row] = False
    is_in_sight = (abs(local) < SIGHT) & (abs(actors["z"] - actor["z"]) < LEVEL_GAP + 0.1 * abs(local))
    gaps = abs(local.real) - (actors["length"] + actor["length"]) / 2
    speeds = actors["speed"] * np.cos(actors["heading"] - beside["heading"] - beside["curvature"] * local.real)
    rows = np.flatnonzero(is_in_lane & is_in_sight)
    return Neighbours(rows, local.real[rows] > 0, gaps[rows], speeds[rows].clip(0))


def _has_gap(neighbours: Neighbours, speed: float) -> bool:
    follower = np.where(neighbours.is_ahead, speed, neighbours.speeds)
    leader = np.where(neighbours.is_ahead, neighbours.speeds, speed)
    closing = (follower - leader).clip(0)
    unnoticed = closing * CHANGE_TIME / 2  # A follower reacts only to what is in its lane.
    needed = LEAST_GAP + HEADWAY * follower + unnoticed + closing**2 / (2 * MERGE_DECEL)
    return bool((neighbours.gaps > needed).all())


def _ask_for_gap(drivers: Drivers, neighbours: Neighbours) -> None:
    """Traffic behind that can still stop gently does so."""
    for row, is_ahead, gap, speed in zip(*neighbours, strict=True):
        driver = drivers.rows[row]
        if not is_ahead and gap > GIVEN_GAP / 2 + speed**2 / (2 * MERGE_DECEL):
            driver["end"] = min(driver["end"], driver["along"] + gap - GIVEN_GAP)


def _merge(drivers: Drivers, scene: Scene, row: int, target: Lane, length: float) -> None:
    driver = drivers.rows[row]
    actor = scene[int(driver["id"])]
    route = drivers.routes[actor.id]
    route.join(target, actor.x, actor.y, float(driver["along"]))
    drivers.follow(row, route, actor)
    drivers.move_over(row, 0.0, length)
    driver["end"] = math.inf
