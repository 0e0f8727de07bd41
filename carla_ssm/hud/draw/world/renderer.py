"""Takes a picture of the scene, as a camera would."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Area, Points
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.world.mesh import Instances
from carla_ssm.hud.draw.world.polygons import CAMERA, POLYGON, add_faces
from carla_ssm.hud.draw.world.raster import BAND, NEARNESS_UNIT, PARTS, rasterise
from carla_ssm.hud.draw.world.sky import HAZE, SUN, sky_colours
from carla_ssm.sources.picture import Picture

MOST_SMOOTHED = 1920 * 1200  # pixels. A larger picture gets one sample a pixel, and not four
CLEARANCE = 0.3  # m. The ground hides a point only if it also hides what is this far above it


class Renderer:
    """Each picture overwrites the one before."""

    def __init__(self, size: tuple[int, int]) -> None:
        width, height = size
        self.image = np.zeros((height, width), np.uint32)  # BGRA, where A is 255 for what stands on the ground
        self.nearness = np.zeros((height, width), np.int32)  # NEARNESS_UNIT / depth [m]
        self._samples = 2 if width * height <= MOST_SMOOTHED else 1
        self._bands = np.zeros((PARTS, BAND, self._samples * width), np.int64)
        self._helper = ThreadPoolExecutor(1, "raster")
        self._polygons = np.zeros(0, POLYGON)
        self._rows = np.zeros((0, 2), np.int32)

    def aim(self, position: Points, heading: float, pitch: float, fov: float) -> Picture:
        """The picture that `render` will fill."""
        x, y, z = position.tolist()
        return Picture(self.image.view(np.uint8).reshape(*self.image.shape, 4), 0, x, y, z, heading, pitch, 0.0, fov)

    def render(self, picture: Picture, world: Iterable[Instances], visibility: float, rows: int | None = None) -> None:
        """Draw the first `rows` of the picture, or all. Shadows darken only what comes before them in `world`."""
        height, width = (self._samples * side for side in self.image.shape)
        eye = Perspective(Area(0, 0, width, height), picture)
        camera = np.array(
            [(eye.origin, eye.axes.T, width, height, eye.focal, SUN @ eye.axes, HAZE, visibility)], CAMERA
        )
        count = 0
        for mesh, poses, paints in world:
            self._reserve(count + len(mesh.corners) * len(poses))
            count = add_faces(*mesh, poses, paints, camera, self._polygons, self._rows, count)
        image = self.image[:rows]
        elevations = picture.pitch - np.arctan((np.arange(self._samples * len(image)) - height / 2) / eye.focal)
        sky = sky_colours(elevations)

        def draw(part: int) -> None:
            rasterise(self._polygons[:count], self._rows, sky, self._bands[part], image, self.nearness, part)

        other_part = self._helper.submit(draw, 1)
        draw(0)
        other_part.result()

    def _reserve(self, count: int) -> None:
        if count > len(self._polygons):
            self._polygons = np.concatenate([self._polygons, np.zeros(count, POLYGON)])
            self._rows = np.concatenate([self._rows, np.zeros((count, 2), np.int32)])


class GroundPerspective(Perspective):
    """For what lies on the road of a rendered picture: points behind a crest or a bank are not projected."""

    def __init__(self, area: Area, picture: Picture, renderer: Renderer) -> None:
        super().__init__(area, picture)
        self._renderer = renderer

    def project(self, points: Points) -> Points:
        return np.where(self._is_hidden(points)[..., None], math.nan, super().project(points))

    def _is_hidden(self, points: Points) -> NDArray[np.bool_]:
        height, width = self._renderer.image.shape
        raised = points + np.array([0, 0, CLEARANCE])
        pixels = super().project(raised) / self.cover
        is_inside = ((pixels >= 0) & (pixels < (width, height))).all(axis=-1, keepdims=True)
        column, row = np.moveaxis(np.where(is_inside, pixels, 0).astype(int), -1, 0)
        is_ground = self._renderer.image[row, column] >> 31 == 0
        depth = (raised - self.origin) @ self.axes[:, 2]
        return np.asarray(
            is_inside[..., 0] & is_ground & (self._renderer.nearness[row, column] * depth > 1.05 * NEARNESS_UNIT)
        )
