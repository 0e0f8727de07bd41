"""The camera's picture, with the forecast and the threats projected into it."""

import math

import numpy as np
import pygame

from carla_ssm.hud.draw.canvas import Canvas
from carla_ssm.hud.draw.forecasts import Tags, draw_contact, draw_paths, draw_ribbon
from carla_ssm.hud.draw.geometry import BOX, Area, Points, place, positions
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.theme import NIGHT, heat
from carla_ssm.hud.view import Mark, View
from carla_ssm.sources.picture import Picture


def draw_overlay(canvas: Canvas, view: View, picture: Picture) -> None:
    projection = Perspective(canvas.area, picture)
    _draw_picture(canvas, projection, picture)
    with canvas.clipped(_over_the_roof(projection, view)):
        draw_ribbon(canvas, projection, view)
    draw_paths(canvas, projection, view)
    draw_contact(canvas, projection, view)
    tags = Tags(canvas)
    for mark in view.marks:
        x, y = _draw_brackets(canvas, projection, mark) if len(mark.row) else _above_edge(projection, view, mark)
        if canvas.area.holds(x, y):
            tags.draw(x, y - 17, mark)


def _over_the_roof(projection: Perspective, view: View) -> Area:
    """From a chase camera, the ego hides the start of its own path."""
    if not len(view.ego) or view.ego["speed"][0] < 0:
        return projection.area
    _, roof = projection.project(_raised(positions(view.ego)[0], view.ego["height"][0]))
    return projection.area._replace(height=roof) if 0 < roof < projection.area.height else projection.area


def _above_edge(projection: Perspective, view: View, mark: Mark) -> Points:
    return projection.project(np.array([*(mark.point or (math.nan, math.nan)), view.ego_path["z"][-1:].sum() + 1]))


def _raised(points: Points, height: float) -> Points:
    return np.asarray(points + np.array([0, 0, height if math.isfinite(height) else 0]))


def _draw_picture(canvas: Canvas, projection: Perspective, picture: Picture) -> None:
    height, width = picture.bgra.shape[:2]
    image = pygame.image.frombuffer(np.ascontiguousarray(picture.bgra).data, (width, height), "BGRA")
    size = (
        math.ceil(width * projection.cover * canvas.scale - 1e-6),
        math.ceil(height * projection.cover * canvas.scale - 1e-6),
    )
    if size != (width, height):
        image = pygame.transform.smoothscale(image, size)
    canvas.show(image)


def _draw_brackets(canvas: Canvas, projection: Perspective, mark: Mark) -> Points:
    """The corners of a frame around the actor, which leave it in plain sight. Returns the middle of its top."""
    floor = place(BOX, mark.row)[0]
    seen = projection.project(np.concatenate([floor, _raised(floor, mark.row["height"][0])]))
    middle = (seen.max(axis=0) + seen.min(axis=0)) / 2
    size = np.ptp(seen, axis=0) + 6
    corners = middle + BOX * size
    arms = -0.7 * BOX * min(*size, 60)
    brackets = np.stack([corners + arms * (1, 0), corners, corners + arms * (0, 1)], axis=1)
    width = 3.5 if mark.is_loud else 2.0
    canvas.stroke(brackets, NIGHT, width + 2, 0.55)
    canvas.stroke(brackets, heat(mark.t_c), width)
    return np.asarray(middle - size * (0, 0.5))
