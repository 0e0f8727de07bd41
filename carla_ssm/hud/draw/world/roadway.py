"""Stretches of lane as faces: the surface, its markings, its verges, and the underside of a bridge."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Points, count_up, positions
from carla_ssm.hud.draw.theme import Colour
from carla_ssm.hud.draw.world.mesh import GROUND, Mesh, faces, join
from carla_ssm.hud.draw.world.terrain import GRASS
from carla_ssm.road import Road
from carla_ssm.road.geometry import DASH, DASH_PERIOD, NARROWEST, SIDES, border, stripes
from carla_ssm.road.tables import Network

ASPHALT: Colour = (84, 88, 97)
PAVEMENT: Colour = (172, 171, 168)
GRAVEL: Colour = (150, 148, 126)
CONCRETE: Colour = (200, 200, 196)
MARKING: Colour = (244, 244, 238)
OVERLAP = 0.03  # m by which lanes are widened, so that no seam shows
LINE_WIDTH = 0.15  # m
LIFT = 0.015  # m between the layers of the road
DECK_THICKNESS = 0.9  # m
FILL_MARGIN = 0.3  # m short of the road's edge at which a junction's fill ends, so that the kerb stays smooth
WIDEST_FILL = 7.0  # m
STEEPEST_FILL = 0.7  # m that it may widen along a segment. A larger jump is a corner, which it must not cut


class Segments(NamedTuple):
    """Straight pieces of lane."""

    starts: NDArray[np.void]  # of WAYPOINT
    ends: NDArray[np.void]
    lanes: NDArray[np.void]  # of LANE

    def where(self, mask: NDArray[np.bool_]) -> "Segments":
        return Segments(self.starts.compress(mask), self.ends.compress(mask), self.lanes.compress(mask))

    def line(self, side: str, outwards: float = 0.0, lift: float = 0.0) -> Points:
        """(segments, 2, 3): along one border, moved away from the lane and up [m]."""
        return np.stack([border(each, side, outwards, lift) for each in (self.starts, self.ends)], axis=1)


def cut_segments(network: Network, firsts: NDArray[np.int64], lasts: NDArray[np.int64]) -> Segments:
    """The more that a stretch bends, sideways or upwards, the shorter its segments are."""
    first = network.waypoints[firsts]
    last = network.waypoints[lasts]
    bend = abs(last["heading"] - first["heading"]) + 4 * abs(last["grade"] - first["grade"])
    bend += abs(last["width"] - first["width"]) / 10
    counts = np.minimum(np.ceil(np.sqrt(bend / 0.008) + 1e-9), lasts - firsts).astype(int)
    stretch = np.repeat(np.arange(len(counts)), counts)
    order = count_up(counts)
    starts, ends = (firsts[stretch] + (lasts - firsts)[stretch] * (order + end) // counts[stretch] for end in (0, 1))
    segments = Segments(network.waypoints[starts], network.waypoints[ends], network.lanes[first["lane"][stretch]])
    return segments.where(np.maximum(segments.starts["width"], segments.ends["width"]) > NARROWEST)


def road_mesh(road: Road, segments: Segments, is_bridge: NDArray[np.bool_]) -> Mesh:
    is_paved = segments.lanes["is_paved"]
    is_turning = segments.lanes["is_driving"] & (segments.lanes["junction"] >= 0)
    parts = [
        faces(_surface(segments.where(is_paved), 0.0), ASPHALT, GROUND),
        faces(_surface(segments.where(~is_paved), -LIFT), PAVEMENT, GROUND),
        faces(_surface(segments.where(is_bridge), -DECK_THICKNESS)[:, ::-1], CONCRETE),
    ]
    for side in SIDES:
        room = np.zeros((len(is_paved), 2))
        room[is_turning] = _room_beside(road, segments.where(is_turning), side)
        has_room = room.max(axis=1) > FILL_MARGIN
        is_outermost = (segments.lanes[side] < 0) & ~has_room
        parts += _junction_fill(road, segments.where(has_room), (room[has_room] - FILL_MARGIN).clip(0), side)
        parts += _verges(segments.where(is_outermost & ~is_bridge), side)
        parts += _fascias(segments.where(is_outermost & is_bridge), side)
        parts += [faces(quads, MARKING, GROUND) for quads in markings(road.tables.network, segments, side)]
    return join(parts)


def _between(inner: Points, outer: Points, side: str) -> Points:
    """The faces between two lines, of which `outer` is further to that side."""
    right, left = (inner, outer) if side == "left" else (outer, inner)
    return np.concatenate([right, left[:, ::-1]], axis=1)


def _surface(segments: Segments, lift: float) -> Points:
    return _between(segments.line("right", OVERLAP, lift), segments.line("left", OVERLAP, lift), "left")


def _room_beside(road: Road, segments: Segments, side: str) -> Points:
    """(segments, 2): how far [m] the road goes on beyond one border, at each end."""
    waypoints = np.concatenate([segments.starts, segments.ends])
    poses = np.column_stack([positions(waypoints), waypoints["heading"]])
    to_edge = [getattr(frenet, side, 0.0) for frenet in road.to_frenets(poses, [None] * len(poses))]
    room = (to_edge - waypoints["width"] / 2).reshape(2, -1).T.clip(0, WIDEST_FILL)
    return np.asarray(np.minimum(room, room[:, ::-1] + STEEPEST_FILL))


def _junction_fill(road: Road, segments: Segments, room: Points, side: str) -> Iterator[Mesh]:
    """A junction's lanes leave gaps between them, which are road all the same."""
    outer = np.stack([border(segments.starts, side, room[:, 0]), border(segments.ends, side, room[:, 1])], axis=1)
    heights = road.surface(outer[..., 0], outer[..., 1], outer[..., 2])[0]
    outer[..., 2] = np.minimum(outer[..., 2], heights) - LIFT / 2
    yield faces(_between(segments.line(side, 0.0, -LIFT / 2), outer, side), ASPHALT, GROUND)


