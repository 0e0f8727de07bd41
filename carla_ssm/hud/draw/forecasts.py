"""What is going to happen, drawn in either projection: paths, edges at risk, ghosts and the point of contact."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.canvas import Canvas, TextStyle
from carla_ssm.hud.draw.geometry import AXLE, Area, Points, arc, count_up, footprint, place, positions
from carla_ssm.hud.draw.projection import Projection
from carla_ssm.hud.draw.theme import BANDS, NIGHT, PANEL, TEXT, UNKNOWN, Colour, format_number, heat
from carla_ssm.hud.view import Mark, View
from carla_ssm.risk.result import Threat
from carla_ssm.road.tables import LEVEL_GAP

EDGE_GLOW = (22.0, 15.0, 8.0)  # m either side of the contact, in layers that add up towards it
RIBBON_STEPS = 12
MOST_TAGS = 4


def draw_paths(canvas: Canvas, projection: Projection, view: View) -> None:
    """The paths of the threats, and the edges at risk. They lie on the road, under the actors."""
    for order, (threat, path, is_cause, _, urgency) in reversed(list(enumerate(view.encounters))):
        strength = 0.4 if order else 0.8
        if is_cause:
            strength = 1.0
        if threat.kind == "signal":  # Its stop line is drawn with the road.
            continue
        if path is None:
            _draw_edge(canvas, projection, view, threat, heat(urgency), strength)
        else:
            canvas.stroke(projection.project(positions(path)), heat(urgency), 1.2 + strength, strength)


def draw_contact(canvas: Canvas, projection: Projection, view: View) -> None:
    """Both parties where they meet, and a ring on the spot."""
    if not view.encounters or not len(view.ego_path):
        return
    threat, path, alerting, is_forecast, urgency = view.encounters[0]
    for ghost, colour in ((view.ego_path, TEXT), (path, heat(urgency))):
        if ghost is not None and is_forecast:
            outline = projection.project(footprint(ghost[-1:]))
            outline = outline[np.isfinite(outline).all(axis=(1, 2))]
            canvas.fill(outline, colour, 0.2 if alerting else 0.08)
            canvas.stroke(outline, colour, 1.4, 0.95 if alerting else 0.5, closed=True, dashed=True)
    x, y = projection.project(np.array([*threat.point, view.ego_path["z"][-1]]))
    if projection.area.holds(x, y):
        canvas.fill(arc(x, y, 5.0), NIGHT, 0.8)
        canvas.fill(arc(x, y, 3.2), heat(urgency))
        if alerting:
            canvas.stroke(arc(x, y, 11.0), heat(urgency), 2.0)


class Tags:
    """Times to contact, each left out if an earlier one would lie under it."""

    def __init__(self, canvas: Canvas, size: float = 14.0) -> None:
        self._canvas = canvas
        self._size = size  # of the type
        self._taken: list[tuple[float, float]] = []

    def draw(self, x: float, y: float, mark: Mark) -> None:
        size = self._size
        is_covered = any(abs(x - left) < 4.6 * size and abs(y - top) < size + 10 for left, top in self._taken)
        if is_covered or len(self._taken) == MOST_TAGS:
            return
        self._taken.append((x, y))
        style = TextStyle(size, NIGHT, True) if mark.is_loud else TextStyle(size - 1, heat(mark.urgency))
        words = "?" if math.isnan(mark.t_c) else f"{format_number(mark.t_c)} s"
        width = self._canvas.measure(words, style) + 14
        area = Area(x - width / 2, y - size / 2 - 4, width, size + 8)
        self._canvas.pill(area, heat(mark.urgency) if mark.is_loud else PANEL)
        self._canvas.text(words, x, y + 0.36 * size, style, "centre")


def draw_ribbon(canvas: Canvas, projection: Projection, view: View) -> None:
    """The ground that the ego will sweep, fading with time. It takes a colour only under an alert."""
    if not len(view.ego_path):
        return
    alerting = bool(view.encounters) and view.encounters[0].is_cause
    if alerting:
        colour = heat(view.encounters[0].threat.t_c)
    elif view.risk.alert == "unknown":
        colour = UNKNOWN
    else:
        colour = BANDS[3].colour
    sides = projection.project(place(AXLE, view.ego_path))  # (times, left and right, 2)
    stride = (len(sides) - 1) // RIBBON_STEPS
    is_seen = np.isfinite(sides.sum(axis=(1, 2)))
    faintest = 0.45 if view.encounters else 0.0
    for step in range(RIBBON_STEPS):
        times = slice(step * stride, (step + 1) * stride + 1)
        part = sides[times][is_seen[times]]
        if len(part) > 1:
            alpha = (0.5 if alerting else 0.3) * (1 - (1 - faintest) * step / RIBBON_STEPS)
            canvas.fill(np.concatenate([part[:, 0], part[::-1, 1]]), colour, alpha)
    if view.encounters:
        canvas.stroke(sides.swapaxes(0, 1), colour, 1.0, 0.6 if alerting else 0.3)


def _draw_edge(
    canvas: Canvas, projection: Projection, view: View, threat: Threat, colour: Colour, strength: float
) -> None:
    road = view.tick.road
    if road is None or not len(view.ego) or view.edges not in ("road", "carriageway", "lane"):
        return
    spot = np.array([*threat.point, road.surface(*threat.point, view.ego_path["z"][-1:].sum())[0]])
    lines = edge_near(getattr(road.tables, view.edges).pieces, spot, EDGE_GLOW[0])
    middles = lines.mean(axis=1)
    lines = np.dstack([lines, road.surface(lines[..., 0], lines[..., 1], spot[2])[0]])
    for reach, alpha in zip(EDGE_GLOW, (0.3, 0.45, 1.0), strict=True):
        near = np.hypot(*(middles - spot[:2]).T) < reach
        canvas.stroke(projection.project(lines[near]), colour, 5.0 if strength == 1 else 3.0, alpha * strength)


def edge_near(pieces: NDArray[np.void], spot: Points, reach: float) -> Points:
    """(lines, 2, 2): the edge that passes through the spot, in lines of about a metre, as far as `reach` [m]."""
    west = np.minimum(pieces["x0"], pieces["x1"])
    east = np.maximum(pieces["x0"], pieces["x1"])
    pieces = pieces[(west < spot[0] + reach) & (east > spot[0] - reach)]
    start = pieces["x0"] + 1j * pieces["y0"]
    span = pieces["x1"] - pieces["x0"] + 1j * (pieces["y1"] - pieces["y0"])
    offset = complex(*spot[:2]) - start
    distance = abs(offset - span * np.clip((offset * span.conj()).real / np.maximum(abs(span) ** 2, 1e-12), 0, 1))
    if not (distance < reach).any():
        return np.zeros((0, 2, 2))
    off_level = np.maximum(abs(pieces["z"] - spot[2]) - LEVEL_GAP, 0)
    hit = int(np.argmin(distance + off_level))
    candidates = np.flatnonzero((distance < reach) & (pieces["owner"] == pieces["owner"][hit]))
    chain = _chain(start, start + span, candidates, hit)
    counts = np.ceil(abs(span[chain])).astype(int).clip(1)
    step = np.repeat(span[chain] / counts, counts)
    first = np.repeat(start[chain], counts) + step * count_up(counts)
    return np.column_stack([first, first + step]).view(float).reshape(-1, 2, 2)


def _chain(start: NDArray[np.complex128], end: NDArray[np.complex128], among: NDArray[np.intp], hit: int) -> list[int]:
    """The pieces that join the one hit end to end, which leaves out the far side of the road."""
    chain = {hit}
    for tails, heads in ((end, start), (start, end)):
        following = among[abs(tails[among, None] - heads[among]).argmin(axis=1)]
        joined = abs(tails[among] - heads[following]) < 0.3
        successor = dict(zip(among[joined].tolist(), following[joined].tolist(), strict=True))
        piece = hit
        while piece in successor:
            piece = successor.pop(piece)
            chain.add(piece)
    return sorted(chain)
