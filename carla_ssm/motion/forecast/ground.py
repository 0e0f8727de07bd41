"""The height and grade under a moving actor: the map's where there is one, and otherwise the last known grade."""

import math
from typing import NamedTuple

from carla_ssm.jit import inlined, subroutine
from carla_ssm.motion.forecast.segments import TrackRow
from carla_ssm.road import Road
from carla_ssm.road.lookup import ahead_of, bucket, cell, item_in, left_of, surface
from carla_ssm.road.tables import CELL, LEVEL_GAP, NO_NETWORK, Network
from carla_ssm.scene.actor import OBSTACLE, ActorRow

STEP = 8.0  # m between looks at a road that slopes
OFF_ROAD_STEP = 16.0  # m
GENTLE = 0.01  # rad. Where only the height matters, a lesser grade counts as none
SAME_HEIGHT = 0.2  # m
DECK = 0.5  # m by which a pillar may reach into the deck that it carries
SHORTEST_SPAN = 2.0  # m, of a bar

Place = tuple[float, float, float, float]  # x and y, and the cosine and sine of the course


class Ground(NamedTuple):
    level: float  # m, of the road that the actor follows
    lift: float  # m from there up to the actor: large for one that is parked underground
    grade: float  # rad, along the actor's course
    known_level: float  # m, where the level last came from the map or the source rather than from a held grade
    stride: float  # m that may pass before the next look


def network_of(road: Road | None) -> Network:
    return road.tables.network if road else NO_NETWORK


@inlined
def known_z(actor: ActorRow) -> float:
    """nan for an actor that was given no height, and so stands on the road."""
    return math.nan if actor.z_omitted and actor.z == 0 else float(actor.z)


@subroutine
def _look(network: Network, place: Place, z: float, is_rough: bool) -> tuple[float, float, float]:
    """As `surface`. A rough look takes the first level lane at this height, out of a junction's dozens."""
    x, y, cos, sin = place
    first, end = bucket(network.grid, cell(x), cell(y))
    if first == end:
        return math.nan, math.nan, 0.0
    if is_rough and not math.isnan(z):
        for slot in range(first, end):
            seed = network.waypoints[item_in(network.grid, slot)]
            is_under = abs(ahead_of(seed, x, y)) < CELL and abs(left_of(seed, x, y)) < seed.width
            is_level = abs(seed.grade) < GENTLE or seed.level_radius > 3 * CELL
            if is_under and is_level and abs(seed.z - z) < SAME_HEIGHT:
                return seed.z, 0.0, max(seed.level_radius - 3 * CELL, 0.0)
    return surface(network, x, y, z, cos, sin)


@subroutine
def ground_under(actor: ActorRow, network: Network, cos: float, sin: float) -> Ground:
    if len(network.lanes) == 0:
        return Ground(actor.z, 0.0, actor.grade, actor.z, math.inf)
    z = known_z(actor)
    is_rough = not actor.has_torque and actor.kind != OBSTACLE
    level, grade, flat_radius = _look(network, (actor.x, actor.y, cos, sin), z, is_rough)
    if math.isnan(level):
        return Ground(actor.z, 0.0, actor.grade, actor.z, OFF_ROAD_STEP)
    return Ground(level, 0.0 if math.isnan(z) else z - level, grade, level, max(flat_radius, STEP))


@inlined
def set_level(track: TrackRow, actor: ActorRow, network: Network, ground: Ground) -> None:
    """Tell a track that has its shape how it stands to the ground."""
    if actor.kind == OBSTACLE:
        track.headroom = max(actor.height - DECK, LEVEL_GAP)
    if len(network.lanes):
        track.lift = max(ground.lift, 0.0)
        return
    span = max(actor.length, actor.width)
    track.lift = math.nan
    track.grade = -actor.grade if actor.speed < 0 else actor.grade
    track.may_hang = actor.kind == OBSTACLE and span >= SHORTEST_SPAN and actor.height <= max(1.0, span / 4)


@inlined
def ground_after(ground: Ground, network: Network, distance: float, place: Place, needs_grade: bool) -> Ground:
    """The ground at a place a signed distance further on. `needs_grade` says whether more than its height matters."""
    guess = ground.level + ground.grade * distance
    stride = ground.stride
    if abs(distance) < stride - OFF_ROAD_STEP:  # Still on ground that is known to be flat, or there is no map.
        return Ground(guess, ground.lift, ground.grade, ground.known_level, stride - abs(distance))
    is_rough = not needs_grade and abs(ground.grade) < GENTLE
    level, grade, flat_radius = _look(network, place, guess, is_rough)
    if abs(level - guess) < LEVEL_GAP:
        return Ground(level, ground.lift, grade, level, max(flat_radius, STEP))
    return Ground(guess, ground.lift, ground.grade, ground.known_level, OFF_ROAD_STEP)


@inlined
def heights(actor: ActorRow, start: Ground, end: Ground) -> tuple[float, float, float]:
    """The arguments of `set_heights` for a step. An actor that is not on the road below or above it keeps its z."""
    if abs(start.lift) > LEVEL_GAP:
        return actor.z, actor.z, actor.z
    return start.level + start.lift, end.level + start.lift, end.known_level + start.lift
