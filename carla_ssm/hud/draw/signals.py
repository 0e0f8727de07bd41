"""Lights and signs as symbols on the screen, and their stop lines in the colour that they show."""

import cmath
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from carla_ssm.hud.draw.canvas import Canvas, TextStyle
from carla_ssm.hud.draw.geometry import Area, Points, arc
from carla_ssm.hud.draw.projection import Overhead, Perspective, Projection
from carla_ssm.hud.draw.theme import MARKING, MUTED, NIGHT, PANEL, RULE, TEXT, UNKNOWN, Colour
from carla_ssm.hud.view import View
from carla_ssm.road import Road, Signal
from carla_ssm.road.paint import line_quad, paint_near

LAMPS: dict[str, Colour] = {"red": (255, 56, 48), "yellow": (255, 200, 40), "green": (40, 224, 150)}  # from the top
SIGN_RED: Colour = (206, 32, 44)
NEXT_RANGE = 150.0  # m within which the next signal is announced
CAMERA_RANGE = 70.0  # m within which signals are marked in a camera's picture
POLE_RANGE = 40.0  # m from a pole to its stop lines
BESIDE = 1.6  # m from the end of a stop line to its light's symbol
SYMBOL_HEIGHT = 3.0  # m above a pole's foot
NEXT_SIZE = (132.0, 64.0)


def signals_near(road: Road | None, point: Points, reach: float) -> list[Signal]:
    """Those that govern a lane."""
    if road is None or not road.signals:
        return []
    signals, places = _signals(road)
    return [signals[index] for index in np.flatnonzero(abs(places - complex(*point[:2])) < reach).tolist()]


@lru_cache(maxsize=2)
def _signals(road: Road) -> tuple[list[Signal], np.typing.NDArray[np.complex128]]:
    signals = [signal for signal in road.signals.values() if signal.stop_lines]
    return signals, np.array([complex(signal.x, signal.y) for signal in signals], complex)


def draw_paint(canvas: Canvas, projection: Overhead, view: View) -> None:
    road = view.tick.road
    x, y = projection.middle
    if road and len(quads := paint_near(road, x, y, projection.reach + 10)):
        canvas.fill(projection.project(quads), MARKING, 0.6)
    for signal in signals_near(road, projection.middle, projection.reach + POLE_RANGE):
        _draw_lit_lines(canvas, projection, view, signal)


def draw_from_above(canvas: Canvas, projection: Overhead, view: View) -> None:
    size = min(max(0.9 * projection.zoom, 6.0), 12.0)
    for signal in signals_near(view.tick.road, projection.middle, projection.reach + POLE_RANGE):
        place = _beside_line(signal) if signal.kind == "light" else complex(signal.x, signal.y)
        x, y = projection.project(np.array([place.real, place.imag]))
        _draw_symbol(canvas, (x, y), size, signal, _state(view, signal))


def draw_over_picture(canvas: Canvas, projection: Perspective, view: View) -> None:
    """Those that face the camera. They show what the monitor knows, whatever the picture has."""
    for signal, x, y in _facing(projection, view):
        _draw_lit_lines(canvas, projection, view, signal)
        _draw_symbol(canvas, (x, y), 11.0, signal, _state(view, signal))


def draw_next(canvas: Canvas, right: float, top: float, view: View) -> None:
    """The ego's next signal, and how far off it is."""
    ahead = view.risk.signal
    if ahead is None or view.tick.road is None or ahead.distance > NEXT_RANGE or ahead.state == "off":
        return
    area = Area(right - NEXT_SIZE[0], top, *NEXT_SIZE)
    canvas.panel(area, PANEL, 0.94, radius=8)
    _draw_symbol(canvas, (area.left + 32, area.centre[1]), 17.0, view.tick.road.signals[ahead.id], ahead.state or "")
    canvas.text(f"{max(ahead.distance, 0):.0f} m", area.right - 12, area.top + 39, TextStyle(20), "right")


def _state(view: View, signal: Signal) -> str:
    return view.tick.scene.signals.get(signal.id, "unknown" if signal.kind == "light" else "")


def _beside_line(light: Signal) -> complex:
    """At the end nearer to its pole. CARLA's poles stand across the junction, in front of other lights' traffic."""
    ends = [
        complex(line.x, line.y) + cmath.rect(line.width / 2 + BESIDE, line.heading + side * math.pi / 2)
        for line in light.stop_lines
        for side in (1, -1)
    ]
    to_left = cmath.rect(1.0, light.heading + math.pi / 2)
    ends.sort(key=lambda end: (end / to_left).real)
    return min(ends[0], ends[-1], key=lambda end: abs(end - complex(light.x, light.y)))


def _facing(projection: Perspective, view: View) -> Iterator[tuple[Signal, float, float]]:
    for signal in signals_near(view.tick.road, projection.origin, CAMERA_RANGE):
        x, y = projection.project(np.array([signal.x, signal.y, signal.z + SYMBOL_HEIGHT]))
        looks_along = projection.axes[:2, 2] @ (math.cos(signal.heading), math.sin(signal.heading))
        if looks_along > 0.7 and math.isfinite(x):
            yield signal, x, y


def _draw_lit_lines(canvas: Canvas, projection: Projection, view: View, signal: Signal) -> None:
    colour = {**LAMPS, "unknown": UNKNOWN}.get(_state(view, signal))
    if colour and signal.kind == "light":
        quads = projection.project(np.array([line_quad(line, 0.6) for line in signal.stop_lines]))
        canvas.fill(quads[np.isfinite(quads).all(axis=(1, 2))], colour, 0.9)


def _draw_symbol(canvas: Canvas, place: tuple[float, float], size: float, signal: Signal, state: str) -> None:
    """`size` is its radius. A lamp's place tells its colour too."""
    x, y = place
    if signal.kind == "light":
        housing = Area(x - 0.62 * size, y - 1.55 * size, 1.24 * size, 3.1 * size)
        canvas.pill(housing.inset(-1), UNKNOWN if state == "unknown" else MUTED, radius=0.5 * size)
        canvas.pill(housing, NIGHT, radius=0.45 * size)
        if state == "unknown":
            canvas.text("?", x, y + 0.55 * size, TextStyle(round(1.5 * size), UNKNOWN, True), "centre")
            return
        for order, (name, colour) in enumerate(LAMPS.items()):
            canvas.fill(arc(x, y + (order - 1) * 0.95 * size, 0.42 * size, count=16), colour if name == state else RULE)
        return
    alpha = 0.35 if state == "off" else 1.0
    if signal.kind == "stop":
        canvas.fill(arc(x, y, 1.4 * size, math.pi / 8, 17 * math.pi / 8, 9), SIGN_RED, alpha)
        canvas.text("STOP", x, y + 0.28 * size, TextStyle(round(0.75 * size), TEXT, True), "centre")
    elif signal.kind == "yield":
        for radius, colour in ((1.5, SIGN_RED), (0.8, TEXT)):
            canvas.fill(arc(x, y - 0.2 * size, radius * size, math.pi / 2, 2.5 * math.pi, 4), colour, alpha)
    else:
        for radius, colour in ((1.2, SIGN_RED), (0.92, TEXT)):
            canvas.fill(arc(x, y, radius * size), colour)
        limit = f"{signal.limit * 3.6:.0f}" if signal.limit < math.inf else "/"
        canvas.text(
            limit, x, y + 0.36 * size, TextStyle(round(size * (1 if len(limit) < 3 else 0.8)), NIGHT, True), "centre"
        )
