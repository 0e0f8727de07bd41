"""The alert: dark when nothing is wrong. Each level has its own word and sign, not only a colour."""

import math

import numpy as np

from carla_ssm.hud.draw.canvas import Canvas, TextStyle
from carla_ssm.hud.draw.geometry import Area, arc
from carla_ssm.hud.draw.theme import ALERT_STYLES, ASSIST, MUTED, NIGHT, PANEL, RULE, AlertStyle, Colour, mix
from carla_ssm.hud.view import View
from carla_ssm.risk.alerts.alert import STEER_AWAY
from carla_ssm.risk.result import Level
from carla_ssm.scene import Command

HEIGHT = 64.0
FRAME = {"warning": 4.0, "critical": 8.0, "unknown": 4.0}  # units of border around the whole window
COLLISION_SHOWN = 2.0  # s
WHITE: Colour = (255, 255, 255)
DEEP_RED: Colour = (214, 26, 44)  # dark enough to carry white type


def draw_banner(canvas: Canvas, view: View, area: Area) -> None:
    level = view.risk.alert
    alert_style = ALERT_STYLES[level]
    reason = view.risk.reason
    if reason.endswith("m/s²") and math.isfinite(view.risk.available_decel):
        reason += f" of {view.risk.available_decel:.1f}"
    if level == "critical" and reason.endswith(STEER_AWAY):
        alert_style = alert_style._replace(word="STEER NOW")
    if _has_just_collided(view):
        level = "critical"
        alert_style = ALERT_STYLES["critical"]._replace(word="COLLISION")
        reason = ""
    ink = _draw_background(canvas, area, level, alert_style)
    _draw_sign(canvas, area, level, ink)
    if level == "none":
        end = canvas.text(alert_style.word, area.left + 76, area.top + 40, TextStyle(20, ink))
    else:
        end = canvas.text(alert_style.word, area.left + 76, area.top + 43, TextStyle(30, ink, True))
    right = _draw_assistance(canvas, view, area.right - 16, area.top)
    if reason and level != "none":
        room = right - end - 44
        style = TextStyle(22 if canvas.measure(reason, TextStyle(22, ink)) <= room else 17, ink)
        canvas.text(canvas.shorten(reason, style, room), end + 24, area.top + 41, style)


def _has_just_collided(view: View) -> bool:
    is_recent = view.trace["time"] > view.tick.scene.time - COLLISION_SHOWN
    return bool(view.trace["collided"][is_recent].any())


def _draw_background(canvas: Canvas, area: Area, level: Level, alert_style: AlertStyle) -> Colour:
    """Returns the colour to write on it."""
    if level == "none":
        canvas.panel(area, PANEL, 0.94)
        canvas.clear(RULE, Area(area.left, area.bottom - 1, area.width, 1))
        return MUTED
    if level == "caution":
        canvas.panel(area, mix(PANEL, alert_style.colour, 0.12), 0.94)
        canvas.clear(alert_style.colour, Area(area.left, area.bottom - 3, area.width, 3))
        return alert_style.colour
    colour = DEEP_RED if level == "critical" else alert_style.colour
    canvas.clear(colour, area)
    _draw_frame(canvas, FRAME[level], colour)
    if level == "unknown":
        stripe = np.array([(0, 0), (14, 0), (14 - HEIGHT, HEIGHT), (-HEIGHT, HEIGHT)])
        shifts = np.arange(0, area.width + HEIGHT, 28)[:, None, None] * (1, 0)
        with canvas.clipped(area):
            canvas.fill(stripe + shifts + (area.left, area.top), mix(colour, NIGHT, 0.14))
    return WHITE if level == "critical" else NIGHT


def _draw_frame(canvas: Canvas, thickness: float, colour: Colour) -> None:
    _, _, width, height = canvas.area
    canvas.clear(colour, Area(0, 0, width, thickness))
    canvas.clear(colour, Area(0, 0, thickness, height))
    canvas.clear(colour, Area(width - thickness, 0, thickness, height))
    canvas.clear(colour, Area(0, height - thickness, width, thickness))


def _draw_sign(canvas: Canvas, area: Area, level: Level, ink: Colour) -> None:
    x = area.left + 42
    y = area.centre[1]
    if level == "none":
        canvas.stroke(arc(x, y, 11), ink, 1.6)
        canvas.stroke([(x - 5, y), (x - 1.5, y + 4), (x + 5, y - 4)], ink, 1.8)
        return
    outlines = {
        "caution": arc(x, y, 20, count=5),
        "warning": arc(x, y + 5, 23, -np.pi / 2, 1.5 * np.pi, 4),
        "critical": arc(x, y, 21, np.pi / 8, 17 * np.pi / 8, 9),
        "unknown": arc(x, y, 19),
    }
    canvas.stroke(outlines[level][:-1], ink, 3.0, closed=True)
    baseline = y + (11 if level == "warning" else 8)
    canvas.text("?" if level == "unknown" else "!", x, baseline, TextStyle(21, ink, True), "centre")


def _draw_assistance(canvas: Canvas, view: View, right: float, top: float) -> float:
    """Says what a controller is doing. Returns where the free part of the banner ends."""
    command = view.tick.command
    if command is None or not view.trace["assisted"][-1]:
        return right
    words = _assistance_label(command)
    style = TextStyle(14, ASSIST, True)
    width = canvas.measure(words, style) + 28
    canvas.pill(Area(right - width - 1, top + 15, width + 2, 34), ASSIST, radius=17)
    canvas.pill(Area(right - width, top + 16, width, 32), NIGHT, radius=16)
    canvas.text(words, right - width / 2, top + 37, style, "centre")
    return right - width


def _assistance_label(command: Command) -> str:
    if (command.brake or 0) > 0 or (command.accel or 0) < -0.5 or (command.torque or 0) < 0:
        return "ASSIST BRAKING"
    if command.steer is not None:
        return "ASSIST STEERING"
    return "ASSIST DRIVING"
