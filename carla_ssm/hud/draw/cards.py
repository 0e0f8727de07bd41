"""The panels of figures: time to contact with its legend, the threats with their direction, and the vehicle."""

import math

import numpy as np

from carla_ssm.hud.draw.canvas import NOTE, Canvas, TextStyle
from carla_ssm.hud.draw.geometry import CAR, WINDSCREEN, Area, arc
from carla_ssm.hud.draw.theme import (
    ALERT_STYLES,
    BANDS,
    MUTED,
    PANEL,
    RULE,
    TEXT,
    UNKNOWN,
    Colour,
    format_number,
    heat,
    mix,
)
from carla_ssm.hud.view import AGREEMENT, Encounter, View
from carla_ssm.risk.result import Threat
from carla_ssm.scene import Dynamics, Scene

PADDING = 16.0
HEADING = TextStyle(12, MUTED, True)
THREAT_ROWS = 3
LONGEST_TTC = 99.0  # s that fit
STEERING_RATIO = 15.0  # of the drawn wheel to the road wheels
DIRECTIONS = ("ahead", "ahead left", "left", "behind left", "behind", "behind right", "right", "ahead right")


def draw_card(canvas: Canvas, area: Area, title: str = "") -> Area:
    """Returns the room inside it."""
    canvas.panel(area, PANEL, 0.96, radius=10)
    inner = area.inset(PADDING)
    canvas.text(title, inner.left, inner.top + 10, HEADING)
    return inner


def draw_symbol(canvas: Canvas, x: float, baseline: float, style: TextStyle) -> float:
    """t_c*, set as mathematics. Returns where it ends."""
    end = canvas.text("t", x, baseline, style)
    small = style._replace(size=style.size * 0.75)
    canvas.text("*", end, baseline - style.size * 0.2, small)
    return canvas.text("c", end, baseline + style.size * 0.22, small)


def draw_times(canvas: Canvas, area: Area, view: View) -> None:
    inner = draw_card(canvas, area, "TIME TO CONTACT")
    draw_symbol(
        canvas, inner.left + canvas.measure("TIME TO CONTACT ", HEADING) + 3, inner.top + 10, TextStyle(15, MUTED)
    )
    baseline = inner.top + 88
    words, style = headline(view)
    end = canvas.text(words, inner.left - 3, baseline, style)
    if words != "?":
        canvas.text("s", end + 4, baseline, TextStyle(24, MUTED))
    canvas.text("plain TTC", inner.right, baseline - 34, NOTE, "right")
    words, style = _ttc_text(view)
    canvas.text(words, inner.right, baseline, style, "right")
    _draw_legend(canvas, Area(inner.left, inner.bottom - 27, inner.width, 8), view.steady("t_c"))


def _ttc_text(view: View) -> tuple[str, TextStyle]:
    ttc = view.steady("ttc")
    if ttc < LONGEST_TTC:
        return f"{format_number(ttc)} s", TextStyle(26)
    if math.isnan(ttc) or view.risk.alert == "unknown":
        return "?", TextStyle(26, UNKNOWN)
    if math.isinf(ttc):
        return "none", TextStyle(24, MUTED)
    return f">{LONGEST_TTC:g} s", TextStyle(24, MUTED)


def headline(view: View) -> tuple[str, TextStyle]:
    """t_c* takes the alert's colour only if the alert is about that very contact."""
    risk = view.risk
    t_c = view.steady("t_c")
    if math.isnan(t_c) or (math.isinf(risk.t_c) and risk.alert == "unknown"):
        return "?", TextStyle(80, UNKNOWN, True)
    if math.isinf(t_c):
        beyond = f">{view.horizon:g}"
        return beyond, TextStyle(60 if len(beyond) < 4 else 44, MUTED)
    is_cause = any(each.is_cause and abs(each.threat.t_c - t_c) < AGREEMENT for each in view.encounters)
    colour = ALERT_STYLES[risk.alert].colour if is_cause or risk.cause is None else TEXT
    if risk.alert == "none" and not any(each.urgency == each.threat.t_c for each in view.encounters):
        colour = MUTED  # It comes of a contact that is passing or unlikely.
    digits = 1 if t_c < 99 else 0
    size = 80 if t_c < 9.95 else 60
    return format_number(t_c, digits), TextStyle(size, colour, True)


def _draw_legend(canvas: Canvas, area: Area, t_c: float) -> None:
    """The colour scale, with a pointer at the present value."""
    width = area.width / len(BANDS)
    for index, band in enumerate(BANDS):
        left = area.left + index * width
        canvas.clear(band.colour, Area(left + 1, area.top, width - 2, area.height))
        if math.isfinite(band.below):
            canvas.text(f"{band.below:g} s", left + width, area.bottom + 17, NOTE, "centre")
    canvas.text("0", area.left, area.bottom + 17, NOTE)
    if math.isfinite(t_c):
        limits = [0, *(band.below for band in BANDS[:-1]), 2 * BANDS[-2].below]
        x = area.left + width * float(np.interp(t_c, limits, range(len(limits))))
        canvas.fill([(x, area.top - 2), (x - 6, area.top - 11), (x + 6, area.top - 11)], TEXT)


