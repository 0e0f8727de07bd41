"""From CARLA's traffic lights and stop signs, which are actors, to the map's signals. Live and recorded share it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from carla_ssm.road import Road, Signal
from carla_ssm.scene import Event, LightState, SignalStates
from carla_ssm.scene.scene import NO_SIGNALS

LIGHT = "traffic.traffic_light"
STOP_SIGN = "traffic.stop"
SAME_POLE = 5.0  # m, as on CARLA's server
STATES: dict[int, LightState] = {0: "red", 1: "yellow", 2: "green", 3: "off"}  # by CARLA's code


class Pole(NamedTuple):
    """The actor of a light or a stop sign."""

    blueprint: str
    x: float  # m
    y: float
    signal: str = ""  # its OpenDRIVE id, which only a live light tells
    trigger: tuple[complex, complex] | None = None  # the ends of a live stop sign's trigger volume, across the road


class SignalMatcher:
    """An actor that matches no signal is listed as unknown, under its blueprint and its id."""

    def __init__(self, road: Road | None) -> None:
        self._road = road
        self._signal_ids: dict[int, str] = {}  # by light
        self._unmatched: dict[str, LightState] = {}
        self._most_unmatched = 0
        self._codes: Mapping[int, int] | None = None
        self._states = NO_SIGNALS

    def set_poles(self, poles: Mapping[int, Pole], time: float) -> list[Event]:
        """By actor id. Returns what the log should say."""
        signals = {actor: signal_of(pole, self._road) for actor, pole in poles.items()}
        lights = [(actor, each) for actor, each in signals.items() if each and each.kind == "light"]
        lights.sort(key=lambda light: (bool(poles[light[0]].signal), -_distance(poles[light[0]], light[1])))
        self._signal_ids = {actor: key for key, actor in {each.id: actor for actor, each in lights}.items()}
        self._unmatched = {f"{poles[actor].blueprint} {actor}": "unknown" for actor in poles if not signals[actor]}
        self._codes = None
        if self._road is None or len(self._unmatched) <= self._most_unmatched:
            return []
        self._most_unmatched = len(self._unmatched)
        count = f"{len(self._unmatched)} of CARLA's {len(poles)} traffic lights and stop signs"
        return [
            Event(time, "note", detail=f"{count} are not in the map, so nobody is warned of them or judged by them")
        ]

    def states(self, codes: Mapping[int, int]) -> SignalStates:
        """`codes` are CARLA's, by actor id."""
        if codes != self._codes:
            self._codes = codes
            known = {key: STATES.get(codes.get(actor, -1), "unknown") for actor, key in self._signal_ids.items()}
            self._states = {**known, **self._unmatched}
        return self._states


def signal_of(pole: Pole, road: Road | None) -> Signal | None:
    kind = "light" if pole.blueprint == LIGHT else "stop"
    signals = road.signals if road else {}
    if pole.signal in signals and signals[pole.signal].kind == kind:
        return signals[pole.signal]
    near = [each for each in signals.values() if each.kind == kind and _distance(pole, each) < SAME_POLE]
    return min(near, key=lambda signal: (not signal.lanes, _distance(pole, signal)), default=None)


def _distance(pole: Pole, signal: Signal) -> float:
    return math.hypot(pole.x - signal.x, pole.y - signal.y)
