"""The only actors that a passive monitor spawns: collision sensors and a camera."""

import math
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import carla
import numpy as np

from carla_ssm.scene.actor import TYPICAL
from carla_ssm.sources.carla.conversion import from_carla, from_degrees
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import ActorHandle
from carla_ssm.sources.picture import CameraMount, CameraSettings, Picture, Viewpoint, camera_mount

MAX_SENSORS = 32  # Each is an actor and a socket.
STOP_DELAY = 0.2  # s. Exiting sooner after `stop` aborts the interpreter in one run of three


class Hit(NamedTuple):
    frame: int
    time: float  # s
    actor: int
    other: int | None  # None for the map
    name: str


class _Mount(NamedTuple):
    parent: int
    camera: CameraSettings | None  # None for a collision sensor


class Sensors:
    def __init__(self, world: Any, diagnostics: Diagnostics) -> None:
        self.camera: CameraSettings | None = None
        self._world = world
        self._diagnostics = diagnostics
        self._mounted: dict[_Mount, list[Any]] = {}  # each with its sensor, or empty if the server refused
        self._hits: deque[Hit] = deque(maxlen=10_000)
        self._pictures: deque[Picture] = deque(maxlen=3)
        self._stopped_at = -math.inf

    def follow(self, egos: Sequence[int], actors: Mapping[int, ActorHandle], *, collisions: bool = True) -> None:
        """Keep a collision sensor on each ego, and the camera on the first."""
        present = [ego for ego in egos if ego in actors]
        wanted = [_Mount(ego, None) for ego in present[:MAX_SENSORS] if collisions]
        if len(present) > MAX_SENSORS and collisions:
            self._diagnostics.add(f"only the first {MAX_SENSORS} egos have collision sensors")
        if present and self.camera:
            wanted.append(_Mount(present[0], self.camera))
        for mount in self._mounted.keys() - wanted:
            self._remove(mount, destroy=True)  # A sensor outlives its parent.
        for mount in wanted:
            if mount not in self._mounted:
                missing = "there is no camera" if mount.camera else "real collisions are not logged"
                self._diagnostics.attempt(partial(self._spawn, mount, actors[mount.parent]), missing)

    def hits(self, frame: int) -> Iterator[Hit]:
        """Those up to this frame that have not been taken."""
        while self._hits and self._hits[0].frame <= frame:
            yield self._hits.popleft()

    def picture(self, frame: int) -> Picture | None:
        """The one nearest this frame."""
        return min(self._pictures.copy(), key=lambda picture: abs(picture.frame - frame), default=None)

    def drop(self, *, destroy: bool) -> None:
        """Do not destroy after a map change, when the ids may be someone else's, nor on a server that is lost."""
        for mount in list(self._mounted):
            destroy = self._remove(mount, destroy=destroy)
        self._hits.clear()
        time.sleep(max(self._stopped_at + STOP_DELAY - time.monotonic(), 0.0))

    @cached_property
    def _library(self) -> Any:
        return self._world.get_blueprint_library()

    def _spawn(self, mount: _Mount, parent: ActorHandle) -> None:
        holder: list[Any] = []
        self._mounted[mount] = holder
        if mount.camera:
            blueprint = self._library.find("sensor.camera.rgb")
            blueprint.set_attribute("image_size_x", str(mount.camera.width))
            blueprint.set_attribute("image_size_y", str(mount.camera.height))
            ahead, left, up, pitch, fov = _camera_mount(parent, mount.camera.viewpoint)
            blueprint.set_attribute("fov", f"{math.degrees(fov):g}")
            transform = carla.Transform(carla.Location(ahead, -left, up), carla.Rotation(pitch=math.degrees(pitch)))
            listener = partial(_keep_picture, self._pictures)
        else:
            blueprint = self._library.find("sensor.other.collision")
            transform = carla.Transform()
            listener = partial(_keep_hit, self._hits, mount.parent)
        spawn_into(holder, self._world, blueprint, transform, parent.handle)
        # The client frees a listener on a thread of its own. One that held the world could take the whole client
        # down from that thread, which aborts the process; so it holds nothing but its queue.
        holder[0].listen(listener)

    def _remove(self, mount: _Mount, *, destroy: bool) -> bool:
        """Returns whether destroying is still worth a try: on a frozen server each costs a whole time-out."""
        for sensor in self._mounted.pop(mount):
            with suppress(RuntimeError):
                sensor.stop()
            self._stopped_at = time.monotonic()
            with suppress(RuntimeError):
                destroy = destroy and (sensor.destroy() or time.monotonic() - self._stopped_at < 0.5)
        if mount.camera:
            self._pictures.clear()
        return destroy


def _keep_hit(hits: deque[Hit], actor: int, event: Any) -> None:
    other = event.other_actor  # Part of the map comes as an actor with id 0, at the origin.
    hits.append(Hit(event.frame, event.timestamp, actor, other.id or None, other.type_id))


def _keep_picture(pictures: deque[Picture], image: Any) -> None:
    bgra = np.frombuffer(image.raw_data, np.uint8).reshape(image.height, image.width, 4).copy()
    rotation = image.transform.rotation
    angles = (from_degrees(angle) for angle in (rotation.pitch, rotation.roll, image.fov))
    pictures.append(Picture(bgra, image.frame, *from_carla(image.transform), *angles))


def spawn_into(holder: list[Any], world: Any, *arguments: Any) -> None:
    """No bytecode runs between the spawn and the append, so Ctrl-C cannot leave an actor that nobody holds."""
    holder.extend(map(world.spawn_actor, *([argument] for argument in arguments)))


def _camera_mount(parent: ActorHandle, viewpoint: Viewpoint) -> CameraMount:
    box = parent.profile.bounds
    if box and box.is_plausible("vehicle"):
        return camera_mount(viewpoint, 2 * box.half_length, 2 * box.half_width, 2 * box.half_height)
    usual = TYPICAL["vehicle"]
    return camera_mount(viewpoint, usual.length, usual.width, usual.height)
