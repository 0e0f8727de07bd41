"""What a study makes of one trial: which warnings the driver is given, and when the hazard starts."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from carla_ssm.drive.devices import DriverInput
from carla_ssm.drive.reaction import Reactions
from carla_ssm.hud.view import View
from carla_ssm.risk.result import WARNING_LEVELS, Risk, Threat
from carla_ssm.risk.tick import Tick
from carla_ssm.scene import Event

FALSE_WARNING_LENGTH = 1.5  # s
_SLACK = 1e-6  # s, for times that are sums of steps


@dataclass(frozen=True)
class Staging:
    """By default every warning is given, and no hazard is timed."""

    hazard: float | None = math.inf  # s, its start. None is when a contact with another actor is first predicted
    false_warning: float = math.inf  # s, its start
    is_missed: bool = False  # whether the true warnings are kept back

    def presented(self, view: View) -> View:
        if self.is_missed:
            return view.without_alerts()
        if self.warns_falsely(view.tick.scene.time) and view.risk.alert not in WARNING_LEVELS:
            return replace(view, risk=replace(view.risk, alert="warning", reason=""))
        return view

    def warns_falsely(self, time: float) -> bool:
        return 0 <= time + _SLACK - self.false_warning < FALSE_WARNING_LENGTH

    def has_hazard_begun(self, tick: Tick) -> bool:
        if self.hazard is None:
            return _first_actor(tick.risks[0]) is not None
        return tick.scene.time + _SLACK >= self.hazard


class StagedReactions:
    """The answers to the hazard's start and to a false warning, each timed as that to a warning is."""

    def __init__(self, staging: Staging) -> None:
        self._staging = staging
        self._has_begun = False
        self._timers: dict[Literal["hazard_reaction", "false_warning"], Reactions] = {
            "hazard_reaction": Reactions(),
            "false_warning": Reactions(),
        }

    @property
    def is_waiting(self) -> bool:
        return any(timer.is_waiting for timer in self._timers.values())

    def update(self, time: float, shown: Tick, driver_input: DriverInput, is_last: bool) -> list[Event]:
        self._has_begun = self._has_begun or self._staging.has_hazard_begun(shown)
        cues = (self._has_begun, self._staging.warns_falsely(shown.scene.time))
        events = []
        for (kind, timer), is_on in zip(self._timers.items(), cues, strict=True):
            event = timer.update(time, _as_warning(shown, is_on), driver_input)
            if event is None and is_last:
                event = timer.finish(time)
            if event:
                events.append(replace(event, kind=kind))
        return events


def _first_actor(risk: Risk) -> Threat | None:
    return next((threat for threat in risk.threats if threat.other is not None), None)


def _as_warning(tick: Tick, is_on: bool) -> Tick:
    risk = tick.risks[0]
    cue = Risk(risk.ego, risk.t_c, risk.ttc, alert="warning" if is_on else "none", cause=_first_actor(risk))
    return Tick(tick.scene, None, (cue,))
