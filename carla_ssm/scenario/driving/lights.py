"""What a scenario's traffic lights show as time goes on."""

import math

from carla_ssm.documents import plain_key
from carla_ssm.road import Road
from carla_ssm.road.cycles import SLACK, Cycle, carla_cycles
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.format.section import suggestion
from carla_ssm.scenario.format.signals import OTHERS, Setting, SignalPhase
from carla_ssm.scene import LightState, SignalStates

_SIGNS = ("stop", "yield")
_OFF = (SignalPhase.model_construct(state="off", duration=None),)


class Lights:
    """A scenario that says nothing of signals has its lights off, and its signs out of force."""

    def __init__(self, scenario: Scenario, road: Road) -> None:
        given = dict(scenario.signals or {})
        others = next((given.pop(key) for key in list(given) if plain_key(key) == OTHERS), _OFF)
        for key, phases in given.items():
            _check(scenario, road, key, phases)
        self._cycles = carla_cycles(road.furniture)
        signs = [] if scenario.has_signals else [key for key, each in road.signals.items() if each.kind in _SIGNS]
        plan = dict.fromkeys(self._cycles, others) | dict.fromkeys(signs, _OFF) | given
        self._programs = {
            key: Cycle[Setting]([(phase.state, phase.duration or math.inf) for phase in phases])
            for key, phases in plan.items()
        }
        self.shown: SignalStates = {}  # at the time that was last asked about
        self._next_change = -math.inf  # s

    def at(self, time: float) -> SignalStates:
        """For times that never go back. It is the same object until a light changes."""
        if time + SLACK >= self._next_change:
            phases = {key: self._phase(key, time) for key in self._programs}
            states = {key: state for key, (state, _) in phases.items()}
            self.shown = self.shown if states == self.shown else states
            self._next_change = min((until for _, until in phases.values()), default=math.inf)
        return self.shown

    def set(self, light: str, state: LightState) -> None:
        """From now on."""
        self._programs[light] = Cycle([(state, math.inf)])
        self._next_change = -math.inf

    def _phase(self, key: str, time: float) -> tuple[LightState, float]:
        setting, until = self._programs[key].at(time)
        if setting != "cycle":
            return setting, until
        state, change = self._cycles[key].at(time)
        return state, min(until, change)


def _check(scenario: Scenario, road: Road, key: str, phases: tuple[SignalPhase, ...]) -> None:
    lights = [light.id for light in road.signals.values() if light.kind == "light"]
    if key not in road.signals:
        hint = f"{suggestion(key, lights[:40])}; `carla-ssm map` draws them" if lights else "it has no lights"
        raise scenario.error(("signals", key), f"the map {road.name} has no such signal; {hint}")
    if key not in lights and any(phase.state != "off" for phase in phases):
        raise scenario.error(("signals", key), "this is a sign, which can only be set to off")
