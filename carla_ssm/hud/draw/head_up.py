"""From the driver's seat: a strip in place of the panels, and pointers to threats that are out of sight.

All else is above the horizon, and is left out where it would cover a threat.
"""

import math
import re
from dataclasses import replace

import numpy as np

from carla_ssm.hud.draw.banner import HEIGHT
from carla_ssm.hud.draw.camera_overlay import FramedThreats
from carla_ssm.hud.draw.canvas import Canvas, TextStyle
from carla_ssm.hud.draw.cards import direction, draw_symbol, headline, is_ego_known
from carla_ssm.hud.draw.geometry import Area
from carla_ssm.hud.draw.signals import NEXT_SIZE
from carla_ssm.hud.draw.theme import ALERT_STYLES, MUTED, NIGHT, PANEL, RULE, TEXT, UNKNOWN, Colour, format_number, heat
from carla_ssm.hud.view import Mark, View

WIDEST_STRIP = 1200.0
GAUGE_WIDTH = 170.0
GAP = 8.0
POINTED_FROM = 3.0  # s to contact. A later one gets a pointer only if it causes the alert
MIRROR = (330.0, 84.0)
SIDE_MIRROR = (260.0, 104.0)
POINTER = (140.0, 116.0)
CHEVRON = np.array([(0, 0), (22, -34), (38, -34), (16, 0), (38, 34), (22, 34)])  # pointing left


def _strip_area(stage: Area) -> Area:
    width = min(stage.width - 32, WIDEST_STRIP)
    return Area(stage.centre[0] - width / 2, stage.bottom - HEIGHT - 12, width, HEIGHT)


def banner_area(stage: Area) -> Area:
    """The middle of the strip, between the speed and the time."""
    strip = _strip_area(stage)
    margin = GAUGE_WIDTH + GAP
    return strip._replace(left=strip.left + margin, width=strip.width - 2 * margin)


def mirror_areas(stage: Area) -> tuple[Area, Area, Area]:
    """On the left, in the middle and on the right."""
    left = Area(stage.left + 22, stage.top + 20, *SIDE_MIRROR)
    width = min(MIRROR[0], 2 * (stage.centre[0] - left.right - NEXT_SIZE[0] - 4 * GAP))  # The next signal needs room.
    middle = Area(stage.centre[0] - width / 2, left.top, width, MIRROR[1])
    return left, middle, left._replace(left=stage.right - 22 - left.width)


def signal_area(stage: Area) -> Area:
    """Left of the mirror on the right."""
    mirror = mirror_areas(stage)[2]
    return Area(mirror.left - 2 * GAP - NEXT_SIZE[0], mirror.top, *NEXT_SIZE)


def message_area(stage: Area) -> Area:
    """Under the mirrors, and between the pointers."""
    return Area(stage.left + 170, stage.top + SIDE_MIRROR[1] + 34, stage.width - 340, 38)


def with_one_time(view: View) -> View:
    """For the banner: the reason without its time, which the gauge beside it has."""
    risk = view.risk
    reason = re.sub(r", (\d+\.\d s|now)\b", "", risk.reason) if risk.cause else risk.reason
    return replace(view, risk=replace(risk, reason=reason))


def draw_dashboard(canvas: Canvas, stage: Area) -> None:
    """The top of it, which gives the eye a part of the car to steer by."""
    strip = _strip_area(stage)
    across = np.linspace(-1, 1, 33)
    rim = np.column_stack([(across + 1) * canvas.area.width / 2, strip.top - 30 + 30 * across**2])
    canvas.fill([*rim, (canvas.area.right, strip.top + 1), (0, strip.top + 1)], NIGHT)
    canvas.clear(NIGHT, Area(0, strip.top, canvas.area.width, canvas.area.bottom - strip.top))
    canvas.stroke(rim, RULE, 3.0)


def draw_speed(canvas: Canvas, stage: Area, view: View) -> None:
    area = _strip_area(stage)._replace(width=GAUGE_WIDTH)
    canvas.panel(area, PANEL, 0.94, radius=8)
    speed = view.ego["speed"][0] if is_ego_known(view) else math.nan
    style = TextStyle(42, UNKNOWN if math.isnan(speed) else TEXT, True)
    canvas.text(format_number(speed * 3.6, 0), area.right - 62, area.top + 47, style, "right")
    canvas.text("km/h", area.right - 55, area.top + 47, TextStyle(16, MUTED))


def draw_time(canvas: Canvas, stage: Area, view: View) -> None:
    """During an alert it is the alert's own, and otherwise t_c*."""
    strip = _strip_area(stage)
    area = strip._replace(left=strip.right - GAUGE_WIDTH, width=GAUGE_WIDTH)
    canvas.panel(area, PANEL, 0.94, radius=8)
    if view.risk.cause:
        canvas.text("in", area.left + 14, area.top + 47, TextStyle(20, MUTED))
        words = format_number(view.risk.cause.t_c)
        style = TextStyle(80, ALERT_STYLES[view.risk.alert].colour, True)
    else:
        draw_symbol(canvas, area.left + 14, area.top + 42, TextStyle(22, MUTED))
        words, style = headline(view)
    canvas.text(words, area.right - 30, area.top + 47, style._replace(size=0.53 * style.size), "right")
    if words != "?":
        canvas.text("s", area.right - 24, area.top + 47, TextStyle(16, MUTED))


def draw_pointers(canvas: Canvas, stage: Area, view: View, framed: FramedThreats) -> None:
    """To the first of the marked actors that are out of sight on the left, on the right and behind."""
    if not len(view.ego):
        return
    pointers: dict[Area, tuple[float, Mark]] = {}
    for mark in framed.outside:
        if len(mark.row) and (mark.is_loud or mark.t_c < POINTED_FROM):
            bearing = _bearing(view.ego[0], mark.row[0])
            pointers.setdefault(_pointer_area(stage, bearing - view.glance), (bearing, mark))
    for area, (bearing, mark) in pointers.items():
        if framed.is_clear(area):
            _draw_pointer(canvas, area, bearing - view.glance, direction(bearing), heat(mark.urgency))


def _bearing(ego: np.void, other: np.void) -> float:
    return math.remainder(math.atan2(other["y"] - ego["y"], other["x"] - ego["x"]) - ego["heading"], math.tau)


def _pointer_area(stage: Area, bearing: float) -> Area:
    """Next to the mirror on that side."""
    left, middle, right = mirror_areas(stage)
    if direction(bearing) == "behind":
        return Area(middle.centre[0] - POINTER[0] / 2, middle.bottom + 14, *POINTER)
    return Area(left.left if math.sin(bearing) > 0 else right.right - POINTER[0], left.bottom + 14, *POINTER)


def _draw_pointer(canvas: Canvas, area: Area, bearing: float, words: str, colour: Colour) -> None:
    x = area.centre[0]
    y = area.top + 46
    canvas.pill(area, PANEL, 0.85, radius=14)
    chevrons = np.array([CHEVRON - (32, 0), CHEVRON - (6, 0)]) @ (1, 1j) * np.exp(1j * (math.pi / 2 - bearing))
    canvas.fill(np.dstack([x + 0.85 * chevrons.real, y + 0.85 * chevrons.imag]), colour)
    canvas.text(words, x, area.bottom - 12, TextStyle(16), "centre")