def _verges(segments: Segments, side: str) -> Iterator[Mesh]:
    """A strip of gravel, and a bank from it down into the ground."""
    edge = segments.line(side, 0.0, -2 * LIFT)
    brink = segments.line(side, 0.6, -0.08)
    foot = segments.line(side, 3.2, -1.7)
    yield faces(_between(edge, brink, side), GRAVEL, GROUND)
    yield faces(_between(brink, foot, side), GRASS.mean(axis=0), GROUND)


def _fascias(segments: Segments, side: str) -> Iterator[Mesh]:
    wall = _between(segments.line(side, OVERLAP, 0.5), segments.line(side, OVERLAP, -DECK_THICKNESS), side)
    yield faces([wall, wall[:, ::-1]], CONCRETE)


def markings(network: Network, segments: Segments, side: str) -> Iterator[Points]:
    """(quads, 4, 3) of paint."""
    for stripe in stripes(network, segments.starts["lane"], side):
        marked = segments.where(stripe.lanes)
        painted = _stripe(marked, side, stripe.outwards)
        yield _dashes(marked, painted) if stripe.is_dashed else painted


def _stripe(segments: Segments, side: str, offset: float) -> Points:
    inner = segments.line(side, offset - LINE_WIDTH / 2, LIFT)
    outer = segments.line(side, offset + LINE_WIDTH / 2, LIFT)
    return _between(inner, outer, side)


def _dashes(segments: Segments, painted: Points) -> Points:
    """The parts of the stripes that are painted. A segment is shorter than the period, so it has two at most."""
    start = segments.starts["along"]
    length = np.maximum(segments.ends["along"] - start, 1e-9)
    first_dash = start // DASH_PERIOD * DASH_PERIOD
    parts = []
    for dash in (first_dash, first_dash + DASH_PERIOD):
        shares = np.clip(
            (np.column_stack([dash, dash + DASH, dash + DASH, dash]) - start[:, None]) / length[:, None], 0, 1
        )
        begins = painted[:, [0, 0, 3, 3]]
        ends = painted[:, [1, 1, 2, 2]]
        parts.append((begins + shares[..., None] * (ends - begins))[shares[:, 0] < shares[:, 1]])
    return np.concatenate(parts)
