"""The view from above: the road, the traffic and what is going to happen, with the ego heading up the screen."""

import math

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud import theme
from carla_ssm.hud.actors import colours, draw_actors, draw_other_level
from carla_ssm.hud.canvas import NOTE, Canvas
from carla_ssm.hud.forecasts import draw_contact, draw_paths, draw_tag, is_cause
from carla_ssm.hud.geometry import BOX, Area, Points, place, positions
from carla_ssm.hud.lens import Overhead
from carla_ssm.hud.outlook import Outlook
from carla_ssm.hud.roadmap import DECK_REACH, RoadMap, Storey
from carla_ssm.road.tables import LEVEL_GAP

AHEAD = 0.76  # of the view's height
NEAREST, FURTHEST = 26.0, 130.0  # m seen ahead at rest, and at most
LOOK_AHEAD = 2.0  # s of travel that is added to it
STEEPEST = 0.6  # rise over run. What is further above or below the ego than this is on another level
GRID_STEP = 10.0  # m
MOST_TAGS = 4


def overhead(outlook: Outlook, area: Area, zoom: float = 1.0) -> Overhead:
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


def draw_birdseye(canvas: Canvas, lens: Overhead, outlook: Outlook, roadmap: RoadMap | None) -> None:
    rows = outlook.actors
    rows = rows[np.hypot(rows["x"] - lens.middle[0], rows["y"] - lens.middle[1]) < lens.reach + rows["length"]]
    special = colours(outlook)
    elsewhere = on_other_level(outlook, rows, roadmap) & ~np.isin(rows["id"], list(special))
    canvas.clear(theme.NIGHT, lens.area)
    if roadmap is None:
        _draw_grid(canvas, lens)
    else:
        _draw_road(canvas, lens, roadmap, _is_under_deck(outlook, roadmap, lens))
    draw_other_level(canvas, lens, rows[elsewhere])
    paths = outlook.paths[np.isin(outlook.paths["id"][:, 0], rows["id"][~elsewhere])]
    canvas.stroke(lens.project(positions(paths)), theme.TRAFFIC, 1.2, 0.4)
    draw_paths(canvas, lens, outlook)
    draw_actors(canvas, lens, rows[~elsewhere], special)
    draw_contact(canvas, lens, outlook)


def draw_tags(canvas: Canvas, lens: Overhead, outlook: Outlook, free: Area) -> None:
    """Times beside the threats, clear of the ego's path. One that is out of sight waits at the border of `free`."""
    taken: list[tuple[float, float]] = []
    marks = [
        (each.threat.other, each.threat.point, each.threat.t_c, is_cause(outlook, each.threat))
        for each in outlook.encounters
    ]
    marks += [(other, None, math.nan, True) for other in outlook.risk.unknown]
    for other, point, t_c, loud in marks[:MOST_TAGS]:
        row = outlook.actors[outlook.actors["id"] == other]
        if len(row) or point:
            corners = lens.project(place(BOX, row)[0] if len(row) else np.array([point]))
            x, y = _beside(corners, lens.area.centre[0], free.inset(16))
            if all(abs(x - left) > 64 or abs(y - top) > 24 for left, top in taken):
                taken.append((x, y))
                draw_tag(canvas, (x, y), t_c, loud)


def draw_scale(canvas: Canvas, lens: Overhead, right: float, baseline: float) -> None:
    metres = next((each for each in (100, 50, 20, 10, 5, 2) if each * lens.zoom < 130), 1)
    left = right - metres * lens.zoom
    canvas.stroke([(left, baseline - 5), (left, baseline), (right, baseline), (right, baseline - 5)], theme.MUTED)
    canvas.text(f"{metres} m", (left + right) / 2, baseline - 6, NOTE, "centre")


def on_other_level(outlook: Outlook, rows: NDArray[np.void], roadmap: RoadMap | None) -> NDArray[np.bool_]:
    if not len(outlook.ego):
        return np.zeros(len(rows), bool)
    points = positions(rows)
    distance = np.hypot(rows["x"] - outlook.ego["x"], rows["y"] - outlook.ego["y"])
    at_bridge = roadmap is not None and np.isfinite(roadmap.deck_near(points, DECK_REACH)[:, 2])
    return np.asarray(abs(_above_ego(outlook, points)) > LEVEL_GAP + np.where(at_bridge, 0.03, STEEPEST) * distance)


def _above_ego(outlook: Outlook, points: Points) -> Points:
    """Height [m] over the slope that the ego is on."""
    ego = outlook.ego[0]
    ahead = (points[:, 0] - ego["x"]) * math.cos(ego["heading"]) + (points[:, 1] - ego["y"]) * math.sin(ego["heading"])
    return np.asarray(points[:, 2] - ego["z"] - np.nan_to_num(ego["grade"]) * ahead)


def _is_under_deck(outlook: Outlook, roadmap: RoadMap, lens: Overhead) -> bool:
    if not len(outlook.ego):
        return False
    deck = roadmap.deck_near(positions(outlook.ego), 2 * lens.reach)
    return bool(_above_ego(outlook, deck)[0] > LEVEL_GAP)


def _somewhere(outlook: Outlook) -> Points:
    """Where to look with no ego: at the traffic, or else at the road."""
    road = outlook.tick.road
    rows = outlook.actors if len(outlook.actors) or road is None else road.tables.network.waypoints[::100]
    if not len(rows):
        return np.zeros(2)
    points = positions(rows)[:, :2]
    return np.asarray(points[np.hypot(*(points - np.median(points, axis=0)).T).argmin()])


def _beside(corners: Points, middle: float, free: Area) -> tuple[float, float]:
    (left, top), (right, bottom) = corners.min(axis=0), corners.max(axis=0)
    x = left - 42 if right < middle - 2 else right + 42
    return min(max(x, free.left + 20), free.right - 20), min(max((top + bottom) / 2, free.top), free.bottom)


def _draw_grid(canvas: Canvas, lens: Overhead) -> None:
    """With no map, something must stand still for motion to be seen."""
    count = math.ceil(lens.reach / GRID_STEP) + 1
    steps = GRID_STEP * np.arange(-count, count + 1)
    lines = np.stack(np.broadcast_arrays(steps[:, None], steps[[0, -1]]), axis=-1)
    lines = np.concatenate([lines, lines[..., ::-1]]) + np.round(lens.middle / GRID_STEP) * GRID_STEP
    canvas.stroke(lens.project(lines), theme.GRID)


def _draw_road(canvas: Canvas, lens: Overhead, roadmap: RoadMap, under_deck: bool) -> None:
    _draw_storey(canvas, lens, roadmap.ground, theme.ASPHALT, 1.0)
    _draw_storey(canvas, lens, roadmap.decks, theme.DECK if under_deck else theme.ASPHALT, 0.35 if under_deck else 1.0)


def _draw_storey(canvas: Canvas, lens: Overhead, storey: Storey, asphalt: theme.Colour, alpha: float) -> None:
    verges, paved, markings, kerbs = (layer.near(lens.middle, lens.reach) for layer in storey)
    canvas.fill(verges, theme.VERGE, alpha, lens.matrix)
    canvas.fill(paved, asphalt, alpha, lens.matrix)
    canvas.stroke(markings, theme.MARKING, min(max(0.14 * lens.zoom, 0.7), 3.0), alpha, matrix=lens.matrix)
    canvas.stroke(kerbs, theme.KERB, 1.5, alpha, matrix=lens.matrix)
