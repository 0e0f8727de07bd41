"""The server's RPC methods, under their names on the wire. A LookupError becomes the client's RuntimeError."""

import math
from typing import Any

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from tools.standin import catalogue
from tools.standin.car import SURFACE
from tools.standin.entities import Entity, Vector
from tools.standin.launch import HOST, RELEASE
from tools.standin.network import crash
from tools.standin.simulator import EPISODE_STREAM, SETTINGS, SPECTATOR, Simulator

CAR_LABEL = 14

# Batch commands, by their index on the wire.
_BATCHED = {
    1: "destroy_actor",
    2: "apply_control_to_vehicle",
    4: "apply_control_to_walker",
    5: "apply_physics_control",
    6: "set_actor_transform",
    8: "set_actor_target_velocity",
    9: "set_actor_target_angular_velocity",
    14: "set_actor_simulate_physics",
    18: "set_vehicle_light_state",
}


def envelope(value: Any) -> list[Any]:
    return [[False]] if value is None else [[1, value]]


def refusal(text: str) -> list[Any]:
    return [[0, [text]]]


class Calls:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._uploaded = ""
        self._traffic_managers: set[int] = set()  # their ports
        self._port_asked = 0
        self.release = RELEASE
        self.ignored: set[str] = set()  # calls that are accepted, and do nothing

    def version(self) -> str:
        return self.release

    def get_episode_info(self) -> list[Any]:
        return [self._simulator.episode, [self._simulator.network.token(EPISODE_STREAM)]]

    def get_sensor_token(self, stream: int) -> list[bytes]:
        self._simulator.network.expect_reader(stream)
        return [self._simulator.network.token(stream)]

    def get_episode_settings(self) -> list[Any]:
        return self._simulator.settings

    def set_episode_settings(self, settings: list[Any]) -> int:
        self._simulator.settings = settings
        return self._simulator.frame

    def tick_cue(self) -> int:
        if not self._simulator.settings[0]:
            return self._simulator.frame + 1
        self._simulator.tick()
        return self._simulator.frame

    def get_required_files(self, _: str) -> list[str]:
        return []

    query_lights_state = get_required_files

    def get_vehicle_light_states(self) -> list[Any]:
        return []

    def get_vehicle_light_state(self, _: int) -> list[int]:
        return [0]

    def set_vehicle_light_state(self, *_: Any) -> None:
        """There is nothing to see."""

    draw_debug_shape = set_vehicle_light_state

    def set_traffic_light_state(self, actor: int, state: int) -> None:
        if "set_traffic_light_state" not in self.ignored:
            self._find(actor).light_state = state

    def freeze_all_traffic_lights(self, is_frozen: bool) -> None:
        self._simulator.lights.is_frozen = is_frozen

    def freeze_traffic_light(self, _: int, is_frozen: bool) -> None:
        """It freezes every light in the world."""
        self.freeze_all_traffic_lights(is_frozen)

    def reset_all_traffic_lights(self) -> None:
        self._simulator.lights.reset()

    def get_weather_parameters(self) -> list[float]:
        return self._simulator.weather

    def set_weather_parameters(self, weather: list[float]) -> None:
        if "set_weather_parameters" not in self.ignored:
            self._simulator.weather = weather

    def get_spectator(self) -> list[Any]:
        return self._simulator.wire(self._simulator.entities[SPECTATOR])

    def is_traffic_manager_running(self, port: int) -> bool:
        self._port_asked = port
        return port in self._traffic_managers

    def add_traffic_manager_running(self, _: list[Any]) -> bool:
        """With no route out, a Traffic Manager gives no address, so take the port that it has just asked about."""
        self._traffic_managers.add(self._port_asked)
        return True

    def get_traffic_manager_running(self, port: int) -> list[Any]:
        return [HOST, port]

    def destroy_traffic_manager(self, port: int) -> None:
        self._traffic_managers.discard(port)

    def get_map_info(self) -> list[Any]:
        """A spawn point lies a little way into each long driving lane."""
        try:
            lanes = Road.from_text(self._simulator.opendrive).lanes
        except InputError:
            lanes = []
        starts = [lane.waypoints[20] for lane in lanes if lane.is_driving and len(lane.waypoints) > 100]
        rotations = [[math.degrees(start["grade"]), -math.degrees(start["heading"]), 0.0] for start in starts]
        positions = [[float(start["x"]), -float(start["y"]), float(start["z"]) + 0.3] for start in starts]
        return [f"Carla/Maps/{self._simulator.town}", list(zip(positions, rotations, strict=True))]

    def get_map_data(self) -> str:
        return self._simulator.opendrive

    def copy_opendrive_to_file(self, opendrive: str, _: list[Any]) -> None:
        self._uploaded = opendrive

    def load_new_episode(self, town: str, reset_settings: bool, _: int) -> None:
        """Its towns are the shipped maps, and the one that it has."""
        simulator = self._simulator
        town = town.rpartition("/")[2] or self._simulator.town
        known = {simulator.town: simulator.opendrive, **({"OpenDriveMap": self._uploaded} if self._uploaded else {})}
        try:
            simulator.load(town, known.get(town) or Road.from_opendrive(town).opendrive)
        except InputError:
            raise LookupError(f"Map '{town}' not found") from None
        if reset_settings:
            simulator.settings = list(SETTINGS)

    def get_environment_objects(self, label: int) -> list[Any]:
        """On a large map the transform is in the world's frame, and the box is not."""
        found = []
        for transform, (centre, *box), *rest in self._simulator.scenery:
            local = [at - origin for at, origin in zip(centre, self._simulator.origin, strict=True)]
            found.append([transform, [local, *box], *rest])
        return [each for each in found if label in (255, each[-1])]

    def load_map_layer(self, _: int) -> None:
        """CARLA then takes every vehicle for part of the level, where it stands now."""
        for entity in self._simulator.entities.values():
            if entity.is_vehicle:
                box = [entity.to_world(*entity.box[:3]), entity.box[3:], entity.rotation, 0]
                name = f"BP_Vehicle_C_{2**31 - entity.id % 1000}"
                self._simulator.scenery.append([[entity.location, entity.rotation], box, entity.id, name, CAR_LABEL])

    unload_map_layer = load_map_layer

    def get_actor_definitions(self) -> list[Any]:
        return catalogue.definitions()

    def get_actors_by_id(self, ids: list[int]) -> list[Any]:
        entities = self._simulator.entities
        return [self._simulator.wire(entities[actor]) for actor in ids if actor in entities]

    def spawn_actor(self, description: list[Any], transform: list[Vector]) -> list[Any]:
        return self.spawn_actor_with_parent(description, transform, 0)

    def spawn_actor_with_parent(self, description: list[Any], transform: list[Vector], parent: int, *_: Any) -> Any:
        simulator = self._simulator
        (_, type_id, attributes) = description
        others = [each for each in simulator.entities.values() if each.box[3] > 0]
        if parent:
            self._find(parent)
        elif any(math.dist(each.location, transform[0]) < each.box[4] for each in others):
            raise LookupError("Spawn failed because of collision at spawn position")
        simulator.next_id += 1
        size = simulator.sizes.get(type_id) or catalogue.size(type_id)
        entity = Entity.of(simulator.next_id, type_id, {name: value for name, _, value in attributes}, size)
        entity.spawn_yaw = transform[1][1]
        entity.parent = parent
        entity.steer_exponent = simulator.steer_exponent
        (entity.location, entity.rotation) = transform
        simulator.entities[entity.id] = entity
        return simulator.wire(entity)

    def destroy_actor(self, actor: int) -> bool:
        del self._simulator.entities[self._find(actor).id]
        return True

    def get_actor_bounding_box(self, actor: int) -> list[Any]:
        return self._simulator.entities.get(actor, Entity(0, "")).wire_box()

    def set_actor_transform(self, actor: int, transform: list[Vector]) -> None:
        entity = self._find(actor)
        (entity.location, entity.rotation) = transform

    def set_actor_target_velocity(self, actor: int, velocity: Vector) -> None:
        """It moves the body, and leaves the wheels as they are. A walker ignores it."""
        entity = self._find(actor)
        if entity.is_vehicle and entity.mover != "nothing":
            entity.velocity = velocity

    def set_actor_target_angular_velocity(self, actor: int, _: Vector) -> None:
        """The tyres undo it within the step."""
        self._find(actor)

    def set_actor_simulate_physics(self, actor: int, enabled: bool) -> None:
        entity = self._find(actor)
        if enabled != (entity.mover != "nothing"):
            entity.mover = "plant" if enabled else "nothing"
            entity.velocity = [0.0] * 3
            entity.spin = [0.0] * 3
            entity.car = None

    def apply_control_to_vehicle(self, actor: int, control: list[Any]) -> None:
        self._find(actor).control = control

    def apply_control_to_walker(self, actor: int, control: list[Any]) -> None:
        (x, y, _), speed, _ = control
        self._find(actor).walking = [x * speed, y * speed]

    def get_physics_control(self, actor: int) -> list[Any]:
        entity = self._find(actor)
        is_guarded = self.release.startswith("0.9.16") and entity.attributes.get("number_of_wheels") == "4"
        if not (entity.has_physics or is_guarded):
            crash("get_physics_control was asked of a vehicle whose physics is off")
        return entity.wire_physics()

    def apply_physics_control(self, actor: int, physics: list[Any]) -> None:
        """It rebuilds the vehicle, which stops it. Only the tyres' friction is taken."""
        if "apply_physics_control" in self.ignored:
            return
        entity = self._find(actor)
        entity.tire_friction = physics[15][0][0]
        entity.velocity = [0.0] * 3
        entity.car = None

    def get_wheel_steer_angle(self, actor: int, wheel: int) -> float:
        return self._find(actor).wheel_angles[wheel]

    def get_telemetry_data(self, actor: int) -> list[Any]:
        entity = self._find(actor)
        if not entity.has_physics:
            crash("get_telemetry_data was asked of a vehicle whose physics is off")
        throttle, steer, brake = entity.control[:3]
        friction = entity.tire_friction * SURFACE
        wheel = [friction, 0, 0, 0, 4500.0, 1.0, -entity.wheel_torque / 4, entity.wheel_torque / 4 / 0.37, 0, 0, 0]
        return [math.hypot(*entity.velocity), steer, throttle, brake, 0.0, entity.control[6], 0.0, [wheel] * 4]

    def apply_batch(self, commands: list[Any], do_tick: bool) -> list[Any]:
        replies = []
        for ((index, fields),) in commands:
            try:
                if _BATCHED[index] not in self.ignored:
                    getattr(self, _BATCHED[index])(*fields)
                replies.append(envelope(fields[0]))
            except LookupError as error:
                replies.append(refusal(str(error)))
        if do_tick:
            self.tick_cue()
        return replies

    def _find(self, actor: int) -> Entity:
        if actor not in self._simulator.entities:
            raise LookupError(f"actor {actor} not found")
        return self._simulator.entities[actor]
