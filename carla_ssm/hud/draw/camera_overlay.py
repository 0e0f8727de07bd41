"""The forecast and the threats, projected into a camera's picture."""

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

TAG_SIZE = 20.0


def draw_picture(canvas: Canvas, picture: Picture) -> Perspective:
    """Cover the canvas with it."""
    projection = Perspective(canvas.area, picture)
    height, width = picture.bgra.shape[:2]
    image = pygame.image.frombuffer(np.ascontiguousarray(picture.bgra).data, (width, height), "BGRA")
    scale = projection.cover * canvas.scale
    size = math.ceil(width * scale - 1e-6), math.ceil(height * scale - 1e-6)
    if size != (width, height):
        image = pygame.transform.smoothscale(image, size)
    canvas.show(image)
    return projection


def draw_forecasts(canvas: Canvas, projection: Perspective, view: View, ribbon_area: Area) -> None:
    """What lies on the road."""
    with canvas.clipped(ribbon_area):
        draw_ribbon(canvas, projection, view)
    draw_paths(canvas, projection, view)
    draw_contact(canvas, projection, view)


def over_the_roof(projection: Perspective, view: View) -> Area:
    """From a chase camera, the ego hides the start of its own path."""
    if not len(view.ego) or view.ego["speed"][0] < 0:
        return projection.area
    _, roof = projection.project(_raised(positions(view.ego)[0], view.ego["height"][0]))
    return projection.area._replace(height=roof) if 0 < roof < projection.area.height else projection.area


def draw_marks(canvas: Canvas, projection: Perspective, view: View) -> list[Mark]:
    """Frame the threats, even those that something hides, and tag them. Returns those outside the picture."""
    tags = Tags(canvas, TAG_SIZE)
    outside = []
    for mark in view.marks:
        frame = frame_of(projection, mark) if len(mark.row) else _above_edge(projection, view, mark)
        if not projection.area.holds(*frame.centre):
            outside.append(mark)
            continue
        if len(mark.row):
            draw_brackets(canvas, frame, mark)
        tags.draw(frame.centre[0], max(frame.top - TAG_SIZE - 3, 24), mark)
    return outside


def frame_of(projection: Perspective, mark: Mark) -> Area:
    """Around the actor on the screen; nan if a part of it is behind the camera."""
    floor = place(BOX, mark.row)[0]
    seen = projection.project(np.concatenate([floor, _raised(floor, mark.row["height"][0])]))
    return Area(*seen.min(axis=0), *np.ptp(seen, axis=0)).inset(-3)


def draw_brackets(canvas: Canvas, frame: Area, mark: Mark) -> None:
    """The corners of a frame, which leave the actor in plain sight."""
    corners = frame.centre + BOX * (frame.width, frame.height)
    arms = -0.7 * BOX * min(frame.width, frame.height, 60)
    brackets = np.stack([corners + arms * (1, 0), corners, corners + arms * (0, 1)], axis=1)
    width = 4.0 if mark.is_loud else 2.5
    canvas.stroke(brackets, NIGHT, width + 2, 0.55)
    canvas.stroke(brackets, heat(mark.urgency), width)


def _above_edge(projection: Perspective, view: View, mark: Mark) -> Area:
    point = np.array([*(mark.point or (math.nan, math.nan)), view.ego_path["z"][-1:].sum() + 1])
    x, y = projection.project(point)
    return Area(x, y, 0, 0)


def _raised(points: Points, height: float) -> Points:
    return np.asarray(points + np.array([0, 0, height if math.isfinite(height) else 0]))
