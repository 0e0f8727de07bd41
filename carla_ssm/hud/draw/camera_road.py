"""The map's lines and edges, over a camera's picture of a world that has none."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.canvas import Canvas
from carla_ssm.hud.draw.geometry import BOX, Points, among, count_up, place
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.theme import Colour
from carla_ssm.hud.draw.world.roadway import MARKING, Segments, markings
from carla_ssm.hud.view import View
from carla_ssm.road import Road
from carla_ssm.road.geometry import SIDES, kerb_ends
from carla_ssm.road.paint import paint_near

EDGE: Colour = (120, 190, 95)  # as the grass beyond it would be
EDGE_WIDTH = 0.6  # m, outside the road
REACH = 150.0  # m from the camera
CELL = 25.0  # m that the camera may move before the paint near it is picked again
PIECE = 1.5  # m, the longest piece of edge
SIGHT_SAMPLES = np.linspace(0.0, 1.0, 6)[1:-1, None, None]  # shares of the way to a point
SIGHT_CELL = 8.0  # m. Points this near each other share one line of sight
CLEARANCE = 0.1  # m by which the road must rise above a line of sight to hide what lies beyond


def draw_road(canvas: Canvas, projection: Perspective, view: View) -> None:
    road = view.tick.road
    if road is None:
        return
    x, y = np.round(projection.origin[:2] / CELL) * CELL
    for quads, colour in zip(_paint_near(road, float(x), float(y)), (EDGE, MARKING), strict=True):
        seen = projection.project(quads)
        is_near = np.linalg.norm(quads[:, 0] - projection.origin, axis=1) < REACH
        shown = np.flatnonzero(is_near & np.isfinite(seen).all(axis=(1, 2)) & _may_show(projection, seen))
        centres = quads[shown].mean(axis=1)
        is_hidden = _is_beyond_crest(road, projection.origin, centres) | _is_behind_actor(projection, view, centres)
        if not is_hidden.all():
            canvas.fill(seen[shown[~is_hidden]], colour, 0.9)


def _may_show(projection: Perspective, seen: Points) -> NDArray[np.bool_]:
    area = projection.area
    return np.asarray(((seen.max(axis=1) > 0) & (seen.min(axis=1) < (area.right, area.bottom))).all(axis=1))


@lru_cache(maxsize=2)
def _paint_near(road: Road, x: float, y: float) -> tuple[Points, Points]:
    """The edges and the lines, each as (quads, 4, 3)."""
    reach = REACH + CELL
    network = road.tables.network
    waypoints = np.concatenate(
        [
            network.waypoints[:0],
            *(lane.waypoints for lane in road.lanes_within(x - reach, y - reach, x + reach, y + reach)),
        ]
    )
    is_near = np.hypot(waypoints["x"] - x, waypoints["y"] - y) < reach
    firsts = np.flatnonzero(is_near[:-1] & (waypoints["lane"][:-1] == waypoints["lane"][1:]))
    segments = Segments(waypoints[firsts], waypoints[firsts + 1], network.lanes[waypoints["lane"][firsts]])
    lines = [quads for side in SIDES for quads in markings(network, segments, side)]
    return _edge_quads(road, np.array([x, y]), reach), np.concatenate([paint_near(road, x, y, reach), *lines])


def _edge_quads(road: Road, middle: Points, reach: float) -> Points:
    ends = kerb_ends(road.outline)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    near = np.flatnonzero((np.linalg.norm(ends[:, 0] - middle, axis=1) < reach + lengths) & (lengths > 0))
    counts = np.ceil(lengths[near] / PIECE).astype(int)
    piece = np.repeat(near, counts)
    step = (ends[piece, 1] - ends[piece, 0]) / np.repeat(counts, counts)[:, None]
    start = ends[piece, 0] + step * count_up(counts)[:, None]
    outwards = EDGE_WIDTH * step[:, ::-1] * (1, -1) / np.linalg.norm(step, axis=1, keepdims=True)
    corners = np.stack([start, start + outwards, start + step + outwards, start + step], axis=1)
    heights, _ = road.surface(corners[..., 0], corners[..., 1], road.outline["z"][piece, None])
    return np.concatenate([corners, np.reshape(heights, (-1, 4, 1))], axis=-1)


def _is_beyond_crest(road: Road, eye: Points, points: Points) -> NDArray[np.bool_]:
    cells = np.round(points / SIGHT_CELL) @ (1.0, 1e5, 1e10)
    _, firsts, inverse = np.unique(cells, return_index=True, return_inverse=True)
    x, y, z = np.moveaxis(eye + SIGHT_SAMPLES * (points[firsts] - eye), -1, 0)
    return np.asarray((road.surface(x, y, z)[0] > z + CLEARANCE).any(axis=0)[inverse])


def _is_behind_actor(projection: Perspective, view: View, points: Points) -> NDArray[np.bool_]:
    """Within the frame of an actor that is nearer."""
    actors = view.actors if view.seen_from == "chase" else view.actors[~among(view.actors["id"], view.ego["id"])]
    floors = place(BOX, actors)
    roofs = floors + np.nan_to_num(actors["height"])[:, None, None] * (0, 0, 1)
    corners = projection.project(np.concatenate([floors, roofs], axis=1))
    seen = projection.project(points)[:, None]
    is_framed = ((seen > corners.min(axis=1)) & (seen < corners.max(axis=1))).all(axis=-1)
    nearest = np.linalg.norm(floors - projection.origin, axis=-1).min(axis=1)
    is_further = np.linalg.norm(points - projection.origin, axis=1)[:, None] > nearest
    return np.asarray((is_framed & is_further).any(axis=1))
