"""Whether an ego obeyed the lights, the stop signs and the speed limits."""

import math

from carla_ssm.risk.result import Risk
from carla_ssm.road import Road
from carla_ssm.scene import Event, SignalStates
from carla_ssm.sources.carla.signals import LIGHT, STOP_SIGN
from carla_ssm.testing.measuring.step import SceneStep


class SignalUse:
    """A figure is nan where it cannot be told: with no map, past a light of unknown state, or with no known limit."""

    def __init__(self, road: Road | None) -> None:
        self.red_lights = self.stop_signs = self.speeding = 0.0 if road else math.nan
        self._road = road
        self._lacks_lights = not (road and any(signal.kind == "light" for signal in road.signals.values()))
        self._states: SignalStates = {}
        self._limit = math.nan  # m/s, in force
        self._stated = math.nan  # by the map's last record
        self._posted = math.nan  # by the last sign

    def handle(self, event: Event) -> None:
        self.red_lights += event.kind == "ran_red_light"
        self.stop_signs += event.kind == "ran_stop_sign"

    def update(self, step: SceneStep, risk: Risk, speed: float) -> None:
        signal = risk.signal
        if signal and signal.state == "unknown" and signal.distance < speed * step.dt:
            self.red_lights = math.nan
        if step.scene.signals is not self._states:
            self._states = step.scene.signals
            self._follow_unmatched(step.scene.signals.keys() - (self._road.signals if self._road else ()))

    def _follow_unmatched(self, names: set[str]) -> None:
        """The world has signals that its map lacks. Where the map has lights, its own show as unknown instead."""
        if self._lacks_lights and any(name.startswith(LIGHT) for name in names):
            self.red_lights = math.nan
        if any(name.startswith(STOP_SIGN) for name in names):
            self.stop_signs = math.nan

    def follow_speed(self, risk: Risk, speed: float) -> None:
        """A sign holds until the next, or until the map's record changes if the two had agreed."""
        if self._road is None or risk.frenet is None:
            return
        stated = self._road.right_of_way.stated_limit(risk.frenet.lane, risk.frenet.along)
        posted = self._road.right_of_way.posted_limit(risk.frenet.lane, risk.frenet.along)
        if not math.isnan(stated):
            if not math.isfinite(self._limit) or math.isclose(self._limit, self._stated, rel_tol=0.02):
                self._limit = stated
            self._stated = stated
        if not math.isnan(posted) and posted != self._posted:
            self._limit = self._stated if math.isinf(posted) and not math.isnan(self._stated) else posted
        self._posted = posted
        self.speeding = math.nan if math.isnan(self._limit) else max(self.speeding, abs(speed) - self._limit)
