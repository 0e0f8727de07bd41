"""Taking charge of a server's world, and leaving it as it was found."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import carla

from carla_ssm.errors import InputError, StagingError
from carla_ssm.road import Road
from carla_ssm.sim.carla.map_check import problem_in_carla
from carla_ssm.sim.carla.verges import with_verges
from carla_ssm.sources.carla.live.link import SLOWEST_REFUSAL, Link, is_time_out, naming_time_outs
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
        self.step = 0.0  # s
        self.time = 0.0  # s that we have ticked
        self._found = self.world.get_settings()
        self._found_weather: Any = None
        self._spectator: Any = None
        self._found_view: Any = None  # the spectator's carla.Transform
        self._changed = False
        self._spawned: list[Any] = []

    def load(self, town: Road | str) -> Road:
        """A world that has the right map already is kept, which saves a suite most of its time.

        Take the clock first. A frame that arrives while the client changes worlds can crash it or leave it deaf.
        """
        self.link.client.set_timeout(max(self.link.timeout, LOADING))
        try:
            if isinstance(town, str):
                return self._load_town(town)
            opendrive = with_verges(town)
            if self.world.get_map().to_opendrive().strip() != opendrive:
                if problem := problem_in_carla(town, opendrive):
                    raise InputError(f"CARLA cannot make a world of the map {town.name}: {problem}. Use --sim builtin")
                # Walls would stop a car that is meant to run off the road, and our walkers need no navigation mesh.
                mesh = carla.OpendriveGenerationParameters(2.0, 50.0, 0.0, 0.6, True, True, False)
                self.world = self.link.client.generate_opendrive_world(opendrive, mesh, False)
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
        self.step = step

    def set_weather(self, weather: Any) -> bool:
        """Returns whether the server took it. 0.10.0 accepts the call and keeps its one sky."""
        self._found_weather = self.world.get_weather()
        self.world.set_weather(weather)
        return bool(self.world.get_weather() == weather) and not self.link.server_version.startswith("0.10.0")

    def take_spectator(self) -> Any:
        """The actor from which the server's own window looks. Call it after a tick, which tells where that is."""
        self._spectator = self.world.get_spectator()
        self._found_view = self._spectator.get_transform()
        return self._spectator

    def try_spawn(self, blueprint: Any, transform: Any) -> Any:
        """None if the server refuses. The client says the same of a time-out, so that is told by the time taken."""
        count = len(self._spawned)
        start = time.monotonic()
        spawn_into(self._spawned, self.world.try_spawn_actor, blueprint, transform)
        if len(self._spawned) > count:
            return self._spawned[-1]
        if time.monotonic() - start > max(SLOWEST_REFUSAL, 0.9 * self.link.timeout):
            self.lost = True
            raise RuntimeError("time-out while spawning")
        return None

    def destroy(self, ids: Sequence[int]) -> None:
        """One that has gone already is no error."""
        self._send([carla.command.DestroyActor(actor) for actor in ids])
        self._spawned = [handle for handle in self._spawned if handle.id not in ids]

    def send(self, commands: Sequence[Any]) -> None:
        """A batch is always sent, whereas `apply_control` drops a repeat, and with it an emergency brake."""
        for command, response in zip(commands, self._send(commands), strict=True):
            if response.has_error():
                raise StagingError(f"the server refused {type(command).__name__}: {response.error}")

    def tick(self) -> Any:
        with self._noting_loss():
            self.world.tick(self.link.timeout)
        self.time += self.step
        return self.world.get_snapshot()

    def close(self) -> None:
        if not (self._changed or self._spawned) or not self.link.is_alive():
            return
        self.link.client.set_timeout(2.0 if self.lost else self.link.timeout)
        with suppress(RuntimeError):
            self.destroy([handle.id for handle in self._spawned])
        if self._found_view is not None:
            self._spectator.set_transform(self._found_view)
        if self._found_weather is not None:
            self.world.set_weather(self._found_weather)
        try:
            self.world.apply_settings(self._found)
        except RuntimeError:
            log.warning("the server at %s did not confirm the clean-up; it may still be synchronous", self.link)
        self._changed = False

    def _send(self, commands: Sequence[Any]) -> list[Any]:
        """It waits for the answers, so that no error is lost and the next tick cannot overtake it."""
        with self._noting_loss():
            return list(self.link.client.apply_batch_sync(list(commands), False)) if commands else []

    @contextmanager
    def _noting_loss(self) -> Iterator[None]:
        try:
            with naming_time_outs():
                yield
        except RuntimeError as error:
            self.lost = self.lost or is_time_out(error)
            raise

    def _load_town(self, town: str) -> Road:
        if self.world.get_map().name.rpartition("/")[2] != town:
            try:
                with self._noting_loss():
                    self.world = self.link.client.load_world(town, False)
            except RuntimeError as error:
                if is_time_out(error):
                    raise
                raise InputError(f"the server cannot load the map {town!r}: {error}") from None
        return Road.from_carla(self.world.get_map())
