"""The only actors that a passive monitor spawns: collision sensors and a camera."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import carla
import numpy as np
from numpy.typing import NDArray

from carla_ssm.scene import Scene
from carla_ssm.scene.actor import TYPICAL
from carla_ssm.sources.carla.conversion import attached_pose, to_relative
from carla_ssm.sources.carla.live.generated import is_generated
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import ActorHandle, Reading
from carla_ssm.sources.picture import CameraMount, CameraSettings, Picture, Viewpoint, camera_mount

MAX_SENSORS = 32  # Each is an actor and a socket.
STOP_DELAY = 0.2  # s. Exiting sooner after `stop` aborts the interpreter in one run of three
JOLT = 30.0  # m/s². Beyond it the ego has hit something: locking wheels give 27
HIT_WAIT = 0.1  # s of real time for which the report of such a hit is awaited
_GROUND = ("static.sidewalk", "static.road", "static.roadline", "static.ground", "static.terrain")
_UNTAGGED = "static.unknown"


class Hit(NamedTuple):
    frame: int
    time: float  # s
    actor: int
    other: int | None  # None for the map
    name: str


class _Mount(NamedTuple):
    parent: int
    camera: CameraSettings | None  # None for a collision sensor


class _Camera(NamedTuple):
    parent: int
    relative: Any  # carla.Transform
    fov: float  # rad
    is_unmarked: bool


class Sensors:
    def __init__(self, world: Any, diagnostics: Diagnostics) -> None:
        self.camera: CameraSettings | None = None
        self._world = world
        self._diagnostics = diagnostics
        self._mounted: dict[_Mount, list[Any]] = {}  # each with its sensor, or empty if the server refused
        self._hits: deque[Hit] = deque(maxlen=10_000)
        self._images: deque[tuple[int, NDArray[np.uint8]]] = deque(maxlen=3)  # each with its frame
        self._camera: _Camera | None = None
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

    def hits(self, frame: int, is_on_mesh: Callable[[int], bool]) -> Iterator[Hit]:
        """Those up to this frame that have not been taken. A kerb or the ground is no collision.

        A generated world's road, kerbs and walls are one mesh with no tag. `is_on_mesh` says whether an actor is on
        such a mesh, and clear of its walls.
        """
        while self._hits and self._hits[0].frame <= frame:
            hit = self._hits.popleft()
            if hit.other is None and (hit.name in _GROUND or (hit.name == _UNTAGGED and is_on_mesh(hit.actor))):
                self._diagnostics.add("an ego's body touched a kerb or the ground, which is not counted as a collision")
            else:
                yield hit

    def await_hit(self, before: Scene, now: Scene, ego: int) -> None:
        """A hit comes on a socket of its own, and one in the last frame would be lost. Wait for it after a jolt."""
        if ego not in before or ego not in now:
            return
        change = now.rows["speed"][now.index(ego)] - before.rows["speed"][before.index(ego)]
        if abs(change) > JOLT * (now.time - before.time):
            deadline = time.monotonic() + HIT_WAIT
            while not self._hits and time.monotonic() < deadline:
                time.sleep(0.001)

    def picture(self, reading: Reading) -> Picture | None:
        """The one nearest the reading's frame.

        An image's own transform is from a moving origin on large maps, and can be another frame's on 0.9.15. So the
        camera's pose is worked out from its parent's in the snapshot of the image's frame.
        """
        if self._camera is None:
            return None
        snapshots = {snapshot.frame: snapshot for snapshot in reading.recent.copy()}
        for frame, bgra in sorted(self._images.copy(), key=lambda image: abs(image[0] - reading.frame)):
            if frame in snapshots and (parent := snapshots[frame].find(self._camera.parent)):
                pose, pitch, roll = attached_pose(parent.get_transform(), self._camera.relative)
                return Picture(bgra, frame, *pose, pitch, roll, self._camera.fov, self._camera.is_unmarked)
        return None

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
        if mount.camera and self._world.get_settings().no_rendering_mode:  # A camera would slow it more and more.
            self._diagnostics.add("there is no camera, because the server is in no-rendering mode")
            return
        if mount.camera:
            blueprint = self._library.find("sensor.camera.rgb")
            blueprint.set_attribute("image_size_x", str(mount.camera.width))
            blueprint.set_attribute("image_size_y", str(mount.camera.height))
            ahead, left, up, pitch, fov = _camera_mount(parent, mount.camera.viewpoint)
            blueprint.set_attribute("fov", f"{math.degrees(fov):g}")
            transform = to_relative(ahead, left, up, pitch)
            listener = partial(_keep_image, self._images)
            self._camera = _Camera(mount.parent, transform, fov, is_generated(self._world.get_map()))
        else:
            blueprint = self._library.find("sensor.other.collision")
            transform = carla.Transform()
            listener = partial(_keep_hit, self._hits, mount.parent)
        spawn_into(holder, self._world.spawn_actor, blueprint, transform, parent.handle)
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
            self._images.clear()
        return destroy


def _keep_hit(hits: deque[Hit], actor: int, event: Any) -> None:
    other = event.other_actor  # Part of the map comes as an actor with id 0, at the origin.
    hits.append(Hit(event.frame, event.timestamp, actor, other.id or None, other.type_id))


def _keep_image(images: deque[tuple[int, NDArray[np.uint8]]], image: Any) -> None:
    images.append((image.frame, np.frombuffer(image.raw_data, np.uint8).reshape(image.height, image.width, 4).copy()))


def spawn_into(holder: list[Any], spawn: Callable[..., Any], *arguments: Any) -> None:
    """No bytecode runs between the spawn and the append, so Ctrl-C cannot leave an actor that nobody holds."""
    holder.extend(filter(None, map(spawn, *([argument] for argument in arguments))))


def _camera_mount(parent: ActorHandle, viewpoint: Viewpoint) -> CameraMount:
    box = parent.profile.bounds
    if box and box.is_plausible("vehicle"):
        return camera_mount(viewpoint, 2 * box.half_length, 2 * box.half_width, 2 * box.half_height)
    usual = TYPICAL["vehicle"]
    return camera_mount(viewpoint, usual.length, usual.width, usual.height)
