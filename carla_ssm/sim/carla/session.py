"""Taking charge of a server's world, and leaving it as it was found."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import carla

from carla_ssm.errors import InputError
from carla_ssm.road import Road
from carla_ssm.sources.carla.live.link import Link, is_time_out
from carla_ssm.sources.carla.live.sensors import spawn_into

LOADING = 180.0  # s that a map may take
SUBSTEP = 0.01  # s, CARLA's default. It allows 16 substeps

log = logging.getLogger(__name__)


class Session:
    """`close` restores the settings and removes our actors, however far the rest got."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.world = link.world
        self.lost = False
        self._found = self.world.get_settings()
        self._changed = False
        self._spawned: list[Any] = []

    def load(self, town: Road | str) -> Road:
        """A world that has the right map already is kept, which saves a suite most of its time."""
        self.link.client.set_timeout(max(self.link.timeout, LOADING))
        try:
            if isinstance(town, str):
                return self._load_town(town)
            if self.world.get_map().to_opendrive().strip() != town.opendrive.strip():
                # CARLA's default walls would stop a car that is meant to run off the road.
                mesh = carla.OpendriveGenerationParameters(2.0, 50.0, 0.0, 0.6, True, True, True)
                self.world = self.link.client.generate_opendrive_world(town.opendrive, mesh, False)
            return town
        finally:
            self.link.client.set_timeout(self.link.timeout)

    def take_clock(self, step: float) -> None:
        settings = self.world.get_settings()
        settings.synchronous_mode = True
        settings.fixed_delta_seconds = step
        settings.substepping = True
        settings.max_substeps = min(max(math.ceil(step / SUBSTEP), 10), 16)
        settings.max_substep_delta_time = max(SUBSTEP, step / settings.max_substeps * 1.001)
        self._changed = True
        self.world.apply_settings(settings)

    def spawn(self, blueprint: Any, transform: Any) -> Any:
        spawn_into(self._spawned, self.world, blueprint, transform)
        return self._spawned[-1]

    def destroy(self, ids: Sequence[int]) -> None:
        self.send([carla.command.DestroyActor(actor) for actor in ids])
        self._spawned = [handle for handle in self._spawned if handle.id not in ids]

    def send(self, commands: Sequence[Any]) -> None:
        """A batch is always sent, whereas `apply_control` drops a repeat, and with it an emergency brake."""
        if commands:
            self.link.client.apply_batch(list(commands), False)

    def tick(self) -> Any:
        try:
            self.world.tick(self.link.timeout)
        except RuntimeError as error:
            self.lost = is_time_out(error)
            raise
        return self.world.get_snapshot()

    def close(self) -> None:
        if not (self._changed or self._spawned) or not self.link.is_listening():
            return
        self.link.client.set_timeout(2.0 if self.lost else self.link.timeout)
        with suppress(RuntimeError):
            self.destroy([handle.id for handle in self._spawned])
        try:
            self.world.apply_settings(self._found)  # It waits, so the batch before it has been carried out.
        except RuntimeError:
            log.warning("the server at %s did not confirm the clean-up; it may still be synchronous", self.link)
        self._changed = False

    def _load_town(self, town: str) -> Road:
        if self.world.get_map().name.rpartition("/")[2] != town:
            try:
                self.world = self.link.client.load_world(town, False)
            except RuntimeError as error:
                if is_time_out(error):
                    raise
                raise InputError(f"the server cannot load the map {town!r}: {error}") from None
        return Road.from_carla(self.world.get_map())
