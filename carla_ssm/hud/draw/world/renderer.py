"""Takes a picture of the scene, as a camera would."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from carla_ssm.hud.draw.geometry import Area, Points
from carla_ssm.hud.draw.projection import Perspective
from carla_ssm.hud.draw.world.mesh import Instances
from carla_ssm.hud.draw.world.raster import BAND, POLYGON, Buffers, Camera, add_faces, rasterise
from carla_ssm.hud.draw.world.sky import HAZE, SUN, sky_colours
from carla_ssm.sources.picture import Picture

MOST_SMOOTHED = 1920 * 1200  # pixels. A larger picture gets one sample a pixel, and not four
CLEARANCE = 0.3  # m. The ground hides a point only if it also hides what is this far above it


class Renderer:
    """Each picture overwrites the one before."""

    def __init__(self, size: tuple[int, int]) -> None:
        width, height = size
        self.image = np.zeros((height, width), np.uint32)  # BGRA, where A is 255 for what stands on the ground
        self.nearness = np.zeros((height, width), np.float32)  # 1/depth [1/m]
        self._samples = 2 if width * height <= MOST_SMOOTHED else 1
        self._buffers = self._make_buffers(2**15)

    def aim(self, position: Points, heading: float, pitch: float, fov: float) -> Picture:
        """The picture that `render` will fill."""
        x, y, z = position.tolist()
        return Picture(self.image.view(np.uint8).reshape(*self.image.shape, 4), 0, x, y, z, heading, pitch, 0.0, fov)

    def render(self, picture: Picture, world: Iterable[Instances], visibility: float) -> None:
        """Shadows darken only what comes before them in `world`."""
        height, width = (self._samples * side for side in self.image.shape)
        projection = Perspective(Area(0, 0, width, height), picture)
        camera = Camera(width, height, projection.focal, tuple((SUN @ projection.axes).tolist()), HAZE, visibility)
        count = 0
        for mesh, poses, paints in world:
            self._reserve(count, count + len(mesh.corners) * len(poses))
            seen = poses.copy()
            seen[:, 3] -= projection.origin
            count = add_faces(*mesh, seen @ projection.axes, paints, camera, self._buffers, count)
        elevations = picture.pitch - np.arctan((np.arange(height) - height / 2) / projection.focal)
        rasterise(self._buffers, count, sky_colours(elevations), self.image, self.nearness)

    def _make_buffers(self, capacity: int) -> Buffers:
        band = (BAND, self._samples * self.image.shape[1])
        rows = np.zeros((capacity, 2), np.int32)
        return Buffers(np.zeros(capacity, POLYGON), rows, np.zeros(band, np.uint32), np.zeros(band, np.float32))

    def _reserve(self, count: int, needed: int) -> None:
        old = self._buffers
        if needed > len(old.polygons):
            self._buffers = self._make_buffers(2 * needed)
            self._buffers.polygons[:count] = old.polygons[:count]
            self._buffers.rows[:count] = old.rows[:count]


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
        pixels = np.nan_to_num(super().project(raised) / self.cover)
        column = pixels[..., 0].clip(0, width - 1).astype(int)
        row = pixels[..., 1].clip(0, height - 1).astype(int)
        is_ground = self._renderer.image[row, column] >> 31 == 0
        depth = (raised - self.origin) @ self.axes[:, 2]
        return np.asarray(is_ground & (self._renderer.nearness[row, column] * depth > 1.05))
