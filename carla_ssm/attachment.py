"""The monitor inside the user's own CARLA loop."""

import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.loop import Loop
from carla_ssm.risk.monitor import Monitor
from carla_ssm.risk.result import Risk
from carla_ssm.risk.tick import Ending, Tick, ending_by
from carla_ssm.road import Road
from carla_ssm.runlog import RunWriter
from carla_ssm.scene import Command, Frame, Scene
from carla_ssm.sources.carla.live.autopilot import port_of
from carla_ssm.sources.carla.live.link import Diagnostics, is_time_out, reporting_loss
from carla_ssm.sources.carla.live.physics import PhysicsReader
from carla_ssm.sources.carla.live.reader import Reader
from carla_ssm.sources.carla.live.watcher import Watcher

STALE = 1.0  # s of real time after which the same frame, read again, is no longer an answer
NOBODY = -1  # A Risk's ego, while there is none.


def attach(
    world: Any,
    ego: Any = None,
    out: str | os.PathLike[str] | None = None,
    *,
    sensors: bool = True,
    telemetry: bool = False,
    read_physics: bool = False,
    traffic_manager: Any = None,
    tags: Mapping[str, object] | None = None,
    **settings: Any,
) -> "Attachment":
    """Watch a `carla.World` that you tick yourself. Use it in a `with` block, or call `close`.

    `ego` is a `carla.Actor`, an id, a role or "all"; by default the hero. `out` is a run folder to write, if any.
    `sensors=False` spawns no collision sensor. `telemetry=True` measures the ego's wheel torque on 0.9.16.
    `read_physics=True` asks for every vehicle's physics, which crashes most servers if that vehicle's is off.
    `traffic_manager` is the `carla.TrafficManager` that drives the ego, or its port: `apply` then takes the ego from
    it and hands it back.
    `tags` label the run folder. Other keywords are `Monitor`'s.
    """
    if not hasattr(world, "get_snapshot"):
        raise InputError(f"attach takes a carla.World, as from client.get_world(), not a {type(world).__name__}")
    monitor = Monitor(**settings)
    diagnostics = Diagnostics()
    port = port_of(traffic_manager)
    with reporting_loss():
        reader = Reader(world, diagnostics, PhysicsReader(diagnostics, trusted=read_physics))
        road = settings.get("road")
        watcher = Watcher(
            world, diagnostics, ego, sensors=sensors, telemetry=telemetry, road=road, traffic_manager=port
        )
    return Attachment(_AttachedWorld(world, ego, reader, watcher, telemetry=telemetry), monitor, out, tags)


class _AttachedWorld:
    """A source whose frames the user's loop asks for, one by one."""

    def __init__(self, world: Any, ego: Any, reader: Reader, watcher: Watcher, *, telemetry: bool) -> None:
        self.world = world
        self.reader = reader
        self.reachable = True
        self.driver: Any = None  # the `carla.VehicleControl` that fills in what a command leaves out
        self.watcher = watcher
        self.ego_id: int = getattr(ego, "id", ego if isinstance(ego, int) else NOBODY)
        self._choices = {"ego": getattr(ego, "id", ego), "torque": "telemetry" if telemetry else "estimated"}

    @property
    def road(self) -> Road | None:
        return self.watcher.road

    def describe(self) -> Mapping[str, Any]:
        return {"kind": "attached", "map": self.road and self.road.name, **self._choices}

    def frames(self) -> Iterator[Frame]:
        return iter(())

    def apply(self, ego: int, command: Command | None) -> None:
        self.watcher.apply(ego, command, self.driver)

    def close(self) -> None:
        self.watcher.close(reachable=self.reachable)


class Attachment:
    """The monitor in your own loop, as `attach` makes it. `risks` has every ego's, and `folder` is the run folder."""

    def __init__(
        self,
        source: _AttachedWorld,
        monitor: Monitor,
        out: str | os.PathLike[str] | None,
        tags: Mapping[str, object] | None = None,
    ) -> None:
        self.monitor = monitor
        self.risks: tuple[Risk, ...] = ()  # of the last update, one for each ego
        self._source = source
        self._closed = False
        self._read: tuple[int, int] | None = None  # episode and frame
        self._read_at = -math.inf
        self._tick: Tick | None = None  # assessed, and held back from the log until its command is known
        monitor.reset(source.road)
        monitor.warm_up()
        with ExitStack() as undo:
            undo.callback(source.close)
            writers = (
                [RunWriter(Path(out), source=source.describe(), settings=monitor.settings, tags=tags)] if out else []
            )
            undo.pop_all()
        self.folder = writers[0].folder if writers else None
        self._loop = Loop(source, monitor, writers)

    @property
    def scene(self) -> Scene:
        """What the last update read."""
        return self._source.watcher.scene

    @property
    def road(self) -> Road | None:
        """The world's map."""
        return self._source.road

    def update(self, snapshot: Any = None) -> Risk:
        """The ego's risk in this `carla.WorldSnapshot`, by default the latest. It never ticks."""
        if self._closed:
            raise InputError("this attachment is closed: call update inside its `with` block")
        with reporting_loss():
            if snapshot is None or isinstance(snapshot, int):  # `update(world.tick())` passes a frame number.
                snapshot = self._source.world.get_snapshot()
            if (snapshot.id, snapshot.frame) == self._read:
                return self._answer() if time.monotonic() - self._read_at < STALE else self._unknown("no new frame")
            frame = self._source.watcher.frame(self._source.reader.read(snapshot)) if snapshot.frame else None
        if frame is None:  # Frame 0 is the empty one that a client has until somebody ticks.
            return self._unknown("the frame is out of order" if snapshot.frame else "the world has not ticked yet")
        self._publish()
        self._tick = self._loop.assess(frame)
        self.risks = self._tick.risks
        self._read = (snapshot.id, snapshot.frame)
        self._read_at = time.monotonic()
        return self._answer()

    def apply(self, command: Command | None, driver: Any = None) -> None:
        """Drive the ego until the next control. None hands it back.

        What the command leaves out comes from `driver`, a `carla.VehicleControl`; by default, the last one seen.
        """
        with reporting_loss():
            if self._read is None:
                self.update()
            if self.risks:
                self._source.driver = driver
                self._loop.apply(self.risks[0].ego, command)

    def close(self) -> None:
        """Remove our sensors and finish the run folder."""
        self.__exit__(None, None, None)

    def __enter__(self) -> "Attachment":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if not self._closed:
            self._closed = True
            ending = _ending(error)
            self._source.reachable = ending.how != "lost"
            try:
                self._publish()
            finally:
                self._loop.close(ending)

    def _publish(self) -> None:
        tick = self._tick
        self._tick = None
        if tick:
            self._loop.publish(tick)

    def _answer(self) -> Risk:
        return self.risks[0] if self.risks else self._unknown(f"waiting for {self._source.watcher.egos}")

    def _unknown(self, reason: str) -> Risk:
        ego = self.risks[0].ego if self.risks else self._source.ego_id
        return Risk(ego, math.nan, math.nan, unknown=() if ego == NOBODY else (ego,), alert="unknown", reason=reason)


def _ending(error: BaseException | None) -> Ending:
    if error is not None and is_time_out(error):
        return Ending("lost", str(error))
    return ending_by(error)
