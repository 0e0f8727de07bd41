"""Lights and signs as models, with their stop lines and the crossings. Traffic passes a model along x."""

import cmath
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from carla_ssm.hud.draw.geometry import Points
from carla_ssm.hud.draw.signals import LAMPS, SIGN_RED, signals_near
from carla_ssm.hud.draw.theme import UNKNOWN, Colour
from carla_ssm.hud.draw.world.mesh import GROUND, LAMP, Instances, Mesh, block, faces, join, lathe, poses, rectangle
from carla_ssm.hud.draw.world.models import METAL, TRIM, WHITE
from carla_ssm.hud.draw.world.roadway import LIFT, MARKING
from carla_ssm.hud.draw.world.scenery import UNMOVED
from carla_ssm.road import Road, Signal
from carla_ssm.road.paint import paint_near
from carla_ssm.scene import SignalStates
from carla_ssm.sources.picture import Picture

PAINT_RANGE = 120.0  # m
SIGN_HEIGHT = 2.3  # m, of its middle
HEAD_HEIGHT = 3.0  # m, of a light's middle lamp
ARM_HEIGHT = 5.2  # m, likewise, over the road
BEYOND_LINE = 20.0  # m
DARK: Colour = (52, 54, 58)
_STROKES = {  # of a seven-segment figure: left, bottom, right and top, in a box of 3 by 5
    "a": (0, 4, 3, 5), "b": (2, 2, 3, 5), "c": (2, 0, 3, 3), "d": (0, 0, 3, 1),
    "e": (0, 0, 1, 3), "f": (0, 2, 1, 5), "g": (0, 2, 3, 3), "i": (1, 0, 2, 5),
}  # fmt: skip
_FIGURES = {
    "0": "abcdef", "1": "i", "2": "abged", "3": "abgcd", "4": "fgbc", "5": "afgcd", "6": "afgcde", "7": "abc",
    "8": "abcdefg", "9": "abcdfg", "S": "afgcd", "T": "ai", "O": "abcdef", "P": "abefg",
}  # fmt: skip


def signal_models(road: Road | None, states: SignalStates, picture: Picture, visibility: float) -> Iterator[Instances]:
    if road is None:
        return
    if len(paint := paint_near(road, picture.x, picture.y, PAINT_RANGE)):
        yield Instances(faces(paint + np.array([0, 0, 2 * LIFT]), MARKING, GROUND), UNMOVED)
    for signal in signals_near(road, np.array([picture.x, picture.y]), visibility):
        foot = poses(np.array([[signal.x, signal.y, signal.z]]), signal.heading)
        if signal.kind == "light":
            state = states.get(signal.id, "unknown")
            yield Instances(_light(state, _over_lane(signal)), foot)
        else:
            yield Instances(_sign(signal.kind, signal.limit), foot)


def _over_lane(signal: Signal) -> complex:
    """Where a second head hangs, ahead and left of the pole [m]: beyond the line, so that it is seen from there."""
    line = signal.stop_lines[0]
    offset = complex(line.x - signal.x, line.y - signal.y) * cmath.rect(1.0, -signal.heading)
    return complex(max(round(offset.real + BEYOND_LINE), 0), round(offset.imag))


@cache
def _light(state: str, reach: complex) -> Mesh:
    top = ARM_HEIGHT + 0.9
    side = 0.04j * cmath.rect(1.0, cmath.phase(reach))
    boom = np.array([(corner.real, corner.imag, top) for corner in (-side, reach - side, reach + side, side)])
    hanging = _head(state, ARM_HEIGHT)
    return join(
        [
            _pole(top + 0.1),
            _head(state, HEAD_HEIGHT),
            faces(block(boom, boom + np.array([0, 0, 0.1])), METAL),
            hanging._replace(corners=hanging.corners + np.array([reach.real, reach.imag, 0])),
        ]
    )


def _head(state: str, height: float) -> Mesh:
    housing = block(rectangle(-0.2, 0.1, 0.33, height - 0.9), rectangle(-0.2, 0.1, 0.33, height + 0.9))
    lamps = []
    for order, (name, colour) in enumerate(LAMPS.items()):
        shown = UNKNOWN if state == "unknown" else (colour if name == state else DARK)
        lamps.append(faces(_plate(0.27, 8, height + 0.58 * (1 - order), -0.22), shown, LAMP))
    return join([faces(housing, TRIM), *lamps])


@cache
def _sign(kind: str, limit: float) -> Mesh:
    sides, radius = {"stop": (8, 0.55), "yield": (3, 0.65)}.get(kind, (12, 0.5))
    plate = _plate(radius, sides, SIGN_HEIGHT, -0.08)
    parts = [_pole(SIGN_HEIGHT), faces(plate, SIGN_RED, LAMP), faces(plate[:, ::-1], METAL)]
    if kind == "stop":
        return join([*parts, faces(_lettering("STOP", 0.055), WHITE, LAMP)])
    parts.append(faces(_plate(radius * (0.6 if kind == "yield" else 0.8), sides, SIGN_HEIGHT, -0.11), WHITE, LAMP))
    if limit < math.inf:
        parts.append(faces(_lettering(f"{limit * 3.6:.0f}", 0.06), TRIM, LAMP))
    return join(parts)


def _pole(height: float) -> Mesh:
    return faces(lathe([(0.06, 0), (0.05, height)], 5), METAL)


def _plate(radius: float, sides: int, height: float, x: float) -> Points:
    """(faces, 4, 3): an upright regular polygon whose top side is level."""
    angles = math.pi / 2 + (np.arange(sides) + 0.5) * math.tau / sides
    rim = np.column_stack([np.full(sides, x), -radius * np.cos(angles), height + radius * np.sin(angles)])
    return rim[[(0, index, index + 1, min(index + 2, sides - 1)) for index in range(1, sides - 1, 2)]]


def _lettering(text: str, unit: float) -> Points:
    """(faces, 4, 3), in the middle of a sign. `unit` is a stroke's width [m]."""
    quads = []
    for order, figure in enumerate(text):
        for left, bottom, right, top in (_STROKES[stroke] for stroke in _FIGURES[figure]):
            corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
            across, up = unit * (corners + np.array([4 * order - 2 * len(text) + 0.5, -2.5])).T
            quads.append(np.column_stack([np.full(4, -0.14), -across, SIGN_HEIGHT + up]))
    return np.array(quads)