def draw_threats(canvas: Canvas, area: Area, view: View) -> None:
    inner = draw_card(canvas, area, "THREATS")
    risk = view.risk
    _draw_dial(canvas, inner.left + 54, inner.top + 80, view.encounters, risk.alert == "unknown")
    rows = [
        (_name(view.tick.scene, each.threat), _time_and_direction(each.threat), heat(each.urgency))
        for each in view.encounters
    ]
    if risk.unknown or risk.alert == "unknown":
        detail = f"{len(risk.unknown)} unreadable" if risk.unknown else "no usable data"
        rows.insert(min(len(rows), THREAT_ROWS - 1), ("Cannot tell", detail, UNKNOWN))
    left = inner.left + 126
    span = f"within {view.horizon:g} s" if math.isinf(view.steady("t_c")) else "that lasts"
    shown = rows[:THREAT_ROWS] or [("None", span, MUTED)]
    for index, (name, detail, colour) in enumerate(shown):
        baseline = inner.top + 77 + 42 * (index - (len(shown) - 1) / 2)
        style = TextStyle(16, colour, colour != MUTED)
        canvas.text(canvas.shorten(name, style, inner.right - left), left, baseline, style)
        canvas.text(detail, left, baseline + 17, TextStyle(13, MUTED))


def direction(bearing: float) -> str:
    if not math.isfinite(bearing):
        return "?"
    return DIRECTIONS[round(bearing / math.tau * len(DIRECTIONS)) % len(DIRECTIONS)]


def _name(scene: Scene, threat: Threat) -> str:
    if threat.kind == "signal":
        return "Stop line"
    if threat.other is None:
        return "Left edge" if threat.kind == "road_left" else "Right edge"
    name = scene.label(threat.other).name
    is_blueprint = "." in name
    return f"{threat.kind.capitalize()} {threat.other}" if is_blueprint or not name else name


def _time_and_direction(threat: Threat) -> str:
    return f"{format_number(threat.t_c)} s · {direction(threat.bearing)}"


def _draw_dial(canvas: Canvas, x: float, y: float, encounters: tuple[Encounter, ...], unknown: bool) -> None:
    canvas.stroke(arc(x, y, 48, count=64), UNKNOWN if unknown else RULE, 2.0, dashed=unknown)
    for outline, colour in ((CAR, TEXT), (WINDSCREEN, mix(TEXT, PANEL, 0.7))):
        canvas.fill((x, y) - outline[:, ::-1] * (15, 34), colour)
    for index, encounter in reversed(list(enumerate(encounters[:THREAT_ROWS]))):
        angle = -math.pi / 2 - encounter.threat.bearing
        colour = heat(encounter.urgency)
        canvas.stroke(arc(x, y, 48, angle - 0.3, angle + 0.3, 10), colour, 5.0 if index else 9.0)
        if index == 0:
            base = arc(x, y, 40, angle - 0.24, angle + 0.24, 2)
            tip = arc(x, y, 23, angle, angle, 1)
            canvas.fill(np.concatenate([base, tip]), colour)


def draw_vehicle(canvas: Canvas, area: Area, view: View) -> None:
    inner = draw_card(canvas, area, "VEHICLE")
    known = is_ego_known(view)
    speed, steer, grade, accel = view.ego[["speed", "steer", "grade", "accel"]][0] if known else [math.nan] * 4
    style = TextStyle(44, TEXT if known else UNKNOWN, True)
    end = canvas.text(format_number(speed * 3.6, 0), inner.left - 2, inner.top + 60, style)
    canvas.text("km/h", end + 5, inner.top + 60, TextStyle(14, MUTED))
    _draw_wheel(canvas, inner.right - 22, inner.top + 40, steer)
    rows = (
        ("Steering", _steering(steer)),
        ("Wheel torque", f"{_torque(view.ego[0]) if known else '?'} N·m"),
        ("Acceleration", f"{format_number(accel)} m/s²"),
        ("Grade", f"{format_number(100 * grade)} %"),
    )
    for index, (name, value) in enumerate(rows):
        baseline = inner.bottom - 23 * (len(rows) - 1 - index)
        canvas.text(name, inner.left, baseline, TextStyle(13, MUTED))
        canvas.text(value, inner.right, baseline, TextStyle(15), "right")


def is_ego_known(view: View) -> bool:
    """Whether its state is present and up to date."""
    return len(view.ego) > 0 and (view.risk.alert != "unknown" or len(view.ego_path) > 0)


def _steering(steer: float) -> str:
    angle = f"{format_number(abs(math.degrees(steer)))}°"
    if steer > 0.001:
        return f"{angle} left"
    if steer < -0.001:
        return f"{angle} right"
    return angle


def _torque(ego: np.void) -> str:
    """Marked as approximate where it was worked out from the motion."""
    if ego["has_torque"]:
        return ("≈ " if ego["torque_estimated"] else "") + format_number(ego["torque"], 0)
    constants = ego[["mass", "wheel_radius", "drag_area", "rolling", "air_density"]].item()
    if not all(0 <= each < math.inf for each in constants) or 0 in constants[:2] or not math.isfinite(ego["grade"]):
        return "?"
    return "≈ " + format_number(Dynamics(*constants).torque(ego["accel"], ego["speed"], ego["grade"]), 0)


def _draw_wheel(canvas: Canvas, x: float, y: float, steer: float) -> None:
    colour: Colour = MUTED if math.isfinite(steer) else RULE
    turn = -float(np.clip(np.nan_to_num(steer) * STEERING_RATIO, -2.6, 2.6))
    canvas.stroke(arc(x, y, 19), colour, 3.0)
    canvas.stroke([[(x, y), end] for end in arc(x, y, 19, turn, turn + math.pi, 3)], colour, 3.0)
    canvas.fill(arc(x, y, 5.5), colour)
    canvas.stroke(arc(x, y, 19, turn - 1.75, turn - 1.39, 4), TEXT if math.isfinite(steer) else RULE, 4.5)
