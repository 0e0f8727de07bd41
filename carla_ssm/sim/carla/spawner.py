"""Spawning the blueprint that best plays each of a scenario's actors."""

from collections.abc import Mapping

from carla_ssm.errors import SimulatorError, StagingError
from carla_ssm.scene import Actor
from carla_ssm.sim.carla.blueprint_selection import choose_blueprint
from carla_ssm.sim.carla.session import Session
from carla_ssm.sources.carla.blueprints import Size, ue5_size_of
from carla_ssm.sources.carla.conversion import to_carla
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import ActorHandle, Reader
from carla_ssm.sources.carla.live.releases import IS_UE5

SPAWN_HEIGHT = 30.0  # m above its place at which an actor is spawned: CARLA refuses a spawn that touches anything
SPAWN_SPACING = 5.0  # m of height between one spawn and the next
SPAWN_LEVELS = 20


class Spawner:
    """Sizes change between releases, so each blueprint is measured once spawned, and replaced if another fits better.

    `blueprints` are the scenario's own choices, by actor id.
    """

    def __init__(
        self, session: Session, reader: Reader, diagnostics: Diagnostics, blueprints: Mapping[int, str]
    ) -> None:
        self._session = session
        self._reader = reader
        self._diagnostics = diagnostics
        self._blueprints = blueprints
        self._library = session.world.get_blueprint_library()
        self._available: list[str] = [blueprint.id for blueprint in self._library]
        self._sizes: dict[str, Size] = {
            name: size for name in self._available if IS_UE5 and (size := ue5_size_of(name))
        }
        self._level = 0

    def spawn(self, actor: Actor, role: str) -> ActorHandle:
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
        wanted = self._blueprints.get(actor.id)
        if wanted in self._available:
            return wanted
        if wanted:
            self._diagnostics.add(f"the server has no blueprint {wanted}, so the nearest in size plays {actor.name}")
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
