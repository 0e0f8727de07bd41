"""Road users and props as meshes. Each stands on the origin and faces along x, at a usual size in metres."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from carla_ssm.hud.draw.geometry import Points
from carla_ssm.hud.draw.theme import Colour
from carla_ssm.hud.draw.world.mesh import (
    LAMP,
    PAINT,
    SHADOW,
    Mesh,
    block,
    copies,
    decal,
    faces,
    join,
    lathe,
    limb,
    poses,
    rectangle,
)

GLASS: Colour = (44, 60, 78)
RUBBER: Colour = (30, 31, 35)
TRIM: Colour = (50, 53, 60)
METAL: Colour = (196, 201, 208)
WHITE: Colour = (240, 240, 236)
SKIN: Colour = (226, 178, 146)
HAIR: Colour = (70, 50, 40)
TROUSERS: Colour = (44, 54, 82)
HEADLAMP: Colour = (250, 248, 228)
TAIL_LAMP: Colour = (128, 28, 32)
BRAKE_LAMP: Colour = (255, 58, 48)
SHADOW_LIFT = 0.07  # m. A recorded vehicle sits a little below the map's surface
STRIDES = 12  # poses in a walker's two steps
RIGHT, FRONT, LEFT, BACK = range(4)  # the sides of a block


class ActorMesh(NamedTuple):
    mesh: Mesh
    size: tuple[float, float, float]  # m: the length, width and height that it is drawn at


@cache
def car(is_braking: bool) -> ActorMesh:
    body = block(
        rectangle(-2.22, 2.22, 0.88, 0.22),
        rectangle(-2.3, 2.3, 0.93, 0.52),
        rectangle(-2.27, 2.24, 0.93, 0.8),
        rectangle(-2.16, 1.25, 0.86, 0.98),
    )
    cabin = block(rectangle(-1.72, 1.15, 0.85, 0.98), rectangle(-1.1, 0.35, 0.68, 1.45))
    roof = block(rectangle(-1.1, 0.35, 0.68, 1.45), rectangle(-0.9, 0.15, 0.56, 1.5))
    windows = [decal(cabin[end], (0.06, 0.94), (0.1, 0.94)) for end in (FRONT, BACK)]
    windows += [
        decal(cabin[side], span, (0.08, 0.9)) for side in (LEFT, RIGHT) for span in ((0.07, 0.48), (0.52, 0.93))
    ]
    bumpers = [decal(body[end], (0.03, 0.97), (0.0, 0.55)) for end in (FRONT, BACK)]
    parts = [
        faces(np.concatenate([body, cabin, roof]), material=PAINT),
        faces(windows, GLASS),
        faces(bumpers, TRIM),
        _lamps(body[4 + FRONT], body[4 + BACK], (0.4, 0.95), is_braking),
        _wheels((-1.38, 1.42), 0.95, 0.34),
    ]
    return ActorMesh(join(parts), (4.6, 1.9, 1.5))


@cache
def van(is_braking: bool) -> ActorMesh:
    body = block(
        rectangle(-2.8, 2.8, 0.98, 0.3),
        rectangle(-2.8, 2.75, 0.98, 1.05),
        rectangle(-2.8, 2.05, 0.98, 1.3),
        rectangle(-2.76, 1.3, 0.9, 2.15),
        rectangle(-2.66, 0.9, 0.78, 2.3),
    )
    windows = [
        decal(body[8 + FRONT], (0.06, 0.94), (0.06, 0.92)),
        decal(body[8 + BACK], (0.1, 0.48), (0.15, 0.8)),
        decal(body[8 + BACK], (0.52, 0.9), (0.15, 0.8)),
        decal(body[8 + LEFT], (0.03, 0.27), (0.06, 0.85)),
        decal(body[8 + RIGHT], (0.73, 0.97), (0.06, 0.85)),
    ]
    parts = [
        faces(body, material=PAINT),
        faces(windows, GLASS),
        faces([decal(body[end], (0, 1), (0.0, 0.32)) for end in (FRONT, BACK)], TRIM),
        _lamps(body[FRONT], body[BACK], (0.62, 0.95), is_braking),
        _wheels((-1.65, 1.8), 1.0, 0.38),
    ]
    return ActorMesh(join(parts), (5.6, 2.0, 2.3))


@cache
def lorry(is_braking: bool) -> ActorMesh:
    cab = block(rectangle(2.6, 4.5, 1.2, 0.45), rectangle(2.6, 4.5, 1.2, 1.6), rectangle(2.6, 4.25, 1.14, 2.85))
    chassis = block(rectangle(-4.5, 2.6, 1.15, 0.55), rectangle(-4.5, 2.6, 1.15, 1.1))
    load = block(rectangle(-4.5, 2.45, 1.25, 1.1), rectangle(-4.5, 2.45, 1.25, 3.4))
    windows = [decal(cab[4 + FRONT], (0.05, 0.95), (0.1, 0.85))]
    windows += [decal(cab[4 + side], (0.15, 0.85), (0.15, 0.8)) for side in (LEFT, RIGHT)]
    doors = [decal(load[BACK], span, (0.04, 0.96)) for span in ((0.04, 0.49), (0.51, 0.96))]
    stripes = [decal(load[side], (0, 1), (0.12, 0.3)) for side in (LEFT, RIGHT)]
    parts = [
        faces(np.concatenate([cab, stripes]), material=PAINT),
        faces(chassis, TRIM),
        faces(load, WHITE),
        faces(doors, METAL),
        faces(windows, GLASS),
        _lamps(cab[FRONT], chassis[BACK], (0.25, 0.6), is_braking),
        _wheels((-3.0, -1.9, 3.3), 1.25, 0.5),
    ]
    return ActorMesh(join(parts), (9.0, 2.5, 3.4))


@cache
def bus(is_braking: bool) -> ActorMesh:
    body = block(
        rectangle(-5.5, 5.5, 1.23, 0.32),
        rectangle(-5.5, 5.5, 1.23, 1.3),
        rectangle(-5.45, 5.35, 1.2, 2.8),
        rectangle(-5.3, 5.1, 1.05, 3.0),
    )
    windows = [decal(body[4 + end], (0.05, 0.95), (0.08, 0.88)) for end in (FRONT, BACK)]
    for start in np.arange(0.02, 0.95, 0.138):
        windows += [decal(body[4 + side], (start, start + 0.128), (0.1, 0.82)) for side in (LEFT, RIGHT)]
    parts = [
        faces(body, material=PAINT),
        faces(windows, GLASS),
        _lamps(body[FRONT], body[BACK], (0.4, 0.65), is_braking),
        _wheels((-3.1, 3.3), 1.25, 0.48),
    ]
    return ActorMesh(join(parts), (11.0, 2.5, 3.0))


@cache
def walker(stride: int) -> ActorMesh:
    """At rest for stride 0."""
    swing = 0.32 * math.sin(stride * math.tau / STRIDES)
    legs = [limb((side * swing, side * 0.1, 0), (0, side * 0.09, 0.92), 0.16) for side in (-1, 1)]
    arms = [limb((-0.7 * side * swing, side * 0.26, 0.86), (0, side * 0.24, 1.46), 0.1) for side in (-1, 1)]
    trunk = block(
        rectangle(-0.12, 0.12, 0.18, 0.88), rectangle(-0.13, 0.14, 0.21, 1.4), rectangle(-0.07, 0.07, 0.13, 1.52)
    )
    parts = [faces(legs, TROUSERS), faces(np.concatenate([trunk, *arms]), material=PAINT), _head(0, 1.52)]
    return ActorMesh(join(parts), (0.5, 0.5, 1.8))


@cache
def cyclist() -> ActorMesh:
    tyre = _on_axle(lathe([(0.28, -0.025), (0.34, -0.025), (0.34, 0.025), (0.28, 0.025), (0.28, -0.025)], 12))
    tubes = [
        ((-0.5, 0.34), (-0.2, 0.85)),
        ((-0.05, 0.3), (0.4, 0.85)),
        ((0.5, 0.34), (0.36, 1.0)),
        ((-0.5, 0.34), (-0.05, 0.3)),
    ]
    frame = [limb((x0, 0, z0), (x1, 0, z1), 0.05) for (x0, z0), (x1, z1) in tubes]
    legs = []
    for side, knee, foot in ((-0.13, 0.74, 0.42), (0.13, 0.6, 0.18)):
        legs += [limb((0.1, side, knee), (-0.24, side, 0.95), 0.15), limb((-0.04, side, foot), (0.1, side, knee), 0.11)]
    arms = [limb((0.38, side, 1.0), (0.08, 0.8 * side, 1.38), 0.09) for side in (-0.25, 0.25)]
    parts = [
        faces([tyre + np.array([x, 0, 0.34]) for x in (-0.51, 0.51)], RUBBER),
        faces(frame, METAL),
        faces(legs, TROUSERS),
        faces([limb((-0.24, 0, 0.92), (0.08, 0, 1.42), 0.24, 0.38), *arms], material=PAINT),
        _head(0.15, 1.42),
    ]
    return ActorMesh(join(parts), (1.7, 0.6, 1.7))


@cache
def crate() -> ActorMesh:
    body = block(rectangle(-0.5, 0.5, 0.5, 0), rectangle(-0.5, 0.5, 0.5, 1))
    bands = [decal(side, (0, 1), (0.6, 0.8)) for side in body[:4]]
    return ActorMesh(join([faces(body, material=PAINT), faces(bands, WHITE)]), (1.0, 1.0, 1.0))


@cache
def drum() -> ActorMesh:
    body = lathe([(0.5, 0), (0.5, 0.6), (0.5, 0.8), (0.5, 1), (0, 1)], 12).reshape(4, -1, 4, 3)
    return ActorMesh(join([faces(body[[0, 2, 3]], material=PAINT), faces(body[1], WHITE)]), (1.0, 1.0, 1.0))


@cache
def shadow() -> Mesh:
    """Under an actor one metre long and wide, darker towards its middle."""
    return faces([rectangle(-half, half, half + 0.02, SHADOW_LIFT) for half in (0.505, 0.47)], material=SHADOW)


def _on_axle(corners: Points) -> Points:
    """What was turned about the z axis, laid along the y axis."""
    return np.asarray(corners[..., [1, 2, 0]])


def _wheels(axles: tuple[float, ...], half_track: float, radius: float) -> Mesh:
    tread = _on_axle(lathe([(radius, -0.26), (radius, 0.0)], 10))
    wall = tread[:, 3][[(0, 1, 2, 3), (0, 3, 4, 5), (0, 5, 6, 7), (0, 7, 8, 9)],]
    hub = 0.6 * wall + np.array([0, 0.01, 0])
    wheel = join([faces(np.concatenate([tread, wall]), RUBBER), faces(hub, METAL)])
    centres = np.array([(x, side * half_track, radius) for x in axles for side in (1, -1)])
    return copies(wheel, poses(centres, np.where(centres[:, 1] > 0, 0, math.pi)))


def _lamps(front: Points, back: Points, up: tuple[float, float], is_braking: bool) -> Mesh:
    """With the grille and the number plate between them."""
    spans = ((0.03, 0.25), (0.75, 0.97))
    parts = [
        faces([decal(front, span, up) for span in spans], HEADLAMP, LAMP),
        faces([decal(back, span, up) for span in spans], BRAKE_LAMP if is_braking else TAIL_LAMP, LAMP),
        faces(decal(front, (0.3, 0.7), up), TRIM),
        faces(decal(back, (0.38, 0.62), (up[0] - 0.2, up[1] - 0.3), layer=2), WHITE),
    ]
    return join(parts)


def _head(x: float, neck: float) -> Mesh:
    profile = [(0.05, 0), (0.1, 0.07), (0.115, 0.17), (0.085, 0.25), (0, 0.28)]
    rings = (lathe(profile, 8) + np.array([x, 0, neck])).reshape(4, -1, 4, 3)
    return join([faces(rings[:2], SKIN), faces(rings[2:], HAIR)])
