"""The forecast and the threats, projected into a camera's picture."""

import math
from typing import NamedTuple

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
SMALLEST_FRAME = (28.0, 38.0)  # so that its corners leave a distant walker uncovered
ALONG_SIDES = np.linspace(0, 1, 8, endpoint=False)[:, None, None]


class FramedThreats(NamedTuple):
    """Where the threats are in a picture."""

    frames: list[Area]  # around those that show, even in part
    outside: list[Mark]

    def is_clear(self, area: Area) -> bool:
        return not any(area.overlap(frame) for frame in self.frames)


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


def draw_marks(canvas: Canvas, projection: Perspective, view: View) -> FramedThreats:
    """Frame the threats, even those that something hides, and tag them with their times.

    A driver has time to read one number. During an alert that is the gauge's, so there are no tags.
    """
    inside = []
    outside = []
    for mark in view.marks:
        frame = frame_of(projection, mark) if len(mark.row) else _above_edge(projection, view, mark)
        if shown := projection.area.overlap(frame):
            inside.append((shown, mark))
        else:
            outside.append(mark)
    framed = FramedThreats([frame for frame, mark in inside if len(mark.row)], outside)
    tags = Tags(canvas, TAG_SIZE)
    for frame, mark in inside:
        if len(mark.row):
            draw_brackets(canvas, frame, mark)
        x = frame.centre[0]
        y = max(frame.top - TAG_SIZE - 3, 24)
        is_clear = framed.is_clear(Area(x - 2 * TAG_SIZE, y - 0.7 * TAG_SIZE, 4 * TAG_SIZE, 1.4 * TAG_SIZE))
        if view.seen_from != "driver" or (is_clear and view.risk.cause is None):
            tags.draw(x, y, mark)
    return framed


def frame_of(projection: Perspective, mark: Mark) -> Area:
    """Around what is in front of the camera of an actor, on the screen; nan if nothing is."""
    corners = place(BOX, mark.row)[0]
    floor = (corners + ALONG_SIDES * (np.roll(corners, 1, axis=0) - corners)).reshape(-1, 3)
    seen = projection.project(np.concatenate([floor, _raised(floor, mark.row["height"][0])]))
    least = np.fmin.reduce(seen)
    return Area(*least, *(np.fmax.reduce(seen) - least)).inset(-3)


def draw_brackets(canvas: Canvas, frame: Area, mark: Mark) -> None:
    """The corners of a frame, which leave the actor in plain sight."""
    size = np.maximum((frame.width, frame.height), SMALLEST_FRAME)
    corners = frame.centre + BOX * size
    arms = -0.6 * BOX * min(*size, 70)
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
