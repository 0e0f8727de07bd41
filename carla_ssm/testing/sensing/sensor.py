"""A scenario's sensing, step by step: the view, the tracker, the delays, and the lane."""

import zlib
from collections import deque

import numpy as np
from numpy.typing import NDArray

from carla_ssm.jit import Rows, kernel
from carla_ssm.packing import copy_rows
from carla_ssm.road import Road
from carla_ssm.scenario.format.schema import SAME_TIME, Scenario
from carla_ssm.scenario.format.sensing import Sensing
from carla_ssm.scene import Scene
from carla_ssm.sim.builtin.collisions import position, unit, velocity
from carla_ssm.testing.sensing.tracker import Tracker, wandered
from carla_ssm.testing.sensing.view import FieldOfView


class Sensor:
    """It never misses the ego, and only `latency` touches the ego's own state."""

    def __init__(self, sensing: Sensing, road: Road | None, seed: int, *, case: int = 0, night: bool = False) -> None:
        """Sensors with another `case` have other faults, at the same `seed`."""
        visibility = sensing.night_range if night else 1.0
        self._sensing = sensing
        self._tick_rng = np.random.default_rng([seed, 1])
        self._lane_rng = np.random.default_rng([seed, 3, case])
        self._view = FieldOfView(sensing, road, visibility)
        self._tracker = Tracker(sensing, self._view, visibility, np.random.default_rng([seed, 4, case]))
        self._object_lists: deque[Scene] = deque()
        self._scenes: deque[Scene] = deque()
        self._lane_errors = self._lane_rng.standard_normal(2)  # in standard deviations: of the offset and the heading
        self._lane_time = 0.0

    @classmethod
    def of(cls, scenario: Scenario, sensing: Sensing, road: Road | None) -> "Sensor":
        """The cases of a suite share a seed, but must not all meet the same ghost at the same moment."""
        own = {"actors", "parameters", "start", "delay", "speed_factor"}
        case = zlib.crc32(scenario.model_dump_json(include=own, exclude_defaults=True).encode())
        return cls(sensing, road, scenario.seed, case=case, night=scenario.night)

    def see(self, scene: Scene, ego: int) -> Scene:
        """The whole scene comes late by the latency, with the time at which it was taken."""
        own = scene.index(ego)
        objects = self._late_objects(self._measure(scene, own))
        place = np.count_nonzero(objects["id"] < ego)  # A simulation's scene is in the order of its ids.
        rows = np.concatenate([objects[:place], scene.rows[own : own + 1], objects[place:]], dtype=objects.dtype)
        due = scene.time - self._sensing.latency
        seen = _latest(self._scenes, scene.replace(rows=rows), due)
        if seen.time <= due + SAME_TIME:
            return seen
        return seen.replace(rows=seen.rows[seen.rows["id"] == ego], time=due)

    def on_sensed_lane(self, scene: Scene, ego: int) -> Scene:
        """The scene to assess: all of it shifted and turned about the ego, as if the road were off the other way."""
        sensing = self._sensing
        if not (sensing.lane_noise or sensing.lane_heading_noise):
            return scene
        self._lane_errors = wandered(self._lane_errors, abs(scene.time - self._lane_time), self._lane_rng)
        self._lane_time = scene.time
        offset, turn = self._lane_errors * (sensing.lane_noise, sensing.lane_heading_noise)
        rows = copy_rows(scene.rows)
        _move_together(rows, scene.index(ego), offset, turn)
        return scene.replace(rows=rows)

    def _measure(self, scene: Scene, own: int) -> Scene:
        """The object list as of now, without the ego."""
        sensing = self._sensing
        rows = copy_rows(scene.rows)
        in_view = self._view.sees(rows, own)
        is_dropped = self._tick_rng.random(len(rows)) < sensing.dropout
        sigmas = (*[sensing.position_noise] * 2, sensing.heading_noise, sensing.speed_noise, sensing.accel_noise)
        noise = self._tick_rng.standard_normal((len(sigmas), len(rows)))
        for name, sigma, draws in zip(("x", "y", "heading", "speed", "accel"), sigmas, noise, strict=True):
            if sigma:
                rows[name] += sigma * draws
        rows["has_torque"] = False  # No sensor reads another's torque, which would bypass the noise on accel.
        objects = self._tracker.objects(rows[in_view], is_dropped[in_view], scene.rows[own], scene.time)
        return scene.replace(rows=objects)

    def _late_objects(self, measured: Scene) -> NDArray[np.void]:
        """An old list is moved on to the present at the velocities that it gives, so it is changes that come late."""
        late = _latest(self._object_lists, measured, measured.time - self._sensing.object_latency)
        if late is measured:
            return measured.rows
        rows: NDArray[np.void] = copy_rows(late.rows)
        _coast(rows, measured.time - late.time)
        return rows


def _latest(queue: deque[Scene], newest: Scene, due: float) -> Scene:
    """Add a scene to the queue, and give the last one that is due, or else the first."""
    queue.append(newest)
    while len(queue) > 1 and queue[1].time <= due + SAME_TIME:
        queue.popleft()
    return queue[0]


@kernel
def _coast(actors: Rows, time: float) -> None:
    for actor in actors:
        travel = velocity(actor) * time
        actor.x += travel.real
        actor.y += travel.imag
        actor.z += actor.grade * actor.speed * time


@kernel
def _move_together(actors: Rows, own: int, offset: float, turn: float) -> None:
    """By `offset` [m] to the ego's left, and by `turn` [rad] about it."""
    centre = position(actors[own])
    shift = 1j * offset * unit(actors[own].heading)
    for actor in actors:
        place = centre + shift + (position(actor) - centre) * unit(turn)
        actor.x = place.real
        actor.y = place.imag
        actor.heading += turn
