"""From the world to the screen: from above, or through a camera."""

import math
from typing import Protocol

import numpy as np

from carla_ssm.hud.draw.geometry import Area, Points
from carla_ssm.sources.picture import Picture

NEAR = 0.3  # m. Nearer to the camera's plane than this, a point is not projected


class Projection(Protocol):
    area: Area

    def project(self, points: Points) -> Points:
        """(..., 3) in the world to (..., 2) on the screen; nan for what is behind the viewer."""


class Overhead:
    """The view from above, with `heading` up the screen and the point (x, y) at `anchor`."""

    def __init__(self, area: Area, anchor: tuple[float, float], pose: tuple[float, float, float], zoom: float) -> None:
        x, y, heading = pose
        self.area = area
        self.zoom = zoom  # units a metre
        turn = zoom * np.array([[math.sin(heading), -math.cos(heading)], [-math.cos(heading), -math.sin(heading)]])
        self.matrix = np.eye(3)
        self.matrix[:2, :2] = turn
        self.matrix[:2, 2] = anchor - turn @ (x, y)
        self.middle: Points = np.linalg.solve(turn, area.centre - self.matrix[:2, 2])  # m, of what is seen
        self.reach = math.hypot(area.width, area.height) / 2 / zoom  # m from there to a corner

    def project(self, points: Points) -> Points:
        return np.asarray(points[..., :2] @ self.matrix[:2, :2].T + self.matrix[:2, 2])


class Perspective:
    """A pinhole camera whose picture is scaled to cover the area."""

    def __init__(self, area: Area, picture: Picture) -> None:
        height, width = picture.bgra.shape[:2]
        self.area = area
        self.cover = max(area.width / width, area.height / height)  # units a pixel of the picture
        self.focal = self.cover * width / 2 / math.tan(picture.fov / 2)
        self.origin = np.array([picture.x, picture.y, picture.z])
        level = np.array([math.cos(picture.heading), math.sin(picture.heading), 0.0])
        forward = level * math.cos(picture.pitch) + (0, 0, math.sin(picture.pitch))
        right = np.array([level[1], -level[0], 0.0])
        down = level * math.sin(picture.pitch) - (0, 0, math.cos(picture.pitch))
        cos = math.cos(picture.roll)
        sin = math.sin(picture.roll)
        self.axes = np.column_stack([right * cos + down * sin, down * cos - right * sin, forward])

    def project(self, points: Points) -> Points:
        seen = (points - self.origin) @ self.axes
        depth = np.where(seen[..., 2:] >= NEAR, seen[..., 2:], np.nan)
        return np.asarray(self.area.centre + self.focal * seen[..., :2] / depth)
