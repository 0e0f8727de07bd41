"""Whether all that happened near an ego was seen."""

import math
from typing import NamedTuple

from carla_ssm.risk.result import WARNING_LEVELS, Risk, Threat
from carla_ssm.scene import REST_SPEED, Scene
from carla_ssm.sim.builtin.approach import HARDEST_BRAKING, TOP_SPEED
from carla_ssm.sim.builtin.collisions import separation
from carla_ssm.testing.measuring.step import SceneStep

NEAR = 5.0  # m between outlines
UNSEEN_ACCEL = 3.0  # m/s² that an actor is allowed while it cannot be read
LONGEST_STEP = 1.05  # s between samples, over which a straight line will do
SETTLING = 3  # ticks for which a pose will do. From positions alone, it takes so many to tell an actor's motion
IMMINENT = 1.0  # s. A contact that is further off may still be steered round


class Sighting(NamedTuple):
    """Where an actor last was when it could be read. The position is nan if it never could."""

    time: float
    position: complex
    speed: float  # m/s, not signed
    length: float  # m


class Coverage:
    """The findings are the first of their kind, in words, or empty."""

    def __init__(self, min_gap: float | None) -> None:
        self.blind_spot = ""  # something near the ego could not be read
        self.lost_contact = ""  # the data ends for the ego or for the other just before they would have met
        self.open_end = ""  # all the data ends under a warning, but with time left to avoid the contact
        self._near = max(NEAR, min_gap or 0.0)
        self._sightings: dict[int, Sighting] = {}  # of those that cannot be read now
        self._unread_ticks: dict[int, int] = {}
        self._imminent: Threat | None = None
        self._time = math.nan

    def update(self, step: SceneStep, risk: Risk) -> None:
        if self._imminent and self._imminent.other not in step.scene:
            self._lose_contact(f"actor {self._imminent.other} disappeared")
        self._time = step.scene.time
        self._imminent = _imminent_contact(risk, step)
        self._sightings = {actor: self._sightings.get(actor) or _last_sighting(step, actor) for actor in risk.unknown}
        self._unread_ticks = {actor: self._unread_ticks.get(actor, 0) + 1 for actor in risk.unknown}
        self.blind_spot = self.blind_spot or self._unreadable(step.scene, risk.ego) or self._skipped(step, risk.ego)

    def leave(self) -> None:
        """The ego has gone, and the data goes on."""
        self._lose_contact("the ego's data ends")

    def end(self) -> None:
        """The data is over. A recording has to stop somewhere, so only a contact that is very near spoils it."""
        if self._imminent and self._imminent.t_c > IMMINENT:
            self.open_end = f"the contact that was {self._imminent.t_c:.2f} s away when the data ended is not judged"
        else:
            self.leave()

    def _lose_contact(self, how: str) -> None:
        if self._imminent and not self.lost_contact:
            self.lost_contact = f"{how} at {self._time:.2f} s, {self._imminent.t_c:.2f} s before a predicted contact"

    def _unreadable(self, scene: Scene, ego: int) -> str:
        for actor, last in self._sightings.items():
            if self._unread_ticks[actor] <= SETTLING and _has_outline(scene, actor):
                continue
            if actor == ego:
                return f"the ego's position or motion could not be read at {scene.time:.2f} s"
            own = _sighting(scene, ego)
            elapsed = scene.time - last.time
            reach = elapsed * min(last.speed + UNSEEN_ACCEL * elapsed / 2, TOP_SPEED)
            if not abs(own.position - last.position) - (own.length + last.length) / 2 > reach + self._near:
                return f"actor {actor} could not be read at {scene.time:.2f} s, and may have been near the ego"
        return ""

    def _skipped(self, step: SceneStep, ego: int) -> str:
        """Over a long step each of two actors can stray from the straight line by a·dt²/8."""
        if step.dt <= LONGEST_STEP:
            return ""
        stray = 2 * HARDEST_BRAKING * step.dt**2 / 8
        if step.approach(ego, stray)[0] < stray:
            return f"nothing was recorded from {step.before.time:.2f} to {step.scene.time:.2f} s, with others near"
        return ""


def _imminent_contact(risk: Risk, step: SceneStep) -> Threat | None:
    """One that is due by the next sample, or that the monitor takes seriously enough to warn of."""
    soon = [threat for threat in risk.threats if threat.t_c <= min(step.dt, IMMINENT)]
    if risk.alert in WARNING_LEVELS:
        soon += [threat for threat in risk.threats if threat.t_c <= IMMINENT]
        if risk.cause and not _is_over(risk.cause, risk, step.scene):
            soon.append(risk.cause)
    return next((threat for threat in soon if threat.other is not None and threat.t_c > 0), None)


def _is_over(cause: Threat, risk: Risk, scene: Scene) -> bool:
    """An alert stays for a moment after its cause has gone, as when the ego has just come to rest."""
    if cause.other is None or cause.other not in scene or risk.ego not in scene:
        return False
    if any(threat.party == cause.party for threat in risk.threats):
        return False
    _, closing = separation(scene.rows, scene.index(risk.ego), scene.index(cause.other))
    return closing <= REST_SPEED


def _has_outline(scene: Scene, actor: int) -> bool:
    row = scene.rows[scene.index(actor)]
    return all(math.isfinite(row[name]) for name in ("x", "y", "z", "heading", "length", "width"))


def _last_sighting(step: SceneStep, actor: int) -> Sighting:
    return _sighting(step.before if actor in step.before else step.scene, actor)


def _sighting(scene: Scene, actor: int) -> Sighting:
    row = scene.rows[scene.index(actor)]
    speed = abs(float(row["speed"]))
    position = complex(row["x"], row["y"])
    return Sighting(scene.time, position, speed if math.isfinite(speed) else TOP_SPEED, float(row["length"]))
