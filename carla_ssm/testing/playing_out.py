"""Whether a storyboard was played far enough for its test to have taken place."""

import math
from collections.abc import Callable
from contextlib import closing

from carla_ssm.errors import SimulatorError, StagingError
from carla_ssm.risk.result import Risk
from carla_ssm.scenario.driving.director import Unplayed
from carla_ssm.scenario.format.schema import Scenario
from carla_ssm.scenario.simulation import Simulation
from carla_ssm.scene import REST_SPEED, Scene
from carla_ssm.testing.verdict import Verdict

MET = 3.0  # s from a contact, within which the ego has met someone
MOST_NAMES = 5


class PlayingOut:
    """A run passes with part of its storyboard unplayed only if the ego met someone, or drove so as to avoid that."""

    def __init__(self, scenario: Scenario, simulation: Simulation, reopen: Callable[[Scenario], Simulation] | None):
        """`reopen` is None if there is no controller."""
        self._scenario = scenario
        self._simulation = simulation
        self._reopen = reopen
        self._t_c = math.inf  # s, the least with any actor
        self._stands = True
        self._end = 0.0
        self._forestalled: bool | None = None

    def observe(self, scene: Scene, risk: Risk) -> None:
        self._t_c = min([self._t_c, *(threat.t_c for threat in risk.threats if threat.other is not None)])
        self._stands = abs(scene.rows["speed"][scene.index(risk.ego)]) <= REST_SPEED
        self._end = scene.time

    def judged(self, verdict: Verdict) -> Verdict:
        """Of a run that is over, and would otherwise pass."""
        unplayed = Unplayed() if self._t_c <= MET else self._simulation.unplayed()
        if not any(unplayed):
            return verdict
        reason = f"the run ended at {self._end:g} s, before the ego had met anything, and {_in_words(unplayed)}"
        is_parked = self._stands and math.isinf(self._t_c)
        if is_parked:
            return verdict.without_test(f"{reason}; the ego stood still")
        if not self._is_forestalled(unplayed):
            return verdict.without_test(f"the storyboard did not play: {reason}", invalid=True)
        note = f"{_in_words(unplayed)}, as the controller's driving forestalled that"
        return verdict.model_copy(update={"note": verdict.note or note})

    def _is_forestalled(self, unplayed: Unplayed) -> bool:
        """Without the controller, it is all played or the ego collides first."""
        if self._forestalled is None:
            self._forestalled = self._reopen is not None and self._plays_unaided(self._reopen, unplayed)
        return self._forestalled

    def _plays_unaided(self, reopen: Callable[[Scenario], Simulation], unplayed: Unplayed) -> bool:
        try:
            with closing(reopen(self._scenario)) as simulation:
                events = [event for frame in simulation.frames() for event in frame.events if event.kind == "collision"]
                left = simulation.unplayed()
        except (SimulatorError, StagingError):
            return False
        has_collided = any(simulation.ego in (event.actor, event.other) for event in events)
        return has_collided or not (left.events & unplayed.events or left.entities & unplayed.entities)


def _in_words(unplayed: Unplayed) -> str:
    parts = []
    if unplayed.events:
        parts.append(f"{'event' if len(unplayed.events) == 1 else 'events'} {_some(unplayed.events)} never started")
    if unplayed.entities:
        parts.append(f"{_some(unplayed.entities)} never appeared")
    return ", and ".join(parts)


def _some(names: frozenset[str]) -> str:
    shown = ", ".join(sorted(names)[:MOST_NAMES])
    return shown if len(names) <= MOST_NAMES else f"{shown} and {len(names) - MOST_NAMES} more"
