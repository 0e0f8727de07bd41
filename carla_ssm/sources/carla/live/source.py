"""A running CARLA world, which another client ticks, as a source of scenes."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any

from carla_ssm.errors import SimulatorError
from carla_ssm.road import Road
from carla_ssm.scene import Command, Frame
from carla_ssm.sources.carla.live.feed import Feed
from carla_ssm.sources.carla.live.link import TIMEOUT, Diagnostics, Link, reporting_loss
from carla_ssm.sources.carla.live.watcher import Watcher
from carla_ssm.sources.carla.scene_builder import SceneBuilder
from carla_ssm.sources.picture import Picture, Viewpoint

log = logging.getLogger(__name__)


class LiveSource:
    """`duration` is in simulated seconds, `timeout` in real ones."""

    is_live = True  # A display must not hold it back.

    def __init__(
        self,
        host: str = "localhost",
        port: int = 2000,
        ego: int | str | None = None,
        *,
        duration: float | None = None,
        until_ego_leaves: bool = False,
        sensors: bool = True,
        telemetry: bool = False,
        read_physics: bool = False,
        timeout: float = TIMEOUT,
    ) -> None:
        SceneBuilder()  # Compiles, before frames start to queue.
        self._link = Link(host, port, timeout)
        diagnostics = Diagnostics()
        self._choices = {"ego": ego, "sensors": sensors, "torque": "telemetry" if telemetry else "estimated"}
        self._duration = math.inf if duration is None else duration
        self._until_ego_leaves = until_ego_leaves
        self._watched = 0.0
        self._reachable = True
        for note in self._link.notes:
            log.warning("%s", note)  # At once, as the crash that it warns of would leave no log.
        with reporting_loss(f"the CARLA server at {self._link}"), ExitStack() as undo:
            # First, so that no frame is lost while the map is read.
            self._feed = Feed(self._link, diagnostics, read_physics=read_physics)
            undo.callback(self._feed.close)
            self._watcher = Watcher(self._link.world, diagnostics, ego, sensors=sensors, telemetry=telemetry)
            undo.pop_all()

    @property
    def road(self) -> Road | None:
        return self._watcher.road

    @property
    def progress(self) -> float | None:
        return min(self._watched / self._duration, 1.0) if 0 < self._duration < math.inf else None

    @property
    def picture(self) -> Picture | None:
        return self._watcher.picture

    def open_camera(self, width: int, height: int, viewpoint: Viewpoint = "chase") -> None:
        self._watcher.open_camera(width, height, viewpoint)

    def describe(self) -> Mapping[str, Any]:
        about = {"kind": "live", **self._link.describe(), "map": self.road and self.road.name, **self._choices}
        if self._until_ego_leaves:
            about["until"] = "the ego leaves"
        elif self._duration < math.inf:
            about["until"] = f"{self._duration:g} s have passed"
        return about

    def frames(self) -> Iterator[Frame]:
        last = math.inf
        had_ego = False
        present: set[int] = set()
        try:
            for frame in self._every_frame():
                before = present
                present = {ego for ego in frame.egos if ego in frame.scene}
                has_left = bool(before) and (before.isdisjoint(present) or frame.scene.time < last)
                self._watched += max(frame.scene.time - last, 0.0)  # A new map restarts the clock.
                last = frame.scene.time
                had_ego = had_ego or bool(frame.egos)
                yield frame
                if self._watched >= self._duration - 1e-6 or (has_left and self._until_ego_leaves):
                    break
        except SimulatorError:
            self._reachable = False
            raise
        if not had_ego:  # An empty log must not pass for a safe drive.
            raise self._watcher.egos.refusal(self._watcher.scene.labels)

    def apply(self, ego: int, command: Command | None) -> None:
        with reporting_loss():
            self._watcher.apply(ego, command)

    def close(self) -> None:
        self._feed.close()
        self._watcher.close(reachable=self._reachable and self._link.is_alive())

    def _every_frame(self) -> Iterator[Frame]:
        silent = True
        while True:
            with reporting_loss(f"the CARLA server at {self._link}"):
                reading = self._feed.next()
                frame = self._watcher.frame(reading) if reading else None
            if silent and not reading:
                log.warning("connected to %s; waiting for another client to tick the world", self._link)
            silent = False
            if frame:
                yield frame
