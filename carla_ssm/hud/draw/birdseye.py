"""The view from above: the road, the traffic and what is going to happen, with the ego heading up the screen."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw import theme
from carla_ssm.hud.draw.actors import colours, draw_actors, draw_other_level
from carla_ssm.hud.draw.canvas import NOTE, Canvas
from carla_ssm.hud.draw.forecasts import Tags, draw_contact, draw_paths, draw_ribbon
from carla_ssm.hud.draw.geometry import BOX, DISC, Area, Points, among, arc, place, positions
from carla_ssm.hud.draw.projection import Overhead
from carla_ssm.hud.draw.roadmap import DECK_REACH, RoadMap, Storey
from carla_ssm.hud.view import View
from carla_ssm.road.tables import LEVEL_GAP

AHEAD = 0.8  # of the view's height
NEAREST, FURTHEST = 23.0, 130.0  # m seen ahead at rest, and at most
LOOK_AHEAD = 1.9  # s of travel that is added to it
STEEPEST = 0.6  # rise over run. What is further above or below the ego than this is on another level
GRID_STEP = 10.0  # m
ROAD_COLOURS = (theme.VERGE, theme.ASPHALT, theme.MARKING, theme.KERB)


def overhead(outlook: View, area: Area, zoom: float = 1.0) -> Overhead:
    """Speed and heading are averaged over the recent past, so that the view does not shake."""
    trace = outlook.trace[np.isfinite(outlook.trace["speed"] + outlook.trace["heading"])]
    age = trace["time"][-1:] - trace["time"]
    speed = np.average(abs(trace["speed"]), weights=np.exp(-age / 1.5)) if len(trace) else 0.0
    heading = np.angle(np.sum(np.exp(1j * trace["heading"] - age / 0.15))) if len(trace) else math.pi / 2
    scale = zoom * AHEAD * area.height / min(NEAREST + LOOK_AHEAD * float(speed), FURTHEST)
    if len(outlook.ego):
        anchor = area.centre[0], area.top + AHEAD * area.height
        return Overhead(area, anchor, (outlook.ego["x"][0], outlook.ego["y"][0], float(heading)), scale)
    x, y = _somewhere(outlook)
    return Overhead(area, area.centre, (x, y, float(heading)), scale / 2)


def draw_birdseye(canvas: Canvas, lens: Overhead, outlook: View, roadmap: RoadMap | None) -> None:
    rows = outlook.actors
    rows = rows.compress(lens.area.holds_each(lens.project(positions(rows)), margin=rows["length"] * lens.zoom))
    special = colours(outlook)
    elsewhere = on_other_level(outlook, rows, roadmap) & ~among(rows["id"], list(special))
    _draw_grid(canvas, lens)
    if roadmap:
        _draw_road(canvas, lens, roadmap, _is_under_deck(outlook, roadmap, lens))
    draw_other_level(canvas, lens, rows.compress(elsewhere))
    paths = outlook.paths.compress(among(outlook.paths["id"][:, 0], rows["id"][~elsewhere]), axis=0)
    _draw_courses(canvas, lens.project(positions(paths)))
    draw_ribbon(canvas, lens, outlook)
    draw_paths(canvas, lens, outlook)
    draw_actors(canvas, lens, rows.compress(~elsewhere), special)
    draw_contact(canvas, lens, outlook)


def draw_tags(canvas: Canvas, lens: Overhead, outlook: View, free: Area) -> None:
    """Times beside the threats, clear of the ego's path. If it is out of sight, the first waits at the border."""
    tags = Tags(canvas)
    for order, mark in enumerate(outlook.marks):
        corners = lens.project(place(BOX, mark.row)[0] if len(mark.row) else np.array([mark.point]))
        middle = corners.mean(axis=0)
        (x, y) = _beside(corners, lens.area.centre[0], free.inset(24))
        is_seen = free.inset(-12).holds(*middle)
        if is_seen or order == 0:
            tags.draw(x, y, mark)
        if order == 0 and not is_seen:
            _draw_pointer(canvas, (x, y), middle, theme.heat(mark.t_c))


def _draw_pointer(canvas: Canvas, tag: tuple[float, float], target: Points, colour: theme.Colour) -> None:
    angle = math.atan2(target[1] - tag[1], target[0] - tag[0])
    canvas.fill(
        arc(tag[0] + 42 * math.cos(angle), tag[1] + 23 * math.sin(angle), 7, angle, angle + math.tau, 4), colour
    )


def draw_scale(canvas: Canvas, lens: Overhead, right: float, baseline: float) -> None:
    metres = next((each for each in (100, 50, 20, 10, 5, 2) if each * lens.zoom < 130), 1)
    left = right - metres * lens.zoom
    canvas.pill(Area(left - 8, baseline - 22, right - left + 16, 29), theme.NIGHT, 0.85)
    canvas.stroke([(left, baseline - 5), (left, baseline), (right, baseline), (right, baseline - 5)], theme.MUTED)
    canvas.text(f"{metres} m", (left + right) / 2, baseline - 6, NOTE, "centre")


