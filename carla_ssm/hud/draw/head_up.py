"""From the driver's seat: a strip in place of the panels, and pointers to threats that are out of sight."""

import math

import numpy as np

from carla_ssm.hud.draw.banner import HEIGHT
from carla_ssm.hud.draw.canvas import Canvas, TextStyle
from carla_ssm.hud.draw.cards import direction, draw_symbol, headline, is_ego_known
from carla_ssm.hud.draw.geometry import Area
from carla_ssm.hud.draw.theme import MUTED, NIGHT, PANEL, RULE, TEXT, UNKNOWN, format_number, heat
from carla_ssm.hud.view import Mark, View

WIDEST_STRIP = 1200.0
GAUGE_WIDTH = 170.0
GAP = 8.0
POINTED_FROM = 3.0  # s to contact. A later one gets a pointer only if it causes the alert
MIRROR = (330.0, 84.0)
CHEVRON = np.array([(0, 0), (22, -34), (38, -34), (16, 0), (38, 34), (22, 34)])  # pointing left


def _strip_area(stage: Area) -> Area:
    width = min(stage.width - 32, WIDEST_STRIP)
    return Area(stage.centre[0] - width / 2, stage.bottom - HEIGHT - 12, width, HEIGHT)


def banner_area(stage: Area) -> Area:
    """The middle of the strip, between the speed and the time."""
    strip = _strip_area(stage)
    margin = GAUGE_WIDTH + GAP
    return strip._replace(left=strip.left + margin, width=strip.width - 2 * margin)


def mirror_area(stage: Area) -> Area:
    return Area(stage.centre[0] - MIRROR[0] / 2, stage.top + 20, *MIRROR)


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
    strip = _strip_area(stage)
    area = strip._replace(left=strip.right - GAUGE_WIDTH, width=GAUGE_WIDTH)
    canvas.panel(area, PANEL, 0.94, radius=8)
    draw_symbol(canvas, area.left + 14, area.top + 42, TextStyle(22, MUTED))
    words, style = headline(view)
    canvas.text(words, area.right - 30, area.top + 47, style._replace(size=0.53 * style.size), "right")
    if words != "?":
        canvas.text("s", area.right - 24, area.top + 47, TextStyle(16, MUTED))


def draw_pointers(canvas: Canvas, stage: Area, view: View, marks: list[Mark]) -> None:
    """To the first of the marked actors on the left, on the right and behind."""
    if not len(view.ego):
        return
    pointers: dict[tuple[float, float], tuple[float, Mark]] = {}
    for mark in marks:
        if len(mark.row) and (mark.is_loud or mark.t_c < POINTED_FROM):
            bearing = _bearing(view.ego[0], mark.row[0])
            pointers.setdefault(_pointer_position(stage, bearing), (bearing, mark))
    for (x, y), (bearing, mark) in pointers.items():
        _draw_pointer(canvas, x, y, bearing, mark)


def _bearing(ego: np.void, other: np.void) -> float:
    return math.remainder(math.atan2(other["y"] - ego["y"], other["x"] - ego["x"]) - ego["heading"], math.tau)


def _pointer_position(stage: Area, bearing: float) -> tuple[float, float]:
    if direction(bearing) == "behind":
        return mirror_area(stage).right + 90, stage.top + 74
    return stage.left + 92 if bearing > 0 else stage.right - 92, stage.centre[1] + 50


def _draw_pointer(canvas: Canvas, x: float, y: float, bearing: float, mark: Mark) -> None:
    colour = heat(mark.urgency)
    canvas.pill(Area(x - 70, y - 58, 140, 164), PANEL, 0.85, radius=14)
    chevrons = np.array([CHEVRON - (32, 0), CHEVRON - (6, 0)]) @ (1, 1j) * np.exp(1j * (math.pi / 2 - bearing))
    canvas.fill(np.dstack([x + chevrons.real, y + chevrons.imag]), colour)
    words = "?" if math.isnan(mark.t_c) else f"{format_number(mark.t_c)} s"
    canvas.text(words, x, y + 72, TextStyle(24, colour, True), "centre")
    canvas.text(direction(bearing), x, y + 94, TextStyle(16), "centre")
