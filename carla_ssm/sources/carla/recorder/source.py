"""A recorder file as a source of scenes."""

import logging
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.scene import Command, Event, Frame, Scene
from carla_ssm.sources.carla.frame_order import FrameOrder
from carla_ssm.sources.carla.recorder import packets
from carla_ssm.sources.carla.recorder.packets import RecordedFrame, Recording
from carla_ssm.sources.carla.recorder.prescan import prescan
from carla_ssm.sources.carla.recorder.registry import RecordedActors, poles_in
from carla_ssm.sources.carla.scene_builder import SceneBuilder
from carla_ssm.sources.carla.signals import Pole, SignalMatcher
from carla_ssm.sources.carla.towns import find_town
from carla_ssm.sources.egos import Egos

SCENERY = 0xFFFFFFFF  # The other party's id in a collision with the map.

log = logging.getLogger(__name__)


class RecorderSource:
    """`map` is an OpenDRIVE file, by default CARLA's own. `ego` is an id, a role or "all", by default the hero."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        map: str | os.PathLike[str] | Road | None = None,
        ego: int | str | None = None,
    ) -> None:
        self._recording = Recording(path)
        self._prescan = prescan(self._recording)
        self._notes: list[str] = []
        self.progress = 0.0
        if not self._prescan.end:
            raise InputError(
                f"{path} holds no whole frame ({self._recording.damage or 'it has only a header'}). The server may"
                " have died at once, or the file was converted as text: copy it again as binary"
            )
        self._ego = self._check_ego(ego)
        self.road = self._find_road(map)
        if self._recording.damage:
            log.warning("%s is cut off or damaged: %s", path, self._recording.damage)

    def describe(self) -> Mapping[str, Any]:
        return {
            "kind": "recording",
            "path": str(self._recording.path),
            "map": self._recording.town,
            "ego": self._ego,
            "additional_data": self._prescan.has_velocities,
            "torque": "estimated",
        }

    def frames(self) -> Iterator[Frame]:
        actors = RecordedActors()
        builder = SceneBuilder(self.road)
        matcher = SignalMatcher(self.road)
        poles: dict[int, Pole] = {}
        egos = Egos(self._ego)
        order = FrameOrder()
        events = [Event(0.0, "note", detail=note) for note in self._notes]
        damage = self._recording.damage
        for recorded in self._recording:
            if actors.update(recorded):
                builder.set_actors(actors.ids, [actors.profiles[actor] for actor in actors.ids])
            if added := poles_in(recorded):
                poles |= added
                events += matcher.set_poles(poles, recorded.time)
            before = order.time
            if not order.accepts(recorded.number, recorded.time, events):
                continue
            late = recorded.time - before if self._prescan.late_poses and math.isfinite(before) else 0.0
            scene, found = builder.scene(actors.readings(recorded), recorded.time, recorded.number, late)
            if poles:
                scene.signals = matcher.states(recorded.light_codes())
            chosen, notes = egos.select(scene)
            events += [*found, *notes, *_collisions(recorded, scene, builder, chosen)]
            if recorded.end == self._prescan.end and damage:
                events.append(Event(scene.time, "bad_data", detail=f"the recording is cut off or damaged: {damage}"))
            self.progress = min(recorded.end / self._prescan.end, 1.0)
            yield Frame(scene, chosen, tuple(events))
            events = []
        if events and math.isfinite(order.time):
            yield Frame(Scene((), order.time, order.frame), (), tuple(events))

    def apply(self, ego: int, command: Command | None) -> None:  # noqa: ARG002
        if command is not None:
            raise InputError("a recording cannot be driven; use a controller with `carla-ssm run`")

    def close(self) -> None:
        """The file is open only while `frames` runs."""

    def _check_ego(self, choice: int | str | None) -> int | str | None:
        egos = Egos(choice)
        if egos.among(self._prescan.labels):
            return choice
        if choice is not None or not self._prescan.labels:
            raise egos.refusal(self._prescan.labels)
        self._notes.append("the recording has no hero, so every vehicle is an ego; choose one with --ego")
        return "all"

    def _find_road(self, given: str | os.PathLike[str] | Road | None) -> Road | None:
        town = self._recording.town.rpartition("/")[2]
        found = given or find_town(town, self._recording.path.parent)
        if found is None:
            self._notes.append(f"found no map {town!r}, so road edges are left out: give --map or set CARLA_ROOT")
            return None
        road = found if isinstance(found, Road) else Road.from_opendrive(found)
        if town.startswith("Town") and road.name.startswith("Town") and town[:6] != road.name[:6]:
            self._notes.append(f"the recording was made on {town!r}, but the map is {road.name}; check --map")
        return road


def _collisions(recorded: RecordedFrame, scene: Scene, builder: SceneBuilder, egos: tuple[int, ...]) -> Iterator[Event]:
    for _, actor, other, _ in recorded[packets.COLLISIONS].tolist():
        if other in egos and actor not in egos:
            actor, other = other, actor
        other = None if other == SCENERY else other
        yield from builder.collision(scene.time, actor, other, "scenery" if other is None else scene.label(other).name)
