"""The server's world: its episode, its clock and what it publishes on each frame."""

import struct
import threading
import time
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.sources.carla.blueprints import Size
from tools.standin.entities import Entity
from tools.standin.launch import RELEASE
from tools.standin.lights import Lights
from tools.standin.network import Network
from tools.standin.plant import FIRST_ID, SIDEWALK, Plant
from tools.standin.replay import Replay

EPISODE_STREAM = 1  # A sensor's stream has the sensor's id.
COLLISION, CAMERA = 0, 13  # sensor types
EPISODE_STATE = 16 if RELEASE == "0.9.15" else 17
SETTINGS = (False, False, [False], True, 0.01, 10, 0, True, 3000, 2000, True)
SPECTATOR = FIRST_ID - 1  # its id
SKY, GROUND = (235, 200, 150, 255), (80, 85, 85, 255)  # BGRA


class Simulator:
    """Hold `lock` to touch it."""

    def __init__(self, network: Network, town: str, recording: Path | None, *, synchronous: bool) -> None:
        self.network = network
        self.lock = threading.RLock()
        self.episode = 1000
        self.frame = 1000
        self.next_id = FIRST_ID
        self.settings: list[Any] = [True, False, [True, 0.05], *SETTINGS[3:]] if synchronous else list(SETTINGS)
        self.scenery: list[Any] = []
        self.weather = [0.0] * 14
        self.sizes: dict[str, Size] = {}  # of the blueprints that differ from the catalogue
        self.origin = [0.0, 0.0, 0.0]  # m. On a large map, images and level boxes are measured from here
        self.cooking_frames = 0  # for which a generated world has no ground
        self.hit_delay = 0.0  # s of real time by which a collision is reported late
        self.steer_exponent = 1.0  # of the steer command. 0.10.0 squares it
        road = Road.from_opendrive(town)
        self.load(road.name, road.opendrive)
        self._map_changed = False
        if recording:
            self._mover = Replay(recording)
            self.lights = Lights(None)
            self.entities = {SPECTATOR: self.entities[SPECTATOR]}

    def load(self, town: str, opendrive: str) -> None:
        self.town = town
        self.opendrive = opendrive
        self.scenery = []
        self.episode = self.episode + 1
        self.time = 0.0
        self._map_changed = True
        spectator = Entity(SPECTATOR, "spectator", {"role_name": ""}, location=[0.0, 0.0, 50.0])
        self.entities: dict[int, Entity] = {SPECTATOR: spectator}
        self.lights = Lights(_road_of(opendrive))
        for pole in self.lights.spawn(self.next_id + 1):
            self.entities[pole.id] = pole
            self.next_id = pole.id
        plant = Plant(opendrive, is_generated=town == "OpenDriveMap")
        plant.frames_without_ground = self.cooking_frames
        self._mover: Plant | Replay = plant

    def run_freely(self) -> None:
        while True:
            with self.lock:
                step = 0.01 if self.settings[0] else self.tick()
            time.sleep(min(max(step, 0.0), 1.0))

    def tick(self) -> float:
        """Returns the step [s]."""
        fixed = self.settings[2][1] if self.settings[2][0] else 0.05
        before = {actor: entity.velocity for actor, entity in self.entities.items()}
        now, contacts = self._mover.step(self.entities, self.time, fixed)
        step = now - self.time if isinstance(self._mover, Replay) else fixed
        self.time = now
        self.frame = self.frame + 1
        for actor in before.keys() & self.entities.keys():
            pairs = zip(before[actor], self.entities[actor].velocity, strict=True)
            self.entities[actor].acceleration = [(new - old) / (step or fixed) for old, new in pairs]
        self.lights.step(self.entities, self.time, step)
        self._sense(contacts)
        self.publish(self.frame, self.time, step)
        return step

    def publish(self, frame: int, elapsed: float, step: float) -> None:
        header = struct.pack("<Qdf3iI", self.episode, time.time(), step, 0, 0, 0, self._map_changed)
        states = b"".join(entity.state(self.entities.get(entity.parent)) for entity in self.entities.values())
        self.network.publish(EPISODE_STREAM, _sensor_header(EPISODE_STATE, frame, elapsed) + header + states)
        self._map_changed = False

    def wire(self, entity: Entity) -> list[Any]:
        return entity.wire(self.network.token(entity.id) if entity.type_id.startswith("sensor.") else b"")

    def collide(self, actor: int, other: int) -> None:
        """Other 0 is the map."""
        for sensor in self.entities.values():
            if sensor.type_id == "sensor.other.collision" and sensor.parent == actor and actor in self.entities:
                kerb = "static.unknown" if self.town == "OpenDriveMap" else "static.sidewalk"
                scenery = Entity(0, kerb if other == SIDEWALK else "static.pole")
                parties = self.entities[actor], self.entities.get(other, scenery)
                payload = msgpack.packb([*(party.wire() for party in parties), [1000.0, 0.0, 0.0]])
                message = _sensor_header(COLLISION, self.frame, self.time) + payload
                if self.hit_delay:
                    threading.Timer(self.hit_delay, self.network.publish, (sensor.id, message)).start()
                else:
                    self.network.publish(sensor.id, message)

    def _sense(self, contacts: list[Any]) -> None:
        for actor, other in contacts:
            self.collide(actor, other)
        for camera in self.entities.values():
            if camera.type_id == "sensor.camera.rgb" and (parent := self.entities.get(camera.parent)):
                pose = camera.pose(parent)
                pose[:3] = np.subtract(pose[:3], self.origin)
                self.network.publish(camera.id, _sensor_header(CAMERA, self.frame, self.time, pose) + _image(camera))


def _road_of(opendrive: str) -> Road | None:
    try:
        return Road.from_text(opendrive) if "<signal " in opendrive else None
    except InputError:
        return None


def _sensor_header(kind: int, frame: int, elapsed: float, pose: list[float] | None = None) -> bytes:
    return struct.pack("<QQd6f", kind, frame, elapsed, *(pose or [0.0] * 6))


def _image(camera: Entity) -> bytes:
    """An empty plain under a blue sky, with the horizon where this camera would see it."""
    width, height = (int(camera.attributes[name]) for name in ("image_size_x", "image_size_y"))
    fov = float(camera.attributes["fov"])
    focal = width / 2 / np.tan(np.radians(fov) / 2)
    sky = int(np.clip(round(height / 2 + focal * np.tan(np.radians(camera.rotation[0]))), 0, height))
    return struct.pack("<IIf", width, height, fov) + bytes(SKY) * width * sky + bytes(GROUND) * width * (height - sky)
