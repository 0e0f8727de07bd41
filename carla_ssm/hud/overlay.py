"""The camera's picture, with the forecast and the threats projected into it."""

import math

import numpy as np
import pygame

from carla_ssm.hud.actors import colours
from carla_ssm.hud.canvas import Canvas
from carla_ssm.hud.forecasts import draw_contact, draw_paths, draw_tag, is_cause
from carla_ssm.hud.geometry import BOX, Area, Points, place
from carla_ssm.hud.lens import Perspective
from carla_ssm.hud.outlook import Outlook
from carla_ssm.hud.theme import NIGHT, Colour
from carla_ssm.sources.picture import Picture


def draw_overlay(canvas: Canvas, outlook: Outlook, picture: Picture) -> None:
    lens = Perspective(canvas.area, picture)
    _draw_picture(canvas, lens, picture)
    draw_paths(canvas, lens, outlook)
    draw_contact(canvas, lens, outlook)
    marks = {each.threat.other: (each.threat.t_c, is_cause(outlook, each.threat)) for each in outlook.encounters}
    marks |= dict.fromkeys(outlook.risk.unknown, (math.nan, True))
    for other, colour in colours(outlook).items():
        row = outlook.actors[outlook.actors["id"] == other]
        if other != outlook.risk.ego and len(row):
            floor = place(BOX, row)[0]
            corners = lens.project(np.concatenate([floor, floor + np.array([0, 0, np.nan_to_num(row["height"][0])])]))
            _draw_brackets(canvas, corners, colour, marks.get(other))


def _draw_picture(canvas: Canvas, lens: Perspective, picture: Picture) -> None:
    height, width = picture.bgra.shape[:2]
    image = pygame.image.frombuffer(np.ascontiguousarray(picture.bgra).data, (width, height), "BGRA")
    size = math.ceil(width * lens.cover * canvas.scale - 1e-6), math.ceil(height * lens.cover * canvas.scale - 1e-6)
    if size != (width, height):
        image = pygame.transform.smoothscale(image, size)
    canvas.show(image)


def _draw_brackets(canvas: Canvas, corners: Points, colour: Colour, mark: tuple[float, bool] | None) -> None:
    """The corners of a frame around the actor, which leave it in plain sight."""
    if not np.isfinite(corners).all():
        return
    (left, top), (right, bottom) = corners.min(axis=0) - 3, corners.max(axis=0) + 3
    frame = Area(left, top, right - left, bottom - top)
    arm = min(frame.width, frame.height, 60) * 0.35
    sides = [
        (x, y, math.copysign(arm, frame.centre[0] - x), math.copysign(arm, frame.centre[1] - y))
        for x in (left, right)
        for y in (top, bottom)
    ]
    brackets = [[(x + inward, y), (x, y), (x, y + down)] for x, y, inward, down in sides]
    width = 3.5 if mark and mark[1] else 2.0
    canvas.stroke(brackets, NIGHT, width + 2, 0.55)
    canvas.stroke(brackets, colour, width)
    if mark and canvas.area.holds(frame.centre[0], top):
        draw_tag(canvas, (frame.centre[0], top - 17), *mark)