def on_other_level(outlook: View, rows: NDArray[np.void], roadmap: RoadMap | None) -> NDArray[np.bool_]:
    if not len(outlook.ego):
        return np.zeros(len(rows), bool)
    points = positions(rows)
    distance = np.hypot(rows["x"] - outlook.ego["x"], rows["y"] - outlook.ego["y"])
    at_bridge = roadmap is not None and np.isfinite(roadmap.deck_near(points, DECK_REACH)[:, 2])
    return np.asarray(abs(_above_ego(outlook, points)) > LEVEL_GAP + np.where(at_bridge, 0.03, STEEPEST) * distance)


def _above_ego(outlook: View, points: Points) -> Points:
    """Height [m] over the slope that the ego is on."""
    ego = outlook.ego[0]
    ahead = (points[:, 0] - ego["x"]) * math.cos(ego["heading"]) + (points[:, 1] - ego["y"]) * math.sin(ego["heading"])
    return np.asarray(points[:, 2] - ego["z"] - np.nan_to_num(ego["grade"]) * ahead)


def _is_under_deck(outlook: View, roadmap: RoadMap, lens: Overhead) -> bool:
    if not len(outlook.ego):
        return False
    deck = roadmap.deck_near(positions(outlook.ego), 2 * lens.reach)
    return bool(_above_ego(outlook, deck)[0] > LEVEL_GAP)


def _somewhere(outlook: View) -> Points:
    """Where to look with no ego: at the traffic, or else at the road."""
    road = outlook.tick.road
    rows = outlook.actors if len(outlook.actors) or road is None else road.tables.network.waypoints[::100]
    if not len(rows):
        return np.zeros(2)
    points = positions(rows)[:, :2]
    return np.asarray(points[np.hypot(*(points - np.median(points, axis=0)).T).argmin()])


def _beside(corners: Points, middle: float, free: Area) -> tuple[float, float]:
    (left, top) = corners.min(axis=0)
    (right, bottom) = corners.max(axis=0)
    is_left = (right < middle - 2 and left > free.left + 66) or right > free.right - 66
    x = left - 46 if is_left else right + 46
    return min(max(x, free.left + 20), free.right - 20), min(max((top + bottom) / 2, free.top), free.bottom)


def _draw_courses(canvas: Canvas, lines: Points) -> None:
    """Where harmless traffic is going. The dot at the end tells it from a lane marking."""
    colour = theme.mix(theme.ASPHALT, theme.BANDS[3].colour, 0.22)
    canvas.stroke(lines, colour, 1.5)
    canvas.fill(lines[:, -1:] + 5 * DISC[::4], colour)


def _draw_grid(canvas: Canvas, lens: Overhead) -> None:
    """Something must stand still for motion to be seen."""
    step = GRID_STEP if lens.zoom > 4 else 5 * GRID_STEP
    count = min(math.ceil(lens.reach / step) + 1, 40)
    steps = step * np.arange(-count, count + 1)
    knots = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) + np.round(lens.middle / step) * step
    spots = lens.project(knots)
    canvas.fill(spots[lens.area.holds_each(spots), None] + 3.2 * DISC[::8], theme.GRID)


def _draw_road(canvas: Canvas, lens: Overhead, roadmap: RoadMap, under_deck: bool) -> None:
    """A deck over the ego is seen through: the ego's road shows whole, with the deck's sides across it."""
    if not under_deck:
        _draw_storey(canvas, lens, roadmap.ground, 0.0)
        _draw_storey(canvas, lens, roadmap.decks, 0.0)
    else:
        _draw_storey(canvas, lens, roadmap.decks, 0.45)
        _draw_storey(canvas, lens, roadmap.ground, 0.0)
        canvas.stroke(roadmap.decks.kerbs.near(lens.middle, lens.reach), theme.KERB, dashed=True, matrix=lens.matrix)


def _draw_storey(canvas: Canvas, lens: Overhead, storey: Storey, faded: float) -> None:
    verges, paved, markings, kerbs = (layer.near(lens.middle, lens.reach) for layer in storey)
    verge, asphalt, paint, kerb = (theme.mix(colour, theme.NIGHT, faded) for colour in ROAD_COLOURS)
    if len(paved):
        canvas.fill(verges, verge, matrix=lens.matrix)
        canvas.fill(paved, asphalt, matrix=lens.matrix)
        canvas.stroke(markings, paint, min(max(0.14 * lens.zoom, 0.7), 3.0), matrix=lens.matrix)
        canvas.stroke(kerbs, kerb, 1.5, matrix=lens.matrix)
