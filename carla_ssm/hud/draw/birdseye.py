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
from carla_ssm.hud.draw.road_tiles import DECK_REACH
from carla_ssm.hud.draw.roadmap import RoadLevel, RoadMap
from carla_ssm.hud.draw.signals import draw_from_above, draw_paint
from carla_ssm.hud.view import View
from carla_ssm.road.tables import LEVEL_GAP

AHEAD = 0.8  # of the view's height
LEAST_RANGE = 23.0  # m seen ahead at rest
MOST_RANGE = 130.0  # m
LOOK_AHEAD = 1.9  # s of travel that is added to the least range
STEEPEST = 0.6  # rise over run. What is further above or below the ego than this is on another level
GRID_STEP = 10.0  # m
ROAD_COLOURS = (theme.VERGE, theme.ASPHALT, theme.MARKING, theme.KERB)


def overhead(view: View, area: Area, zoom: float = 1.0) -> Overhead:
    speed, heading = smoothed_motion(view)
    scale = zoom * AHEAD * area.height / min(LEAST_RANGE + LOOK_AHEAD * speed, MOST_RANGE)
    if len(view.ego):
        anchor = area.centre[0], area.top + AHEAD * area.height
        return Overhead(area, anchor, (view.ego["x"][0], view.ego["y"][0], heading), scale)
    x, y = _centre_without_ego(view)
    return Overhead(area, area.centre, (x, y, heading), scale / 2)


def smoothed_motion(view: View) -> tuple[float, float]:
    """The ego's speed and heading, averaged over the recent past so that the view does not shake."""
    trace = view.trace[np.isfinite(view.trace["speed"] + view.trace["heading"])]
    if not len(trace):
        return 0.0, math.pi / 2
    age = trace["time"][-1] - trace["time"]
    speed = np.average(abs(trace["speed"]), weights=np.exp(-age / 1.5))
    heading = np.angle(np.sum(np.exp(1j * trace["heading"] - age / 0.15)))
    return float(speed), float(heading)


def draw_birdseye(canvas: Canvas, projection: Overhead, view: View, roadmap: RoadMap | None) -> None:
    rows = view.actors
    rows = rows.compress(
        projection.area.holds_each(projection.project(positions(rows)), margin=rows["length"] * projection.zoom)
    )
    highlights = colours(view)
    elsewhere = on_other_level(view, rows, roadmap) & ~among(rows["id"], list(highlights))
    _draw_grid(canvas, projection)
    if roadmap:
        _draw_road(canvas, projection, roadmap, _is_under_deck(view, roadmap, projection))
    draw_paint(canvas, projection, view)
    draw_other_level(canvas, projection, rows.compress(elsewhere))
    paths = view.paths.compress(among(view.paths["id"][:, 0], rows["id"][~elsewhere]), axis=0)
    _draw_traffic_paths(canvas, projection.project(positions(paths)))
    draw_ribbon(canvas, projection, view)
    draw_paths(canvas, projection, view)
    draw_actors(canvas, projection, rows.compress(~elsewhere), highlights)
    draw_from_above(canvas, projection, view)
    draw_contact(canvas, projection, view)


def draw_tags(canvas: Canvas, projection: Overhead, view: View, free: Area) -> None:
    """Times beside the threats, clear of the ego's path. The first stays at the border when out of sight."""
    tags = Tags(canvas)
    for order, mark in enumerate(view.marks):
        corners = projection.project(place(BOX, mark.row)[0] if len(mark.row) else np.array([mark.point]))
        middle = corners.mean(axis=0)
        x, y = _tag_position(corners, projection.area.centre[0], free.inset(24))
        is_seen = free.inset(-12).holds(*middle)
        if is_seen or order == 0:
            tags.draw(x, y, mark)
        if order == 0 and not is_seen:
            _draw_pointer(canvas, (x, y), middle, theme.heat(mark.urgency))


def _draw_pointer(canvas: Canvas, tag: tuple[float, float], target: Points, colour: theme.Colour) -> None:
    angle = math.atan2(target[1] - tag[1], target[0] - tag[0])
    x = tag[0] + 42 * math.cos(angle)
    y = tag[1] + 23 * math.sin(angle)
    canvas.fill(arc(x, y, 7, angle, angle + math.tau, 4), colour)


def draw_scale(canvas: Canvas, projection: Overhead, right: float, baseline: float) -> None:
    metres = next((each for each in (100, 50, 20, 10, 5, 2) if each * projection.zoom < 130), 1)
    left = right - metres * projection.zoom
    canvas.pill(Area(left - 8, baseline - 22, right - left + 16, 29), theme.NIGHT, 0.85)
    canvas.stroke([(left, baseline - 5), (left, baseline), (right, baseline), (right, baseline - 5)], theme.MUTED)
    canvas.text(f"{metres} m", (left + right) / 2, baseline - 6, NOTE, "centre")


