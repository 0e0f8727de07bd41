"""Making a server's traffic lights show what the scenario's do, and giving them back."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import carla

from carla_ssm.errors import StagingError
from carla_ssm.road import Road
from carla_ssm.scene import SignalStates
from carla_ssm.sources.carla.live.link import Diagnostics
from carla_ssm.sources.carla.live.reader import pole_of
from carla_ssm.sources.carla.signals import LIGHT, signal_of

PATIENCE = 3  # ticks within which a light must show what it was given
_STATES = {
    "red": carla.TrafficLightState.Red,
    "yellow": carla.TrafficLightState.Yellow,
    "green": carla.TrafficLightState.Green,
}


class ServerLights:
    def __init__(self, world: Any, road: Road, diagnostics: Diagnostics) -> None:
        self.wanted: SignalStates = {}
        self._world = world
        self._road = road
        self._diagnostics = diagnostics
        self._handles: list[tuple[str, Any]] | None = None  # each with its signal's id
        self._frozen_states: list[tuple[Any, Any]] = []  # as they were found, if they were frozen then
        self._sent: dict[int, Any] = {}  # by actor id
        self._ticks_behind = 0

    def send(self) -> None:
        """Before each tick, once the world has had its first. Only the first call blocks."""
        if not self.wanted:
            return
        if self._handles is None:
            self._handles = list(self._take_over())
        is_behind = False
        for signal, handle in self._handles:
            state = _STATES.get(self.wanted.get(signal, "off"), carla.TrafficLightState.Off)
            if self._sent.get(handle.id) != state:
                self._sent[handle.id] = state
                handle.set_state(state)
            elif handle.state != state:
                is_behind = True
        self._ticks_behind = self._ticks_behind + 1 if is_behind else 0
        if self._ticks_behind > PATIENCE:
            raise StagingError(
                "the server's traffic lights do not show the scenario's; is another client setting them?"
            )

    def close(self) -> None:
        """Lights that were running start their cycles again."""
        for handle, state in self._frozen_states:
            handle.set_state(state)
        if self._handles and not self._frozen_states:
            with suppress(RuntimeError):
                self._world.freeze_all_traffic_lights(False)
                self._world.reset_all_traffic_lights()

    def _take_over(self) -> Iterator[tuple[str, Any]]:
        handles = list(self._world.get_actors().filter(LIGHT))
        signals = [signal_of(pole_of(handle), self._road) for handle in handles]
        if any(handle.is_frozen() for handle in handles):
            self._frozen_states = [(handle, handle.state) for handle in handles]
        if handles:
            self._world.freeze_all_traffic_lights(True)
        lit = {key for key, state in self.wanted.items() if state != "off"}
        if missing := sorted(lit - {signal.id for signal in signals if signal}):
            self._diagnostics.add(
                f"the server has no light for signal {', '.join(missing[:8])}, so it is not seen there"
            )
        for signal, handle in zip(signals, handles, strict=True):
            yield signal.id if signal else "", handle
