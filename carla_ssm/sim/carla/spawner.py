"""Spawning the blueprint that best plays each of a scenario's actors."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import carla

from carla_ssm.errors import SimulatorError, StagingError
from carla_ssm.scene import Actor, Scene
from carla_ssm.sim.carla.actor_driver import ActorDriver, Mode
from carla_ssm.sim.carla.blueprint_selection import choose_blueprint, choose_walker
from carla_ssm.sim.carla.outline import Casting
from carla_ssm.sim.carla.session import Session
from carla_ssm.sim.carla.tyres import set_friction
from carla_ssm.sources.carla.blueprints import Size, ue5_size_of
from carla_ssm.sources.carla.conversion import to_carla
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import ActorHandle, Reader
from carla_ssm.sources.carla.live.releases import IS_UE5

SPAWN_HEIGHT = 30.0  # m above its place at which an actor is spawned: CARLA refuses a spawn that touches anything
SPAWN_SPACING = 5.0  # m of height between one spawn and the next
SPAWN_LEVELS = 20


class Cast(NamedTuple):
    """How a scenario's actors are to be played."""

    physics: bool  # whether vehicles have CARLA's
    friction: float | None  # of the tyres of those that it moves. None leaves them as they are
    blueprints: Mapping[int, str]  # the scenario's own choices, by actor id
    external: Collection[int]  # those that someone else drives


class Spawner:
    """Sizes change between releases, so each blueprint is measured once spawned, and replaced if another fits better.

    Walkers go by their age instead, as there are dozens that differ by millimetres.
    """

    def __init__(self, session: Session, reader: Reader, diagnostics: Diagnostics, cast: Cast) -> None:
        self.problem = ""  # why an actor is not what the scenario says, if one is not
        self._session = session
        self._reader = reader
        self._diagnostics = diagnostics
        self._cast = cast
        self._map = session.world.get_map()
        self._library = session.world.get_blueprint_library()
        self._available: list[str] = [blueprint.id for blueprint in self._library]
        self._sizes: dict[str, Size] = {
            name: size for name in self._available if IS_UE5 and (size := ue5_size_of(name))
        }
        self._ages: dict[str, str] = {
            walker.id: walker.get_attribute("age").as_str().lower() if walker.has_attribute("age") else ""
            for walker in self._library.filter("walker.pedestrian.*")
        }
        self._level = 0

    def spawn(self, actor: Actor) -> ActorDriver:
        is_external = actor.id in self._cast.external
        known = self._spawn_best(actor, actor.role or (actor.name if is_external else "scenario"))
        mode = self._mode_of(actor, known)
        friction = self._cast.friction
        if mode is Mode.POSED:
            known.handle.set_simulate_physics(False)
        elif mode is not Mode.GUIDED and friction and not set_friction(known.handle, friction):
            self.problem = f"the server would not give {actor.name} tyres with a friction of {friction:g}"
        if mode is Mode.POSED and is_external:
            self._diagnostics.add(f"{actor.name} has no physics, so it keeps its speed and steering whoever drives it")
        actor = replace(actor, wheelbase=float(Scene([actor]).rows["wheelbase"][0]))
        return ActorDriver(self._with_outline(actor, known) if self._cast.physics else actor, known, mode, self._map)

    def _mode_of(self, actor: Actor, known: ActorHandle) -> Mode:
        if not (self._cast.physics and isinstance(known.handle, carla.Vehicle)):
            return Mode.POSED
        if actor.id in self._cast.external:
            return Mode.EXTERNAL
        return Mode.DRIVEN if actor.role == "hero" else Mode.GUIDED

    def _with_outline(self, actor: Actor, known: ActorHandle) -> Actor:
        casting = Casting.of(actor, known.profile)
        if casting is None:
            return actor
        if casting.is_oversized and casting.blueprint not in (self._cast.blueprints.get(actor.id), actor.name):
            self.problem = f"{casting}: give it a `blueprint`, or use --poses"
        elif casting.is_noticeable and actor.name:
            self._diagnostics.add(str(casting))
        return replace(actor, shape=casting.outline)

    def _spawn_best(self, actor: Actor, role: str) -> ActorHandle:
        """High above its place, and with no yaw, which would spoil a prop's box."""
        while True:
            name = self._choose(actor)
            known = self._spawn(name, actor, role)
            box = known.profile.bounds
            if box and box.is_plausible(known.profile.kind):
                self._sizes[name] = (2 * box.half_length, 2 * box.half_width, 2 * box.half_height)
            if self._choose(actor) == name:
                return known
            self._session.destroy([known.handle.id])

    def _choose(self, actor: Actor) -> str:
        wanted = self._cast.blueprints.get(actor.id)
        if wanted in self._available:
            return wanted
        if wanted:
            self._diagnostics.add(f"the server has no blueprint {wanted}, so the nearest in size plays {actor.name}")
        if actor.kind == "walker" and self._ages and actor.name not in self._available:
            return choose_walker(actor, self._ages)
        return choose_blueprint(actor, self._available, self._sizes)

    def _spawn(self, name: str, actor: Actor, role: str) -> ActorHandle:
        blueprint = self._library.find(name)
        if blueprint.has_attribute("role_name"):
            blueprint.set_attribute("role_name", role)
        for _ in range(SPAWN_LEVELS):
            self._level = (self._level + 1) % SPAWN_LEVELS
            height = actor.z + SPAWN_HEIGHT + SPAWN_SPACING * self._level
            if handle := self._session.try_spawn(blueprint, to_carla(actor.x, actor.y, height)):
                if known := self._reader.register(handle, is_ours=True):
                    return known
                raise SimulatorError(f"{name} cannot play {actor.name}: nothing can hit it")
        raise StagingError(f"the server would not spawn {name} to play {actor.name or actor.id}")