def on_other_level(view: View, rows: NDArray[np.void], roadmap: RoadMap | None) -> NDArray[np.bool_]:
    if not len(view.ego):
        return np.zeros(len(rows), bool)
    points = positions(rows)
    distance = np.hypot(rows["x"] - view.ego["x"], rows["y"] - view.ego["y"])
    at_bridge = roadmap is not None and np.isfinite(roadmap.deck_near(points, DECK_REACH)[:, 2])
    return np.asarray(abs(_above_ego(view, points)) > LEVEL_GAP + np.where(at_bridge, 0.03, STEEPEST) * distance)


def _above_ego(view: View, points: Points) -> Points:
    """Height [m] over the slope that the ego is on."""
    ego = view.ego[0]
    ahead = (points[:, 0] - ego["x"]) * math.cos(ego["heading"]) + (points[:, 1] - ego["y"]) * math.sin(ego["heading"])
    return np.asarray(points[:, 2] - ego["z"] - np.nan_to_num(ego["grade"]) * ahead)


def _is_under_deck(view: View, roadmap: RoadMap, projection: Overhead) -> bool:
    if not len(view.ego):
        return False
    deck = roadmap.deck_near(positions(view.ego), 2 * projection.reach)
    return bool(_above_ego(view, deck)[0] > LEVEL_GAP)


def _centre_without_ego(view: View) -> Points:
    """Where to look with no ego: at the traffic, or else at the road."""
    road = view.tick.road
    rows = view.actors if len(view.actors) or road is None else road.tables.network.waypoints[::100]
    if not len(rows):
        return np.zeros(2)
    points = positions(rows)[:, :2]
    return np.asarray(points[np.hypot(*(points - np.median(points, axis=0)).T).argmin()])


def _tag_position(corners: Points, middle: float, free: Area) -> tuple[float, float]:
    left, top = corners.min(axis=0)
    right, bottom = corners.max(axis=0)
    is_left = (right < middle - 2 and left > free.left + 66) or right > free.right - 66
    x = left - 46 if is_left else right + 46
    return min(max(x, free.left + 20), free.right - 20), min(max((top + bottom) / 2, free.top), free.bottom)


def _draw_traffic_paths(canvas: Canvas, lines: Points) -> None:
    """Where harmless traffic is going. The dot at the end tells it from a lane marking."""
    colour = theme.mix(theme.ASPHALT, theme.BANDS[3].colour, 0.22)
    canvas.stroke(lines, colour, 1.5)
    canvas.fill(lines[:, -1:] + 5 * DISC[::4], colour)


def _draw_grid(canvas: Canvas, projection: Overhead) -> None:
    """Fixed dots, against which the ego's motion shows."""
    step = GRID_STEP if projection.zoom > 4 else 5 * GRID_STEP
    count = min(math.ceil(projection.reach / step) + 1, 40)
    steps = step * np.arange(-count, count + 1)
    nodes = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) + np.round(projection.middle / step) * step
    spots = projection.project(nodes)
    canvas.fill(spots[projection.area.holds_each(spots), None] + 3.2 * DISC[::8], theme.GRID)


def _draw_road(canvas: Canvas, projection: Overhead, roadmap: RoadMap, under_deck: bool) -> None:
    """A deck over the ego is seen through: the ego's road shows whole, with the deck's sides across it."""
    if not under_deck:
        _draw_level(canvas, projection, roadmap.ground, 0.0)
        _draw_level(canvas, projection, roadmap.decks, 0.0)
    else:
        _draw_level(canvas, projection, roadmap.decks, 0.45)
        _draw_level(canvas, projection, roadmap.ground, 0.0)
        canvas.stroke(
            roadmap.decks.kerbs.near(projection.middle, projection.reach),
            theme.KERB,
            dashed=True,
            matrix=projection.matrix,
        )


def _draw_level(canvas: Canvas, projection: Overhead, level: RoadLevel, faded: float) -> None:
    verges, paved, markings, kerbs = (layer.near(projection.middle, projection.reach) for layer in level)
    verge, asphalt, paint, kerb = (theme.mix(colour, theme.NIGHT, faded) for colour in ROAD_COLOURS)
    if len(paved):
        canvas.fill(verges, verge, matrix=projection.matrix)
        canvas.fill(paved, asphalt, matrix=projection.matrix)
        canvas.stroke(markings, paint, min(max(0.14 * projection.zoom, 0.7), 3.0), matrix=projection.matrix)
        canvas.stroke(kerbs, kerb, 1.5, matrix=projection.matrix)
