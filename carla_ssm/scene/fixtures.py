"""Obstacles that never move, and are too many to be in every scene: those near an ego are added to it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene.actor import ACTOR, Actor, Label
from carla_ssm.scene.scene import Scene

REFRESH_DISTANCE = 20.0  # m that an ego moves before the selection is made again
SAME_PLACE = 0.5  # m within which an obstacle and an actor are one thing


class Fixtures:
    def __init__(self, obstacles: Iterable[Actor], reach: float) -> None:
        """`reach` [m] is from an ego."""
        self._all = Scene(obstacles)
        self._reach = reach
        self._anchors = np.zeros((0, 2))
        self._near = b""
        self._is_duplicate = np.zeros(len(self._all), bool)
        self._labels = dict[int, Label]()
        self._merged: tuple[object, dict[int, Label]] = (None, {})

    def add_to(self, scene: Scene, egos: Sequence[int]) -> Scene:
        """The scene, with the objects that are near an ego."""
        if not len(self._all):
            return scene
        indices = [scene.index(ego) for ego in egos if ego in scene]
        anchors = np.column_stack([scene.rows["x"][indices], scene.rows["y"][indices]])
        if anchors.shape != self._anchors.shape or not (np.abs(anchors - self._anchors) < REFRESH_DISTANCE).all():
            self._select(anchors, scene)
        if self._merged[0] is not scene.labels:
            self._merged = (scene.labels, {**scene.labels, **self._labels})
        rows = np.frombuffer(bytearray().join([scene.rows.tobytes(), self._near]), ACTOR)
        return scene.replace(rows=rows, labels=self._merged[1])

    def _select(self, anchors: Any, scene: Scene) -> None:
        rows = self._all.rows
        near = np.zeros(len(self._all), bool)
        for x, y in anchors:
            near |= np.hypot(rows["x"] - x, rows["y"] - y) < self._reach + rows["length"] / 2
        for index in np.flatnonzero(near & ~self._is_duplicate):
            self._is_duplicate[index] = _is_an_actor(rows[index], scene.rows)
        near &= ~self._is_duplicate
        self._anchors = anchors
        self._near = rows[near].tobytes()
        self._merged = (None, {})
        self._labels = {actor: self._all.label(actor) for actor in rows["id"][near].tolist()}


def _is_an_actor(box: np.void, actors: NDArray[np.void]) -> bool:
    is_here = (np.hypot(actors["x"] - box["x"], actors["y"] - box["y"]) < SAME_PLACE) & (
        abs(actors["z"] - box["z"]) < 1
    )
    diagonals = np.hypot(actors["length"][is_here], actors["width"][is_here])
    return bool((abs(diagonals / math.hypot(box["length"], box["width"]) - 1) < 0.25).any())
