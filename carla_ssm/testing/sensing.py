"""What a controller gets to see of the truth."""

from collections import deque

import numpy as np
import shapely
from numpy.typing import NDArray

from carla_ssm.road import Road
from carla_ssm.scenario.format.schema import SAME_TIME, Sensing
from carla_ssm.scene import Scene

SENSOR_HEIGHT = 1.2  # m above the road
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
_ALONG_SIGHT = np.linspace(0.1, 0.9, 9)


class Sensor:
    """From the ego's centre, it sees an actor if it sees its centre or a corner. It never misses the ego."""

    def __init__(self, sensing: Sensing, road: Road | None, seed: int) -> None:
        self._sensing = sensing
        self._road = road
        self._rng = np.random.default_rng([seed, 1])
        self._delayed: deque[Scene] = deque()

    def see(self, scene: Scene, ego: int) -> Scene:
        """The whole scene comes late by the latency, with the time at which it was taken."""
        self._delayed.append(self._measure(scene, scene.index(ego)))
        due = scene.time - self._sensing.latency
        while len(self._delayed) > 1 and self._delayed[1].time <= due + SAME_TIME:
            self._delayed.popleft()
        if (seen := self._delayed[0]).time <= due + SAME_TIME:
            return seen
        return seen.replace(rows=seen.rows[seen.rows["id"] == ego], time=due)

    def _measure(self, scene: Scene, own: int) -> Scene:
        sensing = self._sensing
        rows = scene.rows.copy()
        seen = self._in_view(rows, own) & (self._rng.random(len(rows)) >= sensing.dropout)
        seen[own] = True
        sigmas = (*[sensing.position_noise] * 2, sensing.heading_noise, sensing.speed_noise, sensing.accel_noise)
        others = np.arange(len(rows)) != own
        for name, sigma in zip(("x", "y", "heading", "speed", "accel"), sigmas, strict=True):
            rows[name] += others * self._rng.normal(0.0, sigma, len(rows))
        rows["has_torque"] &= ~others  # No sensor reads another's torque, which would bypass the noise on accel.
        return scene.replace(rows=rows[seen])

    def _in_view(self, rows: NDArray[np.void], own: int) -> NDArray[np.bool_]:
        centres = rows["x"] + 1j * rows["y"]
        extents = rows["length"][:, None] * _CORNERS.real + 1j * rows["width"][:, None] * _CORNERS.imag
        points = centres[:, None] + np.exp(1j * rows["heading"])[:, None] * np.pad(extents, ((0, 0), (0, 1)))  # (n, 5)
        rays = (points - centres[own]) * np.exp(-1j * rows["heading"][own])
        visible = np.abs(rays) <= (self._sensing.range or np.inf)
        visible &= np.abs(np.angle(rays)) <= (self._sensing.field_of_view or np.inf) / 2
        if self._sensing.occlusion:
            visible &= ~_behind_actors(rows, own, points, visible) & ~self._behind_crest(rows, own)[:, None]
        return np.asarray(visible.any(axis=1))

    def _behind_crest(self, rows: NDArray[np.void], own: int) -> NDArray[np.bool_]:
        """Whether the road rises above the line from the sensor to the actor's top."""
        if self._road is None:
            return np.zeros(len(rows), bool)
        x = _along_sight(rows["x"], own)
        y = _along_sight(rows["y"], own)
        z = _along_sight(rows["z"], own)
        sight = z + SENSOR_HEIGHT + np.outer(rows["height"] - SENSOR_HEIGHT, _ALONG_SIGHT)
        return np.asarray((self._road.surface(x, y, z)[0] > sight).any(axis=1))


def _along_sight(coordinate: NDArray[np.float64], own: int) -> NDArray[np.float64]:
    """(actors, samples): the coordinate at points on the line from the ego to each actor."""
    return np.asarray(coordinate[own] + np.outer(coordinate - coordinate[own], _ALONG_SIGHT))


def _behind_actors(
    rows: NDArray[np.void], own: int, points: NDArray[np.complex128], asked: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """For each point asked about, whether a third actor reaches above the line to the top of its actor."""
    target, corner = np.nonzero(asked)
    plane = np.stack([points.real, points.imag], axis=-1)
    eye = points[own, -1]
    lines = shapely.linestrings(np.stack(np.broadcast_arrays(plane[own, -1], plane[target, corner]), axis=1))
    ray, blocker = shapely.STRtree(shapely.polygons(plane[:, :4])).query(lines, "intersects")
    target = target[ray]
    corner = corner[ray]
    tops = rows["z"] + rows["height"]
    share = np.abs(points[blocker, -1] - eye) / np.maximum(np.abs(points[target, corner] - eye), 1e-6)
    sight = (rows["z"][own] + SENSOR_HEIGHT) * (1 - share) + tops[target] * share
    blocks = (blocker != own) & (blocker != target) & (rows["z"][blocker] < sight) & (sight < tops[blocker])
    hidden = np.zeros(points.shape, bool)
    hidden[target[blocks], corner[blocks]] = True
    return hidden
